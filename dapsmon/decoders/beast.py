"""Beast binary: 1A, a type, 6 bytes of time, a signal level and the frame, with each later 1A doubled.

`readsb --dump-beast` adds 1A E8 and Unix milliseconds, little-endian and not escaped, as the time changes.
"""

import re

from dapsmon.decoders.clock.dump_clock import DumpClock, give_dates
from dapsmon.decoders.columns import Frame
from dapsmon.decoders.frames import SHORT, store_frame
from dapsmon.decoders.parser import Counts, Parser, Stamps
from dapsmon.kernels import Array, Bytes, Row, kernel, reset, subkernel
from dapsmon.kernels.octets import big_endian, byte_at, find_byte

ESCAPE = 0x1A
MODE_AC, MODE_S_SHORT, MODE_S_LONG = 0x31, 0x32, 0x33
_STATUS, _POSITION, _RECEIVER_ID, _RECEIVER_UUID, _WALL_TIME = 0x34, 0x35, 0xE3, 0xE4, 0xE8
_SHORT_BYTES, _LONG_BYTES, _WALL_TIME_BYTES = 16, 23, 10
_MAX_OTHER_BYTES = 64
_WALL_TIME_RECORD = re.compile(rb"\x1a\xe8(.{5}[\x01-\x03]\0\0)(?:\x1a|\Z)", re.DOTALL)  # from 2004 to 2109
_SHORT_TAIL_BYTES = 256

# What the readers return in place of the end of a message.
_INCOMPLETE, _DAMAGED = -1, -2


class _Reading(Row):
    hunting: bool  # for the next frame, after damage that has been counted
    # The length of the last message, if it held a 1A. Its bytes are kept, since the pair may have been
    # the end of a frame that was cut and the start of the next.
    doubtful: int


@subkernel
def _holds_escape(seven_bytes: int) -> bool:
    zeroed = seven_bytes ^ 0x1A1A1A1A1A1A1A
    return (zeroed - 0x01010101010101) & ~zeroed & 0x80808080808080 != 0


@subkernel
def _read_escaped(data: Bytes, at: int, size: int) -> tuple[int, int, int, int]:
    """The end of a body of `size` bytes, and its three groups of 7 bytes."""
    header = first = second = 0
    for index in range(size):
        if at >= len(data):
            return _INCOMPLETE, 0, 0, 0
        byte = byte_at(data, at)
        at += 1
        if byte == ESCAPE:
            if at >= len(data):
                return _INCOMPLETE, 0, 0, 0
            if byte_at(data, at) != ESCAPE:
                return _DAMAGED, 0, 0, 0
            at += 1
        if index < 7:
            header = header << 8 | byte
        elif index < 14:
            first = first << 8 | byte
        else:
            second = second << 8 | byte
    return at, header, first, second


@subkernel
def _skip_other(data: Bytes, at: int, final: bool) -> int:
    """The end of a message of another type, whose length depends on the sender."""
    limit = at + _MAX_OTHER_BYTES
    while at < limit:
        if at + 1 >= len(data):
            return len(data) if final else _INCOMPLETE
        if byte_at(data, at) == ESCAPE:
            if byte_at(data, at + 1) != ESCAPE:
                return at
            at += 1
        at += 1
    return _DAMAGED


@subkernel
def _read_message(data: Bytes, at: int, hunting: bool, final: bool) -> tuple[int, int, int, int]:
    """The end of the message at `at`, its time and signal, and its frame, which is 0 if it holds none."""
    if byte_at(data, at) != ESCAPE:
        return _DAMAGED, 0, 0, 0
    if at + 1 == len(data):
        return _INCOMPLETE, 0, 0, 0
    kind = byte_at(data, at + 1)
    if MODE_AC <= kind <= MODE_S_LONG:
        size = 9 if kind == MODE_AC else 14 if kind == MODE_S_SHORT else 21
        end, header, first, second = _read_escaped(data, at + 2, size)
        return end, header, 0 if kind == MODE_AC else first, second if kind == MODE_S_LONG else SHORT
    if kind == _WALL_TIME:
        if at + _WALL_TIME_BYTES > len(data):
            return _INCOMPLETE, 0, 0, 0
        milliseconds = 0
        for index in range(6):
            milliseconds |= byte_at(data, at + 2 + index) << 8 * index
        if 1 <= milliseconds >> 40 <= 3 and big_endian(data, at + 8, 2) == 0:
            return at + _WALL_TIME_BYTES, milliseconds, 0, 0
    elif not hunting and kind in (_STATUS, _POSITION, _RECEIVER_ID, _RECEIVER_UUID):
        return _skip_other(data, at + 2, final), 0, 0, 0
    return _DAMAGED, 0, 0, 0


