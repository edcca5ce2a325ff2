"""`track_angle_rate` and `roll`: against the fitted turn, and against each other."""

import math

import numpy as np

from dapsmon.checks import samples
from dapsmon.checks.calibrated.cases import Case, declare_case
from dapsmon.checks.calibrated.comparisons import (
    Comparer,
    allow_for_lag,
    compare,
    fit_correlation_s,
    has_motion,
    sample,
)
from dapsmon.checks.declaring import declare_dynamic
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, subkernel
from dapsmon.physics.geometry import bank_deg, norm, turn_deg
from dapsmon.physics.trigonometry import tangent
from dapsmon.reference import budget, doubts
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.replies import Reply
from dapsmon.reference.sensor import common_errors
from dapsmon.reference.track.motion import Motion, rate_at
from dapsmon.traffic import events
from dapsmon.units import GRAVITY_KT_S

RATE = declare_dynamic("track_angle_rate", bds.TRACK_RATE, "deg/s", "it matches the track's rate of turn")
ROLL = declare_dynamic("roll", bds.ROLL, "deg", "it matches the bank that the turn needs")

_TURN = doubts.FLIGHT_PATH | doubts.CLOCK | doubts.COORDINATED_TURN
RATE_BY_TRACK = declare_case(
    Case(
        RATE,
        allowance=0.15,
        share=0.3,
        step=0.2,
        signed=True,
        rests_on=_TURN | doubts.NAVIGATION,
        common_error=common_errors.TURN_RATE,
    )
)
# Trim may hold a wing low.
ROLL_BY_TRACK = declare_case(
    Case(
        ROLL,
        allowance=2.0,
        share=0.25,
        step=2.0,
        signed=True,
        rests_on=_TURN,
        common_error=common_errors.ROLL,
    )
)
ROLL_BY_RATE = declare_case(Case(ROLL, signed=True, against="the track angle rate"))
RATE_BY_ROLL = declare_case(
    Case(
        RATE,
        allowance=0.2,
        share=0.15,
        step=0.3,
        signed=True,
        rests_on=doubts.COORDINATED_TURN | doubts.OWN_TURN,
        counterpart=ROLL_BY_RATE,
        against="roll",
    )
)

_SATURATED_DEG_S = 15.9
# The aircraft's own track, between two replies so far apart, shows which way it turns.
_OWN_TURN_S = (2.0, 20.0)


class ReportedTurn(Row):
    track_deg: float = math.nan
    track_at: float = events.NEVER
    banked_at: float = events.NEVER
    banked_deg_s: float  # the turn that the roll last implied
    filtered_deg_s: float  # the same through a slow filter


@subkernel
def check_roll(comparer: Comparer, motion: Motion) -> None:
    reply, alpha, most = comparer.sampler.reply, comparer.sampler.log.alpha, budget.MOST_ROLL_SCATTER_DEG
    value = bds.field_value(reply.payload, bds.ROLL)
    if not has_motion(comparer.sampler, motion, ROLL, value):
        return
    # The sideways acceleration is the same over the ground as through the air, so no airspeed is needed.
    rate = rate_at(motion, reply.time - budget.REGISTER_AGE_S)
    per_rate = motion.speed_kt / GRAVITY_KT_S
    spread = motion.rate_variance * per_rate**2 + most**2
    slope = motion.rate_change_deg_s2 * per_rate
    reference, lag_variance = allow_for_lag(
        comparer, ROLL, ROLL_BY_TRACK, value, bank_deg(motion.speed_kt, rate), slope, spread
    )
    # The arctangent bends, so the error is carried through it on the side where the value lies.
    reach = math.copysign(alpha * math.sqrt(motion.rate_variance), value - reference)
    variance = ((bank_deg(motion.speed_kt, rate + reach) - bank_deg(motion.speed_kt, rate)) / alpha) ** 2
    drift = budget.DRIFT_ROLL_SHARE * bank_deg(motion.speed_kt, motion.turn_deg_s)
    variance += bds.ROLL_STEP_DEG**2 / 12 + drift**2
    sample(comparer, ROLL, ROLL_BY_TRACK, value, reference, variance, most)
    sigma = math.sqrt(spread + lag_variance)
    compare(comparer, ROLL_BY_TRACK, value, reference, sigma, fit_correlation_s(motion, comparer.sensor))


@subkernel
def _rate_against_track(comparer: Comparer, motion: Motion, value: float) -> None:
    reference = rate_at(motion, comparer.sampler.reply.time - budget.REGISTER_AGE_S)
    variance, most = motion.rate_variance + bds.TRACK_RATE_STEP_DEG_S**2 / 12, budget.MOST_RATE_SCATTER_DEG_S
    reference, lag_variance = allow_for_lag(
        comparer, RATE, RATE_BY_TRACK, value, reference, motion.rate_change_deg_s2, variance + most**2
    )
    sample(comparer, RATE, RATE_BY_TRACK, value, reference, variance, most)
    sigma, correlation_s = (
        math.sqrt(variance + lag_variance + most**2),
        fit_correlation_s(motion, comparer.sensor),
    )
    comparison = compare(comparer, RATE_BY_TRACK, value, reference, sigma, correlation_s)
    comparison.saturated = abs(value) > _SATURATED_DEG_S


