"""The thread that decodes and checks one source. It shares no state with any other source's."""

import contextlib
import logging
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dapsmon.airframes.origin import Document, EndedFlight, Origin
from dapsmon.daemon.checking.feed_decoder import FeedDecoder
from dapsmon.daemon.checking.source_results import Snapshot, SourceResults
from dapsmon.daemon.connections.health import describe
from dapsmon.daemon.outputs.recorder import Recorder
from dapsmon.daemon.sources.feed import Link
from dapsmon.daemon.sources.input_queue import Entry, Marker
from dapsmon.daemon.sources.source_plan import SourcePlan
from dapsmon.engine import Engine, Output
from dapsmon.results.model import Flight, Tallies
from dapsmon.settings import Settings
from dapsmon.views.traces import Traces

if TYPE_CHECKING:
    from dapsmon.daemon.outputs.track_archive import TrackArchive

log = logging.getLogger(__name__)

GATHER_S = 0.5
# Listing every flight costs more than checking a second of traffic, so it is done seldom unless asked for.
SNAPSHOT_INTERVAL_S = 5.0
FRESH_FOR_S = 0.2
MAX_ENDED_FLIGHTS = 1_000
RESTART_PAUSE_S = 1.0

# Returns, once they are safe to show, the findings that are new.
Deliver = Callable[[Sequence[Document], Sequence[EndedFlight]], Sequence[Document]]


@dataclass(frozen=True)
class Sinks:
    """Where one checker's results go."""

    traces: Traces
    deliver: Deliver
    recorder: Recorder | None = None
    tracks: "TrackArchive | None" = None


class Checker:
    def __init__(self, plan: SourcePlan, sinks: Sinks, simulated: bool = False) -> None:
        self.plan = plan  # a reload may replace it, with one that has the same feed
        self.name = plan.name
        self.link = Link(plan.name, int(plan.queue_mb * 1e6))
        self.results = SourceResults()
        self.owes_snapshot = False
        self.done = threading.Event()
        self.sinks = sinks
        self._simulated = simulated
        self._ended: list[Flight] = []
        self._earlier_tallies = Tallies()  # of earlier engines
        self._input_is_over = False

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    def take_over_from(self, other: "Checker") -> None:
        """Before the start, take over the results of a checker that is done."""
        self.results = other.results
        self._earlier_tallies = other.results.snapshot.tallies

    def start(self) -> None:
        threading.Thread(target=self._run, name="checker", daemon=True).start()

    def ask_for_snapshot(self) -> bool:
        """Returns whether one is worth waiting for."""
        is_fresh = time.monotonic() - self.results.snapshot.taken < FRESH_FOR_S
        if is_fresh or self.done.is_set() or not self.link.ready.is_set():
            return False
        self.owes_snapshot = True
        self.link.queue.wake()
        return True

    def _run(self) -> None:
        try:
            while not self._input_is_over:
                self._start_engine()
                self._run_until_error()
        except Exception as error:
            log.exception("source %s: the checks cannot start", self.name)
            self.link.health.enter("failed", f"the checks cannot start: {describe(error)}")
        finally:
            if self.sinks.recorder:
                self.sinks.recorder.close()
            if not self.plan.feed.is_live and self.link.health.up:
                self.link.health.enter("finished")
            self.owes_snapshot = False
            self.done.set()

    def _start_engine(self) -> None:
        self._engine_plan = plan = self.plan
        self._origin = Origin(self.name, secrets.token_hex(6), self._simulated)
        self._engine = Engine(plan.settings, plan.weather, keep_samples=True, keep_tracks=True)
        self._engine.load_kernels()
        self.link.ready.set()

    def _run_until_error(self) -> None:
        try:
            self._check_input(FeedDecoder(self.plan.feed.format, self.link, self.sinks.recorder))
        except Exception:
            # Some input found a bug. Losing the flights under way is better than losing the source for good.
            log.exception("source %s: internal error; its checks start again", self.name)
            self.link.health.engine_restarts += 1
            self._keep_last_results()
            time.sleep(RESTART_PAUSE_S)
        finally:
            self._close_tracks()

    def _close_tracks(self) -> None:
        if self.sinks.tracks:
            with contextlib.suppress(Exception):
                self.sinks.tracks.close()

    def _take_new_settings(self) -> None:
        """End the flights and start another engine. The feed and its decoder go on."""
        self._deliver(self._engine.finish())
        self._take_snapshot()
        self._close_tracks()
        self._earlier_tallies = self.results.snapshot.tallies
        self._start_engine()

    def _keep_last_results(self) -> None:
        """Keep the totals of the last snapshot, and end its flights as they stood then."""
        last = self.results.snapshot
        self._earlier_tallies = last.tallies
        ended = {flight.number for flight in self._ended}
        self._deliver(Output(flights=[flight for flight in last.flights if flight.number not in ended]))
        self._publish(Snapshot(time.monotonic(), last.tallies))

    def _check_input(self, decoder: FeedDecoder) -> None:
        while not self._input_is_over:
            quiet_since = time.time()
            entries: list[Entry] = self.link.queue.take(GATHER_S)
            self._input_is_over = any(entry is Marker.END for entry in entries)
            if self.plan is not self._engine_plan:
                self._take_new_settings()
            for batch in decoder.decode(entries, quiet_since):
                self._deliver(self._engine.process(batch))
            if self._input_is_over:
                self._deliver(self._engine.finish())
            if self._snapshot_is_due():
                self._take_snapshot()

    def _deliver(self, output: Output) -> None:
        if output.findings or output.flights:
            now = time.time()
            documents = [self._origin.document(finding, now) for finding in output.findings]
            new = self.sinks.deliver(
                documents, [EndedFlight(self._origin, each, now) for each in output.flights]
            )
            self.results.count_raised(new)
            self._ended += output.flights
        self.sinks.traces.add(output, self.name)
        if self.sinks.tracks:
            self.sinks.tracks.add(output, self._origin.flight_prefix, self._engine.flights)

    def _snapshot_is_due(self) -> bool:
        is_old = time.monotonic() - self.results.snapshot.taken >= SNAPSHOT_INTERVAL_S
        return is_old or self.owes_snapshot or self._input_is_over or len(self._ended) >= MAX_ENDED_FLIGHTS

    def _take_snapshot(self) -> None:
        engine = self._engine
        self._publish(
            Snapshot(
                taken=time.monotonic(),
                tallies=self._earlier_tallies + engine.tallies(),
                flights=engine.flights(),
                sensors=engine.sensors(),
                notes=engine.notes(),
                aircraft=engine.aircraft_in_view,
                clock=engine.clock,
            )
        )

    def _publish(self, snapshot: Snapshot) -> None:
        ended, self._ended = self._ended, []
        self.results.update(snapshot, ended)
        self.owes_snapshot = False
