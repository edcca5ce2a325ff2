"""How an aircraft was climbing at a moment, from its pressure altitudes alone, and how surely."""

import math

from dapsmon.kernels import Row, subkernel
from dapsmon.reference import budget
from dapsmon.reference.replies import Reply
from dapsmon.reference.track import smoothing
from dapsmon.reference.track.history import DISORDER_S, Track, altitude_back, altitudes_held
from dapsmon.reference.track.smoothing import Window

_OUTLIERS_DROPPED = 2


class Climb(Row):
    time: float
    known: bool
    width_s: float
    altitude_ft: float
    altitude_sigma_ft: float
    rate_fpm: float
    acceleration_fpm_s: float
    rate_variance: float


@subkernel
def climb_width_s(track: Track) -> float:
    width_s = budget.WIDTH_PER_SPACING * track.altitude_spacing_s
    return float(min(max(budget.CLIMB_WIDTH_S, width_s), budget.WIDEST_S))


@subkernel
def _gather(window: Window, track: Track, time: float) -> None:
    window.count = 0
    for steps in range(altitudes_held(track)):
        altitude = altitude_back(track, steps)
        if altitude.time < time - smoothing.REACH * window.width_s - DISORDER_S:
            break
        place = smoothing.add_point(window, altitude.time - time)
        if place >= 0:
            window.series[0].values[place] = altitude.feet


@subkernel
def measure_climb(climb: Climb, window: Window, track: Track) -> None:
    """Fill `climb` for its time."""
    window.width_s = climb.width_s = climb_width_s(track)
    series = window.series[0]
    _gather(window, track, climb.time)
    climb.known = smoothing.surrounds_centre(window)
    if not climb.known:
        return
    smoothing.build_basis(window)
    smoothing.fit(window, series)
    for _ in range(_OUTLIERS_DROPPED):
        if series.scatter < budget.OUTLIER_FT**2 or window.count <= smoothing.TERMS + 2:
            break
        smoothing.drop_point(window, smoothing.worst_point(window, series))
        smoothing.build_basis(window)
        smoothing.fit(window, series)
    step_variance = (25.0 if track.has_fine_altitude else 100.0) ** 2 / 12
    prior = budget.NOISE_PRIOR_POINTS
    scatter = (prior * step_variance + series.scatter) / (prior + max(window.freedom, 0.0))
    smoothing.differentiate(window, series, max(step_variance, scatter))
    climb.altitude_ft = series.value
    climb.altitude_sigma_ft = math.sqrt(budget.ALTITUDE_FT**2 + series.scatter + series.manoeuvre**2)
    climb.rate_fpm, climb.acceleration_fpm_s = 60 * series.rate, 60 * series.acceleration
    climb.rate_variance = 60**2 * (
        series.rate_variance + (budget.MANOEUVRE_CLIMB * series.manoeuvre / window.width_s) ** 2
    )


@subkernel
def pressure_altitude(climb: Climb, reply: Reply) -> tuple[float, float]:
    """The altitude at a reply, and its error."""
    if climb.known:
        elapsed_min = (reply.time - budget.REGISTER_AGE_S - climb.time) / 60
        return climb.altitude_ft + climb.rate_fpm * elapsed_min, climb.altitude_sigma_ft
    return reply.altitude_ft, budget.ALTITUDE_DRIFT_FT
