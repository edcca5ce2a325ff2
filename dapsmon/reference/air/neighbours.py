"""The wind and temperature around an aircraft, as the other aircraft report them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dapsmon.kernels import Array, Float32, Floats, Int32, Row, reset, subkernel
from dapsmon.kernels.octets import float32_bits
from dapsmon.traffic.events import NEVER

_LAYER_FT = 1000.0
_LAYERS = 56
_SLOTS = 48  # per layer, which bounds the work however many aircraft there are
_ROOM = _LAYERS * _SLOTS
_MOST_NEIGHBOURS = 7
_MEMORY_S = 1800.0
_SAME_PLACE_M = 40_000.0
_AGREEMENT_SIGMAS = 3.0
_SHEAR_GAIN = 0.25
# Near a jet, the wind beyond this speed changes by these shares of itself in a layer, and in 100 km.
_JET_KT, _JET_PER_LAYER, _JET_PER_100_KM = 60.0, 0.12, 0.2
_SLOT_BITS = _ROOM.bit_length()
_UNRANKED = 1 << 62


class AirModel(NamedTuple):
    """How fast the air of two places comes to differ."""

    own: float  # one aircraft's own errors
    per_layer: float
    per_100_km: float
    per_half_hour: float
    layers: int  # how many each way are worth asking
    unknown_beyond: float


WIND_KT = AirModel(3.0, 4.0, 6.0, 4.0, 3, 16.0)
TEMPERATURE_K = AirModel(1.5, 0.8, 1.2, 0.5, 6, 6.0)
# With no word of the weather: its spread over the seasons and the globe.
_CLIMATE_K, _CLIMATE_LOW_K, _CLIMATE_LOW_FT = 11.0, 16.0, 10_000.0
_CLIMATE_KT, _CLIMATE_KT_PER_FT = 20.0, 0.001


class AirReports(Row):
    # The mean square of the unusual shear that single aircraft have met, in knots a layer, and when.
    shear_squares: Annotated[Array[float], _LAYERS]
    shear_at: Annotated[Array[float], _LAYERS]
    mean_speeds: Annotated[Array[float], _LAYERS]
    next_slot: Annotated[Array[int], _LAYERS]
    # The reports, layer after layer. They lie in columns so that many can be compared at once.
    times: Annotated[Array[float], _ROOM]
    points: Annotated[Array[Float32], 3, _ROOM]
    altitudes_ft: Annotated[Array[Float32], _ROOM]
    own_variances: Annotated[Array[Float32], _ROOM]
    addresses: Annotated[Array[Int32], _ROOM]  # 0 in an empty slot
    frames: Annotated[Array[Int32], _ROOM]
    # Wind in knots east and north, or the temperature above standard in kelvin and zero.
    values: Annotated[Array[Float32], _ROOM, 2]


class NearestReports(Row):
    count: int
    slots: Annotated[Array[int], _MOST_NEIGHBOURS]
    variances: Annotated[Array[float], _MOST_NEIGHBOURS]
    values: Annotated[Floats, _MOST_NEIGHBOURS, 2]
    ranks: Annotated[Array[int], _ROOM]  # a report's variance, then its slot, in one integer


class AirEstimate(Row):
    value: Annotated[Array[float], 2]
    sigma: float
    neighbours: int  # the other aircraft that agree. With none, the estimate is the climate's.
    disputed: bool
    shear: float  # beyond the usual, in knots a layer
    shear_sigma: float  # the part of sigma that it causes


class Place(Row):
    time: float = NEVER
    point: Annotated[Array[float], 3]
    altitude_ft: float
    address: int
    frame: int  # points compare only within one: 0 for the earth's, or the number of a radar without a site


@subkernel
def _layer(altitude_ft: float) -> int:
    return max(0, min(_LAYERS - 1, int(altitude_ft / _LAYER_FT + 0.5)))


@subkernel
def _distance_squared(field: AirReports, slot: int, place: Place) -> float:
    there, here = field.points, place.point
    return (there[0, slot] - here[0]) ** 2 + (there[1, slot] - here[1]) ** 2 + (there[2, slot] - here[2]) ** 2


@subkernel
def report_air(field: AirReports, place: Place, first: float, second: float, own_sigma: float) -> None:
    layer = _layer(place.altitude_ft)
    slot = oldest = layer * _SLOTS + field.next_slot[layer]
    for taken in range(layer * _SLOTS, (layer + 1) * _SLOTS):
        if (
            field.addresses[taken] == place.address
            and _distance_squared(field, taken, place) < _SAME_PLACE_M**2
        ):
            slot = taken
    if slot == oldest:
        # A report keeps its place while it is refreshed, so that a cruising aircraft leaves a trail.
        field.next_slot[layer] = (slot + 1) % _SLOTS
        for axis in range(3):
            field.points[axis, slot] = place.point[axis]
    field.times[slot], field.altitudes_ft[slot] = place.time, place.altitude_ft
    field.addresses[slot], field.frames[slot] = place.address, place.frame
    field.values[slot, 0], field.values[slot, 1], field.own_variances[slot] = first, second, own_sigma**2


@subkernel
def report_wind_speed(field: AirReports, altitude_ft: float, speed_kt: float) -> None:
    layer = _layer(altitude_ft)
    field.mean_speeds[layer] += (speed_kt - field.mean_speeds[layer]) * _SHEAR_GAIN / 2


@subkernel
def report_shear(field: AirReports, time: float, lower_ft: float, upper_ft: float, per_layer: float) -> None:
    for layer in range(_layer(lower_ft), _layer(upper_ft) + 1):
        gain = _SHEAR_GAIN if time - field.shear_at[layer] < _MEMORY_S else 1.0
        field.shear_squares[layer] += gain * (per_layer**2 - field.shear_squares[layer])
        field.shear_at[layer] = time


@subkernel
def allow_for_shear(wind: AirEstimate, nearest: NearestReports, field: AirReports, place: Place) -> None:
    """Widen the wind that these neighbours gave, by the shear that lies between them and the aircraft."""
    layer, squares = _layer(place.altitude_ft), 0.0
    for near in range(max(0, layer - 1), min(_LAYERS, layer + 2)):
        squares = max(
            squares, field.shear_squares[near] * (abs(place.time - field.shear_at[near]) < _MEMORY_S)
        )
    strongest_kt = math.sqrt(wind.value[0] ** 2 + wind.value[1] ** 2)
    for near in range(max(0, layer - WIND_KT.layers), min(_LAYERS, layer + WIND_KT.layers + 1)):
        strongest_kt = max(strongest_kt, field.mean_speeds[near])
    jet_kt = max(0.0, strongest_kt - _JET_KT)
    wind.shear, weight, climb_ft, distance_squared = (
        max(math.sqrt(squares), _JET_PER_LAYER * jet_kt),
        0.0,
        0.0,
        0.0,
    )
    for one in range(nearest.count):
        slot, share = nearest.slots[one], 1 / nearest.variances[one]
        weight, climb_ft = (
            weight + share,
            climb_ft + share * abs(field.altitudes_ft[slot] - place.altitude_ft),
        )
        distance_squared += share * _distance_squared(field, slot, place)
    if weight:
        across_variance = (_JET_PER_100_KM * jet_kt) ** 2 * 1e-10 * distance_squared / weight
        wind.shear_sigma = math.sqrt((wind.shear * climb_ft / weight / _LAYER_FT) ** 2 + across_variance)
        wind.sigma = math.sqrt(wind.sigma**2 + wind.shear_sigma**2)


@subkernel
def withdraw_reports(field: AirReports, address: int) -> None:
    for slot in range(_ROOM):
        field.addresses[slot] *= field.addresses[slot] != address


@subkernel
def _difference_variance(
    model: AirModel, climb_ft: float, distance_squared: float, elapsed_s: float
) -> float:
    variance = model.own**2 + (model.per_layer * climb_ft * (1 / _LAYER_FT)) ** 2
    variance += model.per_100_km**2 * 1e-10 * distance_squared
    return variance + (model.per_half_hour * elapsed_s * (1 / _MEMORY_S)) ** 2


@subkernel
def _report_variance(field: AirReports, slot: int, place: Place, model: AirModel) -> float:
    climb_ft, age_s = field.altitudes_ft[slot] - place.altitude_ft, place.time - field.times[slot]
    apart = _difference_variance(model, climb_ft, _distance_squared(field, slot, place), age_s)
    return field.own_variances[slot] + apart


@subkernel
def _best_rank_without(
    nearest: NearestReports, field: AirReports, start: int, stop: int, address: int
) -> int:
    """Strike out an aircraft's reports, and give the best of those that are left."""
    assert start >= 0
    best = _UNRANKED
    for slot in range(start, stop):
        nearest.ranks[slot] |= _UNRANKED * (field.addresses[slot] == address)
        best = min(best, nearest.ranks[slot])
    return best


