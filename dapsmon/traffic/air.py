"""The wind and temperature around an aircraft, as the other aircraft report them."""

import math

import numpy as np

from dapsmon.kernels import Record, record, subkernel

_LAYER_FT = 1000.0
_LAYERS = 56
_SEATS = 48  # per layer, which bounds the work however many aircraft there are
_WITNESSES = 7
_MEMORY_S = 1800.0
_SAME_PLACE_M = 40_000.0
_AGREEMENT_SIGMAS = 3.0

# How fast two places' air comes to differ: at once (one aircraft's own errors), per 1000 ft, per 100 km and
# per half hour; then how many layers each way are worth asking, and the error beyond which air is unknown.
_WIND_KT = (3.0, 4.0, 6.0, 4.0, 3, 16.0)
_TEMPERATURE_K = (1.5, 0.8, 1.2, 0.5, 6, 6.0)
# With no word of the weather: its spread over the seasons and the globe.
_CLIMATE_K, _CLIMATE_LOW_K, _CLIMATE_LOW_FT = 11.0, 16.0, 10_000.0
_CLIMATE_KT, _CLIMATE_KT_PER_FT = 20.0, 0.001

# Wind in knots east and north, or the temperature above standard in kelvin and zero.
_REPORT = record(
    time=np.float64,
    place=(np.float32, 3),
    altitude_ft=np.float32,
    value=(np.float32, 2),
    own_variance=np.float32,
    address=np.int32,  # 0 in an empty seat
    frame=np.int32,
)
FIELD = record(next_seat=(np.int64, _LAYERS), reports=(_REPORT, (_LAYERS, _SEATS)))
PANEL = record(
    count=np.int64, worst=np.int64, variances=(np.float64, _WITNESSES), reports=(_REPORT, _WITNESSES)
)

# `witnesses` counts the other aircraft that agree. With none, the estimate is the climate's.
ESTIMATE = record(value=(np.float64, 2), sigma=np.float64, witnesses=np.int64, disputed=np.bool_)

# Places compare only within a frame: 0 for the earth's, or the number of a radar without a site.
WHERE = record(
    time=np.float64, place=(np.float64, 3), altitude_ft=np.float64, address=np.int64, frame=np.int64
)


@subkernel
def _layer(altitude_ft: float) -> int:
    return max(0, min(_LAYERS - 1, int(altitude_ft / _LAYER_FT + 0.5)))


