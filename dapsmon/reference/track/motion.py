"""How an aircraft was moving over the ground at a moment, from its positions alone, and how surely."""

import math
from typing import Annotated

import numpy as np

from dapsmon.kernels import Floats, Row, subkernel
from dapsmon.physics.geometry import (
    Vector,
    bearing_deg,
    cross,
    dot,
    east_of,
    lat_lon,
    norm,
    surface_normal,
    turn_deg,
    unit,
)
from dapsmon.physics.trigonometry import angle_deg
from dapsmon.reference import budget
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.sensor.alignment import known_error, learn_alignment, sensitivities
from dapsmon.reference.sensor.common_errors import NORTH, SPEED_SCALE
from dapsmon.reference.sensor.sensors import Sensor, to_earth
from dapsmon.reference.track import noise, smoothing
from dapsmon.reference.track.history import DISORDER_S, Track, fix_back, fix_point, fixes_held
from dapsmon.reference.track.smoothing import Window
from dapsmon.traffic.events import NEVER
from dapsmon.units import EARTH_RADIUS_M, METRES_PER_FT, MPS_PER_KT

_TEACHING_EVERY_S = 20.0
_REPEATS = 8.0


class Motion(Row):
    """Variances cover the positions only; each check adds what its register does."""

    time: float = NEVER
    sensor: int
    missing: int = Reason.NO_TRACK  # or KNOWN
    width_s: float
    is_two_sided: bool  # not at the end of a track, where a fit has long tails
    rough_at: float = NEVER  # when the positions last jumped about, as they do in multipath
    lat: float  # NaN from a radar without a site
    lon: float
    point: Annotated[Floats, 3]  # earth-centred, or as from a site at 0° N 0° E
    speed_kt: float
    acceleration_kt_s: float
    track_deg: float
    rate_deg_s: float
    rate_change_deg_s2: float
    turn_deg_s: float  # the size of the rate, as far as it stands out from the noise
    turning: float  # the square of the last such turn's sideways acceleration, and its time
    turned_at: float = NEVER
    speed_variance: float
    track_variance: float
    rate_variance: float
    # Errors that last, and so do not average away.
    speed_bias_kt: float
    track_bias_deg: float
    # From a radar: where the aircraft is, east and north, and how it flies along and across the beam.
    beam: Annotated[Floats, 4]
    # What the radar's alignment may yet turn out to explain, as a share of speed and as track.
    geometry_share: float
    geometry_deg: float
    taught_alignment_at: float = NEVER


@subkernel
def kernel_width_s(track: Track, sensor: Sensor) -> float:
    spacing = sensor.scan_s if sensor.is_radar else track.fix_spacing_s
    return min(max(sensor.least_width_s, budget.WIDTH_PER_SPACING * spacing), budget.WIDEST_S)


@subkernel
def fixes_around(track: Track, sensor: int, time: float, reach_s: float) -> tuple[int, int, int]:
    """The newest, nearest and oldest of a sensor's fixes around a time, as steps back; -1 if none."""
    newest = nearest = oldest = -1
    nearest_s = reach_s
    for steps in range(fixes_held(track)):
        fix = fix_back(track, steps)
        if fix.time < time - reach_s - DISORDER_S:
            break
        if fix.sensor == sensor and abs(fix.time - time) < reach_s:
            newest, oldest = steps if newest < 0 else newest, steps
            if abs(fix.time - time) < nearest_s:
                nearest, nearest_s = steps, abs(fix.time - time)
    return newest, nearest, oldest


@subkernel
def _gather(
    window: Window, track: Track, motion: Motion, span: tuple[int, int, int], axes: tuple[Vector, Vector]
) -> None:
    centre = fix_point(fix_back(track, span[1]))
    origin = dot(centre, axes[0]), dot(centre, axes[1])
    window.count = 0
    for steps in range(span[0], span[2] + 1):
        fix = fix_back(track, steps)
        place = smoothing.add_point(window, fix.time - motion.time) if fix.sensor == motion.sensor else -1
        if place >= 0:
            window.series[0].values[place] = dot(fix_point(fix), axes[0]) - origin[0]
            window.series[1].values[place] = dot(fix_point(fix), axes[1]) - origin[1]


