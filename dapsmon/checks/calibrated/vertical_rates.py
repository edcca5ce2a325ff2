"""`baro_rate` and `inertial_rate`: against the fitted pressure altitude."""

import math

from dapsmon.checks import samples
from dapsmon.checks.calibrated.cases import Case, declare_case
from dapsmon.checks.calibrated.comparisons import (
    Comparer,
    allow_for_lag,
    compare,
    is_suspect,
    sample,
)
from dapsmon.checks.declaring import declare_dynamic
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, subkernel
from dapsmon.physics import atmosphere
from dapsmon.reference import budget, doubts
from dapsmon.reference.air import neighbours
from dapsmon.reference.air.neighbours import AirEstimate
from dapsmon.reference.reasons import Reason
from dapsmon.reference.sensor import common_errors
from dapsmon.reference.track.climb import Climb
from dapsmon.reference.track.motion import Motion
from dapsmon.traffic import events

BARO = declare_dynamic("baro_rate", bds.BARO_RATE, "ft/min", "it matches the change of pressure altitude")
INERTIAL = declare_dynamic("inertial_rate", bds.INERTIAL_RATE, "ft/min", "it matches the change of height")
_CLIMB = doubts.CLOCK | doubts.ALTITUDE | doubts.AIR_DATA | doubts.FRESH_REGISTERS
BARO_CASE = declare_case(
    Case(
        BARO,
        allowance=150.0,
        share=0.15,
        step=200.0,
        signed=True,
        rests_on=_CLIMB,
        common_error=common_errors.BARO_RATE,
        shows_freezing=True,
    )
)
INERTIAL_CASE = declare_case(
    Case(
        INERTIAL,
        allowance=100.0,
        share=0.1,
        step=200.0,
        signed=True,
        rests_on=_CLIMB | doubts.NAVIGATION,
        common_error=common_errors.INERTIAL_RATE,
    )
)


class BaroGusts(Row):
    """The running mean of the barometric rate's residual, and the variance about that."""

    mean: float
    variance: float = budget.USUAL_BARO_SCATTER_FPM**2
    time: float = events.NEVER


@subkernel
def _has_climb(sampler: Sampler, motion: Motion, climb: Climb, check: int, value: float) -> bool:
    reason = Reason.NO_TIME if sampler.reply.flags & events.UNTIMED else Reason.NO_ALTITUDE
    if motion.missing == Reason.LOW_SPEED:
        reason = Reason.LOW_SPEED
    elif climb.known and not math.isnan(value):
        return True
    samples.lacking(sampler, check, reason, value)
    return False


@subkernel
def _follow_gusts(gusts: BaroGusts, time: float, residual: float, explained: float) -> None:
    gain = min(1.0, abs(time - gusts.time) / budget.BARO_GUST_S) / budget.BARO_MEMORY_GUSTS
    gust = min(
        max(residual - gusts.mean, -2 * budget.MOST_BARO_SCATTER_FPM), 2 * budget.MOST_BARO_SCATTER_FPM
    )
    gusts.time, gusts.mean = time, gusts.mean + gain * gust
    variance = gusts.variance + gain * (gust * gust - explained - gusts.variance)
    gusts.variance = min(max(variance, 0.0), budget.MOST_BARO_SCATTER_FPM**2)


@subkernel
def check_vertical_rates(
    gusts: BaroGusts, comparer: Comparer, motion: Motion, climb: Climb, temperature: AirEstimate
) -> None:
    sampler, reply = comparer.sampler, comparer.sampler.reply
    reference = climb.rate_fpm + climb.acceleration_fpm_s * (reply.time - budget.REGISTER_AGE_S - climb.time)
    variance = climb.rate_variance + bds.VERTICAL_RATE_STEP_FPM**2 / 12
    variance += (budget.CLIMB_AGE_SPREAD_S * climb.acceleration_fpm_s) ** 2
    correlation_s, slope = 1.5 * climb.width_s, climb.acceleration_fpm_s

    value = bds.field_value(reply.payload, bds.BARO_RATE)
    if _has_climb(sampler, motion, climb, BARO, value):
        scatter = max(math.sqrt(gusts.variance), budget.LEAST_BARO_SCATTER_FPM)
        lagged, lag_variance = allow_for_lag(
            comparer, BARO, BARO_CASE, value, reference, slope, variance + scatter**2
        )
        sample(comparer, BARO, BARO_CASE, value, lagged, variance, budget.BARO_HEADROOM * scatter)
        if not is_suspect(comparer, BARO_CASE):
            _follow_gusts(gusts, reply.time, value - lagged, variance)
        sigma = math.sqrt(variance + lag_variance + max(scatter, budget.USUAL_BARO_SCATTER_FPM) ** 2)
        compare(comparer, BARO_CASE, value, lagged, sigma, correlation_s)

    value = bds.field_value(reply.payload, bds.INERTIAL_RATE)
    if _has_climb(sampler, motion, climb, INERTIAL, value):
        # Warm air is thin, so a step of pressure altitude is a longer step of height.
        standard_k, most = (
            atmosphere.standard_temperature_k(climb.altitude_ft),
            budget.MOST_INERTIAL_SCATTER_FPM,
        )
        sure = neighbours.is_corroborated(temperature)
        sigma_k = temperature.sigma if sure else neighbours.climate_sigma_k(climb.altitude_ft)
        bias = abs(reference) * sigma_k / standard_k
        reference *= 1 + sure * temperature.value[0] / standard_k
        variance += budget.ISOBAR_SLOPE_FPM**2
        reference, lag_variance = allow_for_lag(
            comparer, INERTIAL, INERTIAL_CASE, value, reference, slope, variance + bias**2 + most**2
        )
        sample(comparer, INERTIAL, INERTIAL_CASE, value, reference, variance + bias**2, most)
        compare(
            comparer,
            INERTIAL_CASE,
            value,
            reference,
            math.sqrt(variance + lag_variance + most**2),
            correlation_s,
        ).bias = bias
