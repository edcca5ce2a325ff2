"""Bytes to columns. Nothing here knows one aircraft from another."""
