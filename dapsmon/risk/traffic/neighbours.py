"""Which flights ever come near each other on adjacent levels, without trying every pair.

Time is cut into slices, and a flight's path through a slice fits in a box. Once the boxes of a slice
are sorted along one axis, each need only be compared with the next few.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dapsmon.kernels import kernel
from dapsmon.risk.models.common import Ints
from dapsmon.risk.traffic.columns import EARTH_RADIUS_NM
from dapsmon.risk.traffic.overlaps import batches, collect, distinct, expand
from dapsmon.risk.traffic.tracks import Tracks

# A row is x, y and z in NM from the Earth's centre, then the altitude in feet.
_Corners: TypeAlias = NDArray[np.float32]
_ALTITUDE = 3

_SHORTEST_SLICE_S = 60.0
_AT_ONCE = 100_000


def _boxes(tracks: Tracks, legs: Ints) -> tuple[Ints, Ints, _Corners, _Corners]:
    """The slice, the flight and the two corners of each box."""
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
    return slices, flight, low, high


@kernel
def _close_boxes(
    slices: Ints,
    low: _Corners,
    high: _Corners,
    axis: int,
    reach_nm: float,
    apart_ft: tuple[float, float],
    found: Ints,
) -> int:
    count = 0
    for a in range(len(slices)):
        for b in range(a + 1, len(slices)):
            if slices[b] != slices[a] or low[b, axis] > high[a, axis] + reach_nm:
                break
            gap_nm = 0.0
            for side in range(_ALTITUDE):
                gap_nm = max(gap_nm, low[a, side] - high[b, side], low[b, side] - high[a, side])
            nearest_ft = max(low[a, _ALTITUDE] - high[b, _ALTITUDE], low[b, _ALTITUDE] - high[a, _ALTITUDE])
            farthest_ft = max(high[a, _ALTITUDE] - low[b, _ALTITUDE], high[b, _ALTITUDE] - low[a, _ALTITUDE])
            if gap_nm <= reach_nm and nearest_ft <= apart_ft[1] and farthest_ft >= apart_ft[0]:
                if count < len(found):
                    found[count, 0], found[count, 1] = a, b
                count += 1
    return count


def neighbouring_flights(
    tracks: Tracks, radius_nm: float, band_ft: tuple[float, float], apart_ft: tuple[float, float]
) -> Ints:
    """Rows of two flights, among them every pair that is ever within the radius and `apart_ft`."""
    legs = tracks.legs[tracks.hours_between(band_ft[0] - 1, band_ft[1] + 1) > 0]
    if not len(legs):
        return np.empty((0, 2), np.int64)
    slices, flight, low, high = _boxes(tracks, legs)
    # An arc bulges out of the box around its ends, and the corners are rounded to single precision.
    reach_nm = radius_nm + 3 * float((high - low)[:, :_ALTITUDE].max()) ** 2 / (4 * EARTH_RADIUS_NM) + 0.01
    heights = apart_ft[0] - 1.0, apart_ft[1] + 1.0
    axis = int(low[:: len(low) // 10_000 + 1, :_ALTITUDE].std(axis=0).argmax())
    order = np.argsort((slices - slices.min()) * 4 * EARTH_RADIUS_NM + low[:, axis])
    slice_starts = np.concatenate([[0], np.flatnonzero(np.diff(slices[order])) + 1, [len(order)]])
    flights, found = len(tracks.flight.names), []
    for batch in batches(np.diff(slice_starts), _AT_ONCE):
        rows = order[slice_starts[batch.start] : slice_starts[batch.stop]]
        boxes = slices[rows], low.take(rows, axis=0), high.take(rows, axis=0)
        a, b = flight[rows][
            collect(_close_boxes, (np.int64, 2), len(rows), *boxes, axis, reach_nm, heights)
        ].T
        found.append(distinct((np.minimum(a, b) * flights + np.maximum(a, b))[a != b]))
    return np.column_stack(np.divmod(distinct(np.concatenate(found)), flights))
