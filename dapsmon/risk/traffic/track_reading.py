"""Reading tables of track points, from any number of files, into Tracks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet

from dapsmon.errors import InputError
from dapsmon.risk.models.common import Flags, Floats, Ints
from dapsmon.risk.traffic.columns import (
    FT_PER_FL,
    SECONDS_PER_HOUR,
    Labels,
    keep_unless,
    length,
    positions_nm,
    read_labels,
    read_numbers,
    usual_name,
)
from dapsmon.risk.traffic.tracks import Tracks
from dapsmon.textfiles.names import quoted
from dapsmon.textfiles.tables import Table, read_table
from dapsmon.trackfiles import VERSION, VERSION_KEY
from dapsmon.units import SECONDS_PER_DAY

# What noise may add to a short leg before it counts as a jump.
_JUMP_ALLOWANCE_NM = 1.0
_NEW_FLIGHT_AFTER_S = 2 * SECONDS_PER_HOUR


@dataclass(frozen=True)
class TrackRules:
    max_gap_s: float = 300.0
    max_speed_kt: float = 1500.0
    track_step_s: float = 0.0
    last_days: float | None = None


def track_files(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the tables below it. Hidden files are still being written."""
    files: dict[Path, Path] = {}
    for path in paths:
        inside = (f for f in path.rglob("[!.]*") if f.suffix.lower() in (".parquet", ".csv") and f.is_file())
        files.update((file.resolve(), file) for file in (sorted(inside) if path.is_dir() else [path]))
    return list(files.values())


def _is_from_the_monitor(path: Path) -> bool:
    """Refuses the tracks of a later release."""
    if not path.is_file():
        return False
    try:
        version = (pyarrow.parquet.read_schema(path).metadata or {}).get(VERSION_KEY)
    except (pyarrow.ArrowException, OSError):
        return False  # not Parquet, or damaged, which reading it will say
    if version not in (None, VERSION):
        raise InputError(
            f"{path} holds tracks of format {quoted(version.decode('latin-1'))}; upgrade dapsmon"
        )
    return version is not None


def _read_points(path: Path, numbering: dict[str, dict[str, int]]) -> dict[str, Floats]:
    in_seconds = _is_from_the_monitor(path)  # of any size: a feed's own clock need not be Unix time
    table = read_table(
        path, ("flight_id", "time", "lat", "lon"), ("altitude_ft", "fl", "tas_kt", "icao"), usual_name
    )
    if not (table.has("altitude_ft") or table.has("fl")):
        raise InputError(f"{path} has no column 'altitude_ft' (or 'altitude' in feet, or 'fl')")
    unknown = np.full(len(table), np.nan)
    return {
        "flight_id": _numbered(table, "flight_id", numbering["flight_id"]),
        "icao": _numbered(table, "icao", numbering["icao"]) if table.has("icao") else unknown,
        "time": table.numbers("time") if in_seconds else table.times("time"),
        "lat": read_numbers(table, "lat"),
        "lon": read_numbers(table, "lon"),
        "altitude_ft": (
            read_numbers(table, "altitude_ft")
            if table.has("altitude_ft")
            else read_numbers(table, "fl") * FT_PER_FL
        ),
        "tas_kt": read_numbers(table, "tas_kt") if table.has("tas_kt") else unknown,
    }


def _numbered(table: Table, column: str, numbers: dict[str, int]) -> Floats:
    """A flight keeps its number from file to file."""
    labels = read_labels(table, column, required=column == "flight_id", exact=True)
    by_code = [numbers.setdefault(name, len(numbers)) if name else np.nan for name in labels.names]
    return np.array(by_code, dtype=np.float64)[labels.codes]