@subkernel
def _restore_corner(window: Window) -> None:
    """Give a parabola back what it cuts from a steady turn."""
    first, second = window.series[0], window.series[1]
    speed_squared = first.rate**2 + second.rate**2 + 1e-9
    lateral = first.rate * second.acceleration - second.rate * first.acceleration
    chance = first.rate**2 * second.acceleration_variance + second.rate**2 * first.acceleration_variance
    rate_squared = max(0.0, lateral**2 - chance) / speed_squared**2
    if rate_squared > 0:
        speed_cut = min(rate_squared * smoothing.corner_cutting(window, 1), 0.3)
        acceleration_cut = min(rate_squared * smoothing.corner_cutting(window, 2), 0.3)
        for axis in range(2):
            series = window.series[axis]
            series.rate *= 1 + (1 - series.blend) * speed_cut
            series.acceleration *= 1 + (1 - series.blend) * acceleration_cut


@subkernel
def _recent_turning(motion: Motion, turning: float) -> float:
    """A turn that has just ended, or reversed, is still inside the kernel."""
    widths = abs(motion.time - motion.turned_at) / motion.width_s
    fading = motion.turning * smoothing.gauss_weight(widths) ** 2 if widths < smoothing.REACH else 0.0
    if turning >= fading:
        motion.turning, motion.turned_at = turning, motion.time
    return max(turning, fading)


@subkernel
def _describe(motion: Motion, window: Window, first_axis_deg: float, height_m: float) -> None:
    """Turn the two coordinates into speed, track and rate. The second axis lies 90° right of the first."""
    first, second = window.series[0], window.series[1]
    speed = max(norm(first.rate, second.rate), 1e-3)
    cosine, sine = first.rate / speed, second.rate / speed
    along = first.acceleration * cosine + second.acceleration * sine
    rate = (second.acceleration * cosine - first.acceleration * sine) / speed
    coarseness = max(budget.MANOEUVRE_LEAST, min(1.0, math.sqrt(budget.MANOEUVRE_POINTS / window.moments[0])))
    manoeuvre = coarseness * norm(first.manoeuvre, second.manoeuvre) / window.width_s
    blend = max(first.blend, second.blend)
    if window.width_s > budget.RADAR_WIDTH_S:
        manoeuvre *= (window.width_s / budget.RADAR_WIDTH_S) ** (budget.MANOEUVRE_GROWTH * (2 * blend - 1))
    lateral = speed * rate

    along_variance = cosine**2 * first.rate_variance + sine**2 * second.rate_variance
    along_variance += (budget.MANOEUVRE_SPEED * manoeuvre) ** 2
    across_variance = sine**2 * first.rate_variance + cosine**2 * second.rate_variance
    across_variance += (budget.MANOEUVRE_TRACK * manoeuvre) ** 2
    lateral_variance = sine**2 * first.acceleration_variance + cosine**2 * second.acceleration_variance
    turning = max(0.0, lateral**2 - budget.TURN_SIGMAS**2 * lateral_variance)
    lateral_variance += (budget.MANOEUVRE_RATE * manoeuvre / window.width_s) ** 2
    # A turn may begin or end too gently to stand out from the noise.
    hidden = 1 - blend * (1 - budget.TURN_UNRESOLVED * (coarseness > 0.9))
    hidden *= _recent_turning(motion, turning)
    along_variance += hidden * (budget.TURN_SPEED * window.width_s) ** 2
    across_variance += hidden * (budget.TURN_TRACK * window.width_s) ** 2
    lateral_variance += hidden * budget.TURN_RATE**2

    # The aircraft covers more distance than the ground beneath it.
    to_kt = (1 + height_m / EARTH_RADIUS_M) / MPS_PER_KT
    motion.speed_kt, motion.acceleration_kt_s = speed * to_kt, along * to_kt
    motion.track_deg = first_axis_deg + angle_deg(sine, cosine)
    motion.rate_deg_s, motion.turn_deg_s = math.degrees(rate), math.degrees(math.sqrt(turning) / speed)
    motion.rate_change_deg_s2 = math.degrees(
        (second.jerk * cosine - first.jerk * sine - 2 * along * rate) / speed
    )
    motion.speed_variance = along_variance * to_kt**2
    motion.track_variance = across_variance * math.degrees(1 / speed) ** 2
    motion.rate_variance = lateral_variance * math.degrees(1 / speed) ** 2


