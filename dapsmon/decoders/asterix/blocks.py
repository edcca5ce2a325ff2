"""Data blocks: a category, a length and records.

Nothing marks the start of a block, and nothing but the sizes of its items the end of a record. So a block is
believed when its records fill it exactly. After damage the reader hunts byte by byte for the next such block,
and on the way salvages the records of the damaged one that a radar's SAC and SIC vouch for.
"""

import math
from collections.abc import Sequence
from typing import Annotated, cast

import numpy as np

from dapsmon.decoders.asterix import framings
from dapsmon.decoders.asterix.records import (
    BAD,
    ITEM_SLOTS,
    MAX_FSPEC_BYTES,
    NO_RADAR,
    PLOTS,
    SERVICE,
    locate_items,
    radar_of,
    store_plot,
    store_site,
)
from dapsmon.decoders.batches import copy_rows
from dapsmon.decoders.columns import Plot
from dapsmon.decoders.parser import Counts, Parser, Stamps
from dapsmon.kernels import Array, Bytes, Integers, Row, kernel, subkernel
from dapsmon.kernels.octets import big_endian, byte_at
from dapsmon.units import EARLIEST_UNIX_TIME, SECONDS_PER_DAY


class Span(Row):
    """A stretch of bytes to read."""

    start: int
    end: int
    time: float = math.nan  # when it was captured


# What a span is: part of a stream, the last part of one, or a datagram.
STREAM, STREAM_END, DATAGRAM = 0, 1, 2

_WAIT = -1  # in place of a position
_HEADER_BYTES = 3
_MIN_RECORD_BYTES = 3
_PEEK_BYTES = _HEADER_BYTES + MAX_FSPEC_BYTES + 3  # enough to see which radar a block is from
_HAS_RADAR_OR_TIME = 0xC0
_MIN_SALVAGE_BYTES = 1500  # a block's length may be what is damaged; few outgrow an Ethernet frame
_MAX_OVERRUN = 512  # how far a misread record may reach into the next block
_IS_CATEGORY = np.isin(np.arange(256), framings.CATEGORIES)
_DATAGRAM_FRAMINGS = tuple(
    each for each in framings.FRAMINGS.values() if each.header and not each.file_header
)


class _Reading(Row):
    hunting: bool
    # Of the damaged block: its category, the radar it seems to be from, and where it claims to end.
    category: int
    radar: int
    claimed_end: int
    salvage_end: int
    hunt_from: int  # no block starts before here; this keeps the hunt linear in time
    wanted: int  # where the bytes must reach before reading can go on
    count: int
    items: Annotated[Integers, ITEM_SLOTS]
    known: Annotated[Bytes, 1 << 16]  # the radars that have sent a sound block
    category_bytes: Annotated[Integers, 256]


@subkernel
def _is_ours(data: Bytes, at: int) -> bool:
    return byte_at(data, at) == PLOTS or byte_at(data, at) == SERVICE


@subkernel
def _must_wait(wanted: int, end: int, kind: int, state: _Reading) -> bool:
    state.wanted = wanted
    return kind == STREAM and wanted > end


@subkernel
def _skip_zeros(data: Bytes, at: int, end: int) -> int:
    while at < end and byte_at(data, at) == 0:
        at += 1
    return at


@subkernel
def _fault_in(data: Bytes, start: int, end: int, items: Integers) -> int:
    """Where the records of a block stop making sense, or BAD if they and any padding fill it."""
    at = start + _HEADER_BYTES
    while at < end:
        after = locate_items(data, at, end, byte_at(data, start), items)
        if after != BAD and _skip_zeros(data, after, end) == end:
            after = end
        is_alone = at == start + _HEADER_BYTES and after == end
        if after == BAD or not (is_alone or byte_at(data, at) & _HAS_RADAR_OR_TIME):
            return at
        at = after
    return BAD


@subkernel
def _store(
    data: Bytes, category: int, radar: int, state: _Reading, plots: Array[Plot], counts: Counts
) -> None:
    if category == PLOTS:
        state.count += store_plot(plots[state.count], counts, data, state.items, radar)
    else:
        state.count += store_site(plots[state.count], data, state.items, radar)


