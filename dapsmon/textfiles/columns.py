"""Rows of text set in columns, for a terminal."""

import itertools
import math
from collections.abc import Iterable, Sequence

from dapsmon.textfiles.names import printable


def aligned(
    rows: Iterable[Sequence[str]], to_right: Sequence[bool] = (), width: float = math.inf
) -> list[str]:
    """Lines of one length. Past `width` the gaps narrow, but nothing is cut: half a number misleads."""
    cells = [[printable(text) for text in row] for row in rows]
    sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
    gap = "  " if sum(sizes) + 2 * (len(sizes) - 1) <= width else " "
    return [
        gap.join(
            text.rjust(size) if right else text.ljust(size)
            for text, size, right in itertools.zip_longest(row, sizes, to_right)
        )
        for row in cells
    ]