@subkernel
def _witnessed_rate(turn: ReportedTurn, motion: Motion, reply: Reply, size_deg_s: float) -> float:
    """A third opinion on the rate of turn: that of the positions, or else of the aircraft's own track."""
    track_deg, elapsed = bds.field_value(reply.payload, bds.TRUE_TRACK), reply.time - turn.track_at
    turned = turn_deg(track_deg - turn.track_deg)
    if reply.flags & events.UNTIMED or elapsed >= _OWN_TURN_S[0]:
        turn.track_deg, turn.track_at = track_deg, reply.time
    if motion.missing == KNOWN and motion.rate_variance < size_deg_s**2 / 4:
        return motion.rate_deg_s
    if reply.flags & events.UNTIMED:
        return math.copysign(size_deg_s, turned) if abs(turned) > 1 else math.nan
    return turned / elapsed if _OWN_TURN_S[0] <= elapsed <= _OWN_TURN_S[1] else math.nan


@subkernel
def _filter_lag(turn: ReportedTurn, reply: Reply, banked_deg_s: float) -> float:
    """How far the slowest sound rate sensor would trail the bank, which is taken to change evenly."""
    elapsed = _OWN_TURN_S[0] if reply.flags & events.UNTIMED else abs(reply.time - turn.banked_at) + 1e-3
    kept = math.exp(-elapsed / budget.SLOWEST_RATE_FILTER_S)
    ramp = (banked_deg_s - turn.banked_deg_s) * budget.SLOWEST_RATE_FILTER_S / elapsed
    lag = kept * (turn.filtered_deg_s - turn.banked_deg_s) - (1 - kept) * ramp
    turn.banked_at, turn.banked_deg_s, turn.filtered_deg_s = reply.time, banked_deg_s, banked_deg_s + lag
    return lag


@subkernel
def _rate_against_roll(turn: ReportedTurn, comparer: Comparer, motion: Motion, rate: float) -> None:
    """The test that needs no track. It gives the sample only when the track cannot."""
    reply = comparer.sampler.reply
    roll = bds.field_value(reply.payload, bds.ROLL)
    lateral = math.degrees(GRAVITY_KT_S * tangent(roll))
    # Either speed may be the faulty field, so the one that fits better is taken.
    airspeed = bds.field_value(reply.payload, bds.TRUE_AIRSPEED)
    speed = bds.field_value(reply.payload, bds.GROUND_SPEED)
    slow = speed < budget.SLOWEST_EVIDENCE_KT or airspeed < budget.SLOWEST_EVIDENCE_KT
    if math.isnan(speed) or abs(lateral / airspeed - rate) < abs(lateral / speed - rate):
        speed = airspeed
    if slow or math.isnan(lateral + speed):
        has_motion(comparer.sampler, motion, RATE, rate)
        return
    reference, per_roll = lateral / speed, GRAVITY_KT_S / speed
    lag_sigma = norm(budget.BANK_LAG_DEG_S, budget.BANK_LAG_SHARE * reference)
    sigma = norm(lag_sigma, budget.MOST_ROLL_SCATTER_DEG * per_roll)
    if motion.missing != KNOWN:
        sample(comparer, RATE, RATE_BY_ROLL, rate, reference, sigma**2, 0.0)
    compare(comparer, ROLL_BY_RATE, roll, bank_deg(speed, rate), sigma / per_roll, 0.0)
    comparison = compare(comparer, RATE_BY_ROLL, rate, reference, sigma, 0.0)
    witness = _witnessed_rate(turn, motion, reply, min(abs(rate), abs(reference)))
    comparison.witness = np.sign(abs(reference - witness) - abs(rate - witness))
    comparison.common, comparison.saturated = (
        _filter_lag(turn, reply, reference),
        abs(rate) > _SATURATED_DEG_S,
    )


@subkernel
def check_track_rate(turn: ReportedTurn, comparer: Comparer, motion: Motion) -> None:
    rate = bds.field_value(comparer.sampler.reply.payload, bds.TRACK_RATE)
    if math.isnan(rate) or motion.missing == Reason.LOW_SPEED:
        samples.lacking(comparer.sampler, RATE, motion.missing, rate)
        return
    if motion.missing == KNOWN:
        _rate_against_track(comparer, motion, rate)
    _rate_against_roll(turn, comparer, motion, rate)