@subkernel
def _find_nearest(nearest: NearestReports, field: AirReports, place: Place, model: AirModel) -> None:
    """The closest reports, one from each aircraft. No loop branches, so all use vector instructions."""
    layer = _layer(place.altitude_ft)
    start, stop = max(0, layer - model.layers) * _SLOTS, min(_LAYERS, layer + model.layers + 1) * _SLOTS
    for slot in range(start, stop):
        variance = _report_variance(field, slot, place, model)
        is_near = (abs(place.time - field.times[slot]) < _MEMORY_S) & (variance < model.unknown_beyond**2)
        is_usable = is_near & (field.addresses[slot] != 0) & (field.frames[slot] == place.frame)
        nearest.ranks[slot] = float32_bits(variance) << _SLOT_BITS | slot if is_usable else _UNRANKED
    nearest.count, address = 0, place.address
    for one in range(_MOST_NEIGHBOURS):
        best = _best_rank_without(nearest, field, start, stop, address)
        if best == _UNRANKED:
            break
        slot = best % (1 << _SLOT_BITS)
        nearest.slots[one], nearest.variances[one] = slot, _report_variance(field, slot, place, model)
        nearest.values[one, 0], nearest.values[one, 1] = field.values[slot, 0], field.values[slot, 1]
        nearest.count, address = one + 1, field.addresses[slot]


