"""Tracks: time, position and pressure altitude of each flight, joined by straight legs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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
    on_surface,
    positions_nm,
    read_labels,
    read_numbers,
    usual_name,
)
from dapsmon.textfiles.names import quoted
from dapsmon.textfiles.tables import Table, read_table
from dapsmon.trackfiles import VERSION, VERSION_KEY

# Over a shorter leg, position noise would swing the direction by degrees.
_DIRECTION_BASELINE_S = 30.0
# What noise may add to a short leg before it counts as a jump.
_JUMP_ALLOWANCE_NM = 1.0
_NEW_FLIGHT_AFTER_S = 2 * SECONDS_PER_HOUR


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
        start = self.position[leg]
        return on_surface(start + (self.position[leg + 1] - start) * self.fraction(leg, time)[:, None])

    def value_at(self, values: Floats, leg: Ints, time: Floats) -> Floats:
        return values[leg] + (values[leg + 1] - values[leg]) * self.fraction(leg, time)

    @cached_property
    def _flown_s(self) -> Floats:
        """A clock that runs along legs and leaps between them, so that one search serves all flights."""
        steps = np.where(self.starts_leg[:-1], np.diff(self.time), _DIRECTION_BASELINE_S)
        return np.concatenate([[0.0], np.cumsum(steps)])

    def direction(self, leg: Ints) -> Floats:
        """A vector along the leg, taken over its neighbours too if it is short."""
        start, end = self._flown_s[leg], self._flown_s[leg + 1]
        reach = np.maximum(_DIRECTION_BASELINE_S - (end - start), 0) / 2
        first = np.minimum(np.searchsorted(self._flown_s, start - reach, "left"), leg)
        last = np.maximum(np.searchsorted(self._flown_s, end + reach, "right") - 1, leg + 1)
        return self.position[last] - self.position[first]

    def hours_between(self, low_ft: float, high_ft: float) -> Floats:
        """The time that each leg spends between two altitudes."""
        ends = self.altitude_ft[self.legs], self.altitude_ft[self.legs + 1]
        bottom, top = np.minimum(*ends), np.maximum(*ends)
        inside = np.minimum(top, high_ft) - np.maximum(bottom, low_ft)
        share = np.divide(np.maximum(inside, 0), top - bottom, out=(inside >= 0) * 1.0, where=top > bottom)
        hours: Floats = share * (self.time[self.legs + 1] - self.time[self.legs]) / SECONDS_PER_HOUR
        return hours


def track_files(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the tables below it. Hidden files are still being written."""
    files: dict[Path, Path] = {}
    for path in paths:
        inside = (f for f in path.rglob("[!.]*") if f.suffix.lower() in (".parquet", ".csv") and f.is_file())
        files.update((file.resolve(), file) for file in (sorted(inside) if path.is_dir() else [path]))
    return list(files.values())


def _check_version(path: Path) -> None:
    if not path.is_file():
        return
    try:
        version = (pyarrow.parquet.read_schema(path).metadata or {}).get(VERSION_KEY, VERSION)
    except (pyarrow.ArrowException, OSError):
        return  # not Parquet, or damaged, which reading it will say
    if version != VERSION:
        raise InputError(
            f"{path} holds tracks of format {quoted(version.decode('latin-1'))}; upgrade dapsmon"
        )


def _read_points(path: Path, numbering: dict[str, dict[str, int]]) -> dict[str, Floats]:
    _check_version(path)
    table = read_table(
        path, ("flight_id", "time", "lat", "lon"), ("altitude_ft", "fl", "tas_kt", "icao"), usual_name
    )
    if not (table.has("altitude_ft") or table.has("fl")):
        raise InputError(f"{path} has no column 'altitude_ft' (or 'altitude' in feet, or 'fl')")
    unknown = np.full(len(table), np.nan)
    return {
        "flight_id": _numbered(table, "flight_id", numbering["flight_id"]),
        "icao": _numbered(table, "icao", numbering["icao"]) if table.has("icao") else unknown,
        "time": table.times("time"),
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


def read_tracks(paths: Sequence[Path], max_gap_s: float, max_speed_kt: float) -> Tracks:
    numbering: dict[str, dict[str, int]] = {"flight_id": {}, "icao": {}}
    parts = {file: _read_points(file, numbering) for file in track_files(paths)}
    rows_by_file = {file: len(part["time"]) for file, part in parts.items()}
    points = {
        column: np.concatenate([np.empty(0), *(part.pop(column) for part in parts.values())])
        for column in ("flight_id", "icao", "time", "lat", "lon", "altitude_ft", "tas_kt")
    }
    dropped: Counter[str] = Counter()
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
        points["flight_id"].astype(np.int64), time, list(numbering["flight_id"]), max_gap_s
    )
    flight = flights.codes
    position = positions_nm(points.pop("lat"), points.pop("lon"))
    joined, step_s = np.diff(flight) == 0, np.diff(time)
    longest_nm = max_speed_kt * step_s / SECONDS_PER_HOUR + _JUMP_ALLOWANCE_NM
    starts_leg = np.zeros(len(time), dtype=bool)
    starts_leg[:-1] = joined & keep_unless(
        dropped,
        legs_longer_than_max_gap=joined & (step_s > max_gap_s),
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
