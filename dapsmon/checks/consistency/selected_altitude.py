"""`selected_altitude`: 4,0 against the ADS-B target state, and against the altitude flown.

A healthy aircraft may be anywhere on its way to its selection, may wait above it for the descent, and may
stop short of it at a constraint. But it does not move away from it, except on an approach.
"""

import math

from dapsmon.checks import repetition, samples
from dapsmon.checks.consistency.baro_setting import LocalSettings, read_altimeter
from dapsmon.checks.declaring import Check, Claim, amount, declare
from dapsmon.checks.examples import Example, add_example
from dapsmon.checks.findings import Findings, is_raised, raise_finding
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import adsb
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, reset, subkernel
from dapsmon.reference import doubts, selections
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.replies import could_be_any_register
from dapsmon.reference.selections import HIGH_FT, STRAYED_FT, VerticalPath, level_s
from dapsmon.traffic import events
from dapsmon.units import METRES_PER_FT

_RESTS_ON = doubts.ALTITUDE | doubts.FRESH_REGISTERS

_TARGET_LIFE_S = 10.0
# 4,0 has steps of 16 ft and ADS-B of 32 ft, and either may truncate.
_STEP_FT, _STEPS_FT = 16.0, 64.0
_REPLIES, _LASTING_S = 5, 60.0

_ABOVE_ANY_CEILING_FT = 60_000.0
_FLIGHT_LEVEL_FT = 1_000.0
_OFF_LEVEL_FT = 300.0
_STEADY_S = 30.0
# How long an aircraft may stay below its selection: at a constraint, and above all of them.
_CONSTRAINT_S, _CLIMB_PENDING_S, _ABOVE_CONSTRAINTS_FT = 600.0, 120.0, 26_000.0
# Further than a collision avoidance manoeuvre goes, and longer than a register may be late.
_FAR_FT, _STRAYING_S = 1_000.0, 45.0
# An aircraft that has moved further away than this is not following an offset selection, but none.
_LARGEST_OFFSET_FT = 3_000.0
# How much height an approach may lose before it slows down.
_FAST_APPROACH_FT = 4_000.0
_OFFSET_SIGNS, _METRIC_SELECTIONS = 2, 3

_NONE, _STUCK, _METRES, _BIAS = range(4)


class TargetState(Row):
    payload: int
    time: float = events.NEVER


class Offset(Row):
    """Signs that every selection is out by the same amount. Any one of them may be innocent."""

    signs: int
    ft: float
    is_measured: bool  # in level flight; otherwise it is at least this
    level_ft: float


class SelectedAltitude(Row):
    target: TargetState
    path: VerticalPath
    offset: Offset
    metric_selections: int
    other_selections: int
    # For the finding.
    fault: int
    size_ft: float
    differs_from_adsb: bool


def _describe(state: SelectedAltitude, latest: Example) -> Claim:
    size = float(state.size_ft)
    if state.fault == _METRES:
        return Claim("scale", METRES_PER_FT, "gives its selected altitude in metres, not feet")
    if state.fault == _STUCK:
        return Claim("stuck", size, f"stays at {amount(size, 'ft')}, which is not where the aircraft flies")
    if state.differs_from_adsb:
        value, target = float(latest.value), float(latest.reference)
        summary = f"reports {amount(value, 'ft')} where its ADS-B has {amount(target, 'ft')}"
        return Claim("mismatch", round(value - target, 1), summary)
    size, side = round(size, -2), "above" if size > 0 else "below"
    return Claim("bias", size, f"reads about {amount(size, 'ft')} {side} the levels that the aircraft flies")


CHECK = declare(
    Check(
        "selected_altitude",
        "consistency",
        "4,0",
        "the aircraft flies to it, and ADS-B agrees",
        unit="ft",
        describe=_describe,
        state=SelectedAltitude,
    )
)


@subkernel
def _is_multiple(value: float, step: float) -> bool:
    return abs(value - step * math.floor(value / step + 0.5)) < _STEP_FT


@subkernel
def _may_be_metric(selected_ft: float) -> bool:
    """Whole thousands of feet, written in metres."""
    is_flyable = selected_ft < _ABOVE_ANY_CEILING_FT * METRES_PER_FT
    return is_flyable and _is_multiple(selected_ft, _FLIGHT_LEVEL_FT * METRES_PER_FT)


@subkernel
def _looks_metric(selected_ft: float) -> bool:
    return _may_be_metric(selected_ft) and not _is_multiple(selected_ft, _FLIGHT_LEVEL_FT / 2)


@subkernel
def _is_metric(state: SelectedAltitude, least_selections: int) -> bool:
    """Whether most selections look metric, the present one included."""
    present = int(_looks_metric(state.path.selection.ft))
    metric = state.metric_selections + present
    return metric >= least_selections and metric > 2 * state.other_selections and not state.path.has_held


@subkernel
def _has_stood(path: VerticalPath) -> bool:
    return path.selection.replies >= _REPLIES and path.clock - path.selection.since >= _STEADY_S


@subkernel
def _is_level_off_selection(path: VerticalPath) -> bool:
    selection = path.selection
    return selection.is_binding and level_s(path) >= _STEADY_S and abs(selection.miss_ft) > _OFF_LEVEL_FT


