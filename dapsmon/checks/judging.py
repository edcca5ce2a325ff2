"""What every calibrated check does with a comparison: an outcome now, and evidence for later."""

import math

from dapsmon.checks import budget, evidence, outcomes
from dapsmon.checks.cases import GROUND_SPEED, REGISTER_SWAP, RULE_OF, Case
from dapsmon.checks.evidence import Comparison
from dapsmon.checks.frozen import run_number
from dapsmon.checks.motion import KNOWN
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events, sensors

# The scatter is measured as avionics accuracy is stated: by what contains all but one residual in 20 or so.
_CONTAINMENT_SIGMAS = 1.96
_BEYOND_CONTAINMENT = 0.043
_SCATTER_MEMORY = 1000.0
_SCATTER_FIRST_SAMPLES = 60.0
_SCATTER_GAIN = 24.0
# Evidence this strong makes an aircraft a suspect, whose samples teach nothing about healthy ones.
_SUSPECT = 5.0
_WRONG_CLOCK_SHARE = 0.03
_NEEDS_CLOCK = sum(
    1 << case
    for case in (
        Case.TRACK_RATE,
        Case.ROLL,
        Case.TAS_BY_WIND,
        Case.HEADING,
        Case.BARO_RATE,
        Case.INERTIAL_RATE,
    )
)
NEEDS_TRACK = sum(1 << case for case in Case if case <= Case.HEADING_BY_TURN and case != Case.TAS_BY_MACH)


@subkernel
def _learn_scatter(scatter: Record, beyond: bool, relevance: float) -> None:
    """A sample counts as far as the scatter matters in it, which at long range is hardly at all."""
    scatter.samples = min(scatter.samples + relevance, _SCATTER_MEMORY)
    gain = relevance * _SCATTER_GAIN / (scatter.samples + _SCATTER_FIRST_SAMPLES)
    scatter.share = min(
        1.0, max(0.0, scatter.share + gain * (beyond - _BEYOND_CONTAINMENT) * (scatter.share + 0.1))
    )


@subkernel
def is_suspect(flight: Record, case: Case) -> bool:
    weighed = flight.ledger.cases[case.value]
    return bool(max(weighed.high, weighed.low, weighed.mismatch) > _SUSPECT or evidence.is_alarmed(weighed))


@subkernel
def judge(
    monitor: Record,
    flight: Record,
    reply: Record,
    check: int,
    case: Case,
    values: tuple[float, float, float, float],
) -> None:
    """Pass or fail a value, given its reference, the budget's variance and the most scatter there may be."""
    value, reference, variance, most_scatter = values
    scatter = monitor.sensors[reply.sensor].scatter[check]
    sigma = math.sqrt(variance + (scatter.share * most_scatter) ** 2)
    miss, threshold = abs(value - reference), monitor.alpha * sigma
    outcomes.measured(monitor, flight, reply, check, (value, reference, threshold), miss > threshold)
    if most_scatter > 0 and not is_suspect(flight, case):
        _learn_scatter(
            scatter, miss > _CONTAINMENT_SIGMAS * sigma, most_scatter**2 / (variance + most_scatter**2)
        )


@subkernel
def is_stale(flight: Record, register: int) -> bool:
    """A frozen or swapped register is one fault, and says nothing about its fields."""
    swapping = flight.ledger.verdicts[REGISTER_SWAP].score > 0
    return bool(flight.ledger.runs[run_number(register)].failures or swapping)


@subkernel
def doubt_reference(monitor: Record, flight: Record, reply: Record) -> None:
    """Find the cases that this reply must not count in."""
    motion = flight.motion
    slow = (
        motion.missing == KNOWN
        and motion.speed_kt - math.sqrt(motion.speed_variance) < budget.SLOWEST_EVIDENCE_KT
    )
    rough = reply.time - motion.rough_at < budget.ROUGH_FOR_S
    # Ground speeds that are off, and not yet put down to the aircraft, may mean that the times are wrong.
    unexplained = is_suspect(flight, Case.GROUND_SPEED) and not outcomes.is_raised(flight, GROUND_SPEED)
    common = monitor.sensors[reply.sensor].polls[sensors.SPEED_SCALE].common
    flight.doubted_cases = NEEDS_TRACK * (slow or rough) | _NEEDS_CLOCK * (
        unexplained or abs(common) > _WRONG_CLOCK_SHARE
    )


@subkernel
def is_doubted(flight: Record, case: Case) -> bool:
    return bool(flight.doubted_cases >> case.value & 1)


@subkernel
def weigh_case(
    flight: Record, reply: Record, case: Case, correlation_s: float, comparison: Comparison, saturated: bool
) -> float:
    """Add a comparison to a case, and return the weight with which it counts against the aircraft."""
    if is_stale(flight, reply.register) or is_doubted(flight, case):
        return 0.0
    weighed = flight.ledger.cases[case.value]
    weight = evidence.independence(weighed, reply.time, correlation_s)
    against = evidence.weigh(weighed, RULE_OF[case.value], reply, weight, comparison, saturated)
    flight.has_alarm |= evidence.is_alarmed(weighed) and not weighed.decided
    return weight * against


@subkernel
def weigh_pair(
    flight: Record,
    reply: Record,
    case: Case,
    sides: tuple[Comparison, Comparison],
    blame: tuple[float, float],
    saturated: bool,
) -> None:
    """Weigh two fields of one reply against each other.

    `blame` is a third witness's word, positive if the second field looks the wrong one, and what it is worth.
    """
    first, second = flight.ledger.cases[case.value], flight.ledger.cases[case.value + 1]
    run = flight.ledger.runs[run_number(reply.register)]
    if not run.follows:
        return
    # No track is shared between such samples, so each new reading of the sensors is news.
    is_new = run.replies == 1
    if reply.flags & events.UNTIMED:
        first.weighed_at = reply.time - (1.0 if is_new else 0.5)
    filed, summed = (
        (first.file.count, first.sums.samples)
        if evidence.is_open(first) or evidence.is_alarmed(first)
        else (0, 0.0)
    )
    weight = weigh_case(flight, reply, case, 1.0 if is_new else 5.0, sides[0], saturated)
    if not filed:
        evidence.dismiss(second)
    if not (evidence.is_open(first) or filed):
        return
    evidence.add_to_sums(second, first.sums.samples - summed, sides[1])
    if first.file.count != filed:
        evidence.exhibit(second.file, reply, sides[1].value, sides[1].reference)
    if weight > 0 and not math.isnan(blame[0]):
        first.blame += weight * blame[1] * blame[0]
        first.blame_weight += weight * blame[1]
        first.blame_looks += weight
