"""Named reasons to doubt a reference.

Each comparison says what it rests on, and each doubt what it undermines. Whatever notices a doubt casts it
on the flight for a while. A comparison that rests on something undermined is then no evidence.
"""

from dataclasses import dataclass
from typing import Annotated, Any

from dapsmon.kernels import Array, Row, lookup_table, subkernel
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.traffic.events import NEVER

# What a comparison can rest on.
POSITIONS = 1
FORWARD_FLIGHT = 2  # the nose and the wings follow the path
CLOCK = 4
COORDINATED_TURN = 8
NAVIGATION = 16  # the aircraft's own inertial and satellite solution
AIR_DATA = 32
ALTITUDE = 64
WIND = 128
FRESH_REGISTERS = 256
NO_SIDESLIP = 512
OWN_TURN = 1024  # the track angle rate, which outlasts a loss of satellites
ONE_AIRCRAFT = 2048  # everything rests on this
FLIGHT_PATH = POSITIONS | FORWARD_FLIGHT | FRESH_REGISTERS


@dataclass(frozen=True)
class Doubt:
    name: str
    meaning: str
    undermines: int
    # It holds from so long before it is cast until so long after. Evidence that began then is withdrawn.
    before_s: float = 0.0
    after_s: float = 0.0
    reason: int = KNOWN  # if the reference is not merely poor but void: why the samples are untestable


DOUBTS: list[Doubt] = []


def _declare(*fields: Any, **named: Any) -> int:
    DOUBTS.append(Doubt(*fields, **named))
    return len(DOUBTS) - 1


# Cast in track/soundness.py
ROUGH_POSITIONS = _declare("rough_positions", "the positions jump about, as in multipath", POSITIONS)
WRONG_CLOCK = _declare("wrong_clock", "the time stamps may not count true seconds", CLOCK)
UNSTEADY_CLOCK = _declare(
    "unsteady_clock", "the feed's clock is known to be unsteady", CLOCK | POSITIONS, 60.0, 60.0
)
# Cast in flight_phase.py
SLOW_FLIGHT = _declare("slow_flight", "the aircraft is slow enough to turn and stop abruptly", POSITIONS)
REPORTS_SLOW_FLIGHT = _declare(
    "reports_slow_flight", "the aircraft says that it is that slow", FORWARD_FLIGHT
)
RUNWAY = _declare(
    "runway",
    "the aircraft is on a runway, lifting off or flaring",
    FORWARD_FLIGHT | COORDINATED_TURN,
    reason=Reason.NEAR_RUNWAY,
)
LOW_FLIGHT = _declare("low_flight", "gusts near the ground rock a slow aircraft", COORDINATED_TURN)
AEROBATICS = _declare("aerobatics", "the aircraft rolls without turning", COORDINATED_TURN, 300.0, 300.0)
# Cast in checks/calibrated/heading.py
SIDESLIP = _declare(
    "sideslip", "the aircraft may be a helicopter, which need not point where it flies", NO_SIDESLIP
)
# Cast in gnss/watch.py
POOR_GNSS = _declare(
    "poor_gnss", "ADS-B has not vouched for its positions yet", POSITIONS | NAVIGATION, 30.0, 120.0
)
GNSS_INTERFERENCE = _declare(
    "gnss_interference",
    "satellite navigation is disturbed, or just was",
    POSITIONS | NAVIGATION,
    120.0,
    120.0,
)
FALSE_POSITIONS = _declare(
    "false_positions", "the ADS-B positions are false", POSITIONS, 30.0, 45.0, Reason.GNSS_INTERFERENCE
)
WILD_NAVIGATION = _declare(
    "wild_navigation",
    "interference has thrown the aircraft's own velocity",
    NAVIGATION | OWN_TURN,
    60.0,
    180.0,
    Reason.GNSS_INTERFERENCE,
)
STRAY_TRACK = _declare(
    "stray_track",
    "satellite navigation is disturbed, and the track does not follow the roll",
    OWN_TURN,
    60.0,
    120.0,
)
STILL_JAMMED = _declare(
    "still_jammed",
    "the aircraft was wild, and others around it still are",
    NAVIGATION | OWN_TURN,
    after_s=60.0,
)
# Cast in air/local_air.py
WIND_SHEAR = _declare("wind_shear", "the wind changes too fast for neighbours to give it", WIND, 60.0, 10.0)
TRUE_HEADINGS = _declare(
    "true_headings", "some neighbours send true heading, which turns their winds", WIND, 300.0, 10.0
)
# Cast in sensor/refresh.py
REPEATED_REGISTER = _declare(
    "repeated_register",
    "the radar repeats a register that it read earlier",
    FRESH_REGISTERS,
    reason=Reason.REPEATED,
)
MAYBE_REPEATED = _declare(
    "maybe_repeated", "it is not yet known how often the radar reads registers", FRESH_REGISTERS
)
# Cast by the checks `address` and `altitude`
MAY_BE_SHARED = _declare(
    "may_be_shared", "there is a sign that two aircraft send this address", ONE_AIRCRAFT, 120.0, 120.0
)
SHARED_ADDRESS = _declare(
    "shared_address", "two aircraft send this address", ONE_AIRCRAFT, 600.0, 1e9, Reason.SHARED_ADDRESS
)
WRONG_ALTITUDE = _declare(
    "wrong_altitude",
    "the altitude is stuck, or has two values",
    ALTITUDE | WIND,
    60.0,
    60.0,
    Reason.WRONG_ALTITUDE,
)
WRONG_GROUND_RANGE = _declare(
    "wrong_ground_range", "a radar's slant range is reduced with a wrong altitude", POSITIONS, 60.0, 60.0
)


