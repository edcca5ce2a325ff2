"""Tracks: time, position and pressure altitude of each flight, joined by straight legs."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from dapsmon.risk.models.common import Flags, Floats, Ints
from dapsmon.risk.traffic.columns import (
    SECONDS_PER_HOUR,
    Labels,
    on_surface,
)

# Over a shorter leg, position noise would swing the direction by degrees.
_DIRECTION_BASELINE_S = 30.0


@dataclass(frozen=True)
class Tracks:
    """Points in order of flight and time. A leg goes by the index of its first point."""

    flight: Labels
    time: Floats
    position: Floats
    altitude_ft: Floats
    tas_kt: Floats | None
    starts_leg: Flags
    rows_by_file: dict[Path, int]
    flights_heard_twice: int  # under way while another with the same address is
    dropped: Counter[str]

    @cached_property
    def legs(self) -> Ints:
        return np.flatnonzero(self.starts_leg)

    @property
    def period_s(self) -> tuple[float, float] | None:
        return (float(self.time.min()), float(self.time.max())) if len(self.time) else None

    def fraction(self, leg: Ints, time: Floats) -> Floats:
        return (time - self.time[leg]) / (self.time[leg + 1] - self.time[leg])

    def position_at(self, leg: Ints, time: Floats) -> Floats:
        start, end = self.position.take(leg, axis=0), self.position.take(leg + 1, axis=0)
        return on_surface(start + (end - start) * self.fraction(leg, time)[:, None])

    def value_at(self, values: Floats, leg: Ints, time: Floats) -> Floats:
        return values[leg] + (values[leg + 1] - values[leg]) * self.fraction(leg, time)

    @cached_property
    def _flown_s(self) -> Floats:
        """A clock that runs along legs and leaps between them, so that one search serves all flights."""
        steps = np.where(self.starts_leg[:-1], np.diff(self.time), _DIRECTION_BASELINE_S)
        return np.concatenate([[0.0], np.cumsum(steps)])

    def direction(self, leg: Ints) -> Floats:
        """A vector along the leg, taken over its neighbours too if it is short."""
        reach = (_DIRECTION_BASELINE_S - (self.time[leg + 1] - self.time[leg])) / 2
        first, last, short = leg.copy(), leg + 1, reach > 0
        if short.any():
            clock = self._flown_s
            first[short] = np.searchsorted(clock, clock[first[short]] - reach[short], "left")
            last[short] = np.searchsorted(clock, clock[last[short]] + reach[short], "right") - 1
        return self.position.take(last, axis=0) - self.position.take(first, axis=0)

    def hours_between(self, low_ft: float, high_ft: float) -> Floats:
        """The time that each leg spends between two altitudes."""
        ends = self.altitude_ft[self.legs], self.altitude_ft[self.legs + 1]
        bottom, top = np.minimum(*ends), np.maximum(*ends)
        inside = np.minimum(top, high_ft) - np.maximum(bottom, low_ft)
        share = np.divide(np.maximum(inside, 0), top - bottom, out=(inside >= 0) * 1.0, where=top > bottom)
        hours: Floats = share * (self.time[self.legs + 1] - self.time[self.legs]) / SECONDS_PER_HOUR
        return hours
