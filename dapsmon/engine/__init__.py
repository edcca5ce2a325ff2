"""The one path from a batch to results. It does no I/O and never reads the wall clock."""

import datetime
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from dapsmon.checks.classic.differences import GivenErrors
from dapsmon.checks.samples import Sample
from dapsmon.checks.static.payloads import allow_values
from dapsmon.decoders.columns import Batch
from dapsmon.engine import readout
from dapsmon.engine.dispatch import take_events
from dapsmon.engine.parts import FlightState, SourceState
from dapsmon.engine.prefetching import FLIGHTS_IN_CACHE
from dapsmon.engine.reports import EndedFlights, FlightReport, report_flights
from dapsmon.engine.sensor_estimates import read_sensor, sensor_name
from dapsmon.kernels import Array, prepared
from dapsmon.reference.air.declination import fill_wanted
from dapsmon.reference.air.weather_grid import WeatherGrid, kernel_ready
from dapsmon.reference.sensor.sensors import Sensor, set_up_sensors
from dapsmon.reference.track.fixes import TrackPoint
from dapsmon.results.model import Finding, Flight, SensorEstimate, Tallies
from dapsmon.settings import Settings
from dapsmon.traffic.events import Event, ListedReply
from dapsmon.traffic.intake import Intake, Piece
from dapsmon.units import EARLIEST_UNIX_TIME, METRES_PER_FT

_MOST_NOTES = 50
# The shares of look-ups in the weather file that earn a note.
_WEATHER_COVERAGE = 0.8
_WEATHER_OVERRULED = 0.2
# For data with no date at all: the middle of the newest magnetic model.
_FALLBACK_YEAR = 2027
_SECONDS_PER_YEAR = 365.2425 * 86_400


@dataclass
class Output:
    """What one batch brought. The rows are empty unless the engine was asked to keep them."""

    findings: list[Finding] = field(default_factory=list)  # newly raised
    flights: list[Flight] = field(default_factory=list)  # ended
    samples: Array[Sample] = field(default_factory=lambda: Sample.zeros(0))
    track: Array[TrackPoint] = field(default_factory=lambda: TrackPoint.zeros(0))
    replies: Array[ListedReply] = field(default_factory=lambda: ListedReply.zeros(0))


def _set_up(source: SourceState, settings: Settings) -> None:
    source.log.alpha = settings.alpha
    source.is_classic = source.airspace.file_only = settings.method == "classic"
    if settings.date:
        source.airspace.day_start = datetime.datetime.combine(
            settings.date, datetime.time(), datetime.UTC
        ).timestamp()
    allow_values(source.allowed, settings)
    set_up_sensors(source.sensors, settings)


def _classic_errors(settings: Settings) -> GivenErrors | None:
    if settings.method != "classic":
        return None
    return GivenErrors(settings.range_sigma_ft * METRES_PER_FT, math.radians(settings.azimuth_sigma_deg))