@subkernel
def locate(motion: Motion, sensor: Sensor, up: Vector) -> None:
    """Place the motion, given the vertical in the sensor's own axes."""
    up = to_earth(sensor, up)
    located = not sensor.is_radar or not math.isnan(sensor.site.lat)
    motion.lat, motion.lon = lat_lon(up) if located else (np.nan, np.nan)
    for axis in range(3):
        motion.point[axis] = up[axis] * EARTH_RADIUS_M


@subkernel
def _add_radar_biases(motion: Motion, sensor: Sensor, centre: Vector, height_m: float) -> None:
    # Slant range becomes ground range through a pressure altitude, which is not the height.
    height_error_m = budget.HEIGHT_ERROR_M + budget.HEIGHT_ERROR_SHARE * abs(height_m)
    if math.isnan(sensor.site.lat):
        height_error_m += budget.UNKNOWN_SITE_HEIGHT_M
    share = abs(height_m - sensor.site.height_m) * height_error_m / (centre[0] ** 2 + centre[1] ** 2)
    motion.speed_bias_kt = share * motion.speed_kt
    motion.track_bias_deg = math.degrees(share)
    if math.isnan(sensor.site.lat):
        convergence = math.degrees(abs(centre[0]) / EARTH_RADIUS_M) * budget.UNKNOWN_SITE_TAN_LAT
        motion.track_bias_deg = norm(motion.track_bias_deg, convergence)


@subkernel
def _align(motion: Motion, sensor: Sensor, window: Window, centre: Vector) -> None:
    beam, radial, across = motion.beam, window.series[0].rate, window.series[1].rate
    speed = norm(radial, across) + 1e-3
    beam[0], beam[1], beam[2], beam[3] = centre[0], centre[1], radial / speed, across / speed
    on_speed, on_track = sensitivities(beam[0], beam[1], beam[2], beam[3])
    share, motion.geometry_share = known_error(sensor.alignment, on_speed)
    turn, sigma = known_error(sensor.alignment, on_track)
    motion.speed_kt *= 1 - max(-0.3, min(0.3, share))
    motion.track_deg, motion.geometry_deg = motion.track_deg - math.degrees(turn), math.degrees(sigma)


@subkernel
def teach_alignment(motion: Motion, sensor: Sensor, speed_kt: float, track_deg: float) -> None:
    """From an aircraft's own ground speed and track, now and then, in straight flight."""
    if motion.time - motion.taught_alignment_at < _TEACHING_EVERY_S or motion.turn_deg_s > 0.3:
        return
    motion.taught_alignment_at, beam, errors = motion.time, motion.beam, sensor.common_errors
    on_speed, on_track = sensitivities(beam[0], beam[1], beam[2], beam[3])
    # An aircraft's own errors last, so each of its many words is worth far less than it seems.
    variance = motion.speed_variance + _REPEATS * (motion.speed_bias_kt**2 + budget.INERTIAL_DRIFT_KT**2)
    excess = 1 - speed_kt / motion.speed_kt + errors[SPEED_SCALE].value
    learn_alignment(sensor.alignment, on_speed, excess, variance / motion.speed_kt**2)
    variance = motion.track_variance + _REPEATS * (
        motion.track_bias_deg**2 + budget.MOST_TRACK_SCATTER_DEG**2
    )
    excess = turn_deg(motion.track_deg - track_deg) + errors[NORTH].value
    learn_alignment(sensor.alignment, on_track, math.radians(excess), variance * math.radians(1.0) ** 2)


