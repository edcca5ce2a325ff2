"""From samples, of which one in twenty fails by chance, to evidence against an aircraft.

Evidence is a cumulative sum of log-likelihood ratios that never falls below zero (Page's CUSUM). It drifts
down for a healthy aircraft, so a fault that starts late is found as quickly as any other. The level that it
must reach rises with the number of samples, which keeps the false-alarm rate however long a flight lasts.
"""

import math
from typing import Annotated

from dapsmon.checks.calibrated.cases import MAX_CASES, NONE
from dapsmon.checks.calibrated.comparisons import Comparison, Suspicions
from dapsmon.checks.declaring import MAX_DYNAMIC_CHECKS
from dapsmon.checks.examples import Examples, add_example
from dapsmon.checks.findings import is_alarming
from dapsmon.kernels import Array, Row, filled, reset, subkernel
from dapsmon.traffic.events import NEVER
from dapsmon.verdicts.constancy import Constancy, FlatTurn, Sticking
from dapsmon.verdicts.field_traits import LastPayloads
from dapsmon.verdicts.lapses import Lapses, LastReading
from dapsmon.verdicts.lateness import Lateness
from dapsmon.verdicts.readings import Readings
from dapsmon.verdicts.rules import Rule

NOT_YET = 1e30

# Real errors have long tails, so no single sample may prove much.
_MOST_BIAS_PER_SAMPLE = 3.0
_MOST_MISMATCH_PER_SAMPLE = 4.5
_MISMATCH_SIGMAS = 2.5
_MISMATCH_SLOPE = 1.5
# Samples that say nothing still let old evidence fade.
_FADING = 0.03
_CEILING = 60.0
_SUSPECT = 5.0


class Sums(Row):
    """Weighted sums of the reference x and the residual r, which give a fault's kind and size."""

    samples: float
    w: float
    x: float
    r: float
    xx: float
    xr: float
    rr: float


class Evidence(Row):
    """What has built up against an aircraft in one case, since it was last zero."""

    high: float
    low: float
    mismatch: float  # far off, either way
    opened_at: float
    alarmed_at: float = NOT_YET
    lapses: Lapses  # every comparison reads its score, and all that stands before it
    saturated: int
    # The sums of what a third source said. Positive blames the reference.
    witness: float
    witness_weight: float
    witness_looks: float
    lead_s: float  # how far ahead of its positions the aircraft would be, at the speed it reports
    latest: Comparison  # the last one against the aircraft
    sums: Sums
    by_declination: Sums  # with that for x
    sticking: Sticking
    readings: Readings
    examples: Examples


class CaseHistory(Row):
    looks: float
    telling_looks: float  # those that could have shown a mismatch
    weighed_at: float = NEVER
    decided: bool
    is_unsure: bool  # it gave a finding, but another field could be the faulty one
    reading: LastReading
    constancy: Constancy
    evidence: Evidence


class FlightEvidence(Row):
    has_alarm: bool
    suspicions: Suspicions
    finding_cases: Annotated[Array[int], MAX_DYNAMIC_CHECKS] = filled(NONE)  # by check
    is_turning: bool
    payloads: LastPayloads
    flat_roll: FlatTurn
    flat_rate: FlatTurn
    lateness: Lateness
    by_case: Annotated[Array[CaseHistory], MAX_CASES]


@subkernel
def is_open(evidence: Evidence) -> bool:
    return evidence.high + evidence.low + evidence.mismatch + evidence.lapses.score > 0


@subkernel
def is_alarmed(evidence: Evidence) -> bool:
    return evidence.alarmed_at != NOT_YET


@subkernel
def is_suspicious(evidence: Evidence) -> bool:
    return max(evidence.high, evidence.low, evidence.mismatch) > _SUSPECT or is_alarmed(evidence)


@subkernel
def add_to_sums(sums: Sums, weight: float, comparison: Comparison) -> None:
    _add_against(sums, weight, comparison, comparison.reference)


