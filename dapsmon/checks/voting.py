"""Errors that all aircraft share: each flight's part in finding them, and what is taken off for them."""

from dapsmon.checks import budget
from dapsmon.checks.judging import is_stale
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import sensors

_VOTING_EVERY_S = 30.0
_HOME_SENSOR_LIFE_S = 120.0


@subkernel
def add_to_ballot(flight: Record, reply: Record, poll: int, residual: float, variance: float) -> None:
    if reply.sensor == flight.home_sensor and not is_stale(flight, reply.register):
        flight.ledger.ballots[poll, 0] += 1 / variance
        flight.ledger.ballots[poll, 1] += residual / variance


@subkernel
def vote(monitor: Record, flight: Record, reply: Record) -> None:
    """Tell the sensor this flight's mean residuals, so that it can see what all aircraft share."""
    ballots = flight.ledger.ballots
    if reply.sensor != flight.home_sensor:
        if reply.time - flight.voted_at > _HOME_SENSOR_LIFE_S:
            flight.home_sensor, flight.voted_at = reply.sensor, reply.time
            for poll in range(len(ballots)):
                ballots[poll, 0] = ballots[poll, 1] = 0.0
        return
    # A full poll changes slowly, and every vote costs a count.
    is_full = sensors.voters(monitor.sensors[reply.sensor].polls[sensors.SPEED_SCALE]) == sensors.VOTERS
    if reply.time - flight.voted_at < _VOTING_EVERY_S * (3 if is_full else 1):
        return
    flight.voted_at = reply.time
    for poll in range(len(ballots)):
        if ballots[poll, 0] * sensors.VOTE_ERRORS[poll] ** 2 > 1:
            mean = ballots[poll, 1] / ballots[poll, 0]
            sensors.cast_vote(monitor.sensors[reply.sensor].polls[poll], flight.number, mean)


@subkernel
def sensor_correction(monitor: Record, reply: Record, poll: int) -> float:
    most = budget.MOST_COMMON_ERRORS[poll]
    return float(max(-most, min(most, monitor.sensors[reply.sensor].polls[poll].common)))
