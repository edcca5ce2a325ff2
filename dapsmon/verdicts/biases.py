"""Each flight's bias in each dynamic check, less what the sensor's other traffic shows.

It decides nothing. A bias that is too small for one flight to prove is pooled over flights in `airframes`.
"""

import math
from typing import Annotated

from dapsmon.checks.calibrated.cases import MAX_CASES, NONE
from dapsmon.checks.calibrated.comparisons import Comparison
from dapsmon.checks.declaring import MAX_DYNAMIC_CHECKS
from dapsmon.kernels import Array, Float32, Floats, Int32, Row, reset, subkernel
from dapsmon.kernels.ranking import insert_ranked
from dapsmon.reference.sensor.common_errors import SPEED_SCALE
from dapsmon.traffic import events
from dapsmon.verdicts.rules import Rule, rules

# The traffic of a sensor is its latest airframes. Each has one entry, so none can be most of it.
TRAFFIC_AIRFRAMES = 64
_LEAST_OTHERS = 3
_ENTERED_EVERY_S = 45.0
_SHORTEST_CORRELATION_S = 2.0
# In independent samples: the least for a bias, and for a scale, and what the budget's scatter counts for.
_LEAST_LOOKS, _LEAST_MANOEUVRE_LOOKS, _BUDGET_LOOKS = 1.5, 4.0, 3.0
# The budget gives the most that a reference's lasting error may be. Over a flight, this much of it stays.
_LASTING_SHARE = 0.5
# With no other traffic, a sensor is taken to be off by this share of a sound aircraft's allowance.
_UNMEASURED_SHARE = 0.2
# For normal values: σ in the span from the 20th to the 80th percentile, and a median's error in a mean's.
_SIGMAS_IN_SPAN, _MEDIAN_ERROR = 1.68, 1.25


class ResidualSums(Row):
    """Of one case: the residual r, the reference x and its lasting error b, each times its weight w."""

    added_at: float = events.NEVER
    looks: float
    w: float
    r: float
    rr: float
    x: float
    b: float
    # Of the samples in a clear turn or climb: the value v, and x.
    manoeuvre_looks: float
    vx: float
    xx: float


class MeasuredBias(Row):
    """The fields are those of `results.model.Bias`, with NaN for None."""

    bias: float = math.nan
    sigma: float = math.inf
    shared: float = math.nan
    shared_sigma: float
    level: float
    scale: float = math.nan
    case: int  # the one that says most


class FlightBiases(Row):
    are_wanted: bool
    sensor: int = NONE  # the first that gave a comparison
    entered_at: float = events.NEVER
    by_case: Annotated[Array[ResidualSums], MAX_CASES]
    by_check: Annotated[Array[MeasuredBias], MAX_DYNAMIC_CHECKS]


class TrafficBiases(Row):
    """Those of one sensor. A speed's is a share of the speed, as a clock's error is."""

    entered: int
    addresses: Annotated[Array[Int32], TRAFFIC_AIRFRAMES]
    biases: Annotated[Array[Float32], TRAFFIC_AIRFRAMES, MAX_DYNAMIC_CHECKS]
    ranked: Annotated[Floats, TRAFFIC_AIRFRAMES]


@subkernel
def add_comparison(biases: FlightBiases, case: int, rule: Rule, comparison: Comparison) -> None:
    if not biases.are_wanted:
        return
    reply, value, reference = comparison.reply, comparison.value, comparison.reference
    variance = comparison.sigma**2 + comparison.bias**2 + (rule.share * reference) ** 2
    # The climate is off in the same way on every flight of a route, so no number of flights would tell.
    if comparison.rests_on_climate or math.isnan(value + variance):
        return
    if biases.sensor == NONE:
        biases.sensor = reply.sensor
    if reply.sensor != biases.sensor and rule.common_error != NONE:
        return
    sums, news = biases.by_case[case], 0.5
    if not reply.flags & events.UNTIMED:
        correlation_s = max(comparison.correlation_s, _SHORTEST_CORRELATION_S)
        news = min(1.0, abs(reply.time - sums.added_at) / correlation_s)
    sums.added_at = reply.time
    w, r = news / variance, value - reference
    sums.looks, sums.w, sums.r, sums.rr = sums.looks + news, sums.w + w, sums.r + w * r, sums.rr + w * r * r
    sums.x, sums.b = sums.x + w * reference, sums.b + w * comparison.bias
    if rule.signed and abs(reference) > rule.allowance + rule.step + 3 * comparison.sigma:
        sums.manoeuvre_looks += news
        sums.vx, sums.xx = sums.vx + news * value * reference, sums.xx + news * reference**2


