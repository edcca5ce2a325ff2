"""Pairs of intervals that overlap in time, found by sorting rather than by trying every pair."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dapsmon.risk.models.common import Floats, Ints

_PAIRS_AT_ONCE = 1 << 20


def distinct(values: Ints) -> Ints:
    """np.unique hashes, which is many times slower on millions of different numbers."""
    ordered = np.sort(values)
    return np.compress(np.diff(ordered, prepend=ordered[:1] - 1) != 0, ordered)


def collect(
    search: Callable[..., int], row_type: DTypeLike, expected: int, *arguments: object
) -> NDArray[Any]:
    """The rows that a kernel finds. It writes them to its last argument, and counts on when that is full."""
    while True:
        found = np.zeros(expected + 1, row_type)
        expected = search(*arguments, found)
        if expected < len(found):
            return found[:expected]


def expand(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """For each i, the numbers first[i], first[i] + 1, ... (counts[i] of them), and the i they belong to."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts - first)[owner]


def batches(sizes: Ints, at_once: int = _PAIRS_AT_ONCE) -> Iterator[slice]:
    """Runs of items whose sizes add up to about `at_once`, so that memory stays bounded."""
    ends = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        stop = max(start + 1, int(np.searchsorted(ends, ends[start] - sizes[start] + at_once, "right")))
        yield slice(start, stop)
        start = stop


def overlapping_pairs(a: tuple[Ints, Ints, Ints], b: tuple[Ints, Ints, Ints]) -> Iterator[tuple[Ints, Ints]]:
    """Indexes into a and b, each given as (key, start, end), with equal keys and intervals that meet.

    Keys are not negative. Every such pair comes once. Where key and time do not fit in 62 bits
    together, time is coarsened, and some pairs that only nearly meet come too.
    """
    if not (len(a[0]) and len(b[0])):
        return
    earliest = min(a[1].min(), b[1].min())
    time_bits = int(max(a[2].max(), b[2].max()) - earliest).bit_length()
    lost_bits = max(0, time_bits + int(max(a[0].max(), b[0].max())).bit_length() - 62)

    def in_order(key: Ints, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
        start, end = (
            (key << time_bits - lost_bits) + (time - earliest >> lost_bits) for time in (start, end)
        )
        order = np.argsort(start)
        return order, start[order], end[order]

    (a_order, a_start, a_end), (b_order, b_start, b_end) = in_order(*a), in_order(*b)
    for i, j in _starting_within(np.searchsorted(b_start, a_start, "left"), b_start, a_end):
        yield a_order[i], b_order[j]
    for j, i in _starting_within(np.searchsorted(a_start, b_start, "right"), a_start, b_end):
        yield a_order[i], b_order[j]


def _starting_within(first: Ints, starts: Ints, ends: Ints) -> Iterator[tuple[Ints, Ints]]:
    counts = np.searchsorted(starts, ends, "right") - first
    for batch in batches(counts):
        owner, other = expand(first[batch], counts[batch])
        yield owner + batch.start, other


def passing_weight(lead_at_one_end: Ints | Floats, lead_at_other: Ints | Floats) -> Floats:
    """1 where the order changes inside a stretch, and ½ where two are level at exactly one end."""
    weight: Floats = np.abs(np.sign(lead_at_one_end) - np.sign(lead_at_other)) / 2
    return weight
