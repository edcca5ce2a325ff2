"""Captures with a frame on each line: AVR, tables and JSON."""
