"""Counting outcomes, and raising findings."""

import numpy as np

from dapsmon.checks import evidence
from dapsmon.checks.catalog import Outcome
from dapsmon.checks.state import NO_CASE, THRESHOLD_BINS, Cause
from dapsmon.kernels import Floats, Record, subkernel
from dapsmon.traffic import events

# Thresholds are binned by the leading bits of their float32: 64 bins an octave, from 2**-15.
_BIN_SHIFT = 17
_FIRST_BIN = (127 - 15) << (23 - _BIN_SHIFT)
# Replies closer than this are one interrogation's.
_SAME_LOOK_S = 1.0


def binned_thresholds() -> Floats:
    codes = (np.arange(THRESHOLD_BINS, dtype=np.int32) + _FIRST_BIN) << _BIN_SHIFT
    return codes.view(np.float32).astype(np.float64)


@subkernel
def _count(monitor: Record, flight: Record, reply: Record, check: int, outcome: int) -> Record:
    """Count an outcome, and return its sample, which is overwritten unless samples are kept."""
    monitor.outcomes[check, outcome] += 1
    flight.ledger.outcomes[check, outcome] += 1
    sample = monitor.samples[monitor.sample_count]
    if monitor.keep_samples:
        monitor.sample_count += 1
        sample.time, sample.payload, sample.on_ground = (
            reply.shown,
            reply.payload,
            reply.flags & events.ON_GROUND != 0,
        )
        sample.address, sample.flight, sample.check, sample.outcome = (
            flight.address,
            flight.number,
            check,
            outcome,
        )
        sample.value = sample.reference = sample.threshold = np.nan
        sample.reason = 0
    return sample


@subkernel
def untestable(monitor: Record, flight: Record, reply: Record, check: int, reason: int, value: float) -> None:
    monitor.untestable[check, reason] += 1
    sample = _count(monitor, flight, reply, check, Outcome.UNTESTABLE.value)
    sample.reason, sample.value = reason, value


@subkernel
def tested(monitor: Record, flight: Record, reply: Record, check: int, failed: bool) -> Record:
    return _count(monitor, flight, reply, check, Outcome.FAIL.value if failed else Outcome.PASS.value)


@subkernel
def measured(
    monitor: Record,
    flight: Record,
    reply: Record,
    check: int,
    values: tuple[float, float, float],
    failed: bool,
) -> None:
    """The outcome of a dynamic check, with its value, reference and threshold."""
    sample = tested(monitor, flight, reply, check, failed)
    sample.value, sample.reference, sample.threshold = values
    code = np.int64(np.float32(values[2]).view(np.int32)) + (1 << _BIN_SHIFT - 1)
    monitor.thresholds[check, max(0, min(THRESHOLD_BINS - 1, (code >> _BIN_SHIFT) - _FIRST_BIN))] += 1


@subkernel
def is_raised(flight: Record, check: int) -> bool:
    return bool(flight.ledger.verdicts[check].raised)


@subkernel
def raise_finding(monitor: Record, flight: Record, check: int, case: int) -> None:
    verdict = flight.ledger.verdicts[check]
    if not verdict.raised:
        verdict.raised, verdict.case, verdict.raised_shown = True, case, flight.last_shown
        monitor.finding_raised = True


@subkernel
def is_new_look(verdict: Record, reply: Record, failed: bool) -> bool:
    """Whether a reply adds to the evidence on a check that has no case."""
    close = abs(reply.time - verdict.weighed_at) < _SAME_LOOK_S and not reply.flags & events.UNTIMED
    if verdict.raised or (verdict.looks and close and failed == verdict.weighed_failure):
        return False
    verdict.weighed_at, verdict.weighed_failure = reply.time, failed
    verdict.looks += 1
    return True


@subkernel
def weigh_recurring(monitor: Record, flight: Record, reply: Record, check: int, failed: bool) -> None:
    """Evidence on a fault that may come and go.

    The scores test one failure in five against one in 500 where a radar labels the reply, and three in ten
    against one in 50 where the register was guessed.
    """
    verdict, counts = flight.ledger.verdicts[check], flight.ledger.outcomes[check]
    if counts[Outcome.FAIL.value] == 0 or not is_new_look(verdict, reply, failed):
        return
    labelled = reply.flags & events.LABELLED
    if not failed:
        verdict.score = max(0.0, verdict.score - (0.22 if labelled else 0.34))
        return
    if verdict.score == 0:
        verdict.file.count = 0
    verdict.score += 4.6 if labelled else 2.7
    evidence.exhibit(verdict.file, reply, np.nan, np.nan)
    if evidence.is_alarming(verdict.score, float(counts[Outcome.PASS.value] + counts[Outcome.FAIL.value])):
        raise_finding(monitor, flight, check, NO_CASE)


@subkernel
def weigh_lasting(
    verdict: Record, reply: Record, failed: bool, cause: Cause, values: tuple[float, float]
) -> None:
    """Evidence on a state, which is a fault only if it lasts: any pass clears it."""
    if not is_new_look(verdict, reply, failed):
        return
    if not failed:
        verdict.streak = 0
        return
    if verdict.streak == 0:
        verdict.streak_since, verdict.file.count = reply.time, 0
    verdict.streak += 1
    verdict.cause = cause.value
    evidence.exhibit(verdict.file, reply, values[0], values[1])


@subkernel
def has_lasted(verdict: Record, reply: Record, replies: int, seconds: float) -> bool:
    if reply.flags & events.UNTIMED:
        return bool(verdict.streak >= 2 * replies)
    return bool(verdict.streak >= replies and reply.time - verdict.streak_since >= seconds)
