"""Opens captures, and tells how far they have been read."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import BinaryIO, cast

from dapsmon.decoders.capture import CaptureReader
from dapsmon.decoders.columns import Batch
from dapsmon.errors import InputError
from dapsmon.replay.job import Job
from dapsmon.replay.paths import STANDARD_INPUT

# Called with each further count of bytes read.
Progress = Callable[[int], None] | None


class Reader:
    """For the consecutive files of one recording."""

    def __init__(self, job: Job, progress: Progress = None) -> None:
        self._job = job
        self._captures = CaptureReader(job.format_name)
        self.progress = progress

    def read(self, path: str, last: bool = False) -> Iterator[Batch]:
        """Raises InputError, with the path in its message, if the file cannot be read."""
        with self._open(path) as file:
            name = "standard input" if path == STANDARD_INPUT else path
            counted = cast(BinaryIO, _Counted(file, self.progress)) if self.progress else file
            yield from self._captures.read(counted, name)
        if last:
            yield self._captures.finish()

    def _open(self, path: str) -> contextlib.AbstractContextManager[BinaryIO]:
        if path == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("- reads standard input, and nothing is piped to it")
            return contextlib.nullcontext(sys.stdin.buffer)
        try:
            return self._job.locate(path).open("rb")
        except IsADirectoryError:
            raise InputError(f"{path}: the folder holds no captures") from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None


class _Counted:
    def __init__(self, file: BinaryIO, progress: Callable[[int], None]) -> None:
        self._file, self._progress = file, progress

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self._progress(len(data))
        return data