@subkernel
def _distance_squared(report: Record, where: Record) -> float:
    first, second = report.place, where.place
    return float((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2 + (first[2] - second[2]) ** 2)


@subkernel
def report_air(field: Record, where: Record, first: float, second: float, own_sigma: float) -> None:
    layer = _layer(where.altitude_ft)
    seat = field.next_seat[layer]
    for taken in range(_SEATS):
        earlier = field.reports[layer, taken]
        if earlier.address == where.address and _distance_squared(earlier, where) < _SAME_PLACE_M**2:
            seat = taken
    report = field.reports[layer, seat]
    if report.address != where.address or seat == field.next_seat[layer]:
        # A report keeps its place while it is refreshed, so that a cruising aircraft leaves a trail.
        field.next_seat[layer] = (seat + 1) % _SEATS
        for axis in range(3):
            report.place[axis] = where.place[axis]
    report.time, report.altitude_ft = where.time, where.altitude_ft
    report.address, report.frame = where.address, where.frame
    report.value[0], report.value[1], report.own_variance = first, second, own_sigma**2


@subkernel
def withdraw_reports(field: Record, address: int) -> None:
    for layer in range(_LAYERS):
        for seat in range(_SEATS):
            if field.reports[layer, seat].address == address:
                field.reports[layer, seat].address = 0


@subkernel
def _offer(panel: Record, report: Record, variance: float) -> float:
    """Keep the closest reports, one per aircraft. Returns the variance that a report must now beat."""
    seat = panel.count if panel.count < _WITNESSES else panel.worst
    for taken in range(panel.count):
        seat = taken if panel.reports[taken].address == report.address else seat
    if seat == panel.count or variance < panel.variances[seat]:
        panel.count = max(panel.count, seat + 1)
        panel.reports[seat], panel.variances[seat] = report, variance
    if panel.count < _WITNESSES:
        return np.inf
    panel.worst = 0
    for taken in range(1, _WITNESSES):
        panel.worst = taken if panel.variances[taken] > panel.variances[panel.worst] else panel.worst
    return float(panel.variances[panel.worst])


_Model = tuple[float, float, float, float, int, float]


@subkernel
def _difference_variance(model: _Model, climb_ft: float, distance_squared: float, elapsed_s: float) -> float:
    own, per_layer, per_distance, per_time, _, _ = model
    variance = (
        own**2 + (per_layer * climb_ft * (1 / _LAYER_FT)) ** 2 + per_distance**2 * 1e-10 * distance_squared
    )
    return variance + (per_time * elapsed_s * (1 / _MEMORY_S)) ** 2


@subkernel
def _convene(panel: Record, field: Record, where: Record, model: _Model) -> None:
    panel.count, to_beat = 0, model[5] ** 2
    # Outwards from the aircraft's own layer, until no layer can hold a closer report.
    for step in range(2 * model[4] + 1):
        layer = _layer(where.altitude_ft) + (step + 1) // 2 * (1 if step & 1 else -1)
        least_ft = max(0.0, abs(layer * _LAYER_FT - where.altitude_ft) - _LAYER_FT / 2)
        if not 0 <= layer < _LAYERS or _difference_variance(model, least_ft, 0.0, 0.0) >= to_beat:
            continue
        for seat in range(_SEATS):
            report = field.reports[layer, seat]
            age, climb_ft = abs(where.time - report.time), report.altitude_ft - where.altitude_ft
            variance = report.own_variance + _difference_variance(
                model, climb_ft, _distance_squared(report, where), age
            )
            usable = (report.address != 0) & (report.address != where.address) & (report.frame == where.frame)
            if usable & (age < _MEMORY_S) & (variance < to_beat):
                to_beat = min(to_beat, _offer(panel, report, variance))


@subkernel
def wind_change_variance(climb_ft: float, distance_m: float, elapsed_s: float) -> float:
    return _difference_variance(_WIND_KT, climb_ft, distance_m**2, elapsed_s)


@subkernel
def _agree(panel: Record, first: int, second: int) -> bool:
    one, other = panel.reports[first].value, panel.reports[second].value
    gap_squared = (one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2
    return bool(gap_squared < _AGREEMENT_SIGMAS**2 * (panel.variances[first] + panel.variances[second]))


@subkernel
def _consensus(estimate: Record, panel: Record) -> None:
    """The weighted mean of the largest group that agrees, so that a faulty neighbour is outvoted."""
    leader, best = 0, 0.0
    for one in range(panel.count):
        support = 1 / (1 + panel.variances[one])  # under 1: it only breaks ties
        for other in range(panel.count):
            support += _agree(panel, one, other)
        if support > best:
            leader, best = one, support
    weight = first = second = squares = 0.0
    nearest = np.inf
    for one in range(panel.count):
        if _agree(panel, leader, one):
            value, share = panel.reports[one].value, 1 / panel.variances[one]
            weight, first, second = weight + share, first + share * value[0], second + share * value[1]
            squares += share * (value[0] ** 2 + value[1] ** 2)
            nearest = min(nearest, panel.variances[one])
    estimate.value[0], estimate.value[1] = first / weight, second / weight
    estimate.witnesses, estimate.disputed = int(best), 2 * int(best) <= panel.count
    scatter = max(0.0, squares / weight - estimate.value[0] ** 2 - estimate.value[1] ** 2) / 2
    # Neighbours on one side share much of their error, so their number buys only half its due.
    estimate.sigma = math.sqrt(max(0.5 * (1 / weight + nearest), scatter))


@subkernel
def climate_sigma_kt(altitude_ft: float) -> float:
    return _CLIMATE_KT + _CLIMATE_KT_PER_FT * (altitude_ft if altitude_ft > 0 else 0.0)


@subkernel
def climate_sigma_k(altitude_ft: float) -> float:
    return _CLIMATE_LOW_K if altitude_ft < _CLIMATE_LOW_FT else _CLIMATE_K


@subkernel
def assume_climate(wind: Record, warmth: Record, altitude_ft: float) -> None:
    wind.witnesses = warmth.witnesses = 0
    wind.disputed = warmth.disputed = False
    wind.value[0] = wind.value[1] = warmth.value[0] = 0.0
    wind.sigma, warmth.sigma = climate_sigma_kt(altitude_ft), climate_sigma_k(altitude_ft)


@subkernel
def ask_neighbours(estimate: Record, panel: Record, field: Record, where: Record, is_wind: bool) -> None:
    _convene(panel, field, where, _WIND_KT if is_wind else _TEMPERATURE_K)
    if panel.count:
        _consensus(estimate, panel)


@subkernel
def is_corroborated(estimate: Record) -> bool:
    """Sure enough to accuse an aircraft on. One neighbour may be the faulty one."""
    return bool(estimate.witnesses >= 2 and not estimate.disputed)