@subkernel
def measure_motion(
    motion: Motion, window: Window, track: Track, sensor: Sensor, altitude_ft: float, is_sound: bool
) -> None:
    """Fill `motion` for its time and sensor. Only sound positions teach the sensor its noise."""
    is_radar = sensor.is_radar
    window.width_s = motion.width_s = kernel_width_s(track, sensor)
    span = fixes_around(track, motion.sensor, motion.time, smoothing.REACH * window.width_s)
    motion.missing = Reason.NO_TRACK if span[1] < 0 else Reason.SPARSE_TRACK
    if span[0] == span[2]:
        return
    newest, oldest = fix_back(track, span[0]), fix_back(track, span[2])
    centre = fix_point(fix_back(track, span[1]))
    motion.is_two_sided = min(newest.time - motion.time, motion.time - oldest.time) > 1.5 * window.width_s

    up = unit(centre) if is_radar else surface_normal(centre)
    # The noise is independent along two axes: range and azimuth, or along and across the track.
    first = newest.x - oldest.x, newest.y - oldest.y, newest.z - oldest.z
    expected = noise.of_receiver(sensor.noise, dot(first, first) / (newest.time - oldest.time) ** 2)
    if is_radar:
        first = centre[0], centre[1], 0.0
        expected = noise.of_radar(sensor.noise, dot(first, first))
    second = unit(cross(first, up))
    first = cross(up, second)
    _gather(window, track, motion, span, (first, second))
    dropped = noise.fit_without_outliers(window, expected)
    if dropped == noise.TOO_FEW:
        return
    # Along an ADS-B track, jumps are only late time stamps, which the scatter measures well.
    jumpy = is_radar and (dropped > 1 or noise.is_rough(window, 0, expected[0]))
    if jumpy or noise.is_rough(window, 1, expected[1]):
        motion.rough_at = motion.time
    for axis in range(2):
        variance = noise.point_variance(window, axis, expected[axis]) * sensor.noise.colour[axis]
        smoothing.differentiate(window, window.series[axis], variance)
    _restore_corner(window)

    locate(motion, sensor, up)
    up, first = to_earth(sensor, up), to_earth(sensor, first)
    east = east_of(up)
    height_m = 0.0 if math.isnan(altitude_ft) else altitude_ft * METRES_PER_FT
    _describe(motion, window, bearing_deg(dot(first, east), dot(first, cross(up, east))), height_m)
    motion.speed_bias_kt = motion.track_bias_deg = motion.geometry_share = motion.geometry_deg = 0.0
    if is_radar:
        _add_radar_biases(motion, sensor, centre, height_m)
        _align(motion, sensor, window, centre)
    motion.missing = KNOWN if motion.speed_kt >= budget.SLOWEST_KT else Reason.LOW_SPEED
    steady = (
        abs(motion.rate_deg_s) < budget.STEADY_DEG_S and abs(motion.acceleration_kt_s) < budget.STEADY_KT_S
    )
    if motion.missing == KNOWN and steady and is_sound:
        noise.learn(sensor.noise, window, expected)


@subkernel
def speed_at(motion: Motion, time: float) -> float:
    return float(motion.speed_kt + motion.acceleration_kt_s * (time - motion.time))


@subkernel
def track_at(motion: Motion, time: float) -> float:
    return float(motion.track_deg + motion.rate_deg_s * (time - motion.time))


@subkernel
def rate_at(motion: Motion, time: float) -> float:
    return float(motion.rate_deg_s + motion.rate_change_deg_s2 * (time - motion.time))
