"""The time field of a line: a number, or a date and a time of day."""

import datetime
import functools
import math
import re

import numpy as np

from dapsmon.decoders.text.fields import Line, trim
from dapsmon.errors import InputError
from dapsmon.kernels import Array, Bytes, Floats, Row, kernel, subkernel
from dapsmon.kernels.octets import byte_at, find_byte
from dapsmon.textfiles.dates import date_readings, half_day_and_zone
from dapsmon.units import EARLIEST_UNIX_TIME, SECONDS_PER_DAY

LATEST_UNIX_TIME = 5e9
_MAX_DIGITS = 18
_DATE_DIGITS = 8
_POWERS = 10 ** np.arange(_MAX_DIGITS + 1)
_ZERO, _POINT, _COMMA, _COLON, _SPACE, _APOSTROPHE, _PLUS, _MINUS, _E, _T = b"0.,: '+-eT"
_EPOCH = datetime.date(1970, 1, 1)


class _Run(Row):
    """Rows that spell their date, and whatever follows the clock, alike."""

    first_row: int
    start: int
    clock_start: int
    clock_end: int
    end: int


@subkernel
def _read_digits(data: Bytes, at: int, end: int, value: int) -> tuple[int, int, int]:
    """Append the digits at `at` to `value`. Returns their end, the new value, and how many it took."""
    taken = 0
    while at < end and 0 <= byte_at(data, at) - _ZERO <= 9:
        if value < 9 * 10**17:
            value = value * 10 + byte_at(data, at) - _ZERO
            taken += 1
        at += 1
    return at, value, taken


@subkernel
def _read_decimal(data: Bytes, start: int, end: int) -> tuple[int, int]:
    """A number's digits and its power of ten; negative digits if it is no number."""
    at, digits, taken = _read_digits(data, start, end, 0)
    if at == start or taken < at - start:
        return -1, 0
    mark = decimals = 0
    while at < end and (
        byte_at(data, at) in (_POINT, _COMMA, _SPACE, _APOSTROPHE) or byte_at(data, at) > 0x7F
    ):
        if mark and taken != 3:  # only thousands separators have another mark after them
            return -1, 0
        previous, mark = mark, byte_at(data, at)
        while mark > 0x7F and at + 1 < end and byte_at(data, at + 1) > 0x7F:  # a no-break space
            at += 1
        at, digits, taken = _read_digits(data, at + 1, end, digits)
        decimals = taken if mark in (_POINT, _COMMA) and mark != previous else 0
    exponent = 0
    if at + 1 < end and byte_at(data, at) | 0x20 == _E:
        sign = byte_at(data, at + 1)
        at, exponent, _ = _read_digits(data, at + 1 + (sign in (_PLUS, _MINUS)), end, 0)
        exponent = -exponent if sign == _MINUS else exponent
    return digits if at == end else -1, exponent - decimals


@subkernel
def _scale(digits: int, exponent: int) -> float:
    if exponent >= 0:
        return float(digits) * float(_POWERS[min(exponent, _MAX_DIGITS)])
    if exponent < -_MAX_DIGITS:
        return float(digits * 10.0 ** float(exponent))
    # Adding the fraction on its own gives the same bits however many digits it was written with.
    whole, fraction = divmod(digits, int(_POWERS[-exponent]))
    return whole + fraction / float(_POWERS[-exponent])


@kernel
def _read_numbers(data: Bytes, lines: Array[Line], unit_exponent: int, seconds: Floats) -> None:
    for index, line in enumerate(lines):
        start, end = trim(data, line.time_start, line.time_end)
        digits, exponent = _read_decimal(data, start, end)
        exponent += unit_exponent
        value = _scale(digits, exponent) if digits >= 0 else np.nan
        for _ in range(3):  # Unix time in milliseconds, microseconds or nanoseconds
            if value >= LATEST_UNIX_TIME:
                exponent -= 3
                value = _scale(digits, exponent)
                value = value if value >= EARLIEST_UNIX_TIME else np.nan
        seconds[index] = value if value < LATEST_UNIX_TIME else np.nan


def read_numbers(data: Bytes, lines: Array[Line], unit_exponent: int = 0) -> Floats:
    """Seconds, or NaN. Unix time shows its unit by its size; other numbers count 10**unit_exponent s."""
    seconds = np.empty(len(lines))
    _read_numbers(data, lines, unit_exponent, seconds)
    return seconds


