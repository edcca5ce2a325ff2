"""What a flight has been accused of."""

import math
from typing import Annotated

from dapsmon.checks.declaring import MAX_CHECKS
from dapsmon.checks.examples import Examples
from dapsmon.kernels import Array, Row, subkernel

# The chance of a false alarm is at most Σ exp(−8 − 1.5 ln n), one in a thousand, for an aircraft at the
# very edge of its allowance.
_LEVEL, _LEVEL_GROWTH = 8.0, 1.5


class Failures(Row):
    """How the failures of a static or consistency check have added up. See `repetition`."""

    looks: int
    looked_at: float
    last_failed: bool
    labelled: bool  # a radar named the register
    score: float
    streak: int
    streak_since: float
    examples: Examples


class Verdict(Row):
    feed_time: float  # when it was raised
    failures: Failures


class Findings(Row):
    raised: int  # a bit for each check
    reported: int
    last_heard: float  # in feed time
    by_check: Annotated[Array[Verdict], MAX_CHECKS]


@subkernel
def is_alarming(score: float, looks: float) -> bool:
    """The level rises with the number of looks, which keeps the false-alarm rate however long a flight is."""
    return score > _LEVEL and score > _LEVEL + _LEVEL_GROWTH * math.log(max(looks, 3.0))


@subkernel
def is_raised(findings: Findings, check: int) -> bool:
    return findings.raised >> check & 1 == 1


@subkernel
def raise_finding(findings: Findings, check: int) -> None:
    if not is_raised(findings, check):
        findings.raised |= 1 << check
        findings.by_check[check].feed_time = findings.last_heard
