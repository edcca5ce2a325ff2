"""The first start compiles the engine's parts side by side. Run as a program, this compiles one of them."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import cast

from dapsmon.engine import Engine
from dapsmon.kernels import cache_directory, on_first_compile
from dapsmon.settings import Method, Settings
from dapsmon.traffic.intake import Intake

TRAFFIC = "traffic"  # the checks go by the name of their method
_ROOM_FOR_TWO_BYTES = 1 << 30


def command_for(part: str) -> list[str]:
    return [sys.executable, "-P", "-m", __spec__.name, part]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_room_for_two_compilers() -> bool:
    if not hasattr(os, "sysconf"):
        return False
    return (
        usable_cores() > 1 and os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") > _ROOM_FOR_TWO_BYTES
    )


@contextlib.contextmanager
def compiling_beside(method: Method) -> Iterator[None]:
    """If this process has to compile anything, a child takes the checks, which are over half of it."""
    children: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if cache_directory() is not None and has_room_for_two_compilers():
            quiet = subprocess.DEVNULL
            with contextlib.suppress(OSError):
                children.append(
                    subprocess.Popen(command_for(method), stdin=quiet, stdout=quiet, stderr=quiet)
                )

    on_first_compile.append(start)
    try:
        yield
    finally:
        if start in on_first_compile:
            on_first_compile.remove(start)
        for child in children:
            child.kill()
            child.wait()


if __name__ == "__main__":
    if sys.argv[1] == TRAFFIC:
        Intake(Settings(), keep_replies=False).load_kernels()
    else:
        Engine(Settings(method=cast(Method, sys.argv[1]))).load_checks()
