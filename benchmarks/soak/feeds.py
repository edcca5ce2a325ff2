"""Simulated Beast feeds, a minute at a time."""

import numpy as np

from dapsmon.simulation import Fault, Scenario, chunks
from dapsmon.simulation.arrays import octets
from dapsmon.simulation.modes import long_parity

AIRCRAFT_IN_VIEW = 300
# Each second of the flood holds these.
LONE_SQUITTERS = 150  # valid parity, each from a new address
RANDOM_REPLIES = 150  # whose parity gives a random address
NEW_IMPOSTORS = 20  # addresses that send often enough to be trusted, and then never again
IMPOSTOR_SQUITTERS, IMPOSTOR_REPLIES = 7, 3

_DF17, _DF20 = 0x8D << 24, 20 << 27


def busy_sky(hours):
    """One aircraft in a hundred has a fault."""
    names = ("ground_speed_bias", "roll_inverted", "bds40_reserved_zero")
    faults = tuple(Fault(name, aircraft=number, recurring=True) for number, name in enumerate(names))
    scenario = Scenario(aircraft=AIRCRAFT_IN_VIEW, duration_s=hours * 3600, faults=faults)
    return (chunk.data for chunk in chunks(scenario))


def address_flood(hours):
    random = np.random.default_rng(0)

    def addresses(per_second):
        return random.integers(1, 1 << 24, 60 * per_second)

    for minute in range(round(hours * 60)):
        impostors = addresses(NEW_IMPOSTORS)
        squitters = np.concatenate([addresses(LONE_SQUITTERS), impostors.repeat(IMPOSTOR_SQUITTERS)])
        repliers = np.concatenate([addresses(RANDOM_REPLIES), impostors.repeat(IMPOSTOR_REPLIES)])
        order = random.permutation(len(squitters) + len(repliers))
        head = np.concatenate([_DF17 | squitters, np.full(len(repliers), _DF20)])[order]
        overlay = np.concatenate([np.zeros_like(squitters), repliers])[order]
        payload = random.integers(0, 1 << 56, len(head))
        seconds = 60 * (minute + 1) + np.linspace(0, 60, len(head), endpoint=False)
        yield _beast(seconds, head, payload, long_parity(head, payload) ^ overlay)


def _beast(seconds, head, payload, parity):
    """Frames that would need an escape are left out."""
    signal = np.full((len(head), 1), 0x80, np.uint8)
    ticks = octets((seconds * 12e6).astype(np.int64), 6)
    bodies = np.hstack([ticks, signal, octets(head, 4), octets(payload, 7), octets(parity, 3)])
    bodies = bodies[(bodies != 0x1A).all(axis=1)]
    return np.hstack([np.tile(np.frombuffer(b"\x1a3", np.uint8), (len(bodies), 1)), bodies]).tobytes()
