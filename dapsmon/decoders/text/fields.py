"""Finding lines, and in each the frame and the time."""

import numpy as np

from dapsmon.decoders.parser import Counts
from dapsmon.kernels import Array, Bytes, Int32, Row, kernel, subkernel
from dapsmon.kernels.octets import byte_at, find_byte

MAX_LINE_BYTES = 16_384
NO_COLUMN = -1
BLANKS = ord(" ")  # as a separator: any run of spaces and tabs


class Line(Row):
    """A field that a line lacks is empty."""

    start: Int32
    end: Int32
    frame_start: Int32
    frame_end: Int32
    time_start: Int32
    time_end: Int32


_NEWLINE, _QUOTE, _BACKSLASH, _COLON, _COMMA = b'\n"\\:,'
_OPEN_BRACE, _CLOSE_BRACE, _OPEN_BRACKET, _CLOSE_BRACKET = b"{}[]"

# What may stand round a value: blanks, quotes, brackets, a spreadsheet's = or ', and all that is not ASCII.
_IS_PADDING = np.array([not 0x20 < byte < 0x7F or byte in b"\"'=;:[]()" for byte in range(256)])


@kernel
def find_lines(data: Bytes, final: bool, lines: Array[Line], tally: Array[Counts]) -> tuple[int, int]:
    """The number of lines that are not empty, and of bytes used. Each is taken to hold only a frame."""
    at = count = 0
    while at < len(data):
        end = find_byte(data, at, len(data), _NEWLINE)
        if end == len(data) and not final:
            break
        if end - at > MAX_LINE_BYTES:
            tally[0].line_too_long += 1
            tally[0].unread_bytes += end - at
        elif end > at:
            line = lines[count]
            line.start = line.frame_start = line.time_start = line.time_end = at
            line.end = line.frame_end = end
            count += 1
        at = end + 1
    return count, min(at, len(data))


@subkernel
def is_padding(byte: int) -> bool:
    return bool(_IS_PADDING[byte])


@subkernel
def trim(data: Bytes, start: int, end: int) -> tuple[int, int]:
    while start < end and is_padding(byte_at(data, start)):
        start += 1
    while start < end and is_padding(byte_at(data, end - 1)):
        end -= 1
    return start, end


@subkernel
def _next_field(data: Bytes, at: int, end: int, separator: int) -> tuple[int, int]:
    while (
        at < end and byte_at(data, at) <= BLANKS and (separator == BLANKS or byte_at(data, at) != separator)
    ):
        at += 1
    start = min(at, end)
    while at < end and byte_at(data, at) == _QUOTE:  # a doubled quote opens the next stretch
        at = find_byte(data, at + 1, end, _QUOTE) + 1
    if separator != BLANKS:
        return start, find_byte(data, at, end, separator)
    while at < end and byte_at(data, at) > BLANKS:
        at += 1
    return start, min(at, end)


@kernel
def find_columns(
    data: Bytes,
    lines: Array[Line],
    separator: int,
    frame_column: int,
    first_time_column: int,
    last_time_column: int,
) -> None:
    for line in lines:
        at = int(line.start)
        for column in range(max(frame_column, last_time_column) + 1):
            start, end = _next_field(data, at, line.end, separator)
            if column == frame_column:
                line.frame_start, line.frame_end = start, end
            if column == first_time_column:
                line.time_start = start
            if column == last_time_column:
                line.time_end = end
            at = end + 1


@subkernel
def _string_end(data: Bytes, at: int, end: int) -> int:
    """Where the JSON string that opens at `at` closes."""
    while True:
        at = before = find_byte(data, at + 1, end, _QUOTE)
        while at < end and byte_at(data, before - 1) == _BACKSLASH:
            before -= 1
        if (at - before) % 2 == 0:  # backslashes in pairs escape only each other
            return at


@subkernel
def _value_end(data: Bytes, at: int, end: int) -> int:
    """The comma or brace after the JSON value at `at`, however deep the value is."""
    depth = 0
    while at < end:
        byte = byte_at(data, at)
        if byte == _QUOTE:
            at = _string_end(data, at, end)
        elif byte in (_OPEN_BRACE, _OPEN_BRACKET):
            depth += 1
        elif depth == 0 and byte in (_COMMA, _CLOSE_BRACE):
            return at
        elif byte in (_CLOSE_BRACE, _CLOSE_BRACKET):
            depth -= 1
        at += 1
    return end


@subkernel
def _is_key(data: Bytes, start: int, end: int, key: Bytes) -> bool:
    at = start
    while end - start == len(key) and at < end and byte_at(data, at) == byte_at(key, at - start):
        at += 1
    return at == end > start


@kernel
def find_members(data: Bytes, lines: Array[Line], frame_key: Bytes, time_key: Bytes) -> None:
    """Find the two members of the JSON object on each line. Those of objects within it do not count."""
    for line in lines:
        line.frame_end = line.frame_start
        end = int(line.end)
        at = find_byte(data, line.start, end, _OPEN_BRACE)
        missing = 2 if len(time_key) else 1
        while missing and at < end and byte_at(data, at) != _CLOSE_BRACE:
            opening = find_byte(data, at, end, _QUOTE)
            closing = _string_end(data, opening, end)
            value = find_byte(data, closing, end, _COLON) + 1
            at = _value_end(data, value, end)
            if at < end and _is_key(data, opening + 1, closing, frame_key):
                line.frame_start, line.frame_end = value, at
                missing -= 1
            elif at < end and _is_key(data, opening + 1, closing, time_key):
                line.time_start, line.time_end = value, at
                missing -= 1
