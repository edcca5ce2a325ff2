"""Speed and memory, beside other decoders. Run it as `python -m benchmarks.speed`."""
