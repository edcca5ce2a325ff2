"""The static checks, run from their declarations."""

import math
from typing import Annotated

import numpy as np

from dapsmon.checks import repetition, samples
from dapsmon.checks.findings import Findings
from dapsmon.checks.samples import Sampler
from dapsmon.checks.static.standard import NUMBERS, STATIC_CHECKS, StaticCheck
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Array, Bytes, Integers, Row, lookup_table, subkernel
from dapsmon.settings import Settings
from dapsmon.traffic import events

_CAPABILITY_REPLIES = 3
_MOST_FIELDS = 5


class _Rule(Row):
    check: int
    register: int
    is_capability: bool  # a lasting claim, not the format of one reply
    needs_flight: bool  # an aircraft on the ground may rightly fail it
    any_of: int
    none_of: int
    value_first: int
    value_last: int
    status_masks: Annotated[Integers, _MOST_FIELDS]
    data_masks: Annotated[Integers, _MOST_FIELDS]


class AllowedValues(Row):
    by_rule: Annotated[Bytes, len(STATIC_CHECKS), 256]


def allow_values(allowed: AllowedValues, settings: Settings) -> None:
    for values, check in zip(allowed.by_rule, STATIC_CHECKS, strict=True):
        if check.value_allowed:
            values[:] = [value in getattr(settings, check.value_allowed[2]) for value in range(len(values))]


def _compile_rule(rule: _Rule, check: StaticCheck) -> None:
    register = bds.register_number(check.register or "")
    fields = bds.fields_of(register)
    rule.register, rule.is_capability = register, not fields
    rule.needs_flight = check.any_status_set or register == bds.SUPPLIED
    rule.none_of = sum(bds.bit_mask(*span) for span in check.bits_zero)
    if check.bit_set:
        rule.any_of = bds.bit_mask(check.bit_set, check.bit_set)
    if check.any_status_set:
        rule.any_of = sum(field.status_mask for field in fields)
    if check.invalid_fields_zero:
        rule.status_masks[: len(fields)] = [field.status_mask for field in fields]
        rule.data_masks[: len(fields)] = [field.data_mask for field in fields]
    if check.value_allowed:
        rule.value_first, rule.value_last, _ = check.value_allowed


@lookup_table
def _rules() -> Array[_Rule]:
    rules = _Rule.array(len(STATIC_CHECKS))
    for rule, check, number in zip(rules, STATIC_CHECKS, NUMBERS, strict=True):
        rule.check = number
        _compile_rule(rule, check)
    return rules


@lookup_table
def _rule_spans() -> Integers:
    """For each register, the first of its rules and one past the last. Others may lie between."""
    spans = np.zeros((256, 2), np.int64)
    for place, check in enumerate(STATIC_CHECKS):
        span = spans[bds.register_number(check.register or "")]
        span[:] = span[0] if span[1] else place, place + 1
    return spans


@subkernel
def _fails(allowed: AllowedValues, place: int, payload: int) -> bool:
    rule = _rules()[place]
    failed = (rule.any_of != 0 and payload & rule.any_of == 0) or payload & rule.none_of != 0
    for field in range(_MOST_FIELDS):
        failed |= (payload & rule.status_masks[field] == 0) & (payload & rule.data_masks[field] != 0)
    if rule.value_last:
        failed |= not allowed.by_rule[place, bds.bits(payload, rule.value_first, rule.value_last) & 255]
    return failed


@subkernel
def check_payload(sampler: Sampler, allowed: AllowedValues) -> None:
    reply = sampler.reply
    for place in range(_rule_spans()[reply.register, 0], _rule_spans()[reply.register, 1]):
        rule = _rules()[place]
        if rule.register != reply.register:
            continue
        failed = _fails(allowed, place, reply.payload)
        samples.tested(sampler, rule.check, failed)
        excused = rule.needs_flight and reply.flags & events.ON_GROUND
        if reply.flags & (events.SWAPPED | events.AMBIGUOUS) or (failed and excused):
            continue
        if rule.is_capability:
            repetition.failures_of(sampler.findings, rule.check).labelled = reply.flags & events.LABELLED != 0
            repetition.follow_streak(sampler, rule.check, failed, math.nan, math.nan)
            repetition.raise_if_lasted(
                sampler, rule.check, _CAPABILITY_REPLIES, repetition.CAPABILITY_REFRESH_S
            )
        else:
            repetition.raise_if_recurring(sampler, rule.check, failed)


@subkernel
def settle_capabilities(findings: Findings) -> None:
    for place in range(len(_rules())):
        rule = _rules()[place]
        if rule.is_capability:
            # A radar may ask only once, and its one reply is sure. A receiver's is not.
            replies = 1 if repetition.failures_of(findings, rule.check).labelled else 2
            repetition.raise_if_unbroken(findings, rule.check, replies)
