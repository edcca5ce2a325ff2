"""A replay, from names to summary."""

import contextlib
import datetime
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dapsmon.airframes.identity.aircraft_db import AircraftDb
from dapsmon.config.values import check_settings
from dapsmon.engine.precompiling import compiling_beside
from dapsmon.errors import InputError
from dapsmon.reference.air.weather_grid import ANY_TIME, WeatherGrid
from dapsmon.replay.job import Job
from dapsmon.replay.merging import merge_tables, too_little_known
from dapsmon.replay.paths import check_outputs, find_captures, is_stream
from dapsmon.replay.progress import progress_bar
from dapsmon.replay.recordings import link_recordings
from dapsmon.replay.runs import Run, plan_runs
from dapsmon.replay.storing import Importer
from dapsmon.replay.survey import Survey
from dapsmon.replay.totals import Totals
from dapsmon.replay.workers import Workers, hire
from dapsmon.settings import Settings

if TYPE_CHECKING:
    from dapsmon.trackfiles import TrackWriter

PathName = str | os.PathLike[str]


def replay_files(
    paths: PathName | Iterable[PathName],
    settings: Settings | None = None,
    *,
    format_name: str | None = None,
    report: PathName | None = None,
    tracks: PathName | None = None,
    state_dir: PathName | None = None,
    aircraft_db: PathName | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    show_progress: bool = False,
) -> dict[str, Any]:
    """Check files, folders or globs, and return the summary that `dapsmon replay --json` prints.

    Raises InputError if none can be read. Otherwise `["input"]["unreadable"]` lists those that could not.
    With `state_dir`, the flights and findings are added to the history there.
    """
    settings = settings or Settings()
    check_settings(settings)
    captures = find_captures([paths] if isinstance(paths, str | os.PathLike) else paths)
    if not captures:
        raise InputError("there are no files to replay")
    if (jobs > 1 and len(captures) > 1) or scheduler:
        _refuse_streams(captures)
    report, tracks = (None if output is None else Path(output) for output in (report, tracks))
    state_dir, aircraft_db = (None if given is None else Path(given) for given in (state_dir, aircraft_db))
    inputs: list[str | Path] = [*captures, *filter(None, [settings.weather, aircraft_db])]
    check_outputs({"--report": report, "--tracks": tracks}, inputs)

    job = Job(
        settings,
        settings.date,
        format_name,
        keep_traces=bool(report),
        keep_tracks=bool(tracks),
        keep_flights=bool(state_dir),
    )
    weather = job.load_weather()
    job = replace(job, settings=replace(settings, date=settings.date or _likeliest_date(weather)))
    totals = Totals()
    with contextlib.ExitStack() as stack:
        stack.enter_context(compiling_beside(settings.method))
        aircraft = AircraftDb(aircraft_db, state_dir)
        importer = None
        if state_dir:
            from dapsmon.airframes.storage.access import writing_to

            importer = Importer(stack.enter_context(writing_to(state_dir, create=True)), job.given_date)
        writer = None
        if tracks:
            from dapsmon.trackfiles import TrackWriter

            writer = TrackWriter(tracks)
            stack.callback(writer.discard)
        workers = stack.enter_context(hire(job, weather, captures, jobs, scheduler))
        runs = _plan(captures, workers, totals, show_progress)
        with progress_bar(
            "Checking", (path for run in runs for path in run.files), show_progress
        ) as progress:
            for run, part in zip(runs, workers.check(runs, writer, progress), strict=True):
                totals.add(run, part)
                if importer and part.flights:
                    importer.add(part.flights, run.paths[0], part.undated)
        _require_some_input(totals)
        if importer:
            importer.finish()
        if writer:
            writer.close()

    summary = totals.summary(job.settings, _notes(job, weather, totals, writer))
    with contextlib.closing(aircraft):
        summary["findings"] = aircraft.named(summary["findings"])
        if report and totals.traces:
            from dapsmon.views.report import write_report

            write_report(report, summary, totals.traces, totals.paths_read, settings, aircraft)
    return summary


def _refuse_streams(captures: Sequence[str]) -> None:
    if stream := next(filter(is_stream, captures), None):
        raise InputError(f"other processes cannot read the pipe {stream}; leave out --jobs and --scheduler")


def _has_times(weather: WeatherGrid | None) -> bool:
    return weather is not None and bool(weather.times[0] != ANY_TIME)


def _likeliest_date(weather: WeatherGrid | None) -> datetime.date:
    if weather is not None and _has_times(weather):
        return datetime.datetime.fromtimestamp(weather.times[0], datetime.UTC).date()
    return datetime.datetime.now(datetime.UTC).date()


def _plan(captures: list[str], workers: Workers, totals: Totals, show_progress: bool) -> list[Run]:
    """A lone file needs no survey, and a pipe allows none."""
    alone = [path for path in captures if len(captures) == 1 or is_stream(path)]
    files = [path for path in captures if path not in alone]
    with progress_bar("Ordering", files, show_progress and bool(files)) as progress:
        surveys = list(workers.survey(files, progress))
    if unsure := too_little_known(surveys):
        surveys = [each for each in surveys if each.path not in unsure]
        surveys += workers.survey(sorted(unsure), None, whole=True)
    totals.unreadable |= {survey.path: survey.error for survey in surveys if survey.error}
    recordings = link_recordings(merge_tables([survey for survey in surveys if not survey.error]))
    return plan_runs([*recordings, *([Survey(path)] for path in alone)], workers.count)


def _require_some_input(totals: Totals) -> None:
    if not totals.paths_read and not totals.tallies.totals["messages"]:
        first, *others = totals.unreadable.values()
        raise InputError(
            f"none of the {len(others) + 1} files can be read; the first: {first}" if others else first
        )


def _notes(job: Job, weather: WeatherGrid | None, totals: Totals, writer: "TrackWriter | None") -> list[str]:
    notes = []
    if totals.undated and not job.given_date and _has_times(weather):
        notes.append(
            f"The input carries no date, so it was taken to be the weather's first day, {job.settings.date}. "
            "--date sets another."
        )
    elif totals.undated and not job.given_date and totals.tallies.outcomes["magnetic_heading", "pass"]:
        notes.append(
            "The year of the input is unknown, so headings are held against today's magnetic declination, "
            "which drifts by up to 0.3° a year. --date gives the year."
        )
    if writer and writer.unplaced:
        notes.append(
            f"{writer.unplaced:,} plots are not in the tracks: the radar's site is unknown (give --site)."
        )
    elif writer and not writer.rows:
        notes.append("The tracks are empty: the input has no airborne positions with time stamps.")
    return notes
