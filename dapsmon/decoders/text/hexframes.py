"""A frame in hexadecimal: bare, as AVR, or as a whole Beast message without its escapes."""

import numpy as np

from dapsmon.decoders.beast import ESCAPE, MODE_AC, MODE_S_LONG, MODE_S_SHORT
from dapsmon.decoders.columns import Frame
from dapsmon.decoders.frames import NO_STAMP, SHORT, store_frame
from dapsmon.decoders.parser import Counts
from dapsmon.decoders.text.fields import Line, is_padding, trim
from dapsmon.kernels import Array, Bytes, kernel, subkernel
from dapsmon.kernels.octets import byte_at

_DIGITS = np.full(256, -1, np.int64)
_DIGITS[list(b"0123456789abcdef")] = _DIGITS[list(b"0123456789ABCDEF")] = range(16)

_PLAIN, _STAMPED, _PERCENT, _WITH_SIGNAL = b"*@%<"  # how AVR lines start
_ZERO, _X, _E, _PLUS, _HASH, _COMMA, _BAR = b"0xe+#,|"
_LOWER_CASE = 0x20
_MODE_AC_DIGITS, _SHORT_DIGITS, _LONG_DIGITS, _STAMP_DIGITS = 4, 14, 28, 12
_BOM_BYTES = 3  # so much that is not ASCII may be invisible
_DATA_DIGITS = 9  # in a row: a time or part of a frame, and no title
_UNREADABLE = -1


@subkernel
def _hex_value(data: Bytes, at: int, digits: int) -> int:
    """Negative if any character is not a digit."""
    value = 0
    for index in range(digits):
        value |= int(_DIGITS[byte_at(data, at + index)]) << 4 * (digits - 1 - index)
    return value


@subkernel
def _read_prefix(data: Bytes, start: int, end: int) -> tuple[int, int]:
    """Where the frame itself starts, and the time stamp that comes before it."""
    mark, size = byte_at(data, start), end - start
    if size in (22, 32, 46):
        kind = MODE_AC if size == 22 else MODE_S_SHORT if size == 32 else MODE_S_LONG
        if _hex_value(data, start, 4) == ESCAPE << 8 | kind:
            return start + 18, _hex_value(data, start + 4, _STAMP_DIGITS)
    if mark == _PLAIN:
        return start + 1, NO_STAMP
    if mark in (_STAMPED, _PERCENT, _WITH_SIGNAL) and size > _STAMP_DIGITS:
        return start + (15 if mark == _WITH_SIGNAL else 13), _hex_value(data, start + 1, _STAMP_DIGITS)
    if mark == _ZERO and size > 2 and byte_at(data, start + 1) | _LOWER_CASE == _X:
        return start + 2, NO_STAMP
    return start, NO_STAMP


@subkernel
def _read_frame(data: Bytes, start: int, end: int, row: Frame, counts: Counts) -> int:
    """The number of rows filled, or _UNREADABLE."""
    start, end = trim(data, start, end)
    if end - start < _MODE_AC_DIGITS:
        return _UNREADABLE
    at, stamp = _read_prefix(data, start, end)
    if end - at == _MODE_AC_DIGITS and _hex_value(data, at, _MODE_AC_DIGITS) >= 0:
        return 0
    if end - at not in (_SHORT_DIGITS, _LONG_DIGITS):
        return _UNREADABLE
    first = _hex_value(data, at, _SHORT_DIGITS)
    second = _hex_value(data, at + _SHORT_DIGITS, _SHORT_DIGITS) if end - at == _LONG_DIGITS else 0
    if first | second | stamp < 0:
        return _UNREADABLE
    is_long = end - at == _LONG_DIGITS and first >> 55 == 1  # otherwise the second half is padding
    return int(store_frame(row, counts, stamp, first, second if is_long else SHORT))


@subkernel
def _count_unreadable(data: Bytes, line: Line, in_preamble: bool, counts: Counts) -> None:
    """Blank rows and comments are not damage, nor are titles, headers and banners before the first frame."""
    start, end = trim(data, line.start, line.end)
    visible = run = longest_run = 0
    for at in range(line.start, line.end):
        byte = byte_at(data, at)
        visible += 1 if byte > 0x7E else 0 if is_padding(byte) or byte in (_COMMA, _BAR) else _BOM_BYTES + 1
        run = run + 1 if _DIGITS[byte] >= 0 else 0
        longest_run = max(longest_run, run)
    is_comment = start < end and byte_at(data, start) == _HASH
    is_mangled = False
    for at in range(line.frame_start + 1, line.frame_end - 1):
        is_mangled |= byte_at(data, at) | _LOWER_CASE == _E and byte_at(data, at + 1) == _PLUS
    counts.unread_bytes += line.end - line.start if visible > _BOM_BYTES else 0
    if is_mangled and line.frame_end - line.frame_start < _LONG_DIGITS:
        counts.spreadsheet_number += 1
    elif visible > _BOM_BYTES and not is_comment and not (in_preamble and longest_run < _DATA_DIGITS):
        counts.unreadable_line += 1


@subkernel
def _last_avr_mark(data: Bytes, start: int, end: int) -> int:
    while end > start and byte_at(data, end - 1) not in (_PLAIN, _STAMPED):
        end -= 1
    return end - 1


@kernel
def read_frames(
    data: Bytes, lines: Array[Line], in_preamble: bool, frames: Array[Frame], tally: Array[Counts]
) -> tuple[int, bool]:
    """Fill `frames`, and move the time fields of their lines to the front of `lines`.

    Returns how many there are, and whether the first frame is still to come.
    """
    counts = tally[0]
    count = 0
    for line in lines:
        start, end = int(line.frame_start), int(line.frame_end)
        for attempt in range(2):
            filled = _read_frame(data, start, end, frames[count], counts)
            if filled != _UNREADABLE:
                lines[count].time_start, lines[count].time_end = line.time_start, line.time_end
                count += filled
                in_preamble = False
                break
            if attempt == 0:
                _count_unreadable(data, line, in_preamble, counts)
            start = _last_avr_mark(data, start, end)  # a whole frame may follow one that was cut
            if start <= line.frame_start:
                break
    return count, in_preamble
