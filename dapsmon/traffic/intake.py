"""The traffic stage as the engine sees it: rows in, events out."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from dapsmon.decoders import registers as bds
from dapsmon.decoders.batches import copy_rows
from dapsmon.decoders.columns import Batch
from dapsmon.kernels import Array, prepared
from dapsmon.settings import Settings
from dapsmon.traffic.counts import Rejection
from dapsmon.traffic.events import NEVER, Event, ListedReply
from dapsmon.traffic.radar_plots import take_plots
from dapsmon.traffic.receiver_frames import take_frames
from dapsmon.traffic.roster import Entry
from dapsmon.traffic.stage import Aircraft, Arrays, Source, pass_time

# Each stage pushes the other out of the processor's cache, so they take long turns.
_EVENTS_AT_A_TIME = 1 << 17
_UNNAMED = {bds.EMPTY: "empty", bds.UNIDENTIFIED: "unidentified", bds.BROADCAST: "broadcast"}


class Piece(NamedTuple):
    """Some events, and how the traffic stood after them."""

    events: Array[Event]
    clock: float | None
    slots_in_use: Array[int]

    def copy(self) -> "Piece":
        return self._replace(events=copy_rows(self.events))


class Intake:
    def __init__(self, settings: Settings, keep_replies: bool) -> None:
        sources = Source.array(1)
        self._source = sources[0]
        coverage = self._source.coverage
        coverage.max_range_nm = settings.max_range_nm
        if settings.site:
            coverage.site_lat, coverage.site_lon = settings.site.lat, settings.site.lon
        most = settings.max_aircraft
        self._slots = cast(Array[int], np.arange(most, dtype=np.int32))
        self._events = Event.zeros(_EVENTS_AT_A_TIME + most)
        self._replies = ListedReply.zeros(len(self._events) if keep_replies else 0)
        aircraft, entries = Aircraft.zeros(most), Entry.zeros(most)
        self._arrays: Arrays = prepared(
            (sources, aircraft, entries, self._slots, self._events, self._replies)
        )
        self.replies: list[Array[ListedReply]] = []

    def read(self, *batches: Batch) -> Iterator[Piece]:
        """Their events, a piece at a time. Each piece is overwritten by the next."""
        for batch in batches:
            if batch.wall_offset is not None:
                self._source.timeline.wall_offset = batch.wall_offset
            yield from self._take(take_frames, batch.frames)
            yield from self._take(take_plots, batch.plots)
            if batch.quiet_until is not None and self.clock is not None:
                yield from self._pass_time(batch.quiet_until)
        yield self._drain()

    def finish(self) -> Iterator[Piece]:
        yield from self._pass_time(np.inf)
        yield self._drain()

    def load_kernels(self) -> None:
        take_frames(self._arrays, Batch().frames)
        take_plots(self._arrays, Batch().plots)
        pass_time(self._arrays, NEVER)

    def _take(self, take: Callable[[Arrays, Any], int], rows: Any) -> Iterator[Piece]:
        while len(rows) and len(rows := rows[take(self._arrays, rows) :]):
            yield self._drain()

    def _pass_time(self, until: float) -> Iterator[Piece]:
        while not pass_time(self._arrays, float(until)):
            yield self._drain()

    def _drain(self) -> Piece:
        filled = self._source.filled
        if filled.replies:
            self.replies.append(self._replies[: filled.replies].copy())
        events = self._events[: filled.events]
        filled.events = filled.replies = 0
        return Piece(events, self.clock, self._slots[: self._source.addresses.in_view].copy())

    @property
    def clock(self) -> float | None:
        feed_clock = self._source.timeline.feed_clock
        return None if feed_clock == NEVER else float(feed_clock)

    @property
    def duplicates(self) -> int:
        return int(self._source.recent.duplicates)

    def rejected(self) -> Counter[str]:
        counts = self._source.counts.rejected.tolist()
        return +Counter({reason.name.lower(): counts[reason] for reason in Rejection})

    def registers(self) -> Counter[str]:
        counts = self._source.counts.registers.tolist()
        numbers = (number for number in range(bds.UNIDENTIFIED, 256) if counts[number])
        return Counter({bds.register_name(number) or _UNNAMED[number]: counts[number] for number in numbers})
