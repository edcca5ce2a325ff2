"""Errors that all aircraft share are the sensor's. They are found from the mean residual of each flight."""

import math
from typing import Annotated

from dapsmon.kernels import Array, Floats, Row, reset, subkernel
from dapsmon.kernels.ranking import insert_ranked
from dapsmon.reference import budget
from dapsmon.reference.replies import Reply
from dapsmon.traffic.events import NEVER

# What a sensor can get wrong for every aircraft alike.
QUANTITIES = (
    SPEED_SCALE,
    NORTH,
    DECLINATION,
    TURN_RATE,
    ROLL,
    TRUE_AIRSPEED,
    INDICATED_AIRSPEED,
    BARO_RATE,
    INERTIAL_RATE,
) = range(9)
# Scale, north and date are often a little wrong.
USUAL_QUANTITIES = (SPEED_SCALE, NORTH, DECLINATION)
MOST_FLIGHTS = 32
LEAST_FLIGHTS = 3
# With fewer aircraft than this, a common error cannot be told from several faults.
ENOUGH_FLIGHTS = 5
# By quantity: how well a flight must know its mean residual before it counts. The first is a share.
_MEAN_ERRORS = (0.005, 0.5, 1.5, 0.1, 1.0, 5.0, 2.0, 100.0, 100.0)
_SHARED_EVERY_S = 30.0
_HOME_SENSOR_LIFE_S = 120.0
_SPEED_SHARED_EVERY_S = 8.0


class FlightValue(Row):
    address: int
    value: float


class RecentFlights(Row):
    """One value from each of the latest aircraft."""

    entered: int
    entries: Annotated[Array[FlightValue], MOST_FLIGHTS]


class CommonError(Row):
    median: float
    value: float  # the median if most flights share it, and otherwise zero
    typical: float  # the median, as far as it stands out from the differences between aircraft
    spread: float  # of those differences, as a standard deviation
    estimated_at: float = NEVER
    flights: RecentFlights
    ranked: Annotated[Floats, MOST_FLIGHTS]


class WeightedSum(Row):
    weight: float
    total: float


class MeanResiduals(Row):
    """Those of one flight, on one sensor at a time."""

    sensor: int
    shared_at: float = NEVER
    speed_shared_at: float = NEVER
    sums: Annotated[Array[WeightedSum], len(QUANTITIES)]


@subkernel
def flight_count(flights: RecentFlights) -> int:
    return min(flights.entered, MOST_FLIGHTS)


@subkernel
def enter_flight(flights: RecentFlights, address: int, value: float) -> None:
    place = 0
    while place < flight_count(flights) and flights.entries[place].address != address:
        place += 1
    if place == flight_count(flights):
        place = flights.entered % MOST_FLIGHTS
        flights.entered += 1
    flights.entries[place].address, flights.entries[place].value = address, value


@subkernel
def _estimate(error: CommonError) -> None:
    """The median is a common error if three quarters of the flights are nearer to it than to zero."""
    count, entries, ranked = flight_count(error.flights), error.flights.entries, error.ranked
    for one in range(count):
        insert_ranked(ranked, one, entries[one].value)
    error.median = ranked[count // 2]
    agreeing = 0
    for one in range(count):
        agreeing += abs(entries[one].value - error.median) < abs(entries[one].value)
    error.value = error.median if count >= LEAST_FLIGHTS and agreeing >= math.ceil(0.75 * count) else 0.0
    error.typical = error.value
    if count >= ENOUGH_FLIGHTS:
        # The nearer quartile, since faulty aircraft stretch the other.
        error.spread = 1.5 * min(
            error.median - ranked[count // 4], ranked[count - 1 - count // 4] - error.median
        )
        chance = 1.6 * error.spread**2 / count
        error.typical = error.value or error.median * max(0.0, 1 - chance / (error.median**2 + 1e-12))


@subkernel
def count_alike(flights: RecentFlights, address: int, value: float) -> tuple[int, int]:
    """How many other flights there are, and how many of them show much the same error."""
    others = alike = 0
    for entry in flights.entries[: flight_count(flights)]:
        if entry.address != address:
            others += 1
            alike += abs(entry.value - value) < abs(value) / 2
    return others, alike


@subkernel
def add_residual(means: MeanResiduals, reply: Reply, quantity: int, residual: float, variance: float) -> None:
    if reply.sensor == means.sensor:
        means.sums[quantity].weight += 1 / variance
        means.sums[quantity].total += residual / variance


@subkernel
def share_means(means: MeanResiduals, errors: Array[CommonError], reply: Reply, address: int) -> None:
    """Enter a flight's mean residuals among those of the reply's sensor."""
    if reply.sensor != means.sensor:
        if reply.time - means.shared_at > _HOME_SENSOR_LIFE_S:
            reset(means)
            means.sensor, means.shared_at = reply.sensor, reply.time
        return
    # The median of many flights changes slowly, and every entry costs a sort.
    is_full = flight_count(errors[SPEED_SCALE].flights) == MOST_FLIGHTS
    if reply.time - means.shared_at < _SHARED_EVERY_S * (3 if is_full else 1):
        return
    means.shared_at = reply.time
    for quantity in range(len(errors)):
        sums = means.sums[quantity]
        if sums.weight * _MEAN_ERRORS[quantity] ** 2 > 1:
            mean, error = sums.total / sums.weight, errors[quantity]
            enter_flight(error.flights, address, mean)
            # Most of the others never show a common error, and a sound flight cannot start one.
            if quantity in USUAL_QUANTITIES or error.value or abs(mean) > _MEAN_ERRORS[quantity]:
                _estimate(error)


@subkernel
def share_speed_now(
    means: MeanResiduals, error: CommonError, time: float, address: int, share: float
) -> None:
    """A receiver's clock can gain and lose by turns, which no mean over a flight shows."""
    if abs(time - means.speed_shared_at) >= _SPEED_SHARED_EVERY_S:
        means.speed_shared_at = time
        enter_flight(error.flights, address, share)
        if flight_count(error.flights) < MOST_FLIGHTS or abs(time - error.estimated_at) > 1:
            error.estimated_at = time
            _estimate(error)


@subkernel
def correction(errors: Array[CommonError], quantity: int) -> float:
    """As much of a common error as a working sensor can have."""
    most = budget.MOST_COMMON_ERRORS[quantity]
    return max(-most, min(most, errors[quantity].typical))
