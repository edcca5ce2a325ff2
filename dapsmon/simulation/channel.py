"""What happens to messages on their way: some are lost, some come twice, some are corrupt."""

from typing import NamedTuple

import numpy as np

from dapsmon.simulation.arrays import Bytes, Floats, Ints, Mask
from dapsmon.simulation.scenario import Scenario


class Delivery(NamedTuple):
    """The messages that arrive, in time order."""

    sent: Ints  # the index of each among those sent
    duplicate: Mask
    corrupt: Mask
    lost: int


class Heard(NamedTuple):
    """The Comm-B registers in a feed, in its order, as cells of the tables of Passes."""

    passes: Ints
    requests: Ints
    time_s: Floats
    duplicate: Mask
    corrupt: Mask


class Feed(NamedTuple):
    """One block in one format."""

    data: Bytes
    time_s: Floats  # of each message in the data
    ends: Ints  # where each message ends
    delivery: Delivery
    heard: Heard


def deliver(scenario: Scenario, time_s: Floats, random: np.random.Generator) -> Delivery:
    due = time_s < scenario.duration_s
    arriving = np.flatnonzero(due & (random.random(len(time_s)) >= scenario.lost))
    arriving = arriving[np.argsort(time_s[arriving])]
    sent = np.repeat(arriving, 1 + (random.random(len(arriving)) < scenario.duplicated))
    duplicate = np.diff(sent, prepend=-1) == 0
    return Delivery(
        sent, duplicate, random.random(len(sent)) < scenario.corrupt, int(due.sum()) - len(arriving)
    )
