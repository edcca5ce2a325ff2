"""A first start compiles in child processes, so that the compiler's memory is given back."""

import asyncio
import itertools
import logging
import subprocess
import sys
from collections.abc import Iterable

from dapsmon.daemon.connections.children import end_group, spawn
from dapsmon.decoders.stream import StreamDecoder
from dapsmon.engine import Engine, precompiling
from dapsmon.kernels import cache_directory, on_first_compile
from dapsmon.settings import Method, Settings

log = logging.getLogger(__name__)

_POLL_S = 0.2


class _NotCached(Exception):
    pass


async def fill_kernel_cache(formats: Iterable[str | None], methods: Iterable[Method]) -> None:
    """Whatever this fails to compile, the checkers compile themselves."""
    methods = sorted(set(methods))
    if cache_directory() is None or await asyncio.to_thread(_is_cached, methods):
        return
    # The longest first.
    commands = [precompiling.command_for(part) for part in (*methods, precompiling.TRAFFIC)]
    commands.append([sys.executable, "-P", "-m", __name__, *{each or "" for each in formats}])
    waiting, done = iter(commands), itertools.count(1)

    async def compile_in_turn() -> None:
        for command in waiting:
            await _run(command)
            log.info("compiled part %d of %d", next(done), len(commands))

    await asyncio.gather(*(compile_in_turn() for _ in range(1 + precompiling.has_room_for_two_compilers())))


async def _run(command: list[str]) -> None:
    child = spawn(command, subprocess.DEVNULL)
    try:
        while child.poll() is None:
            await asyncio.sleep(_POLL_S)
    finally:
        await end_group(child)
    if child.returncode:
        log.warning("compiling in a separate process ended with status %d; trying here", child.returncode)


def _is_cached(methods: list[Method]) -> bool:
    def interrupt() -> None:
        raise _NotCached

    on_first_compile.insert(0, interrupt)  # called last, after the notice to the user
    try:
        for method in methods:
            Engine(Settings(method=method)).load_kernels()
    except _NotCached:
        return False
    on_first_compile.remove(interrupt)
    return True


def _compile_decoders(formats: list[str]) -> None:
    """An empty format is one that will be recognised from content."""
    from dapsmon.simulation import Format, Scenario, simulate

    same_kernels: dict[Format, set[str]] = {
        "beast": {"", "beast"},
        "csv": {"", "avr", "text", "csv", "jsonl"},
        "asterix": {"", "asterix", "pcap"},
    }
    for sample, others in same_kernels.items():
        if others.intersection(formats):
            decoder = StreamDecoder(sample)
            decoder.feed(simulate(Scenario(aircraft=2, duration_s=60), sample).data)
            decoder.finish()


if __name__ == "__main__":
    _compile_decoders(sys.argv[1:])
