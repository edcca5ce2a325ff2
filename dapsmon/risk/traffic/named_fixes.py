"""A list of named fixes turns tracks into a fix-crossing table."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from dapsmon.errors import InputError
from dapsmon.kernels import Array, Int32, Row, kernel, subkernel
from dapsmon.risk.models.common import Floats, Ints
from dapsmon.risk.traffic.columns import (
    EARTH_RADIUS_NM,
    FT_PER_FL,
    Labels,
    keep_unless,
    length,
    positions_nm,
    read_labels,
    read_numbers,
    refuse,
    usual_name,
)
from dapsmon.risk.traffic.fixes import CROSS_TRACK, FixTable
from dapsmon.risk.traffic.overlaps import collect
from dapsmon.risk.traffic.tracks import Tracks
from dapsmon.risk.traffic.vectors import along, inner, left_of, lifted, minus, vector_at
from dapsmon.textfiles.tables import read_table

# A track that ends this close before a fix, or begins this close after it, has reached it.
_REACHED_NM = 0.1


class _Passage(Row):
    leg: Int32
    fix: Int32
    abeam: float
    left_nm: float  # the distance, which is negative where the flight has the fix on its left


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
    if len(table) < 2:
        raise InputError(f"{path} must list at least two fixes")
    fix = read_labels(table, "fix", required=True)
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(fix.codes, return_index=True)[1]] = False
    refuse(table, "fix", repeated, "is listed twice")
    numbers = {
        column: read_numbers(table, column) for column in ("lat", "lon", "along_nm") if table.has(column)
    }
    for column in ("lat", "lon"):
        refuse(table, column, np.isnan(numbers[column]), "is missing")
    labels = {column: read_labels(table, column) for column in ("route", "region") if table.has(column)}
    return NamedFixes(table.name, fix, numbers, labels)


@subkernel
def _first_from(fixes: Floats, axis: int, low: float) -> int:
    first, last = 0, len(fixes)
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if fixes[middle, axis] < low else (first, middle)
    return first


@kernel
def _passages(
    position: Floats, legs: Ints, fixes: Floats, axis: int, radius_nm: float, found: Array[_Passage]
) -> int:
    """Every leg that comes within the radius of a fix. The fixes are sorted along `axis`."""
    count = 0
    for leg in legs:
        start, end = vector_at(position, leg), vector_at(position, leg + 1)
        step = minus(end, start)
        middle, squared_length = along(start, step, 0.5), inner(step, step)
        reach = radius_nm + squared_length / (4 * EARTH_RADIUS_NM)  # the arc bulges out from the chord
        low, high = min(start[axis], end[axis]) - reach, max(start[axis], end[axis]) + reach
        for fix in range(_first_from(fixes, axis, low), len(fixes)):
            if fixes[fix, axis] > high or squared_length == 0:
                break
            target = vector_at(fixes, fix)
            if inner(minus(target, middle), minus(target, middle)) > 2 * (squared_length / 4 + reach**2):
                continue
            # Where the line from the Earth's centre to the fix meets the chord, seen from the side.
            abeam = 0.5 + inner(target, step) * inner(middle, middle) / (
                squared_length * inner(target, middle)
            )
            miss = minus(lifted(along(start, step, min(max(abeam, 0.0), 1.0))), target)
            if inner(miss, miss) <= radius_nm**2:
                row = found[min(count, len(found) - 1)]
                row.leg, row.fix, row.abeam = leg, fix, abeam
                row.left_nm = math.copysign(math.sqrt(inner(miss, miss)), -left_of(start, end, target))
                count += 1
    return count


def _closest_of_each_visit(
    tracks: Tracks, places: Floats, radius_nm: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Leg, fix, the fraction of the leg at which the fix is abeam (it may lie outside), and `left_nm`."""
    axis = int(places.std(axis=0).argmax())
    by_axis = np.argsort(places[:, axis])
    rows = collect(
        _passages,
        _Passage.dtype,
        3 * len(tracks.legs),
        tracks.position,
        tracks.legs,
        places[by_axis],
        axis,
        float(radius_nm),
    )
    rows = rows.take(np.argsort(rows["fix"].astype(np.min_scalar_type(len(places))), kind="stable"))
    begins = (np.diff(rows["fix"], prepend=-1) != 0) | (np.diff(rows["leg"], prepend=-2) != 1)
    visit = np.cumsum(begins) - 1
    distance = np.abs(rows["left_nm"])
    nearest = np.flatnonzero(distance == np.minimum.reduceat(distance, np.flatnonzero(begins))[visit])
    rows = rows.take(nearest[np.diff(visit[nearest], prepend=-1) != 0])
    rows = rows.take(np.argsort(rows["leg"] + np.clip(rows["abeam"], 0, 1), kind="stable"))
    return rows["leg"].astype(np.int64), by_axis[rows["fix"]], rows["abeam"], rows["left_nm"]


def fix_table_from_tracks(tracks: Tracks, fixes: NamedFixes, radius_nm: float) -> FixTable:
    """A row for each time a flight comes within the radius of a fix, at its closest point."""
    places = positions_nm(fixes.numbers["lat"], fixes.numbers["lon"])
    leg, fix, abeam, left_nm = _closest_of_each_visit(tracks, places, radius_nm)
    time = tracks.time[leg] + np.clip(abeam, 0, 1) * (tracks.time[leg + 1] - tracks.time[leg])
    # Of two fixes abeam at once only the nearer counts, or their order would vary from flight to flight.
    tree, outdone = KDTree(places), np.zeros(len(leg), dtype=bool)
    in_doubt = 2 * np.abs(left_nm) + 1e-6 >= tree.query(places, k=2)[0][fix, 1]
    outdone[in_doubt] = tree.query(tracks.position_at(leg[in_doubt], time[in_doubt]))[1] != fix[in_doubt]

    dropped = tracks.dropped.copy()
    slack = _REACHED_NM / length(tracks.position[leg + 1] - tracks.position[leg])
    # The last point starts no leg, which makes index −1 right for the first.
    short = ((abeam < -slack) & ~tracks.starts_leg[leg - 1]) | (
        (abeam > 1 + slack) & ~tracks.starts_leg[leg + 1]
    )
    reached = keep_unless(
        dropped, fix_passages_beyond_the_end_of_a_track=short, fix_passages_nearer_another_fix=outdone
    )
    leg, fix, time = leg[reached], fix[reached], time[reached]
    flights_seen = int(np.count_nonzero(np.bincount(tracks.flight.codes[leg])))
    dropped["flights_over_no_named_fix"] += len(tracks.flight.names) - flights_seen

    numbers = {column: values[fix] for column, values in fixes.numbers.items()}
    numbers[CROSS_TRACK] = left_nm[reached]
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
    )
