"""Times as Unix seconds, ISO 8601, or a spreadsheet's spelling. A time without a zone is UTC."""

import datetime
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dapsmon.textfiles.cells import (
    CellError,
    Cells,
    distinct,
    first,
    first_match,
    floats,
    without_placeholders,
)
from dapsmon.textfiles.dates import date_readings, half_day_and_zone
from dapsmon.textfiles.numbers import parse_numbers
from dapsmon.units import EARLIEST_UNIX_TIME, SECONDS_PER_DAY

_Parsed = TypeVar("_Parsed")

_NOT_A_TIME = "is not a time; write it as 2024-05-31T14:05:00Z or in Unix seconds"
_LATEST_UNIX_TIME = 5e9
_SPREADSHEET_DAYS = (32_874, 73_051)  # 1990 to 2100, counted from 1900
_EPOCH = datetime.date(1970, 1, 1)
_NUMERIC = r"^[-+]?[\d ,'\x{a0}\x{202f}]*(\.\d*|(\.\d{3})+(,\d*)?)?([eE][-+]?\d+)?$"
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[T_ ](\d\d)(\d\d)(\d\d)|(\d\d)(\d\d)(\d\d)$)"
_PARTS = r"^(?P<day>[^:]*?)[Tt_, ]+(?P<clock>\d\d?:\d\d(?::\d\d)?)(?:[.,](?P<fraction>\d+))?(?P<suffix>.*)$"


def seconds_of_timestamps(stamps: Cells) -> NDArray[np.float64]:
    per_second: int = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[stamps.type.unit]
    whole, rest = np.divmod(pc.fill_null(stamps.cast(pa.int64()), 0).to_numpy(), per_second)
    return np.where(stamps.is_null().to_numpy(zero_copy_only=False), np.nan, whole + rest / per_second)


def seconds_of_numbers(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Unix time in seconds or, as its size shows, in thousandths, millionths or billionths of them."""
    for per_second in (1e3, 1e6, 1e9):
        scaled = (values >= EARLIEST_UNIX_TIME * per_second) & (values < _LATEST_UNIX_TIME * per_second)
        values[scaled] /= per_second
    if (too_large := np.abs(values) >= _LATEST_UNIX_TIME).any():
        raise CellError(int(too_large.argmax()), _NOT_A_TIME)
    known = values[~np.isnan(values)]
    in_days = known.size and _SPREADSHEET_DAYS[0] < known.min() and known.max() < _SPREADSHEET_DAYS[1]
    if in_days and _whole(known * SECONDS_PER_DAY, 0.45) > 0.95 and not _in_steps_of_a_clock(known):
        raise CellError(
            int(np.isnan(values).argmin()),
            "looks like a spreadsheet's count of days; format the column as yyyy-mm-dd hh:mm:ss",
        )
    return values


def _in_steps_of_a_clock(seconds: NDArray[np.float64]) -> bool:
    """Milliseconds, or the 1/128 s of a radar's time of day."""
    return _whole(seconds * 1000, 1e-4) >= 0.5 or _whole(seconds * 128, 1e-4) == 1


def _whole(values: NDArray[np.float64], tolerance: float) -> float:
    return float(np.mean(np.abs(values - values.round()) < tolerance))


def parse_times(cells: Cells, usual_mark: str | None) -> NDArray[np.float64]:
    cells = without_placeholders(cells)
    head = cells.slice(0, 1000)
    if first_match(head, _COMPACT) is not None:
        cells = pc.replace_substring_regex(cells, _COMPACT, r"\1-\2-\3T\4\7:\5\8:\6\9")
    for kind in (pa.timestamp("ns", "UTC"), pa.timestamp("ns")):
        try:
            head.cast(kind)  # failing on a whole column is slow
            return seconds_of_timestamps(cells.cast(kind))
        except pa.ArrowInvalid:
            continue
    numeric = pc.match_substring_regex(cells, _NUMERIC)
    seconds = np.full(len(cells), np.nan)
    if pc.any(numeric).as_py():
        numbers = pc.if_else(numeric, cells, None)
        if (rounded := first_match(numbers, r"^\d([.,]\d{0,8})?[eE]\+?(09|9|1\d)$")) is not None:
            raise CellError(rounded, "was rounded by a spreadsheet; format the column to show every digit")
        seconds = seconds_of_numbers(parse_numbers(numbers, usual_mark))
    if first(pc.invert(numeric)) is not None:
        seconds = np.fmax(seconds, _parse_spelled(pc.if_else(numeric, None, cells)))
    return seconds


def _parse_spelled(cells: Cells) -> NDArray[np.float64]:
    """Few days, clock readings and zones occur in even the longest column, so Python reads each just once."""
    # Spreadsheets leave out a time of midnight.
    midnight = pc.binary_join_element_wise(cells, pa.scalar("0:00", cells.type), pa.scalar(" ", cells.type))
    parts = pc.extract_regex(pc.if_else(pc.match_substring(cells, ":"), cells, midnight), _PARTS)
    if (unmatched := first(pc.and_(parts.is_null(), cells.is_valid()))) is not None:
        raise CellError(unmatched, _NOT_A_TIME)
    day, clock, fraction, suffix = (pc.struct_field(parts, [place]) for place in range(4))

    clock_codes, clocks = _each_distinct(clock, _clock_seconds)
    seconds = np.array(clocks)[clock_codes]
    suffix_codes, suffixes = _each_distinct(suffix, half_day_and_zone)
    half_day, zone = np.array(suffixes)[suffix_codes].T
    seconds = np.where(np.isnan(half_day), seconds, seconds % (SECONDS_PER_DAY / 2) + half_day) - zone
    point, nothing = pa.scalar("0.", cells.type), pa.scalar("", cells.type)
    return np.asarray(
        _day_seconds(day) + seconds + floats(pc.binary_join_element_wise(point, fraction, nothing))
    )


def _each_distinct(
    cells: Cells, parse: Callable[[str], _Parsed | None]
) -> tuple[NDArray[np.int32], list[_Parsed]]:
    codes, texts = distinct(cells)
    parsed = []
    for code, text in enumerate(texts):
        value = parse(text)
        if value is None:
            raise CellError(int((codes == code).argmax()), _NOT_A_TIME)
        parsed.append(value)
    return codes, parsed


def _clock_seconds(text: str) -> float | None:
    if not text:
        return np.nan
    hour, minute, second = [*map(int, text.split(":")), 0][:3]
    seconds = hour * 3600 + minute * 60 + second
    return float(seconds) if minute < 60 and second <= 60 and seconds <= SECONDS_PER_DAY else None


def _day_seconds(cells: Cells) -> NDArray[np.float64]:
    """One order of day and month must suit the whole column."""
    codes, readings = _each_distinct(cells, lambda text: date_readings(text) if text else (_EPOCH, _EPOCH))
    day_first, month_first = ([each[order] for each in readings] for order in (0, 1))
    if None in day_first and None in month_first:
        code = max(day_first.index(None), month_first.index(None))
        raise CellError(
            int((codes == code).argmax()), "has day and month in another order than the rows above"
        )
    if None not in day_first and None not in month_first and day_first != month_first:
        code = next(code for code, (one, other) in enumerate(readings) if one != other)
        raise CellError(
            int((codes == code).argmax()), "may be day/month or month/day; write dates as YYYY-MM-DD"
        )
    days = [(day - _EPOCH).days for day in (month_first if None in day_first else day_first) if day]
    return np.array(days, np.float64)[codes] * SECONDS_PER_DAY
