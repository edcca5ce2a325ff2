"""Endless simulated traffic, for the demo."""

import time
from collections.abc import Iterator

from dapsmon.daemon.sources.paced import PacedFeed
from dapsmon.decoders.columns import Batch
from dapsmon.decoders.stream import StreamDecoder
from dapsmon.simulation import Format, Scenario, chunks, clock_offset_s

# Played at full speed, so that there are findings to show at once.
HISTORY_S = 900.0


class SimulatedFeed(PacedFeed):
    def __init__(self, scenario: Scenario, format: Format) -> None:
        super().__init__(speed=1.0, head_start_s=HISTORY_S)
        self.url = f"simulated:{format}"
        self.format = format
        self._scenario = scenario
        self._format: Format = format

    def batches(self) -> Iterator[Batch]:
        decoder = StreamDecoder(self._format, self.url)
        wall_offset = time.time() - HISTORY_S - clock_offset_s(self._scenario, self._format)
        for chunk in chunks(self._scenario, self._format):
            batch = decoder.feed(chunk.data)
            batch.wall_offset = wall_offset
            yield batch
