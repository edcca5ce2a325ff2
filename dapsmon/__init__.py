"""Finds aircraft that send wrong data to Mode S radars."""

__version__ = "0.1.0"
