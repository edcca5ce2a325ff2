"""Fault findings against healthy simulated flights."""

from benchmarks.accuracy.running import check_batches, settings_of
from dapsmon.decoders.stream import StreamDecoder
from dapsmon.simulation import Scenario, chunks


def accusations(scenario: Scenario, format: str) -> tuple[int, list[dict]]:
    """How many flights there were, and the fault findings."""
    decoder = StreamDecoder(format)
    addresses: set[str] = set()

    def batches():
        for chunk in chunks(scenario, format):
            addresses.update(aircraft.icao for aircraft in chunk.arrivals)
            yield decoder.feed(chunk.data)
        yield decoder.finish()

    findings = check_batches(batches(), settings_of(scenario), detail=False).summary["findings"]
    return len(addresses), [finding for finding in findings if finding["severity"] == "fault"]
