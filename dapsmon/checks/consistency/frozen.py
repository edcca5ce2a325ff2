"""`bds50_frozen` and `bds60_frozen`: the same bits while the aircraft moves. Steady flight is no fault."""

import math

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import Check, Claim, declare
from dapsmon.checks.examples import Example, add_example
from dapsmon.checks.findings import is_raised, raise_finding
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, reset, subkernel
from dapsmon.physics.atmosphere import sound_speed_kt, standard_temperature_k
from dapsmon.physics.geometry import turn_deg
from dapsmon.reference.doubts import FRESH_REGISTERS, NAVIGATION, is_doubted
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.replies import Reply
from dapsmon.reference.track.climb import Climb
from dapsmon.reference.track.motion import Motion
from dapsmon.traffic import events

_FAILURES = 3
_FAILING_S = 8.0
_AIRSPEED_CHANGE_KT = 11.0
_LASTING_S = 20.0
_LONG_RUN_REPLIES = 4
# A run is compared with its start many times over, so chance needs a wide berth.
_MOVED_SIGMAS = 4.5
_WRONG_SIGMAS = 3.5
_MOVED, _UNSEEN = 1, -1
_FOLLOWING_STEPS = 15


class Anchor(Row):
    """Something that the register must follow, as it was when the run began."""

    value: float = math.nan
    variance: float


class Run(Row):
    """The latest stretch in which a register's bits did not change."""

    payload: int
    since: float
    replies: int
    age_s: float
    failures: int  # in a row
    failing_since: float
    follows: bool  # its speeds carry on from the payload before
    track_deg: Anchor
    other_direction_deg: Anchor  # from the other register
    speed_kt: Anchor
    airspeed_kt: Anchor
    climb_fpm: Anchor
    altitude_ft: Anchor


class Runs(Row):
    track_and_turn: Run
    heading_and_speed: Run


def _declare(register: str) -> int:
    def describe(_state: None, _latest: Example) -> Claim:
        return Claim("frozen", None, f"keeps sending the same {register} while the aircraft's motion changes")

    name, passes_when = f"bds{register.replace(',', '')}_frozen", "the bits change when the track does"
    return declare(Check(name, "consistency", register, passes_when, describe=describe))


_BDS50_FROZEN, _BDS60_FROZEN = _declare("5,0"), _declare("6,0")


@subkernel
def frozen_check(register: int) -> int:
    return _BDS60_FROZEN if register == bds.HEADING_AND_SPEED else _BDS50_FROZEN


@subkernel
def run_of(runs: Runs, register: int) -> Run:
    return runs.heading_and_speed if register == bds.HEADING_AND_SPEED else runs.track_and_turn


@subkernel
def is_long(run: Run, time: float) -> bool:
    return run.replies >= _LONG_RUN_REPLIES and time - run.since >= _LASTING_S


@subkernel
def _moved(run: Run, anchor: Anchor, watched: bool, value: float, variance: float, change: float) -> int:
    """Whether something that a watched field must follow has changed since the run began."""
    if not watched or math.isnan(value):
        return _UNSEEN
    if math.isnan(anchor.value):
        anchor.value, anchor.variance = value, variance
    difference = value - anchor.value
    moved = abs(difference) > change + _MOVED_SIGMAS * math.sqrt(variance + anchor.variance)
    if variance > 0 and not moved and run.age_s < _LASTING_S:
        # One unlucky fit at the start would make every later one look moved.
        anchor.value += difference * anchor.variance / (anchor.variance + 2 * variance)
        anchor.variance = min(anchor.variance, 2 * variance)
    return int(moved)


@subkernel
def _turned(run: Run, anchor: Anchor, watched: bool, degrees: float, variance: float, change: float) -> int:
    nearest = (
        degrees if math.isnan(anchor.value + degrees) else anchor.value + turn_deg(degrees - anchor.value)
    )
    return _moved(run, anchor, watched, nearest, variance, change)


@subkernel
def _unless_right(moved: int, miss: float, variance: float) -> int:
    """If the field still agrees with the track, it is the run's first fit that was off."""
    return min(moved, 0) if miss**2 < _WRONG_SIGMAS**2 * variance else moved


@subkernel
def _has(reply: Reply, field: bds.Field) -> bool:
    return bds.bit(reply.payload, field.status_bit)


