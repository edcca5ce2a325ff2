"""Positions and plots become fixes of a track, and points for maps and track files."""

import math
from typing import Annotated

import numpy as np

from dapsmon.kernels import UNSET, Array, Float32, Int32, Row, subkernel
from dapsmon.physics.geometry import Vector, lat_lon, point_below_plot, surface_point, unit
from dapsmon.reference.sensor.sensors import Sensor, to_earth
from dapsmon.reference.track.history import Track, add_fix, altitude_near, fix_back, fix_point
from dapsmon.traffic.events import NEVER, Event
from dapsmon.units import METRES_PER_FT, METRES_PER_NM

TRACK_POINT_ROOM = 4096
_TRACK_POINT_EVERY_S = 0.99
_LAST_POSITION_EVERY_S = 10.0
_ALTITUDE_LIFE_S = 15.0


class TrackPoint(Row):
    """An accepted airborne position, at most one a second per aircraft."""

    time: float = NEVER  # feed time, once it is kept
    lat: float = math.nan  # also from a radar without a site
    lon: float
    east_nm: Float32  # from the radar; NaN from a receiver
    north_nm: Float32
    altitude_ft: Float32
    address: Int32
    flight: Int32


class TrackLog(Row):
    is_kept: bool
    count: int
    rows: Annotated[Array[TrackPoint], TRACK_POINT_ROOM] = UNSET


@subkernel
def _plot_point(track: Track, sensor: Sensor, event: Event, keeps_slant: bool) -> Vector:
    slant_m = event.range_nm * METRES_PER_NM
    if keeps_slant:
        return point_below_plot(slant_m, event.azimuth_deg, 0.0, 0.0)
    altitude_ft: float = event.altitude_ft
    if math.isnan(altitude_ft):
        altitude_ft = altitude_near(track, event.time, _ALTITUDE_LIFE_S)
    return point_below_plot(slant_m, event.azimuth_deg, altitude_ft * METRES_PER_FT, sensor.site.height_m)


@subkernel
def add_position(track: Track, sensor: Sensor, event: Event, keeps_slant: bool) -> bool:
    """True if it became the newest fix. The classic method takes slant range for ground range."""
    if sensor.is_radar:
        ground = _plot_point(track, sensor, event, keeps_slant)
    else:
        ground = surface_point(event.lat, event.lon)
    return not math.isnan(ground[0]) and add_fix(track, sensor, event, ground)


@subkernel
def follow_position(point: TrackPoint, log: TrackLog, track: Track, sensor: Sensor, event: Event) -> None:
    """Move a flight's last position on to its newest fix."""
    if event.time - point.time < (_TRACK_POINT_EVERY_S if log.is_kept else _LAST_POSITION_EVERY_S):
        return
    point.time, point.altitude_ft = event.time, event.altitude_ft
    point.lat, point.lon, point.east_nm, point.north_nm = event.lat, event.lon, np.nan, np.nan
    if sensor.is_radar:
        site, ground = sensor.site, fix_point(fix_back(track, 0))
        point.east_nm, point.north_nm = ground[0] / METRES_PER_NM, ground[1] / METRES_PER_NM
        point.lat, point.lon = np.nan, np.nan
        if not math.isnan(site.lat):
            point.lat, point.lon = lat_lon(to_earth(sensor, unit(ground)))
    if log.is_kept:
        log.rows[log.count] = point
        log.rows[log.count].time = event.feed_time
        log.count += 1
