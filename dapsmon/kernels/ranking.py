"""Sorting for kernels, which have few values to sort."""

from dapsmon.kernels.marks import subkernel
from dapsmon.kernels.rows import Floats


@subkernel
def insert_ranked(ranked: Floats, count: int, value: float) -> None:
    """Add a value to the first `count`, which are in rising order."""
    place = count
    while place and ranked[place - 1] > value:
        ranked[place], place = ranked[place - 1], place - 1
    ranked[place] = value