@subkernel
def wind_change_variance(shear: float, climb_ft: float, distance_m: float, elapsed_s: float) -> float:
    usual = _difference_variance(WIND_KT, climb_ft, distance_m**2, elapsed_s)
    return usual + (shear * climb_ft / _LAYER_FT) ** 2


@subkernel
def _agree(nearest: NearestReports, first: int, second: int) -> bool:
    one, other = nearest.values[first], nearest.values[second]
    gap_squared = (one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2
    return bool(gap_squared < _AGREEMENT_SIGMAS**2 * (nearest.variances[first] + nearest.variances[second]))


@subkernel
def _consensus(estimate: AirEstimate, nearest: NearestReports) -> None:
    """The weighted mean of the largest group that agrees, so that a faulty neighbour is outvoted."""
    leader, best = 0, 0.0
    for one in range(nearest.count):
        support = 1 / (1 + nearest.variances[one])  # under 1: it only breaks ties
        for other in range(nearest.count):
            support += _agree(nearest, one, other)
        if support > best:
            leader, best = one, support
    weight = first = second = squares = 0.0
    closest = np.inf
    for one in range(nearest.count):
        if _agree(nearest, leader, one):
            value, share = nearest.values[one], 1 / nearest.variances[one]
            weight, first, second = weight + share, first + share * value[0], second + share * value[1]
            squares += share * (value[0] ** 2 + value[1] ** 2)
            closest = min(closest, nearest.variances[one])
    estimate.value[0], estimate.value[1] = first / weight, second / weight
    estimate.neighbours, estimate.disputed = int(best), 2 * int(best) <= nearest.count
    scatter = max(0.0, squares / weight - estimate.value[0] ** 2 - estimate.value[1] ** 2) / 2
    # Neighbours on one side share much of their error, so their number buys only half its due.
    estimate.sigma = math.sqrt(max(0.5 * (1 / weight + closest), scatter))


@subkernel
def climate_sigma_kt(altitude_ft: float) -> float:
    return _CLIMATE_KT + _CLIMATE_KT_PER_FT * (altitude_ft if altitude_ft > 0 else 0.0)


@subkernel
def climate_sigma_k(altitude_ft: float) -> float:
    return _CLIMATE_LOW_K if altitude_ft < _CLIMATE_LOW_FT else _CLIMATE_K


@subkernel
def assume_climate(wind: AirEstimate, temperature: AirEstimate, altitude_ft: float) -> None:
    reset(wind)
    reset(temperature)
    wind.sigma, temperature.sigma = climate_sigma_kt(altitude_ft), climate_sigma_k(altitude_ft)


@subkernel
def ask_neighbours(
    estimate: AirEstimate, nearest: NearestReports, field: AirReports, place: Place, model: AirModel
) -> None:
    _find_nearest(nearest, field, place, model)
    if nearest.count:
        _consensus(estimate, nearest)


@subkernel
def is_corroborated(estimate: AirEstimate) -> bool:
    """Sure enough to accuse an aircraft on. One neighbour may be the faulty one."""
    return bool(estimate.neighbours >= 2 and not estimate.disputed)
