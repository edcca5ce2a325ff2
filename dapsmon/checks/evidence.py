"""From samples, of which one in twenty fails by chance, to evidence against an aircraft.

Evidence is a cumulative sum of log-likelihood ratios that never falls below zero (Page's CUSUM). It drifts
down for a healthy aircraft, so a fault that starts late is found as quickly as any other. The level that it
must reach rises with the number of samples, which keeps the false-alarm rate however long a flight lasts.
"""

import math
from typing import NamedTuple

import numpy as np

from dapsmon.kernels import Record, record, subkernel

EXHIBITS = 4
NOT_YET = 1e30

# The chance of a false alarm is at most Σ exp(−8 − 1.5 ln n), one in a thousand, for an aircraft at the
# very edge of its allowance.
_LEVEL, _LEVEL_GROWTH = 8.0, 1.5
# Real errors have long tails, so no single sample may prove much.
_MOST_BIAS_PER_SAMPLE = 3.0
_MOST_MISMATCH_PER_SAMPLE = 4.5
_MISMATCH_SIGMAS = 2.5
_MISMATCH_SLOPE = 1.5
# Samples that say nothing still let old evidence fade.
_FADING = 0.03
_CEILING = 60.0

_EXHIBIT = record(
    shown=np.float64, payload=np.int64, value=np.float32, reference=np.float32, register=np.int16
)
FILE = record(count=np.int64, exhibits=(_EXHIBIT, EXHIBITS))

# Weighted sums of the reference x and the residual r, which give a fault's kind and size.
_SUMS = record(
    samples=np.float64, w=np.float64, x=np.float64, r=np.float64, xx=np.float64, xr=np.float64, rr=np.float64
)

# One comparison between a field and a reference, over a flight.
CASE = record(
    high=np.float64,
    low=np.float64,
    mismatch=np.float64,  # far off, either way
    looks=np.float64,
    telling_looks=np.float64,  # those that could have shown a mismatch
    weighed_at=np.float64,
    opened_at=np.float64,
    alarmed_at=np.float64,
    decided=np.bool_,
    saturated=np.int64,
    # Where two fields contradict each other: what a third witness says. Positive blames the second.
    blame=np.float64,
    blame_weight=np.float64,
    blame_looks=np.float64,
    declination=np.float64,
    lead_s=np.float64,  # how far ahead of its positions the aircraft would be, at the speed it reports
    sums=_SUMS,
    file=FILE,
)


class Rule(NamedTuple):
    """A healthy aircraft may be off by allowance + share × |reference|, and a fault is `step` beyond that."""

    allowance: float
    share: float
    step: float
    signed: bool  # the value is zero in steady flight, which then shows no scale or sign


# A comparison in one sample. `bias` is the lasting part of the reference's error, and `common` what all
# aircraft show on this sensor.
class Comparison(NamedTuple):
    value: float
    reference: float
    sigma: float
    bias: float
    common: float


@subkernel
def is_alarming(score: float, looks: float) -> bool:
    return score > _LEVEL and score > _LEVEL + _LEVEL_GROWTH * math.log(max(looks, 3.0))


@subkernel
def exhibit(file: Record, reply: Record, value: float, reference: float) -> None:
    """Keep the first reply and the latest few."""
    entry = file.exhibits[1 + (file.count - 1) % (EXHIBITS - 1) if file.count else 0]
    file.count += 1
    entry.shown, entry.payload, entry.register = reply.shown, reply.payload, reply.register
    entry.value, entry.reference = value, reference


@subkernel
def is_open(case: Record) -> bool:
    return bool(case.high + case.low + case.mismatch > 0)


@subkernel
def is_alarmed(case: Record) -> bool:
    return bool(case.alarmed_at != NOT_YET)


@subkernel
def dismiss(case: Record) -> None:
    sums = case.sums
    sums.samples = sums.w = sums.x = sums.r = sums.xx = sums.xr = sums.rr = 0.0
    case.high = case.low = case.mismatch = case.blame = case.blame_weight = case.blame_looks = (
        case.declination
    ) = 0.0
    case.lead_s = 0.0
    case.file.count = case.saturated = 0
    case.alarmed_at = NOT_YET


@subkernel
def add_to_sums(case: Record, weight: float, comparison: Comparison) -> None:
    sums, w = case.sums, weight / comparison.sigma**2
    x, r = comparison.reference, comparison.value - comparison.reference
    sums.samples += weight
    sums.w, sums.x, sums.r = sums.w + w, sums.x + w * x, sums.r + w * r
    sums.xx, sums.xr, sums.rr = sums.xx + w * x * x, sums.xr + w * x * r, sums.rr + w * r * r


@subkernel
def independence(case: Record, time: float, correlation_s: float) -> float:
    """The share of a sample that is news, since samples close in time share their errors."""
    weight = min(1.0, abs(time - case.weighed_at) / correlation_s)
    case.weighed_at = time
    return float(weight)


@subkernel
def _clip(score: float, most: float) -> float:
    return max(-most, min(most, score))


@subkernel
def _scores(rule: Rule, comparison: Comparison) -> tuple[float, float, float]:
    """The evidence for too high, too low and far off. An error of the sensor's is no evidence either way."""
    value, reference, sigma, bias, common = comparison
    above, below = value - reference - max(common, 0.0), min(common, 0.0) - value + reference
    divide = rule.allowance + 2 * bias + rule.share * abs(reference) + rule.step / 2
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
def weigh(
    case: Record, rule: Rule, reply: Record, weight: float, comparison: Comparison, saturated: bool
) -> bool:
    """Add a sample. True if it counts against the aircraft."""
    if not weight > 0 or math.isnan(
        comparison.value + comparison.reference + comparison.sigma + comparison.bias
    ):
        return False
    case.looks += weight
    high, low, mismatch = _scores(rule, comparison)
    case.telling_looks += weight * (mismatch != -_FADING)
    against = max(high, low, mismatch) > 0
    if not is_open(case):
        if not against:
            return False
        if not is_alarmed(case):
            dismiss(case)
            case.opened_at = reply.time
    case.high = min(_CEILING, max(0.0, case.high + weight * high))
    case.low = min(_CEILING, max(0.0, case.low + weight * low))
    case.mismatch = min(_CEILING, max(0.0, case.mismatch + weight * mismatch))
    if saturated:
        case.saturated += 1
    else:
        add_to_sums(case, weight, comparison)
    if not is_alarmed(case):
        if against:
            exhibit(case.file, reply, comparison.value, comparison.reference)
        if is_alarming(max(case.high, case.low), case.looks) or is_alarming(
            case.mismatch, case.telling_looks
        ):
            case.alarmed_at = reply.time
    return against


@subkernel
def unexplained(sums: Record) -> float:
    """The weighted squares left by the better of a bias and a scale error."""
    return float(sums.rr - max(sums.r**2 / sums.w, sums.xr**2 / sums.xx))