def _thinned(points: dict[str, Floats], step_s: float) -> Flags:
    """All but one point of each step, keeping those at the ends of a flight or of a gap."""
    usable = ~np.isnan(points["time"] + points["lat"] + points["lon"] + points["altitude_ft"])
    order = np.lexsort((points["time"], points["flight_id"]))
    order = order[usable[order]]
    time = points["time"][order]
    joined = (np.diff(points["flight_id"][order]) == 0) & (np.diff(time) <= step_s)
    spare = np.zeros(len(usable), dtype=bool)
    spare[order[1:-1]] = joined[:-1] & joined[1:] & (np.diff(time // step_s)[:-1] == 0)
    return spare


def _gather(
    files: list[Path], rules: TrackRules, numbering: dict[str, dict[str, int]], dropped: Counter[str]
) -> tuple[dict[str, Floats], dict[Path, int]]:
    """The points of all files, and each file's rows. What the rules leave out is let go file by file."""
    parts: list[tuple[float, dict[str, Floats]]] = []
    rows_by_file, since = {}, -np.inf
    for file in files:
        points = _read_points(file, numbering)
        rows_by_file[file] = len(points["time"])
        if rules.track_step_s:
            kept = keep_unless(dropped, points_thinned_out=_thinned(points, rules.track_step_s))
            points = {column: values[kept] for column, values in points.items()}
        parts.append((float(np.fmax.reduce(points["time"], initial=-np.inf)), points))
        if rules.last_days:
            since = max(since, parts[-1][0] - rules.last_days * SECONDS_PER_DAY)
            dropped["points_before_last_days"] += sum(len(part["time"]) for end, part in parts if end < since)
            parts = [(end, part) for end, part in parts if end >= since]
    points = {
        column: np.concatenate([np.empty(0), *(part.pop(column) for _, part in parts)])
        for column in ("flight_id", "icao", "time", "lat", "lon", "altitude_ft", "tas_kt")
    }
    if not (kept := keep_unless(dropped, points_before_last_days=points["time"] < since)).all():
        points = {column: values[kept] for column, values in points.items()}
    return points, rows_by_file


def read_tracks(paths: Sequence[Path], rules: TrackRules) -> Tracks:
    numbering: dict[str, dict[str, int]] = {"flight_id": {}, "icao": {}}
    dropped: Counter[str] = Counter()
    points, rows_by_file = _gather(track_files(paths), rules, numbering, dropped)
    complete = keep_unless(
        dropped,
        points_missing_time=np.isnan(points["time"]),
        points_missing_position=np.isnan(points["lat"]) | np.isnan(points["lon"]),
        points_missing_altitude=np.isnan(points["altitude_ft"]),
    )
    order = np.lexsort((points["time"], points["flight_id"]))
    order = order[complete[order]]
    same_flight, step_s = (np.diff(points[column][order], prepend=np.nan) for column in ("flight_id", "time"))
    order = order[keep_unless(dropped, points_repeating_a_time=(same_flight == 0) & (step_s == 0))]
    for column in points:
        points[column] = points[column][order]

    time = points["time"]
    flights = _separate_flights(
        points["flight_id"].astype(np.int64), time, list(numbering["flight_id"]), rules.max_gap_s
    )
    flight = flights.codes
    position = positions_nm(points.pop("lat"), points.pop("lon"))
    joined, step_s = np.diff(flight) == 0, np.diff(time)
    longest_nm = rules.max_speed_kt * step_s / SECONDS_PER_HOUR + _JUMP_ALLOWANCE_NM
    starts_leg = np.zeros(len(time), dtype=bool)
    starts_leg[:-1] = joined & keep_unless(
        dropped,
        legs_longer_than_max_gap=joined & (step_s > rules.max_gap_s),
        legs_faster_than_max_speed=joined & (length(np.diff(position, axis=0)) > longest_nm),
    )
    dropped["rows_alone_in_their_flight"] += int(np.count_nonzero(np.bincount(flight) == 1))
    return Tracks(
        flights,
        time,
        position,
        points["altitude_ft"],
        None if np.isnan(points["tas_kt"]).all() else points["tas_kt"],
        starts_leg,
        rows_by_file,
        _heard_twice(flight, time, points["icao"]),
        dropped,
    )


def _separate_flights(id_code: Ints, time: Floats, ids: list[str], max_gap_s: float) -> Labels:
    """An id that comes back hours later is another flight, or the wait would count as flight time."""
    begins = np.diff(id_code, prepend=-1) != 0
    begins[1:] |= np.diff(time) > max(_NEW_FLIGHT_AFTER_S, max_gap_s)
    uses: Counter[int] = Counter()
    names = []
    for code in id_code[begins].tolist():
        uses[code] += 1
        names.append(ids[code] if uses[code] == 1 else f"{ids[code]}#{uses[code]}")
    return Labels(np.cumsum(begins) - 1, names)


def _heard_twice(flight: Ints, time: Floats, address: Floats) -> int:
    first = np.flatnonzero(np.diff(flight, prepend=-1))
    last = np.flatnonzero(np.diff(flight, append=-1))
    order = np.lexsort((time[first], address[first]))
    first, last = first[order], last[order]
    return int(np.count_nonzero((np.diff(address[first]) == 0) & (time[first[1:]] < time[last[:-1]])))
