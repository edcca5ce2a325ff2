"""A first start compiles in a child process, so that the compiler's memory is given back."""

import asyncio
import logging
import subprocess
import sys
from collections.abc import Iterable

from dapsmon.daemon.children import end_group, spawn
from dapsmon.decoders.columns import Batch
from dapsmon.decoders.stream import StreamDecoder
from dapsmon.engine import Engine
from dapsmon.kernels import cache_directory, on_first_compile
from dapsmon.settings import Settings

log = logging.getLogger(__name__)

_POLL_S = 0.2


class _NotCached(Exception):
    pass


async def fill_kernel_cache(formats: Iterable[str | None]) -> None:
    """Whatever this fails to compile, the checkers compile themselves."""
    if cache_directory() is None or await asyncio.to_thread(_is_cached):
        return
    child = spawn(
        [sys.executable, "-P", "-m", __name__, *{each or "" for each in formats}], subprocess.DEVNULL
    )
    try:
        while child.poll() is None:
            await asyncio.sleep(_POLL_S)
    finally:
        await end_group(child)
    if child.returncode:
        log.warning("compiling in a separate process ended with status %d; trying here", child.returncode)


def _is_cached() -> bool:
    def interrupt() -> None:
        raise _NotCached

    on_first_compile.insert(0, interrupt)  # called last, after the notice to the user
    try:
        Engine(Settings()).process(Batch())
    except _NotCached:
        return False
    on_first_compile.remove(interrupt)
    return True


def _compile(formats: list[str]) -> None:
    """An empty format is one that will be recognised from content."""
    from dapsmon.simulation import Format, Scenario, simulate

    same_kernels: dict[Format, set[str]] = {
        "beast": {"", "beast"},
        "csv": {"", "avr", "text", "csv", "jsonl"},
        "asterix": {"", "asterix", "pcap"},
    }
    Engine(Settings()).process(Batch())
    for sample, others in same_kernels.items():
        if others.intersection(formats):
            decoder, engine = StreamDecoder(sample), Engine(Settings())
            engine.process(decoder.feed(simulate(Scenario(aircraft=2, duration_s=60), sample).data))
            engine.process(decoder.finish())


if __name__ == "__main__":
    _compile(sys.argv[1:])
