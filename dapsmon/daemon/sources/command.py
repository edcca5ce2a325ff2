"""exec: a supervised child process, such as an SDR demodulator."""

import asyncio
import contextlib
import ctypes
import functools
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import PurePath
from typing import IO

from dapsmon.daemon.broker import PASSWORD_VARIABLE
from dapsmon.daemon.sources.feed import READ_BYTES, READ_INTERVAL_S, Feed, FeedError, Link, pump
from dapsmon.errors import InputError

# A demodulator's standard output has no heartbeat, and nights are quiet.
DEFAULT_TIMEOUT_S = 900.0
# A program that has printed nothing counts as up once it has lived this long.
SETTLED_S = 3.0
GRACE_S = 2.0
_LAST_WORDS_BYTES = 300
_POLL_S = 0.05
_PR_SET_PDEATHSIG = 1


class CommandFeed(Feed):
    def __init__(self, command: str, format: str | None, timeout_s: float | None) -> None:
        try:
            self._arguments = shlex.split(command)
        except ValueError as error:
            raise InputError(f"exec: cannot split the command into words: {error}") from None
        if not self._arguments or "\0" in command:
            raise InputError("exec: needs a command, such as exec:rtl_adsb")
        self._program = PurePath(self._arguments[0]).name
        self.url = f"exec:{self._program}"  # its arguments may hold a secret
        self.format = format
        self._timeout_s = timeout_s or DEFAULT_TIMEOUT_S

    def check(self) -> None:
        if not shutil.which(self._arguments[0]):
            raise InputError(f"no program named {self._arguments[0]} can be run")

    async def run(self, link: Link) -> None:
        child = subprocess.Popen(
            self._arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            env={name: value for name, value in os.environ.items() if name != PASSWORD_VARIABLE},
            start_new_session=True,
            preexec_fn=_die_with_parent(),
        )
        assert child.stdout and child.stderr
        last_words = bytearray()
        helpers = [
            asyncio.create_task(_drain(child.stderr, last_words)),
            asyncio.create_task(_watch(child, link)),
        ]
        try:
            await pump(functools.partial(_read, child.stdout), link, self._timeout_s)
            await asyncio.wait(helpers, timeout=GRACE_S)
        finally:
            for helper in helpers:
                helper.cancel()
            await _end_group(child)
            await asyncio.wait(helpers)
            child.stdout.close()
            child.stderr.close()
        raise FeedError(f"{self._program} {_how_it_ended(child.returncode)}{self._last_line(last_words)}")

    def _last_line(self, last_words: bytearray) -> str:
        lines = last_words.decode(errors="replace").strip().splitlines()
        line = lines[-1] if lines else ""
        # Programs repeat their arguments in errors, and a URL among them may hold a password.
        for argument in self._arguments[1:]:
            if "@" in argument:
                line = line.replace(argument.rpartition("@")[0].rpartition("/")[2], "***")
        return f": {line}" if line else ""


def _how_it_ended(status: int | None) -> str:
    if status is None:
        return "does not stop"
    return f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"


def _die_with_parent() -> Callable[[], object] | None:
    """Even after kill -9, no demodulator may be left holding the radio."""
    if sys.platform != "linux":
        return None
    return functools.partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, int(signal.SIGKILL))


async def _read(pipe: IO[bytes], size: int) -> bytes:
    loop = asyncio.get_running_loop()
    readable = asyncio.Event()
    loop.add_reader(pipe, readable.set)
    try:
        await readable.wait()
    finally:
        loop.remove_reader(pipe)
    return pipe.read(size)


async def _drain(pipe: IO[bytes], last_words: bytearray) -> None:
    while data := await _read(pipe, READ_BYTES):
        last_words += data
        del last_words[:-_LAST_WORDS_BYTES]
        if len(data) < READ_BYTES:
            await asyncio.sleep(READ_INTERVAL_S)


async def _watch(child: subprocess.Popen[bytes], link: Link) -> None:
    started = time.monotonic()
    while child.poll() is None:
        if link.connected_at is None and time.monotonic() - started > SETTLED_S:
            link.connect()
        await asyncio.sleep(0.5)
    # Children of a dead wrapper script would hold the pipe open, and hide its death.
    _signal_group(child, signal.SIGKILL)


async def _end_group(child: subprocess.Popen[bytes]) -> None:
    _signal_group(child, signal.SIGTERM)
    try:
        await _wait(child)
    finally:
        _signal_group(child, signal.SIGKILL)
    await _wait(child)


async def _wait(child: subprocess.Popen[bytes]) -> None:
    for _ in range(round(GRACE_S / _POLL_S)):
        if child.poll() is not None:
            return
        await asyncio.sleep(_POLL_S)


def _signal_group(child: subprocess.Popen[bytes], number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, number)
