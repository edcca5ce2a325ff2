"""The closest approaches of two flights, solved between their samples."""

import math
from typing import TypeAlias

import numpy as np

from dapsmon.kernels import Record, Records, kernel, record, subkernel
from dapsmon.risk.models.common import Flags, Floats, Ints
from dapsmon.risk.traffic.columns import EARTH_RADIUS_NM
from dapsmon.risk.traffic.tracks import Tracks

_Vector: TypeAlias = tuple[float, float, float]

# An instant, with the leg that each flight is on.
_MOMENT = record(time=np.float64, leg_a=np.int64, leg_b=np.int64)
# The smallest local minimum of one stay within the radius, and moments before and after that stay.
APPROACH = record(pair=np.int64, distance_nm=np.float64, closest=_MOMENT, before=_MOMENT, after=_MOMENT)

_INSIDE_S = 0.001  # a minimum nearer than this to an end of the common time is at that end


@subkernel
def _position(time: Floats, position: Floats, leg: int, at: float) -> _Vector:
    part = (at - time[leg]) / (time[leg + 1] - time[leg])
    x = position[leg, 0] + part * (position[leg + 1, 0] - position[leg, 0])
    y = position[leg, 1] + part * (position[leg + 1, 1] - position[leg, 1])
    z = position[leg, 2] + part * (position[leg + 1, 2] - position[leg, 2])
    lift = EARTH_RADIUS_NM / math.sqrt(x * x + y * y + z * z)
    return x * lift, y * lift, z * lift


@subkernel
def _minus(a: _Vector, b: _Vector) -> _Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@subkernel
def _dot(a: _Vector, b: _Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subkernel
def _separation(time: Floats, position: Floats, a: int, b: int, at: float) -> _Vector:
    return _minus(_position(time, position, a, at), _position(time, position, b, at))


@subkernel
def _set_moment(moment: Record, time: float, a: int, b: int) -> None:
    moment.time, moment.leg_a, moment.leg_b = time, a, b


@subkernel
def _refine(time: Floats, position: Floats, a: int, b: int, start: float, end: float, at: float) -> float:
    """One Newton step. On a sphere the separation does not change quite linearly along a long leg."""
    here = _separation(time, position, a, b, at)
    per_second = _minus(_separation(time, position, a, b, at + 1.0), here)
    speed_squared = _dot(per_second, per_second)
    return min(max(at - _dot(here, per_second) / speed_squared, start), end) if speed_squared > 0 else at


@kernel
def _walk(
    time: Floats, position: Floats, starts_leg: Flags, spans: Ints, radius_nm: float, found: Records
) -> int:
    """Follow each pair through the stretches of time in which neither flight has a sample.

    A row of `spans` is the first and last point of one flight, then of the other. Returns how many
    approaches there are; `found` holds them all only if it has more rows than that.
    """
    count = 0
    for pair in range(len(spans)):
        a, last_a, b, last_b = spans[pair, 0], spans[pair, 1], spans[pair, 2], spans[pair, 3]
        common_since, closing, within = math.inf, False, False
        while a < last_a and b < last_b:
            start, end = max(time[a], time[b]), min(time[a + 1], time[b + 1])
            next_a, next_b = a + (time[a + 1] == end), b + (time[b + 1] == end)
            if starts_leg[a] and starts_leg[b] and start < end:
                goes_on = starts_leg[next_a] and starts_leg[next_b]
                common_since = min(common_since, start)
                stay = found[min(count, len(found) - 1)]
                if not within:
                    stay.pair, stay.distance_nm = pair, math.inf
                    _set_moment(stay.before, start, a, b)
                first, last = _separation(time, position, a, b, start), _separation(time, position, a, b, end)
                change = _minus(last, first)
                closing = closing or _dot(first, change) < 0
                if closing and _dot(last, change) > 0:
                    closing = False
                    at = start + (end - start) * max(-_dot(first, change) / _dot(change, change), 0.0)
                    at = _refine(time, position, a, b, start, end, at)
                    nearest = _separation(time, position, a, b, at)
                    distance = math.sqrt(_dot(nearest, nearest))
                    inside = at > common_since + _INSIDE_S and (goes_on or at < end - _INSIDE_S)
                    if inside and distance < stay.distance_nm:
                        stay.distance_nm = distance
                        _set_moment(stay.closest, at, a, b)
                within = goes_on and _dot(last, last) <= radius_nm**2
                if not within and stay.distance_nm <= radius_nm:
                    _set_moment(stay.after, end, a, b)
                    count += 1
                if not goes_on:
                    common_since, closing = math.inf, False
            a, b = next_a, next_b
    return count


def closest_approaches(tracks: Tracks, flight_pairs: Ints, radius_nm: float) -> Records:
    """APPROACH rows: for each stay of a pair within the radius, its smallest local minimum of distance."""
    if not len(flight_pairs):
        return np.zeros(0, APPROACH)
    first_point = np.searchsorted(tracks.flight.codes, np.arange(len(tracks.flight.names) + 1))
    a, b = flight_pairs.T
    spans = np.column_stack([first_point[a], first_point[a + 1] - 1, first_point[b], first_point[b + 1] - 1])
    count = 2 * len(spans)
    while True:
        found = np.zeros(count + 1, APPROACH)
        count = _walk(tracks.time, tracks.position, tracks.starts_leg, spans, float(radius_nm), found)
        if count < len(found):
            return found[:count]