@subkernel
def _least_offset_ft(selected_ft: float, offset_ft: float) -> float:
    """The least offset, from this one up, that makes the selection a whole flight level."""
    levels = (selected_ft - offset_ft + math.copysign(_OFF_LEVEL_FT, offset_ft)) / _FLIGHT_LEVEL_FT
    return selected_ft - _FLIGHT_LEVEL_FT * (math.floor(levels) if offset_ft > 0 else math.ceil(levels))


@subkernel
def _add_sign(offset: Offset, signs: int, offset_ft: float, level_ft: float) -> None:
    is_measured = not math.isnan(level_ft)
    if is_measured and offset.is_measured:
        if abs(offset_ft - offset.ft) > _OFF_LEVEL_FT or abs(level_ft - offset.level_ft) < STRAYED_FT:
            reset(offset)
    elif offset_ft * offset.ft < 0:
        reset(offset)
    offset.signs += signs
    if is_measured or (not offset.is_measured and abs(offset_ft) > abs(offset.ft)):
        offset.ft, offset.is_measured, offset.level_ft = offset_ft, is_measured, level_ft


@subkernel
def _weigh_ended_selection(state: SelectedAltitude, next_ft: float) -> None:
    path, selection = state.path, state.path.selection
    if _has_stood(path):
        path.has_changed = True
        state.metric_selections += _looks_metric(selection.ft)
        state.other_selections += selection.ft > _FLIGHT_LEVEL_FT and not _may_be_metric(selection.ft)
    # The missed-approach altitude, the last to be selected, is followed by no lower one.
    goes_lower = next_ft < selection.ft
    if selection.was_held:
        reset(state.offset)
    elif _is_level_off_selection(path):
        # A constraint, or a level with the descent preselected, is left without a new selection.
        if abs(selection.offset_ft) <= _LARGEST_OFFSET_FT + _OFF_LEVEL_FT:
            never_climbed = selection.miss_ft > 0 and goes_lower and path.altitude_ft > HIGH_FT
            _add_sign(state.offset, 1 + never_climbed, selection.offset_ft, selection.level_ft)
    elif selection.furthest_ft > STRAYED_FT and (goes_lower or not selection.furthest_on_descent):
        is_sure = selection.furthest_ft > _FAR_FT and not selection.furthest_on_descent
        _add_sign(
            state.offset, 1 + is_sure, _least_offset_ft(selection.ft, selection.furthest_offset_ft), math.nan
        )


@subkernel
def _judge_straying(state: SelectedAltitude, is_final: bool) -> int:
    """Which fault it is shows only once the aircraft has levelled off, or gone on."""
    path, selection = state.path, state.path.selection
    least_ft = _FAST_APPROACH_FT * (1 + path.has_changed) if selection.furthest_on_descent else _FAR_FT
    if selection.away_ft <= least_ft or path.clock - selection.near_at < _STRAYING_S:
        return _NONE
    # A crew may fly a vertical speed and leave the selector alone. One such move, seen alone, proves nothing.
    if selection.was_only_left:
        return _NONE
    is_level = level_s(path) >= _STEADY_S
    if selection.away_ft > _LARGEST_OFFSET_FT + _OFF_LEVEL_FT:
        return _STUCK
    if not (is_level or is_final):
        return _NONE
    return _STUCK if selection.was_held or not (is_level or path.has_changed) else _BIAS


@subkernel
def _judge_level(state: SelectedAltitude) -> tuple[bool, int]:
    """Whether level flight off the selection is unusual, and the fault if it has gone on for too long."""
    path, selection = state.path, state.path.selection
    in_feet = selection.ft / METRES_PER_FT
    if _looks_metric(selection.ft) and abs(selections.miss_ft(path, in_feet)) < _OFF_LEVEL_FT:
        return True, _NONE if path.has_held else _METRES
    is_high = path.altitude_ft > HIGH_FT
    # Up there, the next level is a whole one away.
    if selection.miss_ft < 0 and not (is_high and selection.offset_ft > _OFF_LEVEL_FT - _FLIGHT_LEVEL_FT):
        return state.offset.signs > 0 and abs(selection.offset_ft - state.offset.ft) < _OFF_LEVEL_FT, _NONE
    is_unconstrained = path.altitude_ft > _ABOVE_CONSTRAINTS_FT and not path.has_held
    if level_s(path) < (_CLIMB_PENDING_S if is_unconstrained else _CONSTRAINT_S):
        return True, _NONE
    return True, _STUCK if selection.offset_ft > _LARGEST_OFFSET_FT + _OFF_LEVEL_FT else _BIAS


@subkernel
def _conclude(state: SelectedAltitude, findings: Findings, fault: int, offset_ft: float) -> None:
    if fault == _NONE or repetition.failures_of(findings, CHECK).examples.count == 0:
        return
    state.fault = _METRES if _is_metric(state, 1) else fault
    state.size_ft = offset_ft if fault == _BIAS else state.path.selection.ft
    raise_finding(findings, CHECK)


