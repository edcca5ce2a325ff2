"""Tracks as Parquet, for the collision-risk jobs and for other tools."""

import contextlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

if TYPE_CHECKING:
    from dapsmon.engine import Output
    from dapsmon.results.model import Flight

VERSION_KEY = b"dapsmon.tracks"
VERSION = b"1"
SCHEMA = pa.schema(
    [
        ("flight_id", pa.string()),
        ("icao", pa.string()),
        ("callsign", pa.string()),
        ("time", pa.float64()),
        ("lat", pa.float64()),
        ("lon", pa.float64()),
        ("altitude_ft", pa.float32()),
    ],
    metadata={VERSION_KEY: VERSION},
)

_ROWS_PER_GROUP = 100_000
_MAX_PIECES = 10_000  # a live feed adds a few rows at a time

_Flights = Callable[[], Iterable["Flight"]]


class TrackWriter:
    """A path appears, whole, at `close`. A flight's id is the prefix, its address and its number.

    `under_way` lists the flights that have not ended, for their callsigns. A row written before its
    flight's callsign was heard has none.
    """

    def __init__(self, target: Path | BinaryIO, prefix: str = "", under_way: _Flights = tuple) -> None:
        self._path = target if isinstance(target, Path) else None
        self._file = _unfinished(target).open("wb") if isinstance(target, Path) else target
        self._parquet = pq.ParquetWriter(
            self._file, SCHEMA, compression="zstd", use_dictionary=["flight_id", "icao", "callsign"]
        )
        self._prefix = prefix
        self._under_way = under_way
        self._pieces: list[np.ndarray[Any, Any]] = []
        self._waiting = 0
        self._callsigns: dict[int, str | None] = {}
        self.rows = 0
        # Points left out for want of a latitude and longitude: those of a radar without a site.
        self.unplaced = 0

    def add(self, output: "Output") -> None:
        self._callsigns.update((flight.number, flight.callsign) for flight in output.flights)
        placed = output.track[~np.isnan(output.track["lat"])]
        self.unplaced += len(output.track) - len(placed)
        if len(placed):
            self._pieces.append(placed)
            self._waiting += len(placed)
            self.rows += len(placed)
        if self._waiting >= _ROWS_PER_GROUP or len(self._pieces) + len(self._callsigns) >= _MAX_PIECES:
            self._flush()

    def follow(self, prefix: str, under_way: _Flights) -> None:
        """Go on with the output of another engine."""
        self._flush()
        self._prefix, self._under_way = prefix, under_way

    def append_file(self, content: bytes) -> None:
        """Add all that another writer wrote."""
        for batch in pq.ParquetFile(pa.BufferReader(content)).iter_batches(_ROWS_PER_GROUP):
            self._parquet.write_batch(batch)
            self.rows += len(batch)

    def close(self) -> None:
        try:
            self._flush()
            self._parquet.close()
            if self._path:
                self._file.close()
                _unfinished(self._path).replace(self._path)
        finally:
            self.discard()

    def discard(self) -> None:
        """Leave nothing unfinished behind. After `close` it does nothing."""
        with contextlib.suppress(OSError):
            self._parquet.close()
        if self._path:
            with contextlib.suppress(OSError):
                self._file.close()
            _unfinished(self._path).unlink(missing_ok=True)

    def _flush(self) -> None:
        pieces, callsigns = self._pieces, self._callsigns
        self._pieces, self._callsigns, self._waiting = [], {}, 0
        if not pieces:
            return
        callsigns.update((flight.number, flight.callsign) for flight in self._under_way())
        points = np.concatenate(pieces)
        points = points[points["flight"].argsort(kind="stable")]  # a flight's rows compress well together
        numbers, first, flight_of_row = np.unique(points["flight"], return_index=True, return_inverse=True)
        icaos = [f"{address:06X}" for address in points["address"][first]]
        labels = (
            [f"{self._prefix}{icao}-{number}" for icao, number in zip(icaos, numbers, strict=True)],
            icaos,
            [callsigns.get(number) for number in numbers.tolist()],
        )
        columns = [pa.array(each, pa.string()).take(flight_of_row) for each in labels]
        columns += [pa.array(points[name], from_pandas=True) for name in SCHEMA.names[len(labels) :]]
        self._parquet.write_table(pa.table(columns, schema=SCHEMA))


def _unfinished(path: Path) -> Path:
    return path.with_name(f"{path.name}.part")
