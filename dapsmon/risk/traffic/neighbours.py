"""Which flights ever come near each other on adjacent levels, without trying every pair.

Time is cut into slices. A flight's path through a slice fits in a box, and a k-d tree finds the boxes
of one slice that lie close together.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from dapsmon.risk.models.common import Ints
from dapsmon.risk.traffic.columns import EARTH_RADIUS_NM
from dapsmon.risk.traffic.overlaps import batches, expand
from dapsmon.risk.traffic.tracks import Tracks

_Corners: TypeAlias = NDArray[np.float32]

_SHORTEST_SLICE_S = 60.0
_AT_ONCE = 100_000


def _boxes(tracks: Tracks, legs: Ints) -> tuple[Ints, Ints, _Corners, _Corners]:
    """Slice, flight and the two corners (x, y, z, altitude) of each box, in order of slice."""
    start, end = tracks.time[legs], tracks.time[legs + 1]
    slice_s = max(_SHORTEST_SLICE_S, float(np.mean(end - start)))
    first_slice = (start // slice_s).astype(np.int64)
    counts = (end // slice_s).astype(np.int64) - first_slice + 1
    parts = []
    for batch in batches(counts, _AT_ONCE):
        owner, slices = expand(first_slice[batch], counts[batch])
        leg = legs[batch][owner]
        times = (
            np.maximum(start[batch][owner], slices * slice_s),
            np.minimum(end[batch][owner], (slices + 1) * slice_s),
        )
        ends = [
            np.column_stack([tracks.position_at(leg, at), tracks.value_at(tracks.altitude_ft, leg, at)])
            for at in times
        ]
        flight = tracks.flight.codes[leg]
        heads = np.flatnonzero(np.diff(flight, prepend=-1) | np.diff(slices, prepend=slices[0]))
        low = np.minimum.reduceat(np.minimum(*ends), heads).astype(np.float32)
        high = np.maximum.reduceat(np.maximum(*ends), heads).astype(np.float32)
        parts.append((slices[heads], flight[heads], low, high))
    slices, flight, low, high = (np.concatenate(column) for column in zip(*parts, strict=True))
    parts.clear()
    order = np.argsort(slices)
    return slices[order], flight[order], low[order], high[order]


def neighbouring_flights(
    tracks: Tracks, radius_nm: float, band_ft: tuple[float, float], apart_ft: tuple[float, float]
) -> Ints:
    """Rows of two flights, among them every pair that is ever within the radius and `apart_ft`."""
    legs = tracks.legs[tracks.hours_between(band_ft[0] - 1, band_ft[1] + 1) > 0]
    if not len(legs):
        return np.empty((0, 2), np.int64)
    slices, flight, low, high = _boxes(tracks, legs)
    flights = len(tracks.flight.names)
    slice_starts = np.append(np.flatnonzero(np.diff(slices, prepend=slices[0] - 1)), len(slices))
    found = []
    for batch in batches(np.diff(slice_starts), _AT_ONCE):
        rows = slice(slice_starts[batch.start], slice_starts[batch.stop])
        first, second = _close_boxes(slices[rows], low[rows], high[rows], radius_nm, apart_ft)
        a, b = flight[rows][first], flight[rows][second]
        found.append(np.unique((np.minimum(a, b) * flights + np.maximum(a, b))[a != b]))
    return np.column_stack(np.divmod(np.unique(np.concatenate(found)), flights))


def _close_boxes(
    slices: Ints, low: _Corners, high: _Corners, radius_nm: float, apart_ft: tuple[float, float]
) -> tuple[Ints, Ints]:
    widest = float((high - low)[:, :3].max())
    # An arc bulges out of the box around its ends, and the corners are rounded to single precision.
    radius_nm += 3 * widest**2 / (4 * EARTH_RADIUS_NM) + 0.01
    reach = radius_nm + widest
    centres = np.column_stack([(low + high)[:, :3] / 2, (slices - slices[0]) * 2 * reach])
    tree = KDTree(centres, balanced_tree=False)
    a, b = tree.query_pairs(reach, p=np.inf, output_type="ndarray").T
    nearest_ft = np.maximum(low[a, 3] - high[b, 3], low[b, 3] - high[a, 3])
    farthest_ft = np.maximum(high[a, 3] - low[b, 3], high[b, 3] - low[a, 3])
    adjacent = (nearest_ft <= apart_ft[1] + 1) & (farthest_ft >= apart_ft[0] - 1)
    a, b = a[adjacent], b[adjacent]
    close = (np.maximum(low[a, :3] - high[b, :3], low[b, :3] - high[a, :3]) <= radius_nm).all(axis=1)
    return a[close], b[close]
