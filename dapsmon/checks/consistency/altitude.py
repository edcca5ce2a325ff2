"""`altitude`: ADS-B and the replies give different altitudes, or the altitude is stuck."""

import math

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import Check, Claim, amount, declare
from dapsmon.checks.examples import Example
from dapsmon.checks.findings import is_raised
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, reset, subkernel
from dapsmon.physics.atmosphere import altitude_of_airspeeds_ft, sound_speed_kt, standard_temperature_k
from dapsmon.reference.doubts import WRONG_ALTITUDE, WRONG_GROUND_RANGE, cast
from dapsmon.reference.reasons import Reason
from dapsmon.traffic import events

# Both should come from one source. This allows for steps of 100 ft, and a second of steep climb.
_APART_FT = 200.0
_DOUBTED_REPLIES, _REPLIES = 4, 6
_LASTING_S = 20.0

# How far the vertical rates must have carried an unmoving altitude: for a doubt, for a finding, and for
# IAS and Mach to clear the altitude by not having moved either.
_DOUBTED_FT, _STUCK_FT, _CLEARED_FT = 150.0, 1500.0, 3000.0
_LEVEL_FPM = 200.0
_LONE_RATE_FPM = 700.0
_FORGETS_IN_S = 120.0
_LONGEST_GAP_S = 15.0
# A reply that has no altitude of its own borrows one.
_OLDEST_ALTITUDE_S = 6.0
_LEAST_MACH = 0.2
# The altitude that IAS and Mach imply can wander this far, from their steps alone.
_IMPLIED_NOISE_FT = 1500.0
# At this distance the temperature tells which altitude is right, if it is within 15 K of standard there.
_FAR_FT = 15_000.0
_STANDARD_SOUND_SHARE = 0.03


class Span(Row):
    low: float = math.inf
    high: float = -math.inf


class Disagreement(Row):
    """Over the current run of failures."""

    replied: Span
    squittered: Span
    apart: Span


class Standstill(Row):
    """What the air data have done since the altitude last changed."""

    altitude_ft: float = math.nan
    time: float = events.NEVER
    payload: int
    baro_ft: float
    inertial_ft: float
    first_implied_ft: float = math.nan
    true_airspeed_kt: float = math.nan
    climbed_ft: float
    is_stuck: bool


class Altitudes(Row):
    disagreement: Disagreement
    standstill: Standstill
    failures: int  # in a row
    was_apart: bool


def _describe(state: Altitudes, latest: Example) -> Claim:
    replied, squittered, apart = (
        state.disagreement.replied,
        state.disagreement.squittered,
        state.disagreement.apart,
    )
    if apart.high < apart.low:
        feet = float(latest.value)
        return Claim("stuck", feet, f"altitude stays at {feet:,.0f} ft, though its air data put it elsewhere")
    if apart.high - apart.low > _APART_FT:
        for source, span in (("its replies", replied), ("ADS-B", squittered)):
            if span.low == span.high:
                return Claim("stuck", float(span.low), f"altitude in {source} stays at {span.low:,.0f} ft")
    size = 25.0 * round((apart.low + apart.high) / 50)
    is_steady = apart.high - apart.low <= max(_APART_FT, abs(size) / 2)
    side = f"{'' if is_steady else 'about '}{amount(size, 'ft')} {'above' if size > 0 else 'below'}"
    return Claim("bias" if is_steady else "mismatch", size, f"ADS-B altitude is {side} that of its replies")


_PASSES_WHEN = "ADS-B and the replies agree on it, and it moves when the aircraft climbs"
CHECK = declare(
    Check("altitude", "consistency", None, _PASSES_WHEN, unit="ft", describe=_describe, state=Altitudes)
)


@subkernel
def _doubt(sampler: Sampler) -> None:
    cast(sampler.doubts, WRONG_ALTITUDE, sampler.reply.time)
    if sampler.reply.sensor != events.RECEIVER:
        cast(sampler.doubts, WRONG_GROUND_RANGE, sampler.reply.time)


@subkernel
def _beyond(value: float, dead_band: float) -> float:
    return math.copysign(abs(value) - dead_band, value) if abs(value) > dead_band else 0.0


@subkernel
def _carry(carried_ft: float, rate_fpm: float, elapsed_s: float) -> float:
    """Gusts and small biases must not add up over an hour of level flight."""
    if abs(rate_fpm) > _LEVEL_FPM:
        return carried_ft + rate_fpm * elapsed_s / 60
    return carried_ft if abs(carried_ft) > _STUCK_FT / 3 else carried_ft * (1 - elapsed_s / _FORGETS_IN_S)


@subkernel
def _is_elsewhere(still: Standstill, mach: float, implied_ft: float) -> bool:
    """Whether pressure and temperature, both from the airspeeds, agree on a level far from the one given."""
    sound_kt = still.true_airspeed_kt / mach
    there = abs(sound_kt / sound_speed_kt(standard_temperature_k(implied_ft)) - 1)
    here = abs(sound_kt / sound_speed_kt(standard_temperature_k(still.altitude_ft)) - 1)
    return abs(implied_ft - still.altitude_ft) > _FAR_FT and there < _STANDARD_SOUND_SHARE < here - there