@subkernel
def _store_block(
    data: Bytes, start: int, end: int, state: _Reading, plots: Array[Plot], counts: Counts
) -> int:
    """Store a block that `_fault_in` has just passed, which leaves the items of its last record."""
    category, at, radar = byte_at(data, start), start + _HEADER_BYTES, NO_RADAR
    is_one_record = at < state.items[0] <= at + _MIN_RECORD_BYTES
    state.category_bytes[category] += end - start
    while at < end and byte_at(data, at):  # a record never starts with zero, and padding does
        if radar_of(data, at, end) != NO_RADAR:
            radar = radar_of(data, at, end)
            state.known[radar] = 1
        at = end if is_one_record else locate_items(data, at, end, category, state.items)
        _store(data, category, radar, state, plots, counts)
    return end


@subkernel
def _block_radar(data: Bytes, at: int, end: int) -> int:
    """The radar of the CAT048 or CAT034 block that seems to start at `at`, or NO_RADAR."""
    if not _is_ours(data, at) or at + _HEADER_BYTES > end:
        return NO_RADAR
    return radar_of(data, at + _HEADER_BYTES, min(end, at + big_endian(data, at + 1, 2)))


@subkernel
def end_of_blocks(data: Bytes, at: int, end: int) -> int:
    """How far whole blocks follow one another."""
    while at + _HEADER_BYTES < end and _HEADER_BYTES < big_endian(data, at + 1, 2) <= end - at:
        at += big_endian(data, at + 1, 2)
    return at


@subkernel
def holds_sound_block(data: Bytes, at: int, end: int, items: Integers) -> bool:
    """Whether one of these whole blocks is ours, names its radar, and is filled by its records."""
    while at < end:
        stop = at + big_endian(data, at + 1, 2)
        if _block_radar(data, at, end) != NO_RADAR and _fault_in(data, at, stop, items) == BAD:
            return True
        at = stop
    return False


@subkernel
def _is_known(radar: int, state: _Reading) -> bool:
    return radar != NO_RADAR and bool(state.known[radar])


@subkernel
def _hides_block(data: Bytes, start: int, stop: int, end: int, state: _Reading) -> bool:
    """Whether a known radar's block starts inside what claims to be one block."""
    for at in range(start + 1, stop):  # noqa: SIM110 (kernels have no generators)
        if _is_known(_block_radar(data, at, end), state):
            return True
    return False


@subkernel
def _salvage(data: Bytes, at: int, end: int, state: _Reading, plots: Array[Plot], counts: Counts) -> int:
    """Keep the record at `at` if both its ends are vouched for. Returns where to go on."""
    stop = min(end, state.salvage_end)
    radar = radar_of(data, at, stop)
    if radar == NO_RADAR or not (radar == state.radar or state.known[radar]):
        return at + 1
    after = locate_items(data, at, stop, state.category, state.items)
    if after == BAD or not byte_at(data, at) & 0x40:  # every sound record has a time or a type
        return at + 1
    vouched = after in (state.claimed_end, end) or _is_known(_block_radar(data, after, end), state)
    for next_radar in range(after + 1, min(after + MAX_FSPEC_BYTES + 1, end - 1)):
        vouched |= big_endian(data, next_radar, 2) == radar
    if not vouched and not (end < state.claimed_end and end - after < _PEEK_BYTES):
        return at + 1
    if _hides_block(data, at, after, end, state):
        return at + 1
    _store(data, state.category, radar, state, plots, counts)
    return after


@subkernel
def _start_hunt(data: Bytes, at: int, end: int, fault: int, state: _Reading) -> None:
    state.hunting = True
    state.category = SERVICE if byte_at(data, at) == SERVICE else PLOTS
    state.radar = _block_radar(data, at, end)
    state.claimed_end = at if state.radar == NO_RADAR else at + big_endian(data, at + 1, 2)
    state.salvage_end = max(state.claimed_end, at + _MIN_SALVAGE_BYTES)
    state.hunt_from = fault - _MAX_OVERRUN


