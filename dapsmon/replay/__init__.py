"""Checks recorded files: finds them, links them into recordings, and runs an engine over each."""