@subkernel
def _read_plain_frames(
    data: Bytes, at: int, frames: Array[Frame], count: int, counts: Counts
) -> tuple[int, int]:
    """Read on for as long as the messages are Mode S frames with no 1A in them, as most are."""
    while at + _LONG_BYTES <= len(data):
        start = big_endian(data, at, 2)
        is_long = start == ESCAPE << 8 | MODE_S_LONG
        if start | 1 != ESCAPE << 8 | MODE_S_LONG:
            break
        header, first = big_endian(data, at + 2, 7), big_endian(data, at + 9, 7)
        second = big_endian(data, at + 16, 7) if is_long else SHORT
        if _holds_escape(header) | _holds_escape(first) | _holds_escape(second):
            break
        count += store_frame(frames[count], counts, header >> 8, first, second)
        at += _LONG_BYTES if is_long else _SHORT_BYTES
    return at, count


@kernel
def _read_frames(
    data: Bytes,
    final: bool,
    states: Array[_Reading],
    clocks: Array[DumpClock],
    frames: Array[Frame],
    tally: Array[Counts],
) -> tuple[int, int]:
    """The number of rows filled and of bytes used. `clocks` is empty unless the feed is a dump."""
    state, counts = states[0], tally[0]
    at, count, dated = state.doubtful, 0, 0
    while at < len(data):
        if not state.hunting:
            end, count = _read_plain_frames(data, at, frames, count, counts)
            state.doubtful *= end == at
            at = end
            if at == len(data):
                break
        end, header, first, second = _read_message(data, at, state.hunting, final)
        if end == _INCOMPLETE:
            counts.cut_off += final and not state.hunting
            break
        if end == _DAMAGED:
            counts.damaged_frame += not state.hunting
            after = find_byte(data, at + 1 - state.doubtful, len(data), ESCAPE)
            counts.unread_bytes += after - at
            state.hunting, state.doubtful, at = True, 0, after
        elif byte_at(data, at + 1) == _WALL_TIME:
            if len(clocks):
                give_dates(frames[dated:count], clocks[0])
                clocks[0].wall, dated = header / 1000, count
            state.hunting, state.doubtful, at = False, 0, end
        else:
            count += store_frame(frames[count], counts, header >> 8, first, second)
            has_escape = find_byte(data, at + 2, end, ESCAPE) < end
            state.hunting, state.doubtful = False, end - at if has_escape else 0
            at = end
    if len(clocks):
        give_dates(frames[dated:count], clocks[0])
    if final:
        reset(state)
        at = len(data)
    return count, at - state.doubtful


class BeastParser(Parser):
    def __init__(self, head: bytes) -> None:
        super().__init__()
        self._state = _Reading.array(1)
        first = _WALL_TIME_RECORD.search(head)
        self._clocks = DumpClock.array(1 if first else 0)
        if first:
            self.stamps = Stamps.UNIX
            self._clocks[0].wall = int.from_bytes(first[1], "little") / 1000

    def goes_on_in(self, head: bytes, recognised: Parser | None, final: bool) -> bool:
        if recognised and recognised.stamps is not self.stamps and len(head) >= _SHORT_TAIL_BYTES:
            return False
        return super().goes_on_in(head, recognised, final)

    def _parse(self, data: Bytes, final: bool) -> tuple[Array[Frame], int, int]:
        frames = Frame.empty(len(data) // 3 + 1)  # doubtful frames can overlap but for 1A 1A 32
        count, used = _read_frames(data, final, self._state, self._clocks, frames, self.counts)
        waiting = used + int(self._state[0].doubtful)
        is_long = waiting + 1 < len(data) and data[waiting + 1] == MODE_S_LONG
        return frames[:count], used, waiting - used + (_LONG_BYTES if is_long else _SHORT_BYTES)