class Spell(Row):
    """The latest stretch of time for which a doubt holds."""

    start: float = NEVER
    end: float = NEVER


class Doubts(Row):
    """Those on one flight."""

    latest_end: float = NEVER
    awaited_s: float  # how long an alarm on positions or navigation waits for signs of interference
    is_among_disturbed: bool
    # At the time last given to `assess`.
    holding: int  # a bit for each doubt
    undermined: int
    voided: int
    spells: Annotated[Array[Spell], len(DOUBTS)]


class DoubtCounts(Row):
    """How many comparisons each doubt has set aside."""

    by_doubt: Annotated[Array[int], len(DOUBTS)]


class _Effect(Row):
    undermines: int
    before_s: float
    after_s: float
    reason: int


@lookup_table
def _effects() -> Array[_Effect]:
    effects = _Effect.array(len(DOUBTS))
    for effect, doubt in zip(effects, DOUBTS, strict=True):
        effect.undermines, effect.reason = doubt.undermines, doubt.reason
        effect.before_s, effect.after_s = doubt.before_s, doubt.after_s
    return effects


@subkernel
def cast(doubts: Doubts, doubt: int, time: float) -> None:
    effect, spell = _effects()[doubt], doubts.spells[doubt]
    start, end = time - effect.before_s, time + effect.after_s
    # Replies are checked up to a minute late, so a spell that has only just ended is still needed.
    spell.start = start if start > spell.end + 60.0 * (effect.before_s > 0) else min(start, spell.start)
    spell.end = max(spell.end, end)
    doubts.latest_end = max(doubts.latest_end, end)


@subkernel
def cast_since(doubts: Doubts, doubt: int, since: float, time: float) -> None:
    """For a cause that turns out to have been at work for a while."""
    cast(doubts, doubt, time)
    spell = doubts.spells[doubt]
    spell.start = min(spell.start, since - _effects()[doubt].before_s)


@subkernel
def holds_at(doubts: Doubts, doubt: int, time: float) -> bool:
    return doubts.spells[doubt].start <= time <= doubts.spells[doubt].end


@subkernel
def assess(doubts: Doubts, time: float) -> None:
    """Find the doubts that hold at the time of a reply."""
    doubts.holding = doubts.undermined = doubts.voided = 0
    for doubt in range(len(_effects()) if time <= doubts.latest_end else 0):
        if holds_at(doubts, doubt, time):
            effect = _effects()[doubt]
            doubts.holding |= 1 << doubt
            doubts.undermined |= effect.undermines
            doubts.voided |= effect.undermines * (effect.reason != KNOWN)


@subkernel
def holds(doubts: Doubts, doubt: int) -> bool:
    return doubts.holding >> doubt & 1 == 1


@subkernel
def is_doubted(doubts: Doubts, rests_on: int) -> bool:
    return doubts.undermined & (rests_on | ONE_AIRCRAFT) != 0


@subkernel
def void_reason(doubts: Doubts, rests_on: int) -> int:
    """Why a sample that rests on these is untestable; KNOWN if it is not."""
    rests_on |= ONE_AIRCRAFT
    for doubt in range(len(_effects()) if doubts.voided & rests_on else 0):
        effect = _effects()[doubt]
        if holds(doubts, doubt) and effect.undermines & rests_on and effect.reason != KNOWN:
            return effect.reason
    return KNOWN


@subkernel
def count_doubts(doubts: Doubts, counts: DoubtCounts, rests_on: int) -> None:
    for doubt in range(len(_effects())):
        undermines = _effects()[doubt].undermines & (rests_on | ONE_AIRCRAFT) != 0
        counts.by_doubt[doubt] += undermines and holds(doubts, doubt)


@subkernel
def was_doubted(doubts: Doubts, rests_on: int, time: float) -> bool:
    """Whether it has turned out since that the reference of that moment was in doubt."""
    for doubt in range(len(_effects()) if time <= doubts.latest_end else 0):
        effect, spell = _effects()[doubt], doubts.spells[doubt]
        if (
            effect.undermines & (rests_on | ONE_AIRCRAFT)
            and effect.before_s
            and spell.start <= time <= spell.end
        ):
            return True
    return False
