"""The real daemon under long and hostile load. Run it as `python -m benchmarks.soak`."""
