"""ADS-B positions that step aside and stay there. A step along the track may be a late time stamp."""

import math

from dapsmon.kernels import Row, subkernel
from dapsmon.physics.geometry import norm, rough_distance_m, turn_deg
from dapsmon.physics.trigonometry import sin_cos
from dapsmon.traffic.events import NEVER, Event
from dapsmon.units import EARTH_RADIUS_M

_LEG_S, _LONGEST_LEG_S = 2.0, 15.0
_SHORTEST_LEG_M = 40.0
_LEAST_JUMP_M, _TURNING_MPS2 = 100.0, 10.0
# Fewer in a row are bad positions, and not a jump.
_POSITIONS_ASIDE = 3
# Beyond any aircraft, even by a clock that is a minute out.
_FASTEST_MPS, _CLOCK_SLACK_S = 500.0, 60.0
_METRES_PER_DEGREE = math.radians(EARTH_RADIUS_M)


class Path(Row):
    """The end of the latest leg of a few seconds, and the leg."""

    time: float = NEVER
    lat: float
    lon: float
    east_m: float
    north_m: float
    leg_s: float = math.nan
    aside: int
    first_aside_m: float
    far_off: int


@subkernel
def offset_m(lat: float, lon: float, from_lat: float, from_lon: float) -> tuple[float, float]:
    """East and north."""
    east = turn_deg(lon - from_lon) * sin_cos(lat)[1]
    return east * _METRES_PER_DEGREE, (lat - from_lat) * _METRES_PER_DEGREE


@subkernel
def is_far_off(path: Path, event: Event) -> bool:
    """Whether several positions in a row, believed or not, lie out of the aircraft's reach."""
    reach_m = _FASTEST_MPS * (abs(event.time - path.time) + _CLOCK_SLACK_S)
    is_far = rough_distance_m(event.lat, event.lon, path.lat, path.lon) > reach_m
    path.far_off = path.far_off + 1 if is_far else 0
    return path.far_off >= _POSITIONS_ASIDE


@subkernel
def has_jumped(path: Path, event: Event) -> bool:
    """Take a believed position. It ends a leg if `path.time` is then its own."""
    elapsed_s = event.time - path.time
    if elapsed_s < _LEG_S:
        return False
    east, north = offset_m(event.lat, event.lon, path.lat, path.lon)
    last_m, length_m, jumped = norm(path.east_m, path.north_m), norm(east, north), False
    leg_s = elapsed_s if elapsed_s <= _LONGEST_LEG_S else math.nan
    if length_m > _FASTEST_MPS * (elapsed_s + _CLOCK_SLACK_S):
        jumped, leg_s = True, math.nan
    elif last_m > _SHORTEST_LEG_M and not math.isnan(path.leg_s + leg_s):
        aside_m = abs(east * path.north_m - north * path.east_m) / last_m
        # By the distance flown too, in case the stamps are bunched.
        flown_s = max(leg_s, min(path.leg_s * length_m / last_m, leg_s + _LEG_S))
        if aside_m > _LEAST_JUMP_M + _TURNING_MPS2 * flown_s * (flown_s + path.leg_s) / 2:
            path.first_aside_m = path.first_aside_m if path.aside else aside_m
            path.aside += 1
            if path.aside < _POSITIONS_ASIDE:
                return False
            # In a hard turn the distance from the old line goes on growing.
            jumped, leg_s = 0.7 < aside_m / path.first_aside_m < 1.3, math.nan
    path.time, path.lat, path.lon = event.time, event.lat, event.lon
    path.east_m, path.north_m, path.leg_s = east, north, leg_s
    path.aside = path.far_off = 0
    return jumped
