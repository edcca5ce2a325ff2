"""What is known of the receiver and of each radar: its site, its noise, and errors common to all aircraft."""

import math

import numpy as np

from dapsmon.kernels import Record, record, subkernel

# Quantities that a sensor can get wrong for every aircraft alike.
SPEED_SCALE, NORTH, DECLINATION = range(3)
VOTERS = 32
# With fewer aircraft than this, a common error cannot be told from several faults.
QUORUM = 5
LEAST_VOTERS = 3
# By poll: how well a flight must know its mean residual before it votes (a share, degrees, degrees).
VOTE_ERRORS = (0.005, 0.5, 1.5)
# One for each dynamic check.
_SCATTERS = 10

_VOTE = record(flight=np.int64, value=np.float64)
POLL = record(
    cast=np.int64, median=np.float64, common=np.float64, votes=(_VOTE, VOTERS), ranked=(np.float64, VOTERS)
)

# A radar's two axes are range (m²) and azimuth (rad²); a receiver's are time (s²) and position (m²).
NOISE = record(
    variance=(np.float64, 2),  # from one position to the next
    # How much more there is at the kernel's time scale than independent errors would give. It is large
    # for a radar that smooths its plots.
    colour=(np.float64, 2),
    evidence=np.float64,
)

SENSOR = record(
    code=np.int64,
    site_lat=np.float64,  # NaN if unknown
    site_lon=np.float64,
    site_height_m=np.float64,
    site_is_assumed=np.bool_,  # the user gave it, for what may be another radar
    scan_s=np.float64,
    noise=NOISE,
    polls=(POLL, 3),
    scatter=(record(share=np.float64, samples=np.float64), _SCATTERS),  # of the most there may be
)


@subkernel
def note_scan(sensor: Record, gap_s: float) -> None:
    """Follow the median time between two plots of an aircraft, which missed plots do not move."""
    if sensor.scan_s == 0 or gap_s < 0.6 * sensor.scan_s:
        sensor.scan_s = gap_s if sensor.scan_s == 0 else 0.9 * sensor.scan_s
    else:
        step = 0.02 * sensor.scan_s
        sensor.scan_s += max(-step, min(step, 0.2 * (gap_s - sensor.scan_s)))


@subkernel
def voters(poll: Record) -> int:
    return int(min(poll.cast, VOTERS))


@subkernel
def _count_votes(poll: Record) -> None:
    """The median is a common error if three quarters of the votes are nearer to it than to zero."""
    count, ranked = voters(poll), poll.ranked
    for one in range(count):  # an insertion sort
        place = one
        while place and ranked[place - 1] > poll.votes[one].value:
            ranked[place], place = ranked[place - 1], place - 1
        ranked[place] = poll.votes[one].value
    median = ranked[count // 2]
    agreeing = 0
    for one in range(count):
        agreeing += abs(poll.votes[one].value - median) < abs(poll.votes[one].value)
    poll.median = median
    poll.common = median if count >= LEAST_VOTERS and agreeing >= math.ceil(0.75 * count) else 0.0


@subkernel
def count_alike(poll: Record, flight: int, value: float) -> tuple[int, int]:
    """How many other flights have voted, and how many of them show much the same error."""
    others = alike = 0
    for seat in range(voters(poll)):
        if poll.votes[seat].flight != flight:
            others += 1
            alike += abs(poll.votes[seat].value - value) < abs(value) / 2
    return others, alike


@subkernel
def cast_vote(poll: Record, flight: int, value: float) -> None:
    """Each flight has one vote, its mean residual, and the latest flights hold the seats."""
    seat = 0
    while seat < voters(poll) and poll.votes[seat].flight != flight:
        seat += 1
    if seat == voters(poll):
        seat = poll.cast % VOTERS
        poll.cast += 1
    poll.votes[seat].flight, poll.votes[seat].value = flight, value
    _count_votes(poll)
