"""The files that a call names, and whether its outputs can be written."""

import glob
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from dapsmon.errors import InputError

STANDARD_INPUT = "-"

# What dapsmon writes beside captures, and systems leave in folders.
_NOT_CAPTURES = (".html", ".parquet", ".part", ".toml", ".md", "thumbs.db", "desktop.ini")
_SIMULATED_TRUTH = (".truth.json", ".states.csv", ".replies.csv", ".weather.csv")
# How a report and a track file start.
_OWN_OUTPUTS = (b"<!doctype html", b"par1")


def find_captures(arguments: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Each file once. A name that matches nothing stays, to be reported when it is opened."""
    captures: dict[object, str] = {}
    for argument in arguments:
        for path in _expand(os.fspath(argument)):
            captures.setdefault(_identity(path), path)
    return list(captures.values())


def is_stream(path: str) -> bool:
    """A pipe or device: it can be read only once, and only by this process."""
    if path == STANDARD_INPUT or path.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112, PTH113


def natural_order(path: str) -> list[str]:
    """A sort key that puts part9 before part10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path)]


def _expand(argument: str) -> Iterator[str]:
    if argument == STANDARD_INPUT:
        yield argument
        return
    if not argument:
        raise InputError("an empty name is not a file")
    matches = [] if os.path.lexists(argument) else glob.glob(argument, recursive=True)  # noqa: PTH207
    for path in sorted(matches, key=natural_order) or [argument]:
        inside = sorted(_files_under(path), key=natural_order)
        if inside or not (matches and Path(path).is_dir()):
            yield from inside or [path]


def _files_under(folder: str) -> Iterator[str]:
    unlisted: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=unlisted.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in files:
            path = str(Path(parent, name))
            is_other = name.startswith(".") or name.lower().endswith(_NOT_CAPTURES + _SIMULATED_TRUTH)
            if not is_other and not is_stream(path):
                yield path
    yield from (error.filename for error in unlisted if error.filename != folder)


def _identity(path: str | Path) -> object:
    try:
        status = os.fstat(0) if path == STANDARD_INPUT else Path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def check_outputs(outputs: Mapping[str, Path | None], inputs: Sequence[str | Path]) -> None:
    """Refuse now what would otherwise fail, or destroy data, after hours of work. Keys are the flags."""
    taken = dict.fromkeys(map(_identity, inputs), "an input")
    for flag, path in outputs.items():
        if path is None:
            continue
        if use := taken.get(_identity(path)):
            raise InputError(f"{flag} {path} is also {use}; choose another name")
        taken[_identity(path)] = f"the {flag} file"
        try:
            _check_output(flag, path)
        except OSError as error:
            raise InputError(f"{flag} {path} cannot be written: {error.strerror}") from None


def _check_output(flag: str, path: Path) -> None:
    if str(path) == STANDARD_INPUT or (path.exists() and not path.is_file()):
        raise InputError(f"{flag} {path} should name a file")
    if path.exists():
        with path.open("r+b") as file:
            start = file.read(20).lower()
        # `--report *.beast` makes the shell put the first capture here.
        if start and not start.startswith(_OWN_OUTPUTS) and path.suffix not in (".html", ".htm", ".parquet"):
            raise InputError(f"{flag} {path} would overwrite a file of another kind; choose another name")
    tempfile.TemporaryFile(dir=path.parent).close()
