"""`indicated_airspeed` and `mach`: against each other, since pressure altitude alone ties them."""

import math

from dapsmon.checks import samples
from dapsmon.checks.calibrated.cases import Case, declare_case
from dapsmon.checks.calibrated.comparisons import (
    WEATHER_CORRELATION_S,
    Comparer,
    compare,
    is_suspect,
    sample,
)
from dapsmon.checks.declaring import declare_dynamic
from dapsmon.checks.findings import is_raised
from dapsmon.decoders import registers as bds
from dapsmon.kernels import subkernel
from dapsmon.physics import atmosphere
from dapsmon.physics.geometry import norm
from dapsmon.reference import budget, doubts
from dapsmon.reference.air.airspeeds import airspeed_drift_kt, is_at_floor, sound_speed
from dapsmon.reference.air.neighbours import AirEstimate, is_corroborated
from dapsmon.reference.reasons import Reason
from dapsmon.reference.replies import Companion
from dapsmon.reference.sensor import common_errors
from dapsmon.reference.track.climb import Climb, pressure_altitude
from dapsmon.reference.track.motion import Motion

IAS = declare_dynamic(
    "indicated_airspeed", bds.INDICATED_AIRSPEED, "kt", "it matches Mach at that pressure altitude"
)
MACH = declare_dynamic("mach", bds.MACH, "Mach", "it matches the other airspeeds")
MACH_BY_IAS = declare_case(Case(MACH, against="IAS"))
# A static port has a position error.
IAS_BY_MACH = declare_case(
    Case(
        IAS,
        allowance=4.0,
        step=3.0,
        rests_on=doubts.AIR_DATA | doubts.ALTITUDE | doubts.FRESH_REGISTERS,
        common_error=common_errors.INDICATED_AIRSPEED,
        counterpart=MACH_BY_IAS,
        against="Mach",
    )
)
# Over many flights, this tells a small error of Mach from one of IAS.
MACH_BY_TAS = declare_case(
    Case(
        MACH,
        allowance=0.005,
        step=0.012,
        rests_on=doubts.AIR_DATA | doubts.ALTITUDE | doubts.FRESH_REGISTERS,
        common_error=common_errors.INDICATED_AIRSPEED,
        needs_weather=True,
        only_pooled=True,
    )
)

_SPEEDS_AGREE_KT = 3.5


@subkernel
def _surprise(sigmas: float) -> float:
    """Minus the log-likelihood of a miss. It levels off, so a witness far from both sides favours neither."""
    return 8 * math.log1p(sigmas * sigmas / 15)


@subkernel
def _mach_by_airspeed(
    motion: Motion, temperature: AirEstimate, companion: Companion, altitude_ft: float
) -> tuple[float, float]:
    """The Mach number that the TAS of a 5,0 implies, and its error."""
    sound_kt, share = sound_speed(temperature, altitude_ft)
    mach = bds.field_value(companion.payload, bds.TRUE_AIRSPEED) / sound_kt
    sigma_kt = norm(budget.MOST_TRUE_AIRSPEED_SCATTER_KT / 2, airspeed_drift_kt(motion, companion.apart_s))
    return mach, norm(share * mach, sigma_kt / sound_kt)


@subkernel
def _against_airspeed(comparer: Comparer, check: int, value: float, reference: float, sigma: float) -> None:
    """Test IAS or Mach against TAS, because the other one is missing or known to be wrong."""
    if math.isnan(value + reference):
        samples.lacking(comparer.sampler, check, Reason.NO_COMPANION, value)
    else:
        sample(comparer, check, IAS_BY_MACH, value, reference, sigma**2, 0.0)


@subkernel
def check_indicated_and_mach(
    comparer: Comparer, motion: Motion, climb: Climb, temperature: AirEstimate, companion: Companion
) -> None:
    sampler, reply = comparer.sampler, comparer.sampler.reply
    indicated = bds.field_value(reply.payload, bds.INDICATED_AIRSPEED)
    mach = bds.field_value(reply.payload, bds.MACH)
    altitude_ft, altitude_sigma = pressure_altitude(climb, reply)
    slow = is_at_floor(motion, indicated, mach)
    if slow or math.isnan(atmosphere.pressure_ratio(altitude_ft)):
        reason = Reason.LOW_SPEED if slow else Reason.NO_ALTITUDE
        samples.lacking(sampler, IAS, reason, indicated)
        samples.lacking(sampler, MACH, reason, mach)
        return
    by_mach_kt = atmosphere.calibrated_airspeed_kt(mach, altitude_ft)
    by_indicated = atmosphere.mach_of_airspeed(indicated, altitude_ft)
    kt_per_mach = atmosphere.airspeed_per_mach_kt(by_indicated if math.isnan(mach) else mach, altitude_ft)
    variance = (bds.IAS_STEP_KT**2 + (bds.MACH_STEP * kt_per_mach) ** 2) / 12
    variance += (by_mach_kt * atmosphere.AIRSPEED_LAPSE_PER_FT * altitude_sigma) ** 2
    most, paired = budget.MOST_AIRSPEED_SCATTER_KT, not math.isnan(indicated + mach)
    by_true, by_true_sigma = _mach_by_airspeed(motion, temperature, companion, altitude_ft)

    if paired and not is_raised(sampler.findings, MACH):
        sample(comparer, IAS, IAS_BY_MACH, indicated, by_mach_kt, variance, most)
    else:
        by_true_kt = atmosphere.calibrated_airspeed_kt(by_true, altitude_ft)
        _against_airspeed(comparer, IAS, indicated, by_true_kt, by_true_sigma * kt_per_mach)
    if paired and not is_raised(sampler.findings, IAS):
        sample(comparer, MACH, IAS_BY_MACH, mach, by_indicated, variance / kt_per_mach**2, most / kt_per_mach)
    else:
        _against_airspeed(comparer, MACH, mach, by_true, by_true_sigma)
    if is_corroborated(temperature):
        comparison = compare(comparer, MACH_BY_TAS, mach, by_true, by_true_sigma, WEATHER_CORRELATION_S / 2)
        comparison.bias = sound_speed(temperature, altitude_ft)[1] * by_true
    if paired:
        sigma = math.sqrt(variance + most**2)
        compare(comparer, MACH_BY_IAS, mach, by_indicated, sigma / kt_per_mach, 0.0)
        comparison = compare(comparer, IAS_BY_MACH, indicated, by_mach_kt, sigma, 0.0)
        misses = (mach - by_true) / by_true_sigma, (by_indicated - by_true) / by_true_sigma
        comparison.witness = _surprise(misses[0]) - _surprise(misses[1])
        comparison.witness_weight = (by_true / by_true_sigma) ** 4


@subkernel
def trusted_mach(comparer: Comparer, climb: Climb, payload: int) -> float:
    """The Mach number of a 6,0, if its IAS bears it out; otherwise NaN."""
    mach, indicated = bds.field_value(payload, bds.MACH), bds.field_value(payload, bds.INDICATED_AIRSPEED)
    by_mach_kt = atmosphere.calibrated_airspeed_kt(mach, pressure_altitude(climb, comparer.sampler.reply)[0])
    agrees = abs(indicated - by_mach_kt) < _SPEEDS_AGREE_KT and not is_suspect(comparer, IAS_BY_MACH)
    return mach if agrees and mach > budget.MACH_FLOOR else math.nan