@subkernel
def _count_damage(
    data: Bytes, at: int, span: Span, kind: int, overruns: bool, state: _Reading, counts: Counts
) -> None:
    is_ours = _is_ours(data, at)
    if kind != DATAGRAM:
        # Unless a later block shows that the length was wrong, the input ended in this one.
        is_cut = overruns and is_ours and not _hides_block(data, at, span.end, span.end, state)
        counts.cut_off += is_cut
        counts.damaged_record += not is_cut
    elif at == span.start:
        counts.damaged_record += is_ours
        counts.other_traffic += not is_ours
    elif not overruns or _block_radar(data, at, span.end) != NO_RADAR:
        counts.damaged_record += is_ours  # anything else is a sender's own trailer


@subkernel
def _hunt(
    data: Bytes, at: int, end: int, kind: int, state: _Reading, plots: Array[Plot], counts: Counts
) -> int:
    """Take one step through damage. Returns where to go on, or _WAIT."""
    if _must_wait(max(at, state.salvage_end) + _PEEK_BYTES, end, kind, state):
        return _WAIT
    radar = _block_radar(data, at, end)
    if radar != NO_RADAR and at >= state.hunt_from:
        stop = at + big_endian(data, at + 1, 2)
        if _must_wait(stop + _PEEK_BYTES, end, kind, state):
            return _WAIT
        if stop <= end and (state.known[radar] or stop == end or _block_radar(data, stop, end) != NO_RADAR):
            fault = _fault_in(data, at, stop, state.items)
            if fault == BAD:
                state.hunting = False
                return _store_block(data, at, stop, state, plots, counts)
            state.hunt_from = fault - _MAX_OVERRUN
    after = _salvage(data, at, end, state, plots, counts) if at < state.salvage_end else at + 1
    counts.unread_bytes += after == at + 1
    return after


@subkernel
def _read_block(
    data: Bytes, at: int, span: Span, kind: int, state: _Reading, plots: Array[Plot], counts: Counts
) -> int:
    """Read the block that should start at `at`. Returns where to go on, or _WAIT."""
    end, is_ours = span.end, _is_ours(data, at)
    if byte_at(data, at) == 0 and (kind != DATAGRAM or at > span.start):
        if _must_wait(at + _HEADER_BYTES, end, kind, state):
            return _WAIT
        after = _skip_zeros(data, at, min(end, at + _HEADER_BYTES))
        if after in (end, at + _HEADER_BYTES) or _IS_CATEGORY[byte_at(data, after)]:
            return at + 1  # padding between blocks
    stop = at + big_endian(data, at + 1, 2) if at + _HEADER_BYTES <= end else end + 1
    if _must_wait(max(at, stop) + _PEEK_BYTES, end, kind, state):
        return _WAIT
    fits = at + _HEADER_BYTES <= stop <= end
    fault = _fault_in(data, at, stop, state.items) if fits and is_ours else at
    # The next block's bytes may happen to fill up one that was cut. No block follows it then.
    is_followed = stop >= end or _block_radar(data, stop, end) != NO_RADAR
    if fault == BAD and kind != DATAGRAM and not is_followed and _hides_block(data, at, stop, end, state):
        fault = at
    if fault == BAD:
        return _store_block(data, at, stop, state, plots, counts)
    if fits and not is_ours and byte_at(data, at) and not _hides_block(data, at, stop, end, state):
        counts.other_category += 1
        if _IS_CATEGORY[byte_at(data, at)]:
            state.category_bytes[byte_at(data, at)] += stop - at
        else:
            counts.unread_bytes += stop - at
        return stop
    _count_damage(data, at, span, kind, stop > end, state, counts)
    _start_hunt(data, at, end, fault, state)
    return at + is_ours


@subkernel
def _read_span(
    data: Bytes, span: Span, kind: int, state: _Reading, plots: Array[Plot], counts: Counts
) -> int:
    """Returns how far it got, which is to the end unless more bytes may follow."""
    at = span.start
    while at < span.end:
        if state.hunting:
            after = _hunt(data, at, span.end, kind, state, plots, counts)
        else:
            after = _read_block(data, at, span, kind, state, plots, counts)
        if after == _WAIT:
            return at
        at = after
    state.wanted = at + 1
    state.hunting &= kind == STREAM
    return at