class Engine:
    """Checks one source. One thread may `take_in` while another does `check`; nothing else is thread-safe."""

    def __init__(
        self,
        settings: Settings,
        weather: WeatherGrid | None = None,
        keep_samples: bool = False,
        keep_tracks: bool = False,
        keep_replies: bool = False,
        for_history: bool = True,
    ) -> None:
        """Without `for_history`, findings come only with their flights, and flights without their biases."""
        self.settings, self._for_history = settings, for_history
        self._weather, self._classic = prepared(kernel_ready(weather)), _classic_errors(settings)
        self._intake = Intake(settings, keep_replies)
        self._sources = SourceState.array(1)
        self._source = source = self._sources[0]
        _set_up(source, settings)
        source.for_history = for_history
        self._log, self._track_log, self._declination = source.log, source.track_log, source.declination
        self._log.is_kept, self._track_log.is_kept = keep_samples, keep_tracks
        self._flights = FlightState.zeros(settings.max_aircraft)
        self._endings = EndedFlights.zeros(1)
        self._slots_in_use = cast(Array[int], np.zeros(0, np.int32))
        self._messages = 0
        self._rejected: Counter[str] = Counter()
        self._notes: dict[str, None] = {}
        self._magnetic_year = 0

    def load_kernels(self) -> None:
        """Now, and not when they are first needed. They are compiled if they are not in the cache."""
        self._intake.load_kernels()
        self.load_checks()

    def load_checks(self) -> None:
        self._take_events(Event.zeros(0))
        self.flights()

    def _take_events(self, stream: Array[Event]) -> int:
        return take_events(self._sources, self._flights, self._endings, stream, self._weather, self._classic)

    def process(self, batch: Batch) -> Output:
        """Take a batch of any size."""
        return self.check(self.take_in(batch))

    def take_in(self, *batches: Batch) -> Iterator[Piece]:
        """The first half of `process`. Each piece is overwritten by the next."""
        for batch in batches:
            self._messages += batch.messages
            self._rejected.update(batch.rejected)
            if len(self._notes) < _MOST_NOTES:
                self._notes.update(dict.fromkeys(batch.notes))
        return self._intake.read(*batches)

    def finish(self) -> Output:
        """The input has ended: test what is waiting, and end every flight."""
        return self.check(self._intake.finish())

    def check(self, pieces: Iterable[Piece]) -> Output:
        output = Output()
        samples: list[np.ndarray] = []
        track: list[np.ndarray] = []
        for stream, clock, slots_in_use in pieces:
            self._slots_in_use = slots_in_use
            self._source.is_crowded = len(slots_in_use) > FLIGHTS_IN_CACHE
            self._follow_year(clock)
            while True:
                taken = self._take_events(stream)
                for rows, log in ((samples, self._log), (track, self._track_log)):
                    if log.count:
                        rows.append(log.rows[: log.count].copy())
                        log.count = 0
                if self._declination.wanted:
                    fill_wanted(self._declination, self._magnetic_year)
                if taken:
                    self._take_new_findings(self._flights[stream[taken - 1].slot], output)
                    self._take_ended(output)
                if taken == len(stream):
                    break
                stream = stream[taken:]
        for name, parts in (("samples", samples), ("track", track), ("replies", self._intake.replies)):
            if parts:
                setattr(output, name, np.concatenate(parts))
                parts.clear()
        return output

    def _take_new_findings(self, flight: FlightState, output: Output) -> None:
        findings = flight.findings
        if self._for_history and findings.raised != findings.reported:
            output.findings += readout.read_findings(flight, int(findings.raised & ~findings.reported))
            findings.reported = findings.raised

    def _take_ended(self, output: Output) -> None:
        ended = self._endings[0]
        output.flights += readout.read_flights(ended.reports[: ended.count], self._flights, self._for_history)
        ended.count = 0

    def _follow_year(self, clock: float | None) -> None:
        date = self.settings.date
        year = date.year if date else _FALLBACK_YEAR
        if clock is not None and clock > EARLIEST_UNIX_TIME:
            year = 1970 + int(clock / _SECONDS_PER_YEAR)
        if year != self._magnetic_year:
            self._magnetic_year = year
            self._declination.filled[:] = False

    @property
    def clock(self) -> float | None:
        """The latest event time, on the feed's own clock."""
        return self._intake.clock

    @property
    def aircraft_in_view(self) -> int:
        return len(self._slots_in_use)

    def flights(self) -> list[Flight]:
        """Those under way."""
        reports = FlightReport.empty(len(self._slots_in_use))
        report_flights(reports, self._flights, self._slots_in_use)
        return readout.read_flights(reports, self._flights, for_history=False)

    def tallies(self) -> Tallies:
        tallies = readout.read_tallies(self._log)
        tallies.totals.update(messages=self._messages, duplicates=self._intake.duplicates)
        tallies.rejected = self._rejected + self._intake.rejected()
        tallies.registers = self._intake.registers()
        return tallies

    def _sensors(self) -> Array[Sensor]:
        return self._source.sensors.by_number[: self._source.sensors.radars + 1]

    def sensors(self) -> list[SensorEstimate]:
        return [estimate for sensor in self._sensors() for estimate in read_sensor(sensor)]

    def notes(self) -> list[str]:
        notes, airspace, radars = list(self._notes), self._source.airspace, self._sensors()[1:]
        unsited = [sensor_name(radar) for radar in radars if math.isnan(radar.site.lat)]
        if unsited:
            remedy = "give --site" if len(radars) == 1 else "with several radars it must come from CAT034"
            notes.append(
                f"No site is known for {', '.join(unsited)} ({remedy}): heading and wind cannot be tested, "
                "tracks have no latitude or longitude, and the calibrated track threshold is wider."
            )
        asked, found = airspace.asked, airspace.found
        if found < _WEATHER_COVERAGE * asked:
            notes.append(
                f"The weather file covers {100 * found // asked} % of the traffic. "
                "Check its levels, area and times against the site and the date of the data."
            )
        if airspace.overruled > _WEATHER_OVERRULED * found:
            notes.append(
                "The weather file disagrees with the wind or temperature that the aircraft report, "
                "and was set aside where it does. Check that it is for this day and place."
            )
        if self.settings.method == "classic":
            notes.append(
                "The classic method fails too many healthy samples for its dynamic checks to give findings."
            )
        return notes
