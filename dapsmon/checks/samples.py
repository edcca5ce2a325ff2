"""Each test of one reply is a sample: a pass, a failure, or untestable for a reason."""

import math
from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from dapsmon.checks.declaring import MAX_CHECKS, MAX_DYNAMIC_CHECKS
from dapsmon.checks.findings import Findings
from dapsmon.kernels import UNSET, Array, Float32, Floats, Int32, Integers, Row, UInt8, reset, subkernel
from dapsmon.kernels.octets import float32_bits
from dapsmon.reference.doubts import DoubtCounts, Doubts
from dapsmon.reference.reasons import Reason
from dapsmon.reference.replies import Reply
from dapsmon.traffic import events

SAMPLE_ROOM = 16_384
# Thresholds are binned by the leading bits of their float32: 64 bins an octave, from 2**-15.
_THRESHOLD_BINS = 2048
_BIN_SHIFT = 17
_FIRST_BIN = (127 - 15) << (23 - _BIN_SHIFT)


class Outcome(IntEnum):
    PASS = 0
    FAIL = 1
    UNTESTABLE = 2


class Sample(Row):
    time: float  # feed time
    payload: int
    value: Float32 = math.nan
    reference: Float32 = math.nan  # an angle is given within 180° of the value
    threshold: Float32 = math.nan  # the sample passes within reference ± threshold
    address: Int32
    flight: Int32
    check: UInt8  # its place in catalog.CHECKS
    outcome: UInt8
    reason: UInt8  # if untestable
    on_ground: bool


class SampleLog(Row):
    """The samples of a whole source."""

    alpha: float
    is_kept: bool
    count: int
    outcomes: Annotated[Integers, MAX_CHECKS, len(Outcome)]
    untestable: Annotated[Integers, MAX_CHECKS, len(Reason)]
    thresholds: Annotated[Integers, MAX_DYNAMIC_CHECKS, _THRESHOLD_BINS]
    set_aside: DoubtCounts
    rows: Annotated[Array[Sample], SAMPLE_ROOM] = UNSET


class FlightTally(Row):
    address: int
    number: int
    outcomes: Annotated[Array[Int32], MAX_CHECKS, len(Outcome)]
    # Untestable samples whose field is marked as not available, less those that have a value.
    absences: Annotated[Array[Int32], MAX_CHECKS]


class Sampler(NamedTuple):
    """The reply under test, and where what is learnt from it goes."""

    reply: Reply
    log: SampleLog
    tally: FlightTally
    findings: Findings
    doubts: Doubts  # as assessed for this reply


def binned_thresholds() -> Floats:
    codes = (np.arange(_THRESHOLD_BINS, dtype=np.int32) + _FIRST_BIN) << _BIN_SHIFT
    return codes.view(np.float32).astype(np.float64)


@subkernel
def _count(sampler: Sampler, check: int, outcome: int) -> Sample:
    """Count an outcome, and return its sample, which is overwritten unless samples are kept."""
    reply, log, tally = sampler.reply, sampler.log, sampler.tally
    log.outcomes[check, outcome] += 1
    tally.outcomes[check, outcome] += 1
    sample = log.rows[log.count]
    if log.is_kept:
        log.count += 1
        reset(sample)
        sample.time, sample.payload = reply.feed_time, reply.payload
        sample.address, sample.flight = tally.address, tally.number
        sample.check, sample.outcome, sample.on_ground = check, outcome, reply.flags & events.ON_GROUND != 0
    return sample


@subkernel
def untestable(sampler: Sampler, check: int, reason: int, value: float) -> None:
    sampler.log.untestable[check, reason] += 1
    sampler.tally.absences[check] += int(reason == Reason.NOT_SUPPLIED) - int(not math.isnan(value))
    sample = _count(sampler, check, Outcome.UNTESTABLE)
    sample.reason, sample.value = reason, value


@subkernel
def lacking(sampler: Sampler, check: int, reason: int, value: float) -> None:
    """Untestable because the value is absent, or else for this reason."""
    untestable(sampler, check, Reason.NOT_SUPPLIED if math.isnan(value) else reason, value)


@subkernel
def tested(sampler: Sampler, check: int, failed: bool) -> Sample:
    return _count(sampler, check, Outcome.FAIL if failed else Outcome.PASS)


@subkernel
def compared(sampler: Sampler, check: int, value: float, reference: float, threshold: float) -> bool:
    """Test a value against its reference. True if it failed."""
    failed = abs(value - reference) > threshold
    sample = tested(sampler, check, failed)
    sample.value, sample.reference, sample.threshold = value, reference, threshold
    return failed


@subkernel
def count_threshold(log: SampleLog, check: int, threshold: float) -> None:
    """Dynamic checks report their median threshold."""
    code = float32_bits(threshold) + (1 << _BIN_SHIFT - 1)
    log.thresholds[check, max(0, min(_THRESHOLD_BINS - 1, (code >> _BIN_SHIFT) - _FIRST_BIN))] += 1
