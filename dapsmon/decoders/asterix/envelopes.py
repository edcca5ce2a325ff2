"""Blocks one after another, bare or in a recorder's envelopes, from a file, a connection or datagrams."""

import math
from typing import Annotated

import numpy as np

from dapsmon.decoders.asterix.blocks import (
    DATAGRAM,
    STREAM,
    STREAM_END,
    BlockParser,
    Span,
    end_of_blocks,
    holds_sound_block,
    whole,
)
from dapsmon.decoders.asterix.dates import read_date
from dapsmon.decoders.asterix.framings import (
    NO_TIME,
    PEEK_BYTES,
    RAW,
    Found,
    Framing,
    are_whole,
    envelope_size,
    envelopes,
)
from dapsmon.decoders.asterix.records import ITEM_SLOTS
from dapsmon.decoders.columns import Plot, Rows
from dapsmon.decoders.parser import Counts, Parser, Stamps
from dapsmon.kernels import Array, Bytes, Integers, Row, kernel, subkernel
from dapsmon.kernels.octets import byte_at
from dapsmon.units import EARLIEST_UNIX_TIME

_DATE_BYTES = 20
_MAX_SENDERS_BYTES = 32  # that it adds after the last block of a datagram


class _Unwrapping(Row):
    hunting: bool
    start_time: float = math.nan  # from the file's header
    items: Annotated[Integers, ITEM_SLOTS]


@subkernel
def _elapsed_s(data: Bytes, at: int, framing: Framing) -> float:
    if framing.elapsed_ms == NO_TIME:
        return math.nan
    milliseconds = 0
    for index in range(4):
        milliseconds |= byte_at(data, at + framing.elapsed_ms + index) << 8 * index
    return milliseconds / 1000


@kernel
def _find_envelopes(
    data: Bytes,
    at: int,
    final: bool,
    framing: Framing,
    states: Array[_Unwrapping],
    spans: Array[Span],
    tally: Array[Counts],
) -> tuple[int, int, int]:
    """The number of spans filled, of bytes used, and of bytes wanted from there on.

    An envelope is believed if another follows it. Beside damage, the records in it must vouch for it.
    """
    state, counts = states[0], tally[0]
    peek, count = framing.header + PEEK_BYTES, 0
    while at + peek <= len(data):
        end = at + envelope_size(data, at, framing)
        if end > at and end + peek > len(data) and not final:
            return count, at, end + peek - at
        is_believed = False
        first, last = at + framing.header, end - framing.trailer
        if at < end <= len(data):
            is_followed = end + peek > len(data) or envelope_size(data, end, framing) > 0
            is_believed = is_followed and not state.hunting
            if not is_believed:
                stop = end_of_blocks(data, first, last)
                is_filled = last - stop <= (_MAX_SENDERS_BYTES if is_followed else 0)
                is_believed = is_filled and holds_sound_block(data, first, stop, state.items)
        if is_believed:
            span = spans[count]
            span.start, span.end, span.time = first, last, state.start_time + _elapsed_s(data, at, framing)
            count += 1
        else:
            counts.cut_off += not state.hunting and end > len(data)
            counts.damaged_record += not state.hunting and end <= len(data)
            counts.unread_bytes += 1
        state.hunting, at = not is_believed, end if is_believed else at + 1
    if final:
        counts.cut_off += at < len(data) and not state.hunting
        state.hunting, at = False, len(data)
    return count, at, peek


class AsterixParser(BlockParser):
    def __init__(self, found: Found) -> None:
        super().__init__()
        framing, file_header = found.framing, found.file_header
        self._framing = framing
        self._unwrapping = _Unwrapping.array(1)
        self._unwrapping[0].hunting = found.starts_cut
        self._header_left = len(file_header)
        self._date_note = ""
        if framing.elapsed_ms != NO_TIME:
            # Only the recorders that put the month first start with a space. Without one, both orders occur.
            start_time, self._date_note = read_date(file_header[:_DATE_BYTES], file_header.startswith(b" "))
            self._unwrapping[0].start_time = start_time
            if start_time >= EARLIEST_UNIX_TIME:
                self.stamps = Stamps.UNIX

    def feed_datagram(self, data: bytes) -> Rows:
        datagram = np.frombuffer(bytes(data), np.uint8)
        return self._read(datagram, whole(datagram), DATAGRAM)[0]

    def pause(self) -> Rows | None:
        return self.flush() if self._pending and are_whole(bytes(self._pending), 0, self._framing) else None

    def goes_on_in(self, head: bytes, recognised: Parser | None, final: bool) -> bool:
        if self._framing == RAW:
            is_framed = isinstance(recognised, AsterixParser) and recognised._framing != RAW
            return not is_framed and super().goes_on_in(head, recognised, final)
        data = bytes(self._pending) + head
        ends = [end for _, end in envelopes(data, 0, self._framing) if end > len(self._pending)]
        return len(ends) > 1 or (final and ends == [len(data)])

    def notes(self) -> list[str]:
        return [self._date_note] if self._date_note else []

    def _parse(self, data: Bytes, final: bool) -> tuple[Array[Plot], int, int]:
        if self._framing == RAW:
            return self._read(data, whole(data), STREAM_END if final else STREAM)
        skipped = min(self._header_left, len(data))
        self._header_left -= skipped
        spans = Span.empty(len(data) // PEEK_BYTES + 1)
        count, used, wanted = _find_envelopes(
            data, skipped, final, self._framing, self._unwrapping, spans, self.counts
        )
        return self._read(data, spans[:count], DATAGRAM)[0], used, wanted
