"""The config keys that name a job's traffic, and the reading of it."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from dapsmon.errors import InputError
from dapsmon.risk.job import JobConfig, NotNegative, Positive, Signed, Study, key
from dapsmon.risk.result import Result
from dapsmon.risk.traffic.fixes import FixTable, read_fix_table
from dapsmon.risk.traffic.track_reading import TrackRules, read_tracks
from dapsmon.risk.traffic.tracks import Tracks
from dapsmon.units import EARLIEST_UNIX_TIME


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give the lower end first")
    return ends


def _flight_levels(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[1] > 1000:
        raise ValueError("give flight levels, which are in hundreds of feet")
    return ends


Range = Annotated[tuple[Signed, Signed], AfterValidator(_ascending)]
Band = Annotated[Range, AfterValidator(_flight_levels)]
_Paths = Annotated[list[Path], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class TrafficConfig(JobConfig):
    """The base of a job that can work from a fix-crossing table, or from tracks and named fixes."""

    fixes: Path | None = key(None, "Fix-crossing table, CSV or Parquet")
    tracks: _Paths | None = key(None, "Track tables, or folders of them")
    named_fixes: Path | None = key(None, "Table of fix, lat and lon that turns tracks into fix crossings")
    fix_radius_nm: Positive = key(5.0, "A track this close to a named fix has crossed it")
    max_gap_s: Positive = key(300.0, "Tracks are not interpolated across longer gaps")
    max_speed_kt: Positive = key(1500.0, "A faster leg of a track is a position error, and is dropped")
    track_step_s: NotNegative = key(
        0.0, "Thin tracks to about a point in this time, to save memory; 0 keeps all"
    )
    last_days: Positive | None = key(None, "Use only this many days of tracks, up to their latest point")

    @model_validator(mode="after")
    def _traffic_is_consistent(self) -> Self:
        if 2 * self.track_step_s > self.max_gap_s:
            raise ValueError("track_step_s must be at most half of max_gap_s")
        if self.fixes and self.named_fixes:
            raise ValueError("give fixes or named_fixes, not both")
        return self

    @property
    def _track_rules(self) -> TrackRules:
        return TrackRules(self.max_gap_s, self.max_speed_kt, self.track_step_s, self.last_days)

    @property
    def tracks_key(self) -> object:
        return self.tracks, self._track_rules

    @property
    def traffic_key(self) -> object:
        """Equal whenever the traffic is the same; for Study.once."""
        return (self.fixes,) if self.fixes else (self.named_fixes, self.fix_radius_nm, self.tracks_key)

    def load_tracks(self, study: Study) -> Tracks | None:
        if self.tracks is None:
            return None
        paths = self.tracks
        tracks = study.once("tracks", self.tracks_key, lambda: read_tracks(paths, self._track_rules))
        study.rows_by_file.update(tracks.rows_by_file)
        return tracks

    def load_fix_table(self, study: Study, *, tracks_suffice: bool = False) -> FixTable | None:
        """The table given, or the one made from tracks. None if the job has no traffic."""
        if self.tracks is not None and not (self.named_fixes or tracks_suffice):
            raise InputError(
                "this job reads tracks only through a list of named fixes: add --named-fixes TABLE, "
                "with the columns fix, lat and lon"
            )
        return study.once("fix table", self.traffic_key, lambda: self._read_fix_table(study))

    def _read_fix_table(self, study: Study) -> FixTable | None:
        if self.fixes:
            table = read_fix_table(self.fixes)
            study.rows_by_file[self.fixes] = len(table)
            return table
        if not self.named_fixes:
            return None
        # Only tracks need the compiler, which is slow to import.
        from dapsmon.risk.traffic.named_fixes import fix_table_from_tracks, read_named_fixes

        named = read_named_fixes(self.named_fixes)
        study.rows_by_file[self.named_fixes] = len(named.fix.codes)
        if (tracks := self.load_tracks(study)) is None:
            raise InputError("named fixes need tracks: add --tracks FILE")
        return fix_table_from_tracks(tracks, named, self.fix_radius_nm)

    def note_track_problems(self, study: Study, result: Result) -> None:
        if (tracks := self.load_tracks(study)) is None:
            return
        if tracks.flights_heard_twice:
            result.notes.append(
                f"{tracks.flights_heard_twice} flights overlap in time with another of the same address. "
                "If two sensors saw them, their passings count several times: give one sensor's tracks."
            )
        if len(tracks.rows_by_file) > 1 and tracks.period_s and tracks.period_s[0] < EARLIEST_UNIX_TIME:
            result.notes.append("Some track times carry no date, so files of different days may overlap.")
        if tracks.dropped["legs_longer_than_max_gap"] > len(tracks.legs):
            result.notes.append(
                f"Most track points are more than max_gap_s = {self.max_gap_s:g} s apart and were not joined."
            )