@subkernel
def _conclude_offset(state: SelectedAltitude, findings: Findings) -> None:
    if state.offset.signs >= _OFFSET_SIGNS * (1 + state.path.has_held):
        _conclude(state, findings, _BIAS, state.offset.ft)


@subkernel
def _follow(state: SelectedAltitude, sampler: Sampler, selected_ft: float) -> bool:
    """False for a value that has been heard only once: a knob being turned, or another register."""
    path, selection, reply = state.path, state.path.selection, sampler.reply
    is_new, is_repeated, path.heard_ft = (
        selected_ft != selection.ft,
        selected_ft == path.heard_ft,
        selected_ft,
    )
    if is_new and not is_repeated:
        return False
    if is_new:
        if not math.isnan(selection.ft):
            _weigh_ended_selection(state, selected_ft)
            _conclude_offset(state, sampler.findings)
        reset(selection)
    if not selections.move_on(path, reply) or is_new:
        selections.start_afresh(path)
    if is_new:
        selection.ft, selection.since = selected_ft, path.clock
    selections.follow_selection(path, reply)
    return True


@subkernel
def _judge(state: SelectedAltitude) -> tuple[bool, int]:
    """Whether the latest reply fails, and the fault if that is now sure."""
    path, selection = state.path, state.path.selection
    # A crew may select zero for the last of an approach.
    is_zero = selection.ft == 0 and selection.is_binding and path.altitude_ft > selections.CLIMBING_ABOVE_FT
    if is_zero or selection.ft > _ABOVE_ANY_CEILING_FT:
        return True, _STUCK if _has_stood(path) else _NONE
    if _is_metric(state, _METRIC_SELECTIONS):
        return True, _METRES if _has_stood(path) else _NONE
    if selection.away_ft > STRAYED_FT:
        return True, _judge_straying(state, False)
    return _judge_level(state) if _is_level_off_selection(path) else (False, _NONE)


@subkernel
def _check_against_adsb(state: SelectedAltitude, sampler: Sampler, failed_as_flown: bool) -> bool:
    """False if that left no sample."""
    reply, target = sampler.reply, state.target
    if reply.time - target.time > _TARGET_LIFE_S:
        return False
    value, target_ft = (
        bds.field_value(reply.payload, bds.MCP_ALTITUDE),
        adsb.selected_altitude_ft(target.payload),
    )
    # Some aircraft say FMS of the panel's altitude, which is not a wrong altitude.
    if adsb.selected_by_fms(target.payload) and not abs(value - target_ft) <= _STEPS_FT:
        value = bds.field_value(reply.payload, bds.FMS_ALTITUDE)
    if math.isnan(value + target_ft):
        return False
    failed, was_raised = abs(value - target_ft) > _STEPS_FT, is_raised(sampler.findings, CHECK)
    repetition.follow_streak(sampler, CHECK, failed, value, target_ft)
    repetition.raise_if_lasted(sampler, CHECK, _REPLIES, _LASTING_S)
    state.differs_from_adsb |= is_raised(sampler.findings, CHECK) and not was_raised
    # Both may come from the same wrong source.
    if failed_as_flown and not failed:
        return False
    samples.compared(sampler, CHECK, value, target_ft, _STEPS_FT)
    return True


@subkernel
def check_selected_altitude(state: SelectedAltitude, sampler: Sampler, local: LocalSettings) -> None:
    reply, findings, path, selection = sampler.reply, sampler.findings, state.path, state.path.selection
    value = bds.field_value(reply.payload, bds.MCP_ALTITUDE)
    reason: int = Reason.NO_TARGET_STATE
    failed, fault, is_followed = False, _NONE, False
    if reply.flags & events.ON_GROUND:
        reason = Reason.ON_GROUND
    elif math.isnan(reply.altitude_ft) or doubts.is_doubted(sampler.doubts, _RESTS_ON):
        reason = doubts.void_reason(sampler.doubts, _RESTS_ON)
        reason = Reason.NO_ALTITUDE if reason == KNOWN else reason
    elif not math.isnan(value) and not could_be_any_register(reply):
        read_altimeter(path.altimeter, local, reply)
        is_followed = _follow(state, sampler, value)
    if is_followed:
        failed, fault = _judge(state)
    flown_ft = value - selection.offset_ft
    if not _check_against_adsb(state, sampler, failed):
        if is_followed and (failed or selection.is_binding or selection.was_held):
            sample = samples.tested(sampler, CHECK, failed)
            sample.value, sample.reference = value, flown_ft
        else:
            samples.lacking(sampler, CHECK, reason, value)
    failures = repetition.failures_of(findings, CHECK)
    if failed and not is_raised(findings, CHECK) and not failures.streak:
        add_example(failures.examples, reply, value, flown_ft)
    _conclude(state, findings, fault, selection.offset_ft)


@subkernel
def settle_selected_altitude(state: SelectedAltitude, findings: Findings) -> None:
    selection = state.path.selection
    if not is_raised(findings, CHECK) and selection.away_ft > STRAYED_FT:
        offset_ft = _least_offset_ft(selection.ft, selection.offset_ft)
        _conclude(state, findings, _judge_straying(state, True), offset_ft)
