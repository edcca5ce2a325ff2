"""The classic reference: a Gauss-weighted mean, backward differences, and the errors of raw points."""

import math
from typing import NamedTuple

import numpy as np

from dapsmon.kernels import subkernel
from dapsmon.physics.geometry import Vector, bearing_deg, cross, dot, east_of, surface_normal, turn_deg, unit
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.sensor.sensors import Sensor
from dapsmon.reference.track.climb import Climb
from dapsmon.reference.track.history import (
    Fix,
    Track,
    altitude_back,
    altitudes_held,
    fix_back,
    fix_point,
    fixes_held,
)
from dapsmon.reference.track.motion import Motion, fixes_around, locate
from dapsmon.reference.track.smoothing import REACH, gauss_weight
from dapsmon.traffic.events import RECEIVER
from dapsmon.units import MPS_PER_KT

WIDTH_S = 15.0
_ADSB_SCAN_S = 10.0
# A weighted mean is no estimate near the end of a track, so its points must reach this far each way,
# and a radar must have given this share of its scans.
_LEAST_FILLED = 0.9
_LEAST_REACH_S = 2.2 * WIDTH_S

_Axes = tuple[Vector, Vector]


class GivenErrors(NamedTuple):
    """The classic method takes a radar's errors from the settings."""

    range_sigma_m: float
    azimuth_sigma_rad: float


@subkernel
def _smoothed(track: Track, sensor: int, scan_s: float, time: float, axes: _Axes) -> tuple[float, float]:
    total = east = north = earliest = latest = 0.0
    count = 0
    for steps in range(fixes_held(track)):
        fix = fix_back(track, steps)
        offset = fix.time - time
        if fix.sensor == sensor and abs(offset) < REACH * WIDTH_S:
            weight, count = gauss_weight(offset / WIDTH_S), count + 1
            total, earliest, latest = total + weight, min(earliest, offset), max(latest, offset)
            east, north = (
                east + weight * dot(fix_point(fix), axes[0]),
                north + weight * dot(fix_point(fix), axes[1]),
            )
    gappy = 0 < (count + 1) * scan_s < _LEAST_FILLED * 2 * REACH * WIDTH_S
    return (
        (np.nan, np.nan)
        if gappy or min(-earliest, latest) < _LEAST_REACH_S
        else (east / total, north / total)
    )


@subkernel
def _smoothed_altitude(track: Track, time: float) -> float:
    total = feet = 0.0
    for steps in range(altitudes_held(track)):
        altitude = altitude_back(track, steps)
        if abs(altitude.time - time) < REACH * WIDTH_S:
            weight = gauss_weight((altitude.time - time) / WIDTH_S)
            total, feet = total + weight, feet + weight * altitude.feet
    return feet / total


@subkernel
def _scan_before(track: Track, sensor: int, steps: int) -> int:
    """The point one scan before another, as steps back; -1 if there is none."""
    least_s = _ADSB_SCAN_S - 0.5 if sensor == RECEIVER else 1.0
    for earlier in range(steps + 1, fixes_held(track) if steps >= 0 else 0):
        fix = fix_back(track, earlier)
        if fix.sensor == sensor and fix_back(track, steps).time - fix.time >= least_s:
            return earlier
    return -1


@subkernel
def _covariance(errors: GivenErrors, fix: Fix) -> tuple[float, float, float]:
    """Vx, Vy and Cxy of one raw point."""
    if fix.sensor == RECEIVER:
        return fix.sigma_m**2, fix.sigma_m**2, 0.0
    range_squared = fix.x**2 + fix.y**2
    along, across = errors.range_sigma_m**2 / range_squared, errors.azimuth_sigma_rad**2
    return (
        along * fix.x**2 + across * fix.y**2,
        along * fix.y**2 + across * fix.x**2,
        (along - across) * fix.x * fix.y,
    )


@subkernel
def _leg(
    errors: GivenErrors, scan_s: float, track: Track, earlier: Fix, later: Fix, axes: _Axes
) -> tuple[float, float, float, float]:
    """Speed in knots and track in degrees between two points, and their variances."""
    start, end = (
        _smoothed(track, later.sensor, scan_s, earlier.time, axes),
        _smoothed(track, later.sensor, scan_s, later.time, axes),
    )
    dx, dy, dt = end[0] - start[0], end[1] - start[1], later.time - earlier.time
    first, second = _covariance(errors, earlier), _covariance(errors, later)
    vx, vy, cxy = first[0] + second[0], first[1] + second[1], first[2] + second[2]
    squared = dx * dx + dy * dy
    speed_variance = (dx * dx * vx + 2 * dx * dy * cxy + dy * dy * vy) / (squared * dt * dt)
    track_variance = (dx * dx * vy - 2 * dx * dy * cxy + dy * dy * vx) / squared**2
    speed = math.sqrt(squared) / dt / MPS_PER_KT
    return speed, bearing_deg(dx, dy), speed_variance / MPS_PER_KT**2, track_variance * math.degrees(1.0) ** 2


@subkernel
def measure_classic(motion: Motion, climb: Climb, track: Track, sensor: Sensor, errors: GivenErrors) -> None:
    """Fill the motion and climb, for the motion's time and sensor."""
    nearest = fixes_around(track, motion.sensor, motion.time, _ADSB_SCAN_S / 2)[1]
    previous = _scan_before(track, motion.sensor, nearest)
    first = _scan_before(track, motion.sensor, previous)
    climb.known, motion.missing = False, Reason.NO_TRACK if nearest < 0 else Reason.SPARSE_TRACK
    if first < 0:
        return
    later, middle, earlier = fix_back(track, nearest), fix_back(track, previous), fix_back(track, first)
    up, axes = unit(fix_point(later)), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
    if not sensor.is_radar:
        up = surface_normal(fix_point(later))
        axes = east_of(up), cross(up, east_of(up))
    motion.speed_kt, motion.track_deg, motion.speed_variance, motion.track_variance = _leg(
        errors, sensor.scan_s, track, middle, later, axes
    )
    _, track_before, _, variance_before = _leg(errors, sensor.scan_s, track, earlier, middle, axes)
    dt = later.time - middle.time
    motion.rate_deg_s = turn_deg(motion.track_deg - track_before) / dt
    motion.rate_variance = 2 * math.sqrt(motion.track_variance * variance_before) / dt**2
    if math.isnan(motion.rate_variance):
        return
    motion.missing = KNOWN
    locate(motion, sensor, up)
    climb.altitude_ft = _smoothed_altitude(track, later.time)
    climb.rate_fpm = 60 * (climb.altitude_ft - _smoothed_altitude(track, middle.time)) / dt
    climb.known = not math.isnan(climb.rate_fpm)
