"""Traversals: a flight's way from one fix to the next, at constant speed."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dapsmon.risk.models.common import Flags, Floats, Ints
from dapsmon.risk.traffic.columns import (
    FT_PER_FL,
    SECONDS_PER_HOUR,
    great_circle_nm,
    keep_unless,
    positions_nm,
)
from dapsmon.risk.traffic.fixes import FixTable
from dapsmon.risk.traffic.overlaps import distinct


@dataclass(frozen=True)
class Traversals:
    table: FixTable
    row: Ints  # of the first fix; the second is the next row
    start_ms: Ints  # rounded, for comparing; durations and gaps come from the table
    end_ms: Ints
    level_ft: Ints  # as recorded at the second fix
    dropped: Counter[str]

    def __len__(self) -> int:
        return len(self.row)

    def keep_unless(self, **reasons: Flags) -> "Traversals":
        dropped = self.dropped.copy()
        kept = keep_unless(dropped, **reasons)
        return replace(
            self,
            row=self.row[kept],
            start_ms=self.start_ms[kept],
            end_ms=self.end_ms[kept],
            level_ft=self.level_ft[kept],
            dropped=dropped,
        )

    @property
    def flight(self) -> Ints:
        return self.table.flight.codes[self.row]

    @property
    def hours(self) -> Floats:
        return (self.table.time[self.row + 1] - self.table.time[self.row]) / SECONDS_PER_HOUR

    @property
    def fixes(self) -> tuple[Ints, Ints]:
        return self.table.fix.codes[self.row], self.table.fix.codes[self.row + 1]

    @property
    def segment(self) -> Ints:
        """One number for each pair of fixes, in either order."""
        first, second = self.fixes
        numbers: Ints = np.minimum(first, second) * len(self.table.fix.names) + np.maximum(first, second)
        return numbers

    @cached_property
    def segment_numbers(self) -> tuple[Ints, Ints]:
        """The segments that were flown, and each traversal's place among them."""
        flown = distinct(self.segment)
        return flown, np.searchsorted(flown, self.segment)

    def segment_fixes(self, segment: int) -> list[str]:
        names = self.table.fix.names
        return sorted(names[code] for code in divmod(int(segment), len(names)))

    @property
    def period_s(self) -> tuple[float, float] | None:
        return (self.start_ms.min() / 1000, self.end_ms.max() / 1000) if len(self) else None

    def lengths_nm(self) -> Floats:
        """From along_nm where both fixes have it, or else on the great circle. NaN where unknown."""
        numbers = self.table.numbers
        if "along_nm" not in numbers:
            self.table.require("lat", "lon", purpose="must give segment lengths when 'along_nm' does not")
        lengths = np.full(len(self), np.nan)
        if "along_nm" in numbers:
            lengths = np.abs(np.diff(numbers["along_nm"]))[self.row]
        if "lat" in numbers and "lon" in numbers:
            unknown = np.isnan(lengths)
            rows = self.row[unknown]
            ends = (positions_nm(numbers["lat"][at], numbers["lon"][at]) for at in (rows, rows + 1))
            lengths[unknown] = great_circle_nm(*ends)
        return lengths


def find_traversals(table: FixTable, fl_band: tuple[float, float] | None = None) -> Traversals:
    dropped = table.dropped.copy()
    if lone := int(np.count_nonzero(np.bincount(table.flight.codes) == 1)):
        dropped["rows_alone_in_their_flight"] += lone
    row = np.flatnonzero(np.diff(table.flight.codes) == 0)
    time_ms = np.round(table.time * 1000)
    start, end, fl = time_ms[row], time_ms[row + 1], table.fl[row + 1]
    low, high = fl_band or (-np.inf, np.inf)
    kept = keep_unless(
        dropped,
        traversals_missing_time=np.isnan(start) | np.isnan(end),
        traversals_missing_level=np.isnan(fl) | np.isnan(table.fl[row]),
        traversals_without_positive_duration=end <= start,
        traversals_from_a_fix_to_itself=table.fix.codes[row] == table.fix.codes[row + 1],
        traversals_outside_level_band=(fl < low) | (fl > high),
    )
    start_ms, end_ms, level_ft = (
        values[kept].astype(np.int64) for values in (start, end, np.round(fl * FT_PER_FL))
    )
    return Traversals(table, row[kept], start_ms, end_ms, level_ft, dropped)
