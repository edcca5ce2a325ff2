"""Brings a replay's flights into the history."""

import calendar
import datetime
import hashlib
import itertools
import pickle
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dapsmon.airframes.origin import Document, EndedFlight, Origin
from dapsmon.replay.paths import STANDARD_INPUT
from dapsmon.results.model import Finding, Flight
from dapsmon.textfiles.names import natural_order
from dapsmon.units import is_utc

if TYPE_CHECKING:
    from dapsmon.airframes.storage.store import Store

# One transaction, short enough for a daemon to wait for.
_FLIGHTS_AT_A_TIME = 100


class _Heard(NamedTuple):
    flight: Flight
    file: str  # in which it began
    raised_in: dict[str, str]  # the file of each finding, by check


class FlightLog:
    """The flights of one run, compressed, since it may last months or be sent from another machine."""

    def __init__(self) -> None:
        self._file = ""
        self._began_in: dict[int, str] = {}
        self._raised_in: dict[int, dict[str, str]] = {}
        self._latest: list[_Heard] = []
        self._packed: list[bytes] = []

    def enter_file(self, path: str, under_way: Iterable[Flight]) -> None:
        self._began_in = {each.number: self._began_in.get(each.number, self._file) for each in under_way}
        # Reports go to outsiders, so the folder is left out.
        name = "standard input" if path == STANDARD_INPUT else Path(path).name
        self._file = name.encode(errors="replace").decode()

    def add(self, raised: Sequence[Finding], ended: Sequence[Flight]) -> None:
        for finding in raised:
            self._raised_in.setdefault(finding.flight, {})[finding.check] = self._file
        for flight in ended:
            file = self._began_in.get(flight.number, self._file)
            self._latest.append(_Heard(flight, file, self._raised_in.pop(flight.number, {})))
            if len(self._latest) == _FLIGHTS_AT_A_TIME:
                self._packed.append(zlib.compress(pickle.dumps(self._latest), 1))
                self._latest = []

    def batches(self) -> Iterator[list[_Heard]]:
        return itertools.chain((pickle.loads(zlib.decompress(each)) for each in self._packed), [self._latest])


class Importer:
    def __init__(self, store: "Store", date: datetime.date | None) -> None:
        self._store = store
        self._day = float(calendar.timegm(date.timetuple())) if date else None
        self._undated: list[tuple[str, FlightLog]] = []

    def add(self, log: FlightLog, first_path: str, undated: bool) -> None:
        if undated:
            self._undated.append((first_path, log))
        else:
            self._write(log)

    def finish(self) -> None:
        """Which flight came later decides a finding's status. Without dates, only the files' names tell."""
        for _, log in sorted(self._undated, key=lambda each: natural_order(each[0])):
            self._write(log)

    def _write(self, log: FlightLog) -> None:
        for batch in log.batches():
            findings: list[Document] = []
            flights: list[EndedFlight] = []
            for flight, file, raised_in in batch:
                origin = Origin(file, _fingerprint(flight, self._day), file=file, day=self._day)
                # A flight's number depends on what else was replayed with it.
                own, now = tuple(replace(finding, flight=0) for finding in flight.findings), time.time()
                flights.append(EndedFlight(origin, replace(flight, number=0, findings=own), now))
                for finding in own:
                    name = raised_in.get(finding.check, file)
                    findings.append(replace(origin, source=name, file=name).document(finding, now))
            self._store.write(findings, flights)


def _fingerprint(flight: Flight, day: float | None) -> str:
    """The same in every replay of the recording, whatever its files are called or the settings are."""
    marks: tuple[object, ...] = (flight.first_seen,)
    if not is_utc(flight.first_seen):
        marks += (day, flight.callsign)
    if flight.first_seen is None:
        marks += (flight.messages, flight.altitude_ft)
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:12]
