"""When to believe that an address is an aircraft, and that a reply came from it.

Most replies give their address only through their parity, so a corrupt one invents an aircraft or lands
on another. Only DF11 and DF17 announce an address with a parity that can be checked.
"""

from dapsmon.kernels import Record, subkernel
from dapsmon.traffic.state import CANDIDATE_BITS, NEVER, spread

_SIGHTINGS = 3
_ANNOUNCEMENTS = 2
_CANDIDATE_LIFE_S = 60.0
# After one announcement, or none in a feed filtered down to replies, it takes more repeats.
_UNANNOUNCED_SIGHTINGS = 6
_NO_CODE = -1

_ALTITUDE_SLACK_FT = 300.0
_STEEPEST_FT_S = 200.0
_BELIEF_LIFE_S = 30.0


@subkernel
def _candidate(intake: Record, address: int, announced: bool) -> Record:
    candidate = intake.candidates[spread(address, CANDIDATE_BITS)]
    lapsed = intake.clock - candidate.time > _CANDIDATE_LIFE_S
    if lapsed or (candidate.address != address and (announced or not candidate.announced)):
        candidate.address, candidate.code = address, _NO_CODE
        candidate.sightings = candidate.announced = 0
        candidate.time = intake.clock
    return candidate


@subkernel
def earns_trust(intake: Record, address: int, announced: bool, altitude_ft: float) -> bool:
    """Note a sighting of an address that is not yet trusted."""
    candidate = _candidate(intake, address, announced)
    unfiltered = intake.clock - intake.last_announcement < _CANDIDATE_LIFE_S
    if candidate.address != address or address in (0, 0xFFFFFF):
        return False
    if unfiltered and not announced and not candidate.announced:
        return False
    if altitude_ft > 0:
        thousands = int(altitude_ft / 1000)
        if not candidate.announced and candidate.code != _NO_CODE and abs(thousands - candidate.code) > 1:
            candidate.sightings = 0
        candidate.code = thousands
    candidate.time = intake.clock
    candidate.announced += announced
    candidate.sightings = min(candidate.sightings + 1, _UNANNOUNCED_SIGHTINGS)
    if candidate.announced >= _ANNOUNCEMENTS:
        trusted = bool(candidate.sightings >= _SIGHTINGS)
    else:
        trusted = bool(
            candidate.sightings >= _UNANNOUNCED_SIGHTINGS and (candidate.announced or not unfiltered)
        )
    if trusted:
        candidate.time = NEVER
    return trusted


@subkernel
def believe(belief: Record, now: float, value: float) -> None:
    belief.time, belief.value, belief.rival = now, value, value


@subkernel
def _agrees(belief: Record, now: float, value: float, slack: float) -> bool:
    """A true change costs one reply: the next one bears it out."""
    stale = now - belief.time > _BELIEF_LIFE_S
    if stale or abs(value - belief.value) <= slack or abs(value - belief.rival) <= slack:
        believe(belief, now, value)
        return True
    belief.rival = value
    return False


@subkernel
def altitude_agrees(aircraft: Record, now: float, altitude_ft: float) -> bool:
    slack = _ALTITUDE_SLACK_FT + _STEEPEST_FT_S * abs(now - aircraft.altitude.time)
    return _agrees(aircraft.altitude, now, altitude_ft, slack)


@subkernel
def squawk_agrees(aircraft: Record, now: float, code: int) -> bool:
    return _agrees(aircraft.squawk, now, float(code), 0.0)
