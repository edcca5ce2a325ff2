"""Where compiled kernels are kept between runs, and when they are out of date."""

import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dapsmon.kernels.machine import Layout

_PACKAGE = Path(__file__).parent.parent

# Called once, before the first compilation of a run.
on_first_compile: list[Callable[[], None]] = []
# Called with the name of each kernel that has been compiled.
on_compiled: list[Callable[[str], None]] = []


@functools.cache
def cache_directory() -> Path | None:
    """The first usable cache folder. It is never inside the install, which may be read-only."""
    for folder in _cache_candidates():
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            if _is_safe(folder) and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return None


def _cache_candidates() -> Iterator[Path]:
    # Some installations name their writable folder only in the second.
    for variable in ("DAPSMON_CACHE_DIR", "NUMBA_CACHE_DIR", "CACHE_DIRECTORY"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if user_cache.is_absolute():
        yield user_cache / "dapsmon"
    yield Path(tempfile.gettempdir()) / f"dapsmon-cache-{_user_id()}"


def _user_id() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


def _is_safe(folder: Path) -> bool:
    """Cached code is run, so a folder that another user could have filled is not used."""
    status = folder.stat()
    return os.name != "posix" or (status.st_uid in (0, _user_id()) and not status.st_mode & stat.S_IWOTH)


@functools.cache
def _package_digest() -> str:
    """Any change compiles everything again. Finding out what it affects would slow every start."""
    digest = hashlib.sha256()
    for folder, _, names in sorted(os.walk(_PACKAGE)):
        for name in sorted(name for name in names if name.endswith(".py")):
            with open(f"{folder}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
                digest.update(file.read())
    pymodes = importlib.util.find_spec("pyModeS")  # its values are compiled into lookup tables
    return f"{digest.hexdigest()} {pymodes and pymodes.origin and int(Path(pymodes.origin).stat().st_mtime)}"


class Compiled(NamedTuple):
    code: bytes
    layout: Layout


def kept_or_made(kernel: Callable[..., Any], variant: str, make: Callable[[], Compiled]) -> Compiled:
    """Each variant has one file, which a newer source replaces."""
    source, folder = Path(kernel.__code__.co_filename), cache_directory()
    name = hashlib.sha256(f"{source} {kernel.__qualname__} {variant}".encode(errors="replace")).hexdigest()[
        :24
    ]
    path, digest = folder and folder / f"{kernel.__name__}-{name}.kernel", _package_digest()
    if not source.is_relative_to(_PACKAGE):
        digest += hashlib.sha256(source.read_bytes()).hexdigest()
    if path and (compiled := _read(path, digest)):
        return compiled
    while on_first_compile:
        on_first_compile.pop()()
    with contextlib.ExitStack() as stack:
        if path:
            _wait_for_other_compiler(path, stack)
            if compiled := _read(path, digest):
                return compiled
        compiled = make()
        if path:
            _write(path, digest, compiled)
    for tell in on_compiled:
        tell(kernel.__name__)
    return compiled


def _seal(digest: str, content: bytes) -> bytes:
    """It fits neither an outdated file nor a damaged one."""
    return hashlib.sha256(digest.encode() + content).hexdigest().encode()


def _read(path: Path, digest: str) -> Compiled | None:
    try:
        seal, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    layout, _, code = content.partition(b"\n")
    return Compiled(code, Layout(*json.loads(layout))) if seal == _seal(digest, content) else None


def _write(path: Path, digest: str, compiled: Compiled) -> None:
    content = json.dumps(compiled.layout).encode() + b"\n" + compiled.code
    try:
        path.write_bytes(_seal(digest, content) + b"\n" + content)
    except OSError as error:
        print(f"dapsmon: cannot keep the compiled kernels ({error})", file=sys.stderr)


def _wait_for_other_compiler(path: Path, stack: contextlib.ExitStack) -> None:
    """Claim a kernel's file, once no other process is compiling it."""
    with contextlib.suppress(ImportError, OSError):  # then both compile it
        import fcntl

        fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