@subkernel
def follow_air_data(still: Standstill, sampler: Sampler) -> None:
    """Take a register. Two of three must show a climb: each vertical rate, and IAS with Mach."""
    reply = sampler.reply
    if reply.register == bds.TRACK_AND_TURN:
        still.true_airspeed_kt = bds.field_value(reply.payload, bds.TRUE_AIRSPEED)
    if reply.register != bds.HEADING_AND_SPEED:
        return
    # A frozen register goes on climbing when the aircraft has levelled off.
    if math.isnan(reply.altitude_ft) or reply.payload == still.payload or reply.flags & events.UNTIMED:
        return
    if reply.altitude_ft != still.altitude_ft or reply.flags & events.ON_GROUND:
        reset(still)
        still.altitude_ft, still.time, still.payload = reply.altitude_ft, reply.time, reply.payload
        return
    elapsed_s = min(reply.time - still.time, _LONGEST_GAP_S)
    still.time, still.payload = reply.time, reply.payload
    mach = bds.field_value(reply.payload, bds.MACH)
    indicated_kt = bds.field_value(reply.payload, bds.INDICATED_AIRSPEED)
    implied_ft = altitude_of_airspeeds_ft(indicated_kt, mach) if mach > _LEAST_MACH else math.nan
    baro_fpm = bds.field_value(reply.payload, bds.BARO_RATE)
    inertial_fpm = bds.field_value(reply.payload, bds.INERTIAL_RATE)
    if math.isnan(inertial_fpm) and abs(baro_fpm) > _LONE_RATE_FPM and not math.isnan(implied_ft):
        inertial_fpm = baro_fpm  # IAS and Mach will confirm or deny it
    still.baro_ft = _carry(still.baro_ft, baro_fpm, elapsed_s)
    still.inertial_ft = _carry(still.inertial_ft, inertial_fpm, elapsed_s)
    if math.isnan(still.first_implied_ft):
        still.first_implied_ft = implied_ft
    implied_climb_ft = implied_ft - still.first_implied_ft
    low_ft, high_ft = min(still.baro_ft, still.inertial_ft), max(still.baro_ft, still.inertial_ft)
    climbed_ft = max(low_ft, min(high_ft, _beyond(implied_climb_ft, _IMPLIED_NOISE_FT)))
    is_denied = implied_climb_ft / climbed_ft < 0.5
    if _is_elsewhere(still, mach, implied_ft):
        climbed_ft, is_denied = implied_ft - still.altitude_ft, False
        still.is_stuck = True
    else:
        still.is_stuck = abs(climbed_ft) > _STUCK_FT and not is_denied
    still.climbed_ft = climbed_ft
    lag_ft = abs(baro_fpm) * _OLDEST_ALTITUDE_S / 60 if abs(baro_fpm) > 0 else 0.0
    if abs(climbed_ft) > _DOUBTED_FT + lag_ft and not (is_denied and abs(climbed_ft) > _CLEARED_FT):
        _doubt(sampler)


@subkernel
def _widen(span: Span, value: float) -> None:
    span.low, span.high = min(span.low, value), max(span.high, value)


@subkernel
def check_altitude(state: Altitudes, sampler: Sampler, adsb_ft: float, on_ground: bool) -> None:
    reply, still, run = sampler.reply, state.standstill, state.disagreement
    replied_ft, has_finding = reply.altitude_ft, is_raised(sampler.findings, CHECK)
    if math.isnan(replied_ft) or on_ground:
        samples.lacking(sampler, CHECK, Reason.ON_GROUND, replied_ft)
        return
    is_apart = abs(adsb_ft - replied_ft) > _APART_FT
    is_stuck = still.is_stuck and replied_ft == still.altitude_ft
    value, reference, threshold = replied_ft, replied_ft + still.climbed_ft * is_stuck, _STUCK_FT
    if is_apart or not (is_stuck or math.isnan(adsb_ft)):
        value, reference, threshold = adsb_ft, replied_ft, _APART_FT
        state.was_apart = is_apart
    elif not is_stuck and (state.was_apart or reply.time - still.time > 2 * _LONGEST_GAP_S):
        # A gap in ADS-B does not end a disagreement with it.
        samples.untestable(sampler, CHECK, Reason.NO_COMPANION, replied_ft)
        if state.failures >= _DOUBTED_REPLIES:
            _doubt(sampler)
        return
    failed = samples.compared(sampler, CHECK, value, reference, threshold)
    state.failures = state.failures + 1 if failed else 0
    if state.failures >= _DOUBTED_REPLIES:
        _doubt(sampler)
    if not has_finding:
        if not failed:
            reset(run)
        elif is_apart:
            _widen(run.replied, replied_ft)
            _widen(run.squittered, adsb_ft)
            _widen(run.apart, adsb_ft - replied_ft)
    repetition.follow_streak(sampler, CHECK, failed, value, reference)
    repetition.raise_if_lasted(sampler, CHECK, _REPLIES, _LASTING_S)
