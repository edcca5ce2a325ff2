"""`true_airspeed`: against the track less the wind, and against Mach and the temperature."""

import math

from dapsmon.checks import samples
from dapsmon.checks.calibrated.cases import Case, declare_case
from dapsmon.checks.calibrated.comparisons import (
    WEATHER_CORRELATION_S,
    Comparer,
    compare,
    sample,
)
from dapsmon.checks.declaring import declare_dynamic
from dapsmon.decoders import registers as bds
from dapsmon.kernels import subkernel
from dapsmon.physics import atmosphere
from dapsmon.physics.geometry import norm
from dapsmon.reference import budget, doubts
from dapsmon.reference.air import neighbours
from dapsmon.reference.air.airspeeds import air_velocity, airspeed_drift_kt, is_at_floor, sound_speed
from dapsmon.reference.air.local_air import LocalAir
from dapsmon.reference.air.neighbours import AirEstimate
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.sensor import common_errors
from dapsmon.reference.sensor.common_errors import SPEED_SCALE
from dapsmon.reference.track.climb import Climb, pressure_altitude
from dapsmon.reference.track.motion import Motion
from dapsmon.traffic import events

CHECK = declare_dynamic(
    "true_airspeed", bds.TRUE_AIRSPEED, "kt", "it matches the track less the wind, or Mach"
)
BY_MACH = declare_case(
    Case(
        CHECK,
        allowance=5.0,
        step=10.0,
        rests_on=doubts.AIR_DATA | doubts.ALTITUDE | doubts.FRESH_REGISTERS,
        common_error=common_errors.TRUE_AIRSPEED,
        needs_weather=True,
        against="Mach",
    )
)
BY_WIND = declare_case(
    Case(
        CHECK,
        allowance=15.0,
        step=20.0,
        rests_on=doubts.FLIGHT_PATH | doubts.CLOCK | doubts.AIR_DATA | doubts.WIND,
        common_error=common_errors.TRUE_AIRSPEED,
        needs_weather=True,
        against="the track and the wind",
    )
)

_UNUSUAL_K = 12.0
_MANY_NEIGHBOURS = 6


@subkernel
def _against_wind(comparer: Comparer, motion: Motion, wind: AirEstimate, value: float) -> None:
    reference = norm(*air_velocity(motion, wind, comparer.sampler.reply.time, True))
    variance = motion.speed_variance + motion.speed_bias_kt**2 + bds.SPEED_STEP_KT**2 / 12
    most = budget.MOST_TRUE_AIRSPEED_SCATTER_KT
    sample(comparer, CHECK, BY_WIND, value, reference, variance + wind.sigma**2, most)
    if neighbours.is_corroborated(wind):
        sigma = math.sqrt(variance + most**2)
        comparison = compare(comparer, BY_WIND, value, reference, sigma, 2 * WEATHER_CORRELATION_S)
        comparison.bias = wind.sigma + motion.speed_bias_kt
        comparison.common = comparer.sensor.common_errors[SPEED_SCALE].value * reference


@subkernel
def check_true_airspeed(
    comparer: Comparer, motion: Motion, climb: Climb, air: LocalAir, mach: float, mach_apart_s: float
) -> None:
    """`mach` is that of the nearest 6,0, or NaN if it cannot be trusted."""
    sampler, reply, temperature = comparer.sampler, comparer.sampler.reply, air.temperature
    value = bds.field_value(reply.payload, bds.TRUE_AIRSPEED)
    slow = motion.missing == Reason.LOW_SPEED or (
        value < 2 * budget.SLOWEST_KT and is_at_floor(motion, math.nan, math.nan)
    )
    if math.isnan(value) or slow or reply.flags & events.UNTIMED:
        samples.lacking(sampler, CHECK, Reason.LOW_SPEED if slow else Reason.NO_TIME, value)
        return
    has_wind = motion.missing == KNOWN and air.wind.neighbours > 0
    if has_wind:
        _against_wind(comparer, motion, air.wind, value)
    if math.isnan(mach):
        if not has_wind:
            reason = Reason.NO_WEATHER if motion.missing == KNOWN else motion.missing
            samples.untestable(sampler, CHECK, reason, value)
        return
    altitude_ft = pressure_altitude(climb, reply)[0]
    sigma = norm(budget.MOST_TRUE_AIRSPEED_SCATTER_KT / 2, airspeed_drift_kt(motion, mach_apart_s))
    sound_kt, share = sound_speed(temperature, altitude_ft)
    reference = mach * sound_kt
    if not has_wind:
        sample(comparer, CHECK, BY_MACH, value, reference, sigma**2 + (share * mach * sound_kt) ** 2, 0.0)
    standard_k = atmosphere.standard_temperature_k(altitude_ft)
    standard_kt, doubt_kt = mach * atmosphere.sound_speed_kt(standard_k), 0.0
    if not neighbours.is_corroborated(temperature):
        reference, share = standard_kt, neighbours.climate_sigma_k(altitude_ft) / standard_k / 2
    elif temperature.neighbours < _MANY_NEIGHBOURS and abs(temperature.value[0]) > _UNUSUAL_K:
        # A few neighbours that report unusual air may share a fault, so usual air must not be a crime.
        doubt_kt = standard_kt - reference
    comparison = compare(comparer, BY_MACH, value, reference, sigma, WEATHER_CORRELATION_S / 2)
    comparison.bias, comparison.common = share * reference, doubt_kt
    comparison.rests_on_climate = not neighbours.is_corroborated(temperature)