@subkernel
def _read_clock(data: Bytes, start: int, end: int) -> tuple[int, int, float]:
    """Where the clock in 16:12:24.8, T161224.8 or 20240520161224 starts and ends, and its seconds or NaN."""
    at = colon = find_byte(data, start, end, _COLON)
    if colon < end:
        while at > max(start, colon - 2) and 0 <= byte_at(data, at - 1) - _ZERO <= 9:
            at -= 1
        _, hour, hour_digits = _read_digits(data, at, end, 0)
        after, minute, minute_digits = _read_digits(data, colon + 1, end, 0)
        second, second_digits = 0, 2
        if after < end and byte_at(data, after) == _COLON:
            after, second, second_digits = _read_digits(data, after + 1, end, 0)
        is_valid = hour_digits > 0 and minute_digits == second_digits == 2
    else:
        at = find_byte(data, start, end, _T) + 1
        at = at if at <= end else min(start + _DATE_DIGITS, end)
        after, packed, taken = _read_digits(data, at, end, 0)
        hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
        is_valid = taken == 6
    fraction = places = 0
    if after < end and byte_at(data, after) in (_POINT, _COMMA):
        after, fraction, places = _read_digits(data, after + 1, end, 0)
    if not (is_valid and hour < 24 and minute < 60 and second <= 60):
        return at, after, np.nan
    return at, after, hour * 3600 + minute * 60 + second + _scale(fraction, -places)


@subkernel
def _same_text(data: Bytes, start: int, end: int, other_start: int, other_end: int) -> bool:
    same = end - start == other_end - other_start
    for offset in range(end - start if same else 0):
        same &= byte_at(data, start + offset) == byte_at(data, other_start + offset)
    return same


@kernel
def _read_clocks(data: Bytes, lines: Array[Line], seconds: Floats, runs: Array[_Run]) -> int:
    """Fill in the seconds of the day, and return the number of runs."""
    count = 0
    for index, line in enumerate(lines):
        start, end = trim(data, line.time_start, line.time_end)
        clock_start, clock_end, seconds[index] = _read_clock(data, start, end)
        run = runs[max(count - 1, 0)]
        if math.isnan(seconds[index]) or (
            count
            and _same_text(data, start, clock_start, run.start, run.clock_start)
            and _same_text(data, clock_end, end, run.clock_end, run.end)
        ):
            continue
        run = runs[count]
        run.first_row, run.start, run.end = index, start, end
        run.clock_start, run.clock_end = clock_start, clock_end
        count += 1
    return count


@functools.lru_cache(maxsize=64)
def _days(text: bytes) -> frozenset[int]:
    """The days since 1970 that the text before a clock may mean."""
    spelled = re.sub(r"(?<=\d)[Tt]$|[^\w.]+$|_$", "", text.decode("latin-1"))
    readings = date_readings(spelled) if spelled else None
    return frozenset((day - _EPOCH).days for day in readings or () if day)


class SpelledTimes:
    """Reads times with or without a date. Python sees each change of date, not each line."""

    def __init__(self, has_date: bool) -> None:
        self._has_date = has_date
        self._last_day: int | None = None

    def read(self, data: Bytes, lines: Array[Line]) -> Floats:
        seconds = np.empty(len(lines))
        runs = _Run.empty(len(lines))
        found = runs[: _read_clocks(data, lines, seconds, runs)].tolist()
        for index, (first, start, clock_start, clock_end, end) in enumerate(found):
            rows = seconds[first : found[index + 1][0] if index + 1 < len(found) else len(lines)]
            suffix = half_day_and_zone(data[clock_end:end].tobytes().decode("utf-8", "replace"))
            half_day, zone = suffix or (np.nan, np.nan)
            if not np.isnan(half_day):
                rows[:] = rows % (SECONDS_PER_DAY / 2) + half_day
            rows += self._day(data[start:clock_start].tobytes()) * SECONDS_PER_DAY - zone
        return seconds

    def _day(self, text: bytes) -> float:
        if not self._has_date:
            return np.nan if text else 0.0
        days, last = _days(text), self._last_day
        if not days:
            return np.nan
        if last is None and len(days) > 1:
            date = text.decode("latin-1").strip('Tt,;|\t "')
            raise InputError(f"the date {date!r} may be day/month or month/day; write dates as YYYY-MM-DD")
        self._last_day = min(sorted(days), key=lambda day: abs(day - (last or 0)))
        return self._last_day


def as_lines(cells: list[str]) -> tuple[Bytes, Array[Line]]:
    """Cells from Python, in the form that the readers above take."""
    encoded = [cell.encode() for cell in cells]
    lines = Line.zeros(len(cells))
    lines["time_end"] = np.cumsum([len(cell) for cell in encoded])
    lines["time_start"][1:] = lines["time_end"][:-1]
    return np.frombuffer(b"".join(encoded), np.uint8), lines
