"""`plausibility`: values of 5,0 and 6,0 that no flight could give. It needs no track and no times."""

import math

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import DECLARED_CHECKS, Check, Claim, amount, declare
from dapsmon.checks.examples import Example, add_example
from dapsmon.checks.findings import Findings, is_raised, raise_finding
from dapsmon.checks.samples import Outcome, Sampler
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, subkernel
from dapsmon.physics.geometry import norm, turn_deg
from dapsmon.physics.trigonometry import east_north
from dapsmon.reference import doubts
from dapsmon.reference.air.airspeeds import strongest_wind_kt
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.replies import Companion, Reply
from dapsmon.traffic import events

_RESTS_ON = doubts.NAVIGATION | doubts.AIR_DATA | doubts.FRESH_REGISTERS

# With no position the declination is unknown. The aircraft may also turn between its 5,0 and its 6,0.
_DECLINATION_DEG, _TURN_DEG_S = 30.0, 3.0
# Gusts and lag part the two rates for seconds, and warm or cold air by a share.
_RATES_APART_FPM, _RATES_APART_SHARE = 2_000.0, 0.2

# For each field that has an end: its words, its unit, and the size from which it is at that end.
_ENDS = {
    bds.ROLL: ("roll", "deg", 89.8),
    bds.GROUND_SPEED: ("ground speed", "kt", 2046.0),
    bds.TRACK_RATE: ("track angle rate", "deg/s", 15.96),
    bds.TRUE_AIRSPEED: ("TAS", "kt", 2046.0),
    bds.INDICATED_AIRSPEED: ("IAS", "kt", 1023.0),
    bds.MACH: ("Mach", "Mach", 4.09),
    bds.BARO_RATE: ("barometric rate", "ft/min", 16_352.0),
    bds.INERTIAL_RATE: ("inertial rate", "ft/min", 16_352.0),
}
_ENDED_FIELDS, _END_SIZES = tuple(_ENDS), tuple(size for _, _, size in _ENDS.values())
# A cause is a place in _ENDS, or one of these.
_POSSIBLE, _WIND, _RATES = -1, len(_ENDS), len(_ENDS) + 1


def _dynamic_checks(*fields: bds.Field) -> int:
    return sum(1 << number for number, check in enumerate(DECLARED_CHECKS) if check.field in fields)


# By cause: a bit for each dynamic check that could name the field at fault.
_NAMED_BY = (
    *map(_dynamic_checks, _ENDS),
    _dynamic_checks(bds.GROUND_SPEED, bds.TRUE_TRACK, bds.TRUE_AIRSPEED, bds.HEADING),
    _dynamic_checks(bds.BARO_RATE, bds.INERTIAL_RATE),
)

_SAME_LOOK_S = 1.0
_LOOKS, _LASTING_S = 8, 60.0
_LOOKS_AT_THE_END_OF_SCALE = 3


class Implausible(Row):
    """How one register's failures have added up."""

    looks: int
    looked_at: float = events.NEVER
    payload: int
    lead: int  # of the failures over the passes, and never below zero
    since: float
    dynamic_failures: int
    is_labelled: bool
    # At the latest failure.
    cause: int
    failed_payload: int
    heading_deg: float
    wind_kt: float


class Plausibility(Row):
    track_and_turn: Implausible
    heading_and_speed: Implausible
    has_wind_failed: bool
    found: Implausible


def _describe(state: Plausibility, _latest: Example) -> Claim:
    found = state.found

    def sent(field: bds.Field) -> float:
        code = (int(found.failed_payload) & field.data_mask) >> (bds.PAYLOAD_BITS - field.last_bit)
        return float(bds.values_by_code(field)[code])

    def signed(field: bds.Field, unit: str) -> str:
        return f"{'-' * (sent(field) < 0)}{amount(sent(field), unit)}"

    if found.cause == _WIND:
        speeds = f"{signed(bds.GROUND_SPEED, 'kt')} over the ground at {signed(bds.TRUE_AIRSPEED, 'kt')} TAS"
        if not math.isnan(found.heading_deg):
            drift = abs((sent(bds.TRUE_TRACK) - found.heading_deg + 180) % 360 - 180)
            speeds += f", with track {drift:.0f}° from heading"
        wind = round(float(found.wind_kt))
        return Claim(
            "implausible", wind, f"sends {speeds}, which needs a wind of at least {amount(wind, 'kt')}"
        )
    if found.cause == _RATES:
        rates = (
            f"{signed(bds.BARO_RATE, 'ft/min')} and an inertial one of {signed(bds.INERTIAL_RATE, 'ft/min')}"
        )
        return Claim("implausible", None, f"sends a barometric rate of {rates}: one of them is wrong")
    field = _ENDED_FIELDS[found.cause]
    name, unit, _ = _ENDS[field]
    return Claim("implausible", None, f"keeps sending {name} {signed(field, unit)}, the end of its scale")


CHECK = declare(
    Check(
        "plausibility",
        "consistency",
        None,
        "5,0 and 6,0 imply a possible wind and one climb, within their scales",
        unit="kt",
        describe=_describe,
        state=Plausibility,
    )
)


@subkernel
def _at_end_of_scale(reply: Reply) -> int:
    for place in range(len(_ENDED_FIELDS)):
        field = _ENDED_FIELDS[place]
        if (
            field.register == reply.register
            and abs(bds.field_value(reply.payload, field)) >= _END_SIZES[place]
        ):
            return place
    return _POSSIBLE