@subkernel
def _take_case(measured: MeasuredBias, case: int, sums: ResidualSums) -> None:
    """Two references of one check are averaged. A field of the same reply is only the last resort."""
    rule, is_known = rules()[case], not math.isnan(measured.bias)
    is_paired = rule.counterpart != NONE
    if sums.manoeuvre_looks >= _LEAST_MANOEUVRE_LOOKS and (math.isnan(measured.scale) or not is_paired):
        measured.scale = sums.vx / sums.xx
    if is_known and is_paired != (rules()[measured.case].counterpart != NONE):
        if is_paired:
            return
        is_known = False
    bias, level = sums.r / sums.w, sums.x / sums.w
    scatter = (max(0.0, sums.rr - sums.r * bias) + _BUDGET_LOOKS) / (sums.looks - 1 + _BUDGET_LOOKS)
    variance = scatter / sums.w + (_LASTING_SHARE * (sums.b / sums.w + rule.share * abs(level))) ** 2
    if not is_known or variance < measured.sigma**2:
        measured.level, measured.case = level, case
    if is_known:
        share = measured.sigma**2 / (measured.sigma**2 + variance)
        bias, variance = measured.bias + share * (bias - measured.bias), share * variance
    measured.bias, measured.sigma = bias, math.sqrt(variance)


@subkernel
def _unit_of_sharing(measured: MeasuredBias) -> float:
    return measured.level if rules()[measured.case].common_error == SPEED_SCALE else 1.0


@subkernel
def _enter(biases: FlightBiases, traffic: TrafficBiases, address: int) -> None:
    for measured in biases.by_check:
        reset(measured)
    for case in range(len(rules())):
        if biases.by_case[case].looks >= _LEAST_LOOKS:
            _take_case(biases.by_check[rules()[case].check], case, biases.by_case[case])
    place, count = 0, min(traffic.entered, TRAFFIC_AIRFRAMES)
    while place < count and traffic.addresses[place] != address:
        place += 1
    if place == count:
        place = traffic.entered % TRAFFIC_AIRFRAMES
        traffic.entered += 1
    traffic.addresses[place] = address
    for check in range(MAX_DYNAMIC_CHECKS):
        measured = biases.by_check[check]
        is_telling = measured.sigma < rules()[measured.case].allowance
        traffic.biases[place, check] = measured.bias / _unit_of_sharing(measured) if is_telling else math.nan


@subkernel
def share_biases(biases: FlightBiases, sensors: Array[TrafficBiases], address: int, now: float) -> None:
    """Flights under way count among the traffic, or the first to end would have none."""
    if biases.sensor != NONE and abs(now - biases.entered_at) > _ENTERED_EVERY_S:
        biases.entered_at = now
        _enter(biases, sensors[biases.sensor], address)


@subkernel
def _rank_others(traffic: TrafficBiases, check: int, address: int) -> int:
    count = 0
    for one in range(min(traffic.entered, TRAFFIC_AIRFRAMES)):
        if traffic.addresses[one] != address and not math.isnan(traffic.biases[one, check]):
            insert_ranked(traffic.ranked, count, traffic.biases[one, check])
            count += 1
    return count


@subkernel
def conclude_biases(biases: FlightBiases, sensors: Array[TrafficBiases], address: int) -> None:
    """The flight has ended: fill in `by_check`."""
    if biases.sensor == NONE:
        return
    traffic = sensors[biases.sensor]
    _enter(biases, traffic, address)
    for check in range(MAX_DYNAMIC_CHECKS):
        measured, ranked, others = (
            biases.by_check[check],
            traffic.ranked,
            _rank_others(traffic, check, address),
        )
        rule, unit = rules()[measured.case], _unit_of_sharing(measured)
        if others >= _LEAST_OTHERS:
            tail = (others - 1) // 5
            spread = (ranked[others - 1 - tail] - ranked[tail]) / _SIGMAS_IN_SPAN
            measured.shared = unit * (ranked[others // 2] + ranked[(others - 1) // 2]) / 2
            measured.shared_sigma = unit * _MEDIAN_ERROR * spread / math.sqrt(others)
            measured.bias -= measured.shared
        elif rule.common_error != NONE or rule.needs_weather:
            measured.shared_sigma = _UNMEASURED_SHARE * rule.allowance
