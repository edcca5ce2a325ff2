"""A failed static or consistency check is a finding once it has recurred, or lasted."""

import math

from dapsmon.checks.examples import add_example
from dapsmon.checks.findings import Failures, Findings, is_alarming, is_raised, raise_finding
from dapsmon.checks.samples import Outcome, Sampler
from dapsmon.kernels import subkernel
from dapsmon.reference.doubts import ONE_AIRCRAFT, is_doubted
from dapsmon.traffic import events

# Replies closer than this are one interrogation's.
_SAME_LOOK_S = 1.0
# 1,7 is refreshed about once a minute, and a bit of 1,8 or 1,9 may be set late.
CAPABILITY_REFRESH_S = 90.0


@subkernel
def failures_of(findings: Findings, check: int) -> Failures:
    return findings.by_check[check].failures


@subkernel
def _is_new_look(sampler: Sampler, check: int, failed: bool) -> bool:
    reply, failures = sampler.reply, failures_of(sampler.findings, check)
    if is_doubted(sampler.doubts, ONE_AIRCRAFT):
        failures.score = failures.streak = 0
        return False
    close = abs(reply.time - failures.looked_at) < _SAME_LOOK_S and not reply.flags & events.UNTIMED
    if is_raised(sampler.findings, check) or (failures.looks and close and failed == failures.last_failed):
        return False
    failures.looked_at, failures.last_failed = reply.time, failed
    failures.looks += 1
    return True


@subkernel
def raise_if_recurring(sampler: Sampler, check: int, failed: bool) -> None:
    """For a fault that may come and go.

    The scores test one failure in five against one in 500 where a radar labels the reply, and three in ten
    against one in 50 where the register was guessed.
    """
    failures, counts = failures_of(sampler.findings, check), sampler.tally.outcomes
    if counts[check, Outcome.FAIL] == 0 or not _is_new_look(sampler, check, failed):
        return
    labelled = sampler.reply.flags & events.LABELLED
    if not failed:
        failures.score = max(0.0, failures.score - (0.22 if labelled else 0.34))
        return
    if failures.score == 0:
        failures.examples.count = 0
    failures.score += 4.6 if labelled else 2.7
    add_example(failures.examples, sampler.reply, math.nan, math.nan)
    if is_alarming(failures.score, 1.0 * counts[check, Outcome.PASS] + counts[check, Outcome.FAIL]):
        raise_finding(sampler.findings, check)


@subkernel
def follow_streak(sampler: Sampler, check: int, failed: bool, value: float, reference: float) -> bool:
    """For a state, which is a fault only if it lasts: any pass clears it. True if the streak grew."""
    if not _is_new_look(sampler, check, failed):
        return False
    failures = failures_of(sampler.findings, check)
    if failed and failures.streak == 0:
        failures.streak_since, failures.examples.count = sampler.reply.time, 0
    failures.streak = failures.streak + 1 if failed else 0
    if failed:
        add_example(failures.examples, sampler.reply, value, reference)
    return failed


@subkernel
def has_lasted(sampler: Sampler, check: int, replies: int, seconds: float) -> bool:
    reply, failures = sampler.reply, failures_of(sampler.findings, check)
    lasted = failures.streak >= replies and reply.time - failures.streak_since >= seconds
    return failures.streak >= 2 * replies if reply.flags & events.UNTIMED else lasted


@subkernel
def raise_if_lasted(sampler: Sampler, check: int, replies: int, seconds: float) -> None:
    if has_lasted(sampler, check, replies, seconds):
        raise_finding(sampler.findings, check)


@subkernel
def raise_if_unbroken(findings: Findings, check: int, replies: int) -> None:
    """No more replies are coming: a fault that every one of so many showed stands."""
    failures = failures_of(findings, check)
    if failures.looks == failures.streak >= replies:
        raise_finding(findings, check)
