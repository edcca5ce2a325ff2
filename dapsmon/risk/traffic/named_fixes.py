"""A list of named fixes turns tracks into a fix-crossing table."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from dapsmon.risk.models.common import Floats, Ints
from dapsmon.risk.traffic.columns import (
    FT_PER_FL,
    Labels,
    dot,
    keep_unless,
    length,
    on_surface,
    positions_nm,
    read_labels,
    read_numbers,
    refuse,
    usual_name,
)
from dapsmon.risk.traffic.fixes import FixTable
from dapsmon.risk.traffic.tracks import Tracks
from dapsmon.textfiles.tables import read_table

_LEGS_AT_ONCE = 200_000
# A track that ends this close before a fix, or begins this close after it, has reached it.
_REACHED_NM = 0.1


@dataclass(frozen=True)
class NamedFixes:
    name: str
    fix: Labels
    numbers: dict[str, Floats]
    labels: dict[str, Labels]


def read_named_fixes(path: Path) -> NamedFixes:
    def recognise(heading: str) -> str | None:
        return "fix" if heading.strip().casefold() == "name" else usual_name(heading)

    table = read_table(path, ("fix", "lat", "lon"), ("route", "along_nm", "region"), recognise)
    fix = read_labels(table, "fix", required=True)
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(fix.codes, return_index=True)[1]] = False
    refuse(table, "fix", repeated, "is listed twice")
    numbers = {
        column: read_numbers(table, column) for column in ("lat", "lon", "along_nm") if table.has(column)
    }
    for column in ("lat", "lon"):
        refuse(table, column, np.isnan(numbers[column]), "is blank")
    labels = {column: read_labels(table, column) for column in ("route", "region") if table.has(column)}
    return NamedFixes(table.name, fix, numbers, labels)


def _legs_near(
    tracks: Tracks, legs: Ints, tree: KDTree, radius_nm: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Leg, fix, the fraction of the leg at which the fix is abeam (it may lie outside), and the distance."""
    start, step = tracks.position[legs], tracks.position[legs + 1] - tracks.position[legs]
    middle, reach = on_surface(start + step / 2), radius_nm + 0.51 * length(step)
    maybe = np.flatnonzero((tree.query(middle)[0] <= reach) & (length(step) > 0))
    nearby = tree.query_ball_point(middle[maybe], reach[maybe]) if len(maybe) else []
    place = np.repeat(maybe, np.fromiter(map(len, nearby), np.int64))
    fix = np.fromiter(itertools.chain.from_iterable(nearby), np.int64)
    start, step, target = start[place], step[place], tree.data[fix]
    # Where the line from the Earth's centre to the fix meets the chord, seen from the side.
    up = start + step / 2
    abeam = 0.5 + dot(target, step) * dot(up, up) / (dot(step, step) * dot(target, up))
    distance = length(on_surface(start + step * np.clip(abeam, 0, 1)[:, None]) - target)
    near = distance <= radius_nm
    return legs[place][near], fix[near], abeam[near], distance[near]


def fix_table_from_tracks(tracks: Tracks, fixes: NamedFixes, radius_nm: float) -> FixTable:
    """A row for each time a flight comes within the radius of a fix, at its closest point."""
    tree = KDTree(positions_nm(fixes.numbers["lat"], fixes.numbers["lon"]))
    chunks = np.array_split(tracks.legs, len(tracks.legs) // _LEGS_AT_ONCE + 1)
    found = (_legs_near(tracks, chunk, tree, radius_nm) for chunk in chunks)
    leg, fix, abeam, distance = (np.concatenate(column) for column in zip(*found, strict=True))

    order = np.lexsort((leg, fix))
    leg, fix, abeam, distance = leg[order], fix[order], abeam[order], distance[order]
    begins_visit = (np.diff(fix, prepend=-1) != 0) | (np.diff(leg, prepend=-2) != 1)
    closest = np.lexsort((distance, np.cumsum(begins_visit)))[begins_visit]
    leg, fix, abeam = leg[closest], fix[closest], abeam[closest]

    dropped = tracks.dropped.copy()
    slack = _REACHED_NM / length(tracks.position[leg + 1] - tracks.position[leg])
    # The last point starts no leg, which makes index −1 right for the first.
    short = ((abeam < -slack) & ~tracks.starts_leg[leg - 1]) | (
        (abeam > 1 + slack) & ~tracks.starts_leg[leg + 1]
    )
    reached = keep_unless(dropped, fix_passages_beyond_the_end_of_a_track=short)
    leg, fix, abeam = leg[reached], fix[reached], np.clip(abeam[reached], 0, 1)
    time = tracks.time[leg] + abeam * (tracks.time[leg + 1] - tracks.time[leg])
    flights_seen = len(np.unique(tracks.flight.codes[leg]))
    dropped["flights_over_no_named_fix"] += len(tracks.flight.names) - flights_seen

    numbers = {column: values[fix] for column, values in fixes.numbers.items()}
    unknown = np.full(len(leg), np.nan)
    numbers["tas_kt"] = (
        unknown if tracks.tas_kt is None else np.round(tracks.value_at(tracks.tas_kt, leg, time))
    )
    return FixTable(
        fixes.name,
        tracks.flight.take(leg),
        fixes.fix.take(fix),
        time,
        np.round(tracks.value_at(tracks.altitude_ft, leg, time), -3) / FT_PER_FL,
        numbers,
        {column: values.take(fix) for column, values in fixes.labels.items()},
        dropped,
    ).take(np.lexsort((time, tracks.flight.codes[leg])))
