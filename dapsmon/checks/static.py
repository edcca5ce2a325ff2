"""The static checks, run from their declarations in the catalog."""

import numpy as np

from dapsmon.checks import outcomes
from dapsmon.checks.catalog import CHECK_NUMBER, STATIC_CHECKS, StaticCheck
from dapsmon.checks.state import NO_CASE, Cause
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Record, Records, lookup_table, record, subkernel
from dapsmon.traffic import events

# 1,7 is refreshed about once a minute, and a bit of 1,8 or 1,9 may be set late.
REFRESH_S = 90.0
_CAPABILITY_REPLIES = 3
_MOST_FIELDS = 5

_RULE = record(
    check=np.int64,
    register=np.int64,
    is_capability=np.bool_,  # a lasting claim, not the format of one reply
    needs_flight=np.bool_,  # an aircraft on the ground may rightly fail it
    any_of=np.int64,
    none_of=np.int64,
    value_first=np.int64,
    value_last=np.int64,
    status_masks=(np.int64, _MOST_FIELDS),
    data_masks=(np.int64, _MOST_FIELDS),
)


def _compile_rule(rule: Record, check: StaticCheck) -> None:
    register = bds.register_number(check.register or "")
    fields = bds.fields_of(register)
    rule["check"], rule["register"], rule["is_capability"] = CHECK_NUMBER[check.name], register, not fields
    rule["needs_flight"] = check.any_status_set or register == bds.SUPPLIED
    rule["none_of"] = sum(bds.bit_mask(*span) for span in check.bits_zero)
    if check.bit_set:
        rule["any_of"] = bds.bit_mask(check.bit_set, check.bit_set)
    if check.any_status_set:
        rule["any_of"] = sum(field.status_mask for field in fields)
    if check.invalid_fields_zero:
        rule["status_masks"][: len(fields)] = [field.status_mask for field in fields]
        rule["data_masks"][: len(fields)] = [field.data_mask for field in fields]
    if check.value_allowed:
        rule["value_first"], rule["value_last"], _ = check.value_allowed


@lookup_table
def _rules() -> Records:
    rules = np.zeros(len(STATIC_CHECKS), _RULE)
    for rule, check in zip(rules, STATIC_CHECKS, strict=True):
        _compile_rule(rule, check)
    return rules


@lookup_table
def _rule_spans() -> Records:
    """For each register, the first of its rules and one past the last. Others may lie between."""
    spans = np.zeros((256, 2), np.int16)
    for place, check in enumerate(STATIC_CHECKS):
        span = spans[bds.register_number(check.register or "")]
        span[:] = span[0] if span[1] else place, place + 1
    return spans


@subkernel
def _fails(monitor: Record, place: int, payload: int) -> bool:
    rule = _rules()[place]
    failed = (rule.any_of != 0 and payload & rule.any_of == 0) or payload & rule.none_of != 0
    for field in range(_MOST_FIELDS):
        failed |= (payload & rule.status_masks[field] == 0) & (payload & rule.data_masks[field] != 0)
    if rule.value_last:
        failed |= not monitor.allowed[place, bds.bits(payload, rule.value_first, rule.value_last) & 255]
    return bool(failed)


@subkernel
def test_static(monitor: Record, flight: Record, reply: Record) -> None:
    for place in range(_rule_spans()[reply.register, 0], _rule_spans()[reply.register, 1]):
        rule = _rules()[place]
        if rule.register != reply.register:
            continue
        failed = _fails(monitor, place, reply.payload)
        outcomes.tested(monitor, flight, reply, rule.check, failed)
        excused = rule.needs_flight and reply.flags & events.ON_GROUND
        if reply.flags & (events.SWAPPED | events.AMBIGUOUS) or (failed and excused):
            continue
        if not rule.is_capability:
            outcomes.weigh_recurring(monitor, flight, reply, rule.check, failed)
            continue
        verdict = flight.ledger.verdicts[rule.check]
        outcomes.weigh_lasting(verdict, reply, failed, Cause.RULE, (np.nan, np.nan))
        # A radar may ask only once, and its one reply is sure. A receiver's is not.
        verdict.detail = 1 if reply.flags & events.LABELLED else 2
        if outcomes.has_lasted(verdict, reply, _CAPABILITY_REPLIES, REFRESH_S):
            outcomes.raise_finding(monitor, flight, rule.check, NO_CASE)


@subkernel
def settle_capabilities(monitor: Record, flight: Record) -> None:
    """No more replies are coming: a claim that every reply agreed on stands."""
    for place in range(len(_rules())):
        rule = _rules()[place]
        verdict = flight.ledger.verdicts[rule.check]
        if rule.is_capability and verdict.looks and verdict.looks == verdict.streak >= verdict.detail:
            outcomes.raise_finding(monitor, flight, rule.check, NO_CASE)
