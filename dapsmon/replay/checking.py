"""One engine over one run.

A run owns what the engine counts between its start and its end, so the counts of runs add up. It also
owns the flights first heard there, and follows them past its end, so each flight is judged whole and once.
"""

import calendar
import contextlib
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from typing import TYPE_CHECKING

import numpy as np

from dapsmon.decoders.batches import in_groups
from dapsmon.decoders.columns import Batch
from dapsmon.engine import Engine, Output
from dapsmon.errors import InputError
from dapsmon.reference.air.weather_grid import WeatherGrid
from dapsmon.replay.job import Job
from dapsmon.replay.paths import is_stream
from dapsmon.replay.reading import Progress, Reader
from dapsmon.replay.runs import Run
from dapsmon.replay.storing import FlightLog
from dapsmon.replay.survey import stopwatch
from dapsmon.replay.threads import made_ahead
from dapsmon.results.model import Flight, SensorEstimate, Tallies
from dapsmon.results.summary import Ledger
from dapsmon.traffic.intake import Piece
from dapsmon.units import EARLIEST_UNIX_TIME

if TYPE_CHECKING:
    from dapsmon.trackfiles import TrackWriter
    from dapsmon.views.traces import Traces


@dataclass
class Part:
    """The results of one run."""

    tallies: Tallies = field(default_factory=Tallies)
    ledger: Ledger = field(default_factory=Ledger)
    sensors: list[SensorEstimate] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The cause, by path.
    unreadable: dict[str, str] = field(default_factory=dict)
    undated: bool = False
    traces: "Traces | None" = None
    flights: FlightLog | None = None  # for the history
    # The addresses of its own flights that outlasted the read-on.
    unfinished: set[str] = field(default_factory=set)
    # Its view of the flights that an earlier run owns, in case that run had to leave them.
    inherited: list[Flight] = field(default_factory=list)


def check_run(
    run: Run,
    job: Job,
    weather: WeatherGrid | None,
    tracks: "TrackWriter | None",
    progress: Progress,
    threaded: bool = False,
) -> Part:
    """Threads change nothing but the speed. A pipe gets none: one that waits for it cannot be stopped."""
    return _Checker(run, job, weather, tracks).check(progress, threaded and not is_stream(run.paths[0]))


class _Checker:
    def __init__(self, run: Run, job: Job, weather: WeatherGrid | None, tracks: "TrackWriter | None") -> None:
        self._run, self._job, self._tracks = run, job, tracks
        self._engine = Engine(
            job.settings,
            weather,
            keep_samples=job.keep_traces,
            keep_tracks=job.keep_traces or job.keep_tracks,
            for_history=job.keep_flights,
        )
        self._reader, self._path = Reader(job), ""
        self._part = Part(flights=FlightLog() if job.keep_flights else None)
        self._inherited: set[int] = set()
        # Past the run's end: its flights that are still under way.
        self._followed: set[int] | None = None
        if job.keep_traces:
            from dapsmon.views.traces import Traces

            self._part.traces = Traces()
        if tracks:
            tracks.follow(run.flight_prefix, self._engine.flights)

    def check(self, progress: Progress, threaded: bool) -> Part:
        run, engine, part = self._run, self._engine, self._part
        elapsed_s, warm_up = stopwatch(), self._batches(run.warm_up)
        for path, batch in dropwhile(lambda each: elapsed_s(each[1]) < run.skipped_s, warm_up):
            self._enter(path)
            engine.process(batch)
        before = engine.tallies() if run.warm_up else Tallies()
        self._inherited = {flight.number for flight in engine.flights()}

        self._reader.progress = progress
        with (made_ahead if threaded else contextlib.closing)(self._pieces(threaded)) as pieces:
            for path, piece in pieces:
                self._enter(path)
                self._take(engine.check([piece]))
        if not run.read_on:
            self._take(engine.finish())
        part.tallies, part.notes = engine.tallies() - before, engine.notes()
        part.sensors = engine.sensors()

        if run.read_on:
            self._reader.progress = None
            self._read_on()
        return part

    def _pieces(self, threaded: bool) -> Generator[tuple[str, Piece], None, None]:
        """The traffic of the run's own files."""
        with (made_ahead if threaded else contextlib.closing)(self._own_groups()) as groups:
            for path, group in groups:
                for piece in self._engine.take_in(*group):
                    yield path, piece.copy() if threaded else piece

    def _enter(self, path: str) -> None:
        if self._part.flights and path != self._path:
            self._part.flights.enter_file(path, self._engine.flights())
        self._path = path

    def _read_on(self) -> None:
        self._followed = {flight.number for flight in self._engine.flights()} - self._inherited
        for path, batch in self._batches(self._run.read_on, last=self._run.reaches_end):
            if not self._followed:
                break
            self._enter(path)
            self._take(self._engine.process(batch))
        if not self._run.reaches_end:
            self._part.unfinished = {
                each.icao for each in self._engine.flights() if each.number in self._followed
            }
        self._take(self._engine.finish())

    def _batches(self, paths: Sequence[str], last: bool = False) -> Iterator[tuple[str, Batch]]:
        for place, path in enumerate(paths, 1):
            yield from ((path, batch) for batch in self._read(path, last and place == len(paths)))

    def _own_groups(self) -> Generator[tuple[str, list[Batch]], None, None]:
        paths = self._run.paths
        for place, path in enumerate(paths, 1):
            last = place == len(paths) and not self._run.read_on
            yield from ((path, group) for group in in_groups(self._read(path, last)))

    def _read(self, path: str, last: bool) -> Iterator[Batch]:
        try:
            yield from map(
                self._placed_in_time, self._reader.read(path, last, self._run.merged_with.get(path, ()))
            )
        except InputError as error:
            if path in self._run.paths:
                self._part.unreadable[path] = str(error)

    def _placed_in_time(self, batch: Batch) -> Batch:
        if batch.wall_offset is not None:
            return batch
        timed = [rows for rows in (batch.frames, batch.plots) if len(rows)]
        if self._run.clock_shift_s:
            for rows in timed:
                rows["time"] += self._run.clock_shift_s
        if any(rows["time"][-1] < EARLIEST_UNIX_TIME for rows in timed):
            self._part.undated = True
            date = self._job.given_date
            if len(batch.plots) and date:  # a radar's clock is the time of day
                batch.wall_offset = float(calendar.timegm(date.timetuple()))
        return batch

    def _take(self, output: Output) -> None:
        if self._inherited or self._followed is not None:
            output = self._own_share(output)
        self._part.ledger.add(output.flights)
        if self._part.flights:
            self._part.flights.add(output.findings, output.flights)
        if self._part.traces:
            self._part.traces.add(output, self._run.label)
        if self._tracks:
            self._tracks.add(output)

    def _own_share(self, output: Output) -> Output:
        ended = [flight.number for flight in output.flights]
        self._part.inherited += [flight for flight in output.flights if flight.number in self._inherited]
        listed = list(self._inherited if self._followed is None else self._followed)
        own_flight, own_sample, own_point = (
            np.isin(numbers, listed, invert=self._followed is None)
            for numbers in (ended, output.samples["flight"], output.track["flight"])
        )
        self._inherited.difference_update(ended)
        if self._followed:
            self._followed.difference_update(ended)
        flights = [flight for flight, own in zip(output.flights, own_flight, strict=True) if own]
        return replace(
            output, flights=flights, samples=output.samples[own_sample], track=output.track[own_point]
        )
