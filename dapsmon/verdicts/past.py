"""What an aircraft's positions and altitudes showed over the last minute and a half."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dapsmon.kernels import UNSET, Floats, Row, filled, subkernel
from dapsmon.physics.geometry import bank_deg, bearing_deg, norm
from dapsmon.reference import budget, doubts
from dapsmon.reference.air.airspeeds import air_velocity
from dapsmon.reference.air.local_air import LocalAir
from dapsmon.reference.air.neighbours import climate_sigma_kt
from dapsmon.reference.doubts import Doubts, is_doubted
from dapsmon.reference.reasons import KNOWN
from dapsmon.reference.track.climb import Climb
from dapsmon.reference.track.motion import Motion
from dapsmon.traffic.events import NEVER

QUANTITIES = TRACK, HEADING, SPEED, BANK, CLIMB = range(5)
_MOMENTS = 32
_MOMENT_EVERY_S = 2.8
# What sound avionics may be out by. It is generous, since a small bias must not hide a delay.
_TRACK_DEG, _HEADING_DEG, _SPEED_KT, _BANK_DEG, _CLIMB_FPM = 1.0, 3.0, 2.5, 2.0, 200.0


class Past(Row):
    """Rings of moments. A value is NaN if it is unknown, or in doubt."""

    count: int
    declination: float = math.nan
    times: Annotated[Floats, _MOMENTS] = filled(NEVER)
    values: Annotated[NDArray[np.float32], len(QUANTITIES), _MOMENTS] = UNSET
    variances: Annotated[NDArray[np.float32], len(QUANTITIES), _MOMENTS] = UNSET


@subkernel
def moment_back(past: Past, steps: int) -> int:
    """Its place in the rings."""
    return (past.count - 1 - steps) & (_MOMENTS - 1)


@subkernel
def moments_after(past: Past, time: float) -> int:
    count = 0
    for moment in range(_MOMENTS):
        count += past.times[moment] > time
    return count


@subkernel
def _set(past: Past, quantity: int, value: float, variance: float) -> None:
    moment = moment_back(past, 0)
    past.values[quantity, moment], past.variances[quantity, moment] = value, variance


@subkernel
def remember(past: Past, motion: Motion, climb: Climb, air: LocalAir, doubted: Doubts) -> None:
    if motion.time < past.times[moment_back(past, 0)] + _MOMENT_EVERY_S:
        return
    past.count += 1
    past.times[moment_back(past, 0)] = motion.time
    for quantity in range(len(past.values)):
        _set(past, quantity, math.nan, math.nan)
    if climb.known and not is_doubted(doubted, doubts.ALTITUDE | doubts.AIR_DATA):
        _set(past, CLIMB, climb.rate_fpm, climb.rate_variance + _CLIMB_FPM**2 + (0.1 * climb.rate_fpm) ** 2)
    if motion.missing != KNOWN or is_doubted(doubted, doubts.FLIGHT_PATH | doubts.NAVIGATION):
        return
    speed_kt = motion.speed_kt
    track_variance = motion.track_variance + motion.track_bias_deg**2
    _set(past, TRACK, motion.track_deg, track_variance + _TRACK_DEG**2)
    _set(past, SPEED, speed_kt, motion.speed_variance + motion.speed_bias_kt**2 + _SPEED_KT**2)
    bank_sigma = bank_deg(speed_kt, math.sqrt(motion.rate_variance))
    _set(past, BANK, bank_deg(speed_kt, motion.rate_deg_s), bank_sigma**2 + _BANK_DEG**2)
    has_wind = air.wind.neighbours > 0 and not is_doubted(doubted, doubts.WIND)
    east, north = air_velocity(motion, air.wind, motion.time + budget.REGISTER_AGE_S, has_wind)
    wind_kt = air.wind.sigma if has_wind else climate_sigma_kt(air.place.altitude_ft)
    by_wind = math.degrees(wind_kt / max(norm(east, north), budget.SLOWEST_KT))
    heading = bearing_deg(east, north) - past.declination
    _set(past, HEADING, heading, track_variance + by_wind**2 + _HEADING_DEG**2)
