"""The fix-crossing table: one row per flight per fix."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dapsmon.errors import InputError
from dapsmon.risk.models.common import Flags, Floats, Ints
from dapsmon.risk.traffic.columns import Labels, name_key, read_labels, read_numbers, refuse, usual_name
from dapsmon.textfiles.names import quoted
from dapsmon.textfiles.tables import read_table

REQUIRED = ("flight_id", "seq", "fix", "time", "fl")
_NUMBERS = ("along_nm", "lat", "lon", "tas_kt")
_LABELS = ("route", "region", "sep_mode")
_SEP_MODES = ("", "time", "distance", "mach")


@dataclass(frozen=True)
class FixTable:
    """Rows in order of flight and seq. Blank numbers are NaN."""

    name: str
    flight: Labels
    fix: Labels
    time: Floats
    fl: Floats
    numbers: dict[str, Floats] = field(default_factory=dict)
    labels: dict[str, Labels] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)

    def __len__(self) -> int:
        return len(self.time)

    def has(self, column: str) -> bool:
        return column in self.numbers or column in self.labels

    def require(self, *columns: str, purpose: str) -> None:
        if missing := [repr(column) for column in columns if not self.has(column)]:
            raise InputError(f"{self.name} has no column {', '.join(missing)}, which {purpose}")

    def take(self, rows: Ints | Flags) -> "FixTable":
        return FixTable(
            self.name,
            self.flight.take(rows),
            self.fix.take(rows),
            self.time[rows],
            self.fl[rows],
            {column: values[rows] for column, values in self.numbers.items()},
            {column: values.take(rows) for column, values in self.labels.items()},
            self.dropped.copy(),
        )


def read_fix_table(path: Path | str) -> FixTable:
    table = read_table(path, REQUIRED, _NUMBERS + _LABELS, usual_name)
    flight = read_labels(table, "flight_id", required=True, exact=True)
    seq = table.numbers("seq")
    refuse(table, "seq", np.isnan(seq), "is missing")
    order = np.lexsort((seq, flight.codes))
    repeated = (np.diff(flight.codes[order]) == 0) & (np.diff(seq[order]) == 0)
    if repeated.any():
        earlier, later = order[repeated.argmax() :][:2]
        raise table.error(
            "seq",
            later,
            f"repeats row {table.row_number(earlier)} of flight {quoted(flight.names[flight.codes[later]])}; "
            "flight_id must name one flight, not a reusable callsign",
        )
    labels = {column: read_labels(table, column) for column in _LABELS if table.has(column)}
    if modes := labels.get("sep_mode"):
        unknown = np.array([name_key(name) not in _SEP_MODES for name in modes.names], dtype=bool)
        refuse(table, "sep_mode", unknown[modes.codes], "is not time, distance or mach")
    return FixTable(
        table.name,
        flight,
        read_labels(table, "fix", required=True),
        table.times("time"),
        read_numbers(table, "fl"),
        {column: read_numbers(table, column) for column in _NUMBERS if table.has(column)},
        labels,
    ).take(order)


def encode_fix_table(table: FixTable, *, as_parquet: bool) -> bytes:
    import pyarrow.csv
    import pyarrow.parquet

    def texts(labels: Labels) -> pa.Array:
        names = pa.array(labels.names, pa.string())
        if not as_parquet:  # a spreadsheet would run these as formulas
            names = pc.replace_substring_regex(names, r"^([=+@\t\r-])", r"'\1")
        return names.take(labels.codes)

    rows = np.arange(len(table))
    starts_flight = np.diff(table.flight.codes, prepend=-1) != 0
    milliseconds = pa.array(np.round(table.time * 1000), from_pandas=True).cast(pa.int64())
    columns = {
        "flight_id": texts(table.flight),
        "seq": rows - np.maximum.accumulate(rows * starts_flight) + 1,
        "fix": texts(table.fix),
        "time": milliseconds.cast(pa.timestamp("ms", "UTC")),
        "fl": pa.array(table.fl, from_pandas=True),
        **{column: pa.array(values, from_pandas=True) for column, values in table.numbers.items()},
        **{column: texts(values) for column, values in table.labels.items()},
    }
    sink = pa.BufferOutputStream()
    if as_parquet:
        pyarrow.parquet.write_table(pa.table(columns, metadata={"dapsmon.fixes.version": "1"}), sink)
    else:
        pyarrow.csv.write_csv(pa.table(columns), sink)
    return bytes(sink.getvalue())
