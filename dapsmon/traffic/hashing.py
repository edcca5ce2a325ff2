"""The hash behind the stage's tables."""

from dapsmon.kernels import subkernel


@subkernel
def spread(key: int, bits: int) -> int:
    """A hash of so many bits, by Fibonacci multiplication."""
    return int(key) * 0x9E3779B97F4A7C15 >> 64 - bits & (1 << bits) - 1
