"""Passings found in tracks: opposite, same-direction and crossing."""

from dataclasses import dataclass

import numpy as np

from dapsmon.kernels import Records
from dapsmon.risk.models.common import Flags, Floats, Ints
from dapsmon.risk.traffic.approaches import closest_approaches
from dapsmon.risk.traffic.columns import EARTH_RADIUS_NM, FT_PER_FL, dot, length
from dapsmon.risk.traffic.neighbours import neighbouring_flights
from dapsmon.risk.traffic.overlaps import overlapping_pairs
from dapsmon.risk.traffic.tracks import Tracks
from dapsmon.risk.traffic.traversals import Traversals

LEVEL_GRID_FT = 1000


@dataclass(frozen=True)
class LevelRule:
    fl_band: tuple[float, float] = (290, 450)
    step_ft: int = 1000
    tolerance_ft: float = 300.0

    @property
    def band_ft(self) -> tuple[float, float]:
        """An aircraft that holds the lowest level a little low is still in the band."""
        low, high = self.fl_band
        return low * FT_PER_FL - self.tolerance_ft, high * FT_PER_FL + self.tolerance_ft

    def level_ft(self, altitude_ft: Floats) -> Floats:
        """NaN between levels, and outside the band."""
        level = np.round(altitude_ft / LEVEL_GRID_FT) * LEVEL_GRID_FT
        low, high = self.fl_band
        in_band = (level >= low * FT_PER_FL) & (level <= high * FT_PER_FL)
        return np.where(in_band & (np.abs(altitude_ft - level) <= self.tolerance_ft), level, np.nan)


@dataclass(frozen=True)
class Encounters:
    """Closest approaches of flights on adjacent levels."""

    flight_a: Ints
    flight_b: Ints
    time_ms: Ints
    distance_nm: Floats
    angle_deg: Floats  # between the two tracks; NaN if one stands still
    changed_order: Flags  # one came from behind the other and left ahead of it


def find_encounters(tracks: Tracks, rule: LevelRule, radii_nm: set[float]) -> dict[float, Encounters]:
    """The encounters within each radius. One stay within a wide radius may be two within a narrow one."""
    apart_ft = rule.step_ft - 2 * rule.tolerance_ft, rule.step_ft + 2 * rule.tolerance_ft
    pairs = neighbouring_flights(tracks, max(radii_nm), rule.band_ft, apart_ft)
    encounters = {}
    for radius in sorted(radii_nm, reverse=True):
        approaches = closest_approaches(tracks, pairs, radius)
        encounters[radius] = _on_adjacent_levels(tracks, rule, approaches)
        pairs = pairs[np.unique(approaches["pair"])]
    return encounters


def _on_adjacent_levels(tracks: Tracks, rule: LevelRule, approaches: Records) -> Encounters:
    closest = approaches["closest"]
    level_a, level_b = (
        rule.level_ft(tracks.value_at(tracks.altitude_ft, closest[leg], closest["time"]))
        for leg in ("leg_a", "leg_b")
    )
    approaches = approaches[np.abs(level_a - level_b) == rule.step_ft]
    closest = approaches["closest"]
    up = tracks.position_at(closest["leg_a"], closest["time"]) / EARTH_RADIUS_NM
    a, b = (np.cross(tracks.direction(closest[leg]), up) for leg in ("leg_a", "leg_b"))
    moving = (length(a) > 0) & (length(b) > 0)
    return Encounters(
        tracks.flight.codes[closest["leg_a"]],
        tracks.flight.codes[closest["leg_b"]],
        np.round(closest["time"] * 1000).astype(np.int64),
        approaches["distance_nm"],
        np.where(moving, np.degrees(np.arctan2(length(np.cross(a, b)), dot(a, b))), np.nan),
        _lead(tracks, approaches["before"]) * _lead(tracks, approaches["after"]) < 0,
    )


def _lead(tracks: Tracks, moments: Records) -> Floats:
    """1 where the first flight is ahead, −1 where it is behind, and 0 where only rounding parts them."""
    a, b = (tracks.position_at(moments[leg], moments["time"]) for leg in ("leg_a", "leg_b"))
    forward = tracks.direction(moments["leg_a"])
    ahead = dot(a - b, forward)
    return np.sign(ahead) * (np.abs(ahead) > 1e-4 * length(forward))


def on_one_segment(encounters: Encounters, tracks: Tracks, traversals: Traversals) -> Flags:
    """Where both flights are between the same two fixes, so that the fix table has counted them."""
    in_table = {name: code for code, name in enumerate(traversals.table.flight.names)}
    code_of = np.array([in_table.get(name, len(in_table)) for name in tracks.flight.names], dtype=np.int64)
    flown, segment, time = (
        (traversals.flight, traversals.start_ms, traversals.end_ms),
        traversals.segment,
        encounters.time_ms,
    )
    # At a fix a flight is on two segments, and either may be the shared one.
    sides = []
    for flight in (encounters.flight_a, encounters.flight_b):
        on: set[tuple[int, int]] = set()
        for event, traversal in overlapping_pairs((code_of[flight], time, time), flown):
            on.update(zip(event.tolist(), segment[traversal].tolist(), strict=True))
        sides.append(on)
    shared = np.zeros(len(time), dtype=bool)
    shared[[event for event, _ in sides[0] & sides[1]]] = True
    return shared