@subkernel
def _add_against(sums: Sums, weight: float, comparison: Comparison, x: float) -> None:
    w, r = weight / comparison.sigma**2, comparison.value - comparison.reference
    sums.samples += weight
    sums.w, sums.x, sums.r = sums.w + w, sums.x + w * x, sums.r + w * r
    sums.xx, sums.xr, sums.rr = sums.xx + w * x * x, sums.xr + w * x * r, sums.rr + w * r * r


@subkernel
def _clip(score: float, most: float) -> float:
    return max(-most, min(most, score))


@subkernel
def _scores(rule: Rule, comparison: Comparison) -> tuple[float, float, float]:
    """The evidence for too high, too low and far off. An error of the sensor's is no evidence either way."""
    value, reference, sigma, common = (
        comparison.value,
        comparison.reference,
        comparison.sigma,
        comparison.common,
    )
    above, below = value - reference - max(common, 0.0), min(common, 0.0) - value + reference
    divide = rule.allowance + 2 * comparison.bias + rule.share * abs(reference) + rule.step / 2
    gain = rule.step / sigma**2
    mismatch = min(
        _MISMATCH_SLOPE * ((max(above, below) - divide) / sigma - _MISMATCH_SIGMAS), _MOST_MISMATCH_PER_SAMPLE
    )
    if mismatch < 0:
        steady = rule.signed and max(abs(value), abs(reference)) < divide + 3 * sigma
        mismatch = -_FADING if steady else max(mismatch, -_MISMATCH_SLOPE)
    smaller = min(abs(value), abs(reference))
    if rule.signed and value * reference < 0 and smaller > rule.allowance and max(above, below) > smaller:
        # An inverted sign is one exact alternative, so it shows in a gentler turn or climb than "far off".
        inverted = 2 * smaller**2 / (sigma**2 + rule.allowance**2) - 1
        mismatch = max(mismatch, min(inverted, _MOST_MISMATCH_PER_SAMPLE))
    high, low = gain * (above - divide), gain * (below - divide)
    return _clip(high, _MOST_BIAS_PER_SAMPLE), _clip(low, _MOST_BIAS_PER_SAMPLE), mismatch


@subkernel
def weigh(history: CaseHistory, rule: Rule, comparison: Comparison) -> None:
    # Only a share of a comparison is news, since those close in time share their errors.
    time, evidence = comparison.reply.time, history.evidence
    weight = min(1.0, abs(time - history.weighed_at) / comparison.correlation_s)
    history.weighed_at = time
    if not weight > 0 or math.isnan(
        comparison.value + comparison.reference + comparison.sigma + comparison.bias
    ):
        return
    history.looks += weight
    high, low, mismatch = _scores(rule, comparison)
    history.telling_looks += weight * (mismatch != -_FADING)
    against = max(high, low, mismatch) > 0
    if not is_open(evidence):
        if not against:
            return
        if not is_alarmed(evidence):
            reset(evidence)
            evidence.opened_at = time
    evidence.high = min(_CEILING, max(0.0, evidence.high + weight * high))
    evidence.low = min(_CEILING, max(0.0, evidence.low + weight * low))
    evidence.mismatch = min(_CEILING, max(0.0, evidence.mismatch + weight * mismatch))
    if comparison.saturated:
        evidence.saturated += 1
    else:
        add_to_sums(evidence.sums, weight, comparison)
    if comparison.declination:
        _add_against(evidence.by_declination, weight, comparison, comparison.declination)
    if against:
        evidence.latest = comparison
        if not math.isnan(comparison.witness):
            evidence.witness += weight * comparison.witness_weight * comparison.witness
            evidence.witness_weight += weight * comparison.witness_weight
            evidence.witness_looks += weight
    if not is_alarmed(evidence):
        if against:
            add_example(evidence.examples, comparison.reply, comparison.value, comparison.reference)
        biased = is_alarming(max(evidence.high, evidence.low), history.looks)
        if biased or is_alarming(evidence.mismatch, history.telling_looks):
            evidence.alarmed_at = time


@subkernel
def unexplained(sums: Sums) -> float:
    """The weighted squares left by the better of a bias and a scale error."""
    return sums.rr - max(sums.r**2 / sums.w, sums.xr**2 / sums.xx)
