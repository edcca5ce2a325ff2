"""One source's tracks, in rotating Parquet files."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

from dapsmon.config.daemon import RotationKeys
from dapsmon.daemon.health import OutputHealth, describe
from dapsmon.daemon.rotation import RETRY_S, Rotation, folder_name
from dapsmon.engine import Output
from dapsmon.results.model import Flight
from dapsmon.trackfiles import TrackWriter

# Rows wait in memory, so a file's size is judged by their number. This is a row before compression.
_ROW_BYTES = 32


class TrackArchive:
    """Its checker's thread alone calls it."""

    def __init__(self, state_dir: Path, source: str, keys: RotationKeys) -> None:
        self.health = OutputHealth("tracks", source)
        self._rotation = Rotation(state_dir / "tracks" / folder_name(source), ".parquet", keys)
        self._writer: TrackWriter | None = None
        self._retry_at = 0.0

    def add(self, output: Output, prefix: str, under_way: Callable[[], Iterable[Flight]]) -> None:
        try:
            if self._writer is None and len(output.track) and time.monotonic() >= self._retry_at:
                self._writer = TrackWriter(self._rotation.next_path(), prefix, under_way)
                self.health.succeed()
            if self._writer is None:
                self.health.dropped += len(output.track)
                return
            self._writer.add(output)
        except OSError as error:
            self.health.dropped += 0 if self._writer else len(output.track)
            self._fail(error)
        else:
            if self._rotation.is_due(self._writer.rows * _ROW_BYTES):
                self.close()

    def close(self) -> None:
        """Finish the present file. The next rows start another."""
        if self._writer is None:
            return
        try:
            if self._writer.rows:
                self._writer.close()
            else:
                self._writer.discard()
                self.health.fail(
                    "a radar's plots have no latitude and longitude without its site (give --site)"
                )
                self._retry_at = time.monotonic() + RETRY_S
        except OSError as error:
            self._fail(error)
        self._writer = None

    def _fail(self, error: OSError) -> None:
        self.health.fail(describe(error))
        self._retry_at = time.monotonic() + RETRY_S
        if self._writer is not None:
            self.health.dropped += self._writer.rows
            self._writer.discard()
            self._writer = None