@subkernel
def _least_wind_kt(reply: Reply, heading_deg: float, apart_s: float) -> float:
    speed, airspeed = (
        bds.field_value(reply.payload, bds.GROUND_SPEED),
        bds.field_value(reply.payload, bds.TRUE_AIRSPEED),
    )
    drift_deg = abs(turn_deg(bds.field_value(reply.payload, bds.TRUE_TRACK) - heading_deg))
    drift_deg -= _DECLINATION_DEG + _TURN_DEG_S * apart_s
    if not drift_deg > 0:
        return abs(speed - airspeed)
    across, along = east_north(airspeed, drift_deg)
    return norm(speed - along, across)


@subkernel
def _rates_disagree(payload: int) -> bool:
    baro, inertial = bds.field_value(payload, bds.BARO_RATE), bds.field_value(payload, bds.INERTIAL_RATE)
    return abs(baro - inertial) > _RATES_APART_FPM + _RATES_APART_SHARE * min(abs(baro), abs(inertial))


@subkernel
def _is_named(run: Implausible, sampler: Sampler, cause: int) -> bool:
    """Whether a dynamic check sees it too. That one knows which field is wrong, or that none is."""
    failures, is_found = 0, False
    for check in range(CHECK):
        if _NAMED_BY[cause] >> check & 1:
            failures += sampler.tally.outcomes[check, Outcome.FAIL]
            is_found |= is_raised(sampler.findings, check)
    has_failed, run.dynamic_failures = failures != run.dynamic_failures, failures
    return is_found or has_failed


@subkernel
def _conclude(state: Plausibility, run: Implausible, findings: Findings) -> None:
    found = state.found
    found.cause, found.failed_payload = run.cause, run.failed_payload
    found.heading_deg, found.wind_kt = run.heading_deg, run.wind_kt
    raise_finding(findings, CHECK)


@subkernel
def _is_new_look(run: Implausible, reply: Reply) -> bool:
    run.is_labelled = reply.flags & events.LABELLED != 0
    # A payload that never changes may be another register's.
    is_repeat, run.payload = reply.payload == run.payload and not run.is_labelled, reply.payload
    if is_repeat or (abs(reply.time - run.looked_at) < _SAME_LOOK_S and not reply.flags & events.UNTIMED):
        return False
    run.looks, run.looked_at = run.looks + 1, reply.time
    return True


@subkernel
def check_plausibility(state: Plausibility, sampler: Sampler, companion: Companion) -> None:
    """Test a 5,0 or 6,0 after the dynamic checks have."""
    reply, findings = sampler.reply, sampler.findings
    is_track_and_turn = reply.register == bds.TRACK_AND_TURN
    run = state.track_and_turn if is_track_and_turn else state.heading_and_speed
    is_doubted = doubts.is_doubted(sampler.doubts, _RESTS_ON)
    if is_doubted:
        run.lead = 0
    reason = doubts.void_reason(sampler.doubts, _RESTS_ON)
    if reply.flags & events.ON_GROUND or reason != KNOWN:
        samples.untestable(sampler, CHECK, Reason.ON_GROUND if reason == KNOWN else reason, math.nan)
        return
    cause, wind_kt, strongest_kt, heading_deg = _at_end_of_scale(reply), math.nan, math.nan, math.nan
    if cause == _POSSIBLE and is_track_and_turn:
        if bds.bit(reply.payload, bds.TRUE_TRACK.status_bit):
            heading_deg = bds.field_value(companion.payload, bds.HEADING)
        wind_kt = _least_wind_kt(reply, heading_deg, companion.apart_s)
        strongest_kt = strongest_wind_kt(reply.altitude_ft)
        cause = _WIND if wind_kt > strongest_kt else _POSSIBLE
    elif cause == _POSSIBLE and _rates_disagree(reply.payload):
        cause = _RATES
    sample = samples.tested(sampler, CHECK, cause != _POSSIBLE)
    # Only then is the wind worth a plot.
    state.has_wind_failed |= cause == _WIND
    if state.has_wind_failed and not math.isnan(wind_kt):
        sample.value, sample.reference, sample.threshold = wind_kt, 0.0, strongest_kt

    if is_doubted or is_raised(findings, CHECK) or not _is_new_look(run, reply):
        return
    if cause == _POSSIBLE or _is_named(run, sampler, cause):
        run.lead = max(0, run.lead - 1)
        return
    examples = repetition.failures_of(findings, CHECK).examples
    if state.track_and_turn.lead == state.heading_and_speed.lead == 0:
        examples.count = 0
    add_example(examples, reply, wind_kt, 0 * wind_kt)
    run.since, run.lead = run.since if run.lead else reply.time, run.lead + 1
    run.cause, run.failed_payload, run.heading_deg, run.wind_kt = cause, reply.payload, heading_deg, wind_kt
    lasted = run.lead >= _LOOKS and reply.time - run.since >= _LASTING_S
    if run.lead >= 3 * _LOOKS if reply.flags & events.UNTIMED else lasted:
        _conclude(state, run, findings)


@subkernel
def settle_plausibility(state: Plausibility, findings: Findings) -> None:
    """No more replies are coming: what every one of them showed stands."""
    for run in (state.track_and_turn, state.heading_and_speed):
        is_plain = run.is_labelled and run.cause < _WIND
        enough = _LOOKS_AT_THE_END_OF_SCALE if is_plain else _LOOKS
        if run.looks == run.lead >= enough and not is_raised(findings, CHECK):
            _conclude(state, run, findings)