@subkernel
def _track_and_turn_moved(run: Run, motion: Motion, reply: Reply, companion: int) -> int:
    tracked, has_track = motion.missing == KNOWN and motion.is_two_sided, _has(reply, bds.TRUE_TRACK)
    has_speed, has_airspeed = _has(reply, bds.GROUND_SPEED), _has(reply, bds.TRUE_AIRSPEED)
    track_variance = motion.track_variance + motion.track_bias_deg**2
    speed_variance = motion.speed_variance + motion.speed_bias_kt**2
    sound_kt = sound_speed_kt(standard_temperature_k(reply.altitude_ft))
    airspeed_kt = bds.field_value(companion, bds.MACH) * sound_kt
    track_moved = _turned(run, run.track_deg, tracked and has_track, motion.track_deg, track_variance, 1.0)
    speed_moved = _moved(run, run.speed_kt, tracked and has_speed, motion.speed_kt, speed_variance, 4.0)
    track_miss = turn_deg(bds.field_value(reply.payload, bds.TRUE_TRACK) - motion.track_deg)
    speed_miss = bds.field_value(reply.payload, bds.GROUND_SPEED) - motion.speed_kt
    return max(
        _unless_right(track_moved, track_miss, track_variance),
        _unless_right(speed_moved, speed_miss, speed_variance + 1.0),
        _turned(run, run.other_direction_deg, has_track, bds.field_value(companion, bds.HEADING), 0.0, 3.0),
        _moved(run, run.airspeed_kt, has_airspeed, airspeed_kt, 0.0, _AIRSPEED_CHANGE_KT),
    )


@subkernel
def _heading_and_speed_moved(
    run: Run, motion: Motion, climb: Climb, reply: Reply, companion: int, has_sound_track: bool
) -> int:
    tracked = motion.missing == KNOWN and motion.is_two_sided
    has_heading = _has(reply, bds.HEADING) and has_sound_track
    has_mach, has_rate = _has(reply, bds.MACH), _has(reply, bds.BARO_RATE)
    has_speeds = has_mach and _has(reply, bds.INDICATED_AIRSPEED)
    track_deg = bds.field_value(companion, bds.TRUE_TRACK)
    airspeed_kt = bds.field_value(companion, bds.TRUE_AIRSPEED)
    return max(
        # The heading cannot be held against the track, so the track must move the more clearly.
        _turned(
            run, run.track_deg, tracked and has_heading, motion.track_deg, 2 * motion.track_variance, 4.0
        ),
        _turned(run, run.other_direction_deg, has_heading, track_deg, 0.0, 4.0),
        _moved(run, run.climb_fpm, climb.known and has_rate, climb.rate_fpm, climb.rate_variance, 300.0),
        _moved(run, run.airspeed_kt, has_mach, airspeed_kt, 0.0, _AIRSPEED_CHANGE_KT),
        # IAS and Mach cannot both hold through a climb.
        _moved(run, run.altitude_ft, climb.known and has_speeds, climb.altitude_ft, 0.0, 1500.0),
    )


@subkernel
def _follows(reply: Reply, earlier: int) -> bool:
    """A payload that was wrongly taken for this register has speeds that jump about."""
    if reply.flags & events.LABELLED or earlier == 0:
        return True
    fields = bds.GROUND_SPEED, bds.TRUE_AIRSPEED
    if reply.register == bds.HEADING_AND_SPEED:
        fields = bds.INDICATED_AIRSPEED, bds.MACH
    follows = False
    for field in fields:
        steps = abs(bds.field_code(reply.payload, field) - bds.field_code(earlier, field))
        follows |= _has(reply, field) and steps <= _FOLLOWING_STEPS
    return follows


@subkernel
def check_frozen(runs: Runs, sampler: Sampler, motion: Motion, climb: Climb, companion: int) -> None:
    """Test a 5,0 or 6,0, given the nearest payload of the other one, or zero."""
    reply, findings = sampler.reply, sampler.findings
    run, check = run_of(runs, reply.register), frozen_check(reply.register)
    if reply.flags & events.ON_GROUND:
        samples.untestable(sampler, check, Reason.ON_GROUND, math.nan)
        return
    if reply.payload != run.payload:
        follows = _follows(reply, run.payload)
        reset(run)
        run.payload, run.since, run.follows = reply.payload, reply.time, follows
    run.replies, run.age_s = run.replies + 1, reply.time - run.since
    if reply.register == bds.HEADING_AND_SPEED:
        has_sound_track = not is_doubted(sampler.doubts, NAVIGATION)
        moved = _heading_and_speed_moved(run, motion, climb, reply, companion, has_sound_track)
    else:
        moved = _track_and_turn_moved(run, motion, reply, companion)
    if run.replies > 1 and moved == _UNSEEN:
        reason = Reason.NO_TIME if reply.flags & events.UNTIMED else Reason.NO_TRACK
        samples.untestable(sampler, check, reason, math.nan)
        return
    # A register may be a second or two old, in which a turn goes on.
    is_old = run.age_s > 5.0 or reply.flags & events.UNTIMED != 0
    rests_on = FRESH_REGISTERS | NAVIGATION * (reply.register == bds.TRACK_AND_TURN)
    failed = moved == _MOVED and is_old and not is_doubted(sampler.doubts, rests_on)
    samples.tested(sampler, check, failed)
    if failed and not run.failures:
        run.failing_since = reply.time
    if failed or not is_raised(findings, check):
        run.failures = run.failures + 1 if failed else 0
    if run.replies > 1 and not is_raised(findings, check):
        examples = repetition.failures_of(findings, check).examples
        examples.count *= run.replies > 2
        add_example(examples, reply, math.nan, math.nan)
    if (
        run.failures >= _FAILURES
        and reply.time - run.failing_since >= _FAILING_S
        and is_long(run, reply.time)
    ):
        raise_finding(findings, check)