@subkernel
def _read_framed(data: Bytes, span: Span, state: _Reading, plots: Array[Plot], counts: Counts) -> bool:
    """Read a datagram that holds a recorder's envelopes in place of bare blocks. False if it does not."""
    start, end = span.start, span.end
    for framing in _DATAGRAM_FRAMINGS:
        at = start
        while at + framing.header + framings.PEEK_BYTES <= end:
            stop = at + framings.envelope_size(data, at, framing)
            first, last = at + framing.header, stop - framing.trailer
            if not at < stop <= end or end_of_blocks(data, first, last) != last:
                break
            span.start, span.end = first, last
            _read_span(data, span, DATAGRAM, state, plots, counts)
            at = stop
        if at > start:
            counts.damaged_record += at < end
            counts.unread_bytes += end - at
            return True
    return False


@kernel
def _read_spans(
    data: Bytes,
    spans: Array[Span],
    kind: int,
    states: Array[_Reading],
    plots: Array[Plot],
    tally: Array[Counts],
) -> tuple[int, int, int]:
    """The number of rows filled, of bytes used, and of bytes wanted from there on."""
    state = states[0]
    state.count = used = 0
    for span in spans:
        first = state.count
        may_be_framed = kind == DATAGRAM and span.start < span.end and not _is_ours(data, span.start)
        if not (may_be_framed and _read_framed(data, span, state, plots, tally[0])):
            used = _read_span(data, span, kind, state, plots, tally[0])
        if span.time >= EARLIEST_UNIX_TIME:
            for index in range(first, state.count):
                days = np.floor((span.time - plots[index].time) / SECONDS_PER_DAY + 0.5)
                plots[index].time += days * SECONDS_PER_DAY
    state.claimed_end -= used
    state.salvage_end -= used
    state.hunt_from -= used
    return state.count, used, state.wanted - used


def joined(datagrams: Sequence[tuple[float, bytes]]) -> tuple[Bytes, Array[Span]]:
    """Pieces of bytes with their times, in the form that a BlockParser reads."""
    spans = Span.empty(len(datagrams))
    sizes = np.array([len(data) for _, data in datagrams], np.int64)
    spans["time"], spans["end"] = [time for time, _ in datagrams], np.cumsum(sizes)
    spans["start"] = spans["end"] - sizes
    return np.frombuffer(b"".join(data for _, data in datagrams), np.uint8), spans


def whole(data: Bytes) -> Array[Span]:
    return cast(Array[Span], np.array([(0, len(data), math.nan)], Span.dtype))


class BlockParser(Parser):
    """What the parsers of all that holds blocks have in common."""

    row_type = Plot
    stamps = Stamps.TIME_OF_DAY

    def __init__(self) -> None:
        super().__init__()
        self._state = _Reading.array(1)
        self._earlier_category_bytes = np.zeros(256, np.int64)

    def take_file_notes(self) -> list[str]:
        sizes, total = self._state[0].category_bytes - self._earlier_category_bytes, self._file_bytes
        self._earlier_category_bytes += sizes
        notes = super().take_file_notes()
        sizes[PLOTS] = sizes[SERVICE] = 0
        if 2 * (others := min(int(sizes.sum()), total)) > total:
            notes.append(
                f"{others:,} of its {total:,} bytes are {_names(sizes)}, which dapsmon does not read"
            )
        return notes

    def why_no_messages(self) -> str:
        sizes = self._state[0].category_bytes
        if sizes[PLOTS] or not sizes.any():
            return super().why_no_messages()
        return (
            f"it holds {_names(sizes)}; dapsmon needs CAT048, which a Mode S radar sends: record that output"
        )

    def _read(self, data: Bytes, spans: Array[Span], kind: int) -> tuple[Array[Plot], int, int]:
        # Room for the worst case costs nothing, as memory that is never written to is never given.
        room = Plot.empty(len(data) // _MIN_RECORD_BYTES + 1)
        count, used, wanted = _read_spans(data, spans, kind, self._state, room, self.counts)
        return copy_rows(room[:count]), used, wanted


def _names(category_bytes: Integers) -> str:
    """Other traffic may pass for a block now and then, so the rarest categories are left out."""
    *others, last = (f"CAT{each:03}" for each in np.flatnonzero(category_bytes > category_bytes.sum() / 1000))
    return f"{', '.join(others)} and {last}" if others else last
