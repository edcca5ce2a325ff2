"""Packet captures, in the pcap and pcapng formats, of ASTERIX over UDP or TCP."""

from typing import Annotated, cast

import numpy as np

from dapsmon.decoders.asterix.blocks import DATAGRAM, BlockParser, Span, joined
from dapsmon.decoders.asterix.network import Packet, find_payload
from dapsmon.decoders.asterix.reassembly import Reassembler
from dapsmon.decoders.columns import Plot
from dapsmon.decoders.parser import Counts, Parser, Stamps
from dapsmon.kernels import Array, Bytes, Row, kernel, reset, subkernel
from dapsmon.kernels.octets import big_endian, byte_at
from dapsmon.units import EARLIEST_UNIX_TIME, SECONDS_PER_DAY

MAX_PACKET_BYTES = 262_144  # tcpdump's own limit
_MAX_INTERFACES = 64
_PEEK_BYTES = 24  # enough to tell what any header is

_MICROSECONDS, _NANOSECONDS = 0xA1B2C3D4, 0xA1B23C4D
_SWAPPED_MAGICS = (0xD4C3B2A1, 0x4D3CB2A1)
_SECTION, _BYTE_ORDER = 0x0A0D0D0A, 0x1A2B3C4D
MAGICS = tuple(magic.to_bytes(4) for magic in (_MICROSECONDS, _NANOSECONDS, *_SWAPPED_MAGICS, _SECTION))
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_OTHER_BLOCKS = (
    _SECTION,
    _INTERFACE,
    4,
    5,
    9,
    10,
    0xBAD,
    0x40000BAD,
)  # names, statistics, logs, keys, custom
_TIME_RESOLUTION, _TIME_OFFSET = 9, 14
_DAMAGED = -1


class _Interface(Row):
    link_type: int
    tick_s: float = 1e-6
    offset_s: float


class _Capture(Row):
    is_next_generation: bool
    is_little_endian: bool
    hunting: bool
    latest: float  # the time of the last packet
    interface_count: int
    interfaces: Annotated[Array[_Interface], _MAX_INTERFACES]


@subkernel
def _half(data: Bytes, at: int, state: _Capture) -> int:
    return (
        byte_at(data, at + 1) << 8 | byte_at(data, at) if state.is_little_endian else big_endian(data, at, 2)
    )


@subkernel
def _word(data: Bytes, at: int, state: _Capture) -> int:
    first, second = _half(data, at, state), _half(data, at + 2, state)
    return second << 16 | first if state.is_little_endian else first << 16 | second


@subkernel
def _read_file_header(data: Bytes, at: int, state: _Capture) -> bool:
    """Take in the header of a file or section. One may come anywhere, as captures get concatenated."""
    magic = big_endian(data, at, 4)
    if magic == _SECTION and big_endian(data, at + 8, 4) in (_BYTE_ORDER, 0x4D3C2B1A):
        state.is_next_generation = True
        state.is_little_endian = big_endian(data, at + 8, 4) != _BYTE_ORDER
        state.interface_count = 0
    elif magic in (_MICROSECONDS, _NANOSECONDS) or magic in _SWAPPED_MAGICS:
        state.is_next_generation = False
        state.is_little_endian = magic in _SWAPPED_MAGICS
        state.interface_count = 1
        state.interfaces[0].link_type = _word(data, at + 20, state) & 0xFFFF
        state.interfaces[0].tick_s = 1e-6 if _word(data, at, state) == _MICROSECONDS else 1e-9
    else:
        return False
    state.hunting = False
    return True


@subkernel
def _claimed_size(data: Bytes, at: int, state: _Capture) -> int:
    """The size of the packet record or block at `at`, if its header is plausible."""
    if state.is_next_generation:
        size = _word(data, at + 4, state)
        is_sought = not state.hunting or _word(data, at, state) == _ENHANCED_PACKET
        return size if is_sought and 12 <= size <= MAX_PACKET_BYTES and size % 4 == 0 else _DAMAGED
    captured, sent = _word(data, at + 8, state), _word(data, at + 12, state)
    if state.interface_count == 0 or not 0 < captured <= sent <= MAX_PACKET_BYTES:
        return _DAMAGED
    if state.hunting:
        is_near = state.latest == 0 or abs(_word(data, at, state) - state.latest) < SECONDS_PER_DAY
        if not is_near or captured != sent or _word(data, at + 4, state) * state.interfaces[0].tick_s >= 1:
            return _DAMAGED
    return 16 + captured


@subkernel
def _read_interface(data: Bytes, at: int, end: int, state: _Capture) -> None:
    if state.interface_count == _MAX_INTERFACES:
        return
    interface = state.interfaces[state.interface_count]
    reset(interface)
    state.interface_count += 1
    interface.link_type = _half(data, at + 8, state)
    at += 16
    while at + 8 <= end:
        code, size = _half(data, at, state), _half(data, at + 2, state)
        if code == _TIME_RESOLUTION:
            power = byte_at(data, at + 4)
            interface.tick_s = (0.5 if power & 0x80 else 0.1) ** float(power & 0x7F)
        elif code == _TIME_OFFSET and at + 12 <= end:
            first, second = _word(data, at + 4, state), _word(data, at + 8, state)
            high, low = (second, first) if state.is_little_endian else (first, second)
            interface.offset_s = (high - (high >> 31 << 32)) * 2.0**32 + low
        at += 4 + (size + 3) // 4 * 4


@subkernel
def _read_block(data: Bytes, at: int, end: int, state: _Capture, packet: Packet, counts: Counts) -> bool:
    """Read a pcapng block that ends, but for its closing length, at `end`. True if it fills `packet`."""
    kind = _word(data, at, state)
    if kind == _INTERFACE and at + 16 <= end:
        _read_interface(data, at, end, state)
    if kind == _SIMPLE_PACKET:
        number, start = 0, at + 12
    elif kind in (_ENHANCED_PACKET, _OLD_PACKET) and at + 28 <= end:
        number = _word(data, at + 8, state) if kind == _ENHANCED_PACKET else _half(data, at + 8, state)
        start, end = at + 28, min(end, at + 28 + _word(data, at + 20, state))
    else:
        counts.damaged_packet += kind not in _OTHER_BLOCKS
        return False
    if number >= state.interface_count:
        counts.damaged_packet += 1
        return False
    interface = state.interfaces[number]
    if kind != _SIMPLE_PACKET:
        ticks = _word(data, at + 12, state) * 2.0**32 + _word(data, at + 16, state)
        state.latest = ticks * interface.tick_s + interface.offset_s
    return find_payload(data, start, end, state.latest, interface.link_type, packet, counts)


@kernel
def _find_packets(
    data: Bytes, final: bool, states: Array[_Capture], packets: Array[Packet], tally: Array[Counts]
) -> tuple[int, int, int]:
    """The number of packets filled, of bytes used, and of bytes wanted from there on."""
    state, counts = states[0], tally[0]
    at = count = 0
    while at + _PEEK_BYTES <= len(data):
        if _read_file_header(data, at, state) and not state.is_next_generation:
            at += 24
            continue
        size = _claimed_size(data, at, state)
        if at + size > len(data):
            if not final:
                return count, at, size
            counts.cut_off += not state.hunting
            state.hunting, size = True, _DAMAGED
        if size == _DAMAGED or (state.is_next_generation and _word(data, at + size - 4, state) != size):
            counts.damaged_packet += not state.hunting
            counts.unread_bytes += 1
            state.hunting = True
            at += 1
            continue
        state.hunting = False
        packet = packets[count]
        if state.is_next_generation:
            count += _read_block(data, at, at + size - 4, state, packet, counts)
        else:
            state.latest = _word(data, at, state) + _word(data, at + 4, state) * state.interfaces[0].tick_s
            count += find_payload(
                data, at + 16, at + size, state.latest, state.interfaces[0].link_type, packet, counts
            )
        at += size
    if final:
        counts.cut_off += at < len(data) and not state.hunting
        at = len(data)
    return count, at, _PEEK_BYTES


class PcapParser(BlockParser):
    def __init__(self) -> None:
        super().__init__()
        self._capture = _Capture.array(1)
        self._reassembler = Reassembler(self.counts[0])
        self._has_rows = False

    def goes_on_in(self, head: bytes, recognised: Parser | None, final: bool) -> bool:
        """Only the first piece of a split capture has a header."""
        if head.startswith(MAGICS):
            return False
        return bool(head and self._pending) or (recognised is None and final and len(head) > 0)

    def _parse(self, data: Bytes, final: bool) -> tuple[Array[Plot], int, int]:
        packets = Packet.empty(len(data) // _PEEK_BYTES + 1)
        count, used, wanted = _find_packets(data, final, self._capture, packets, self.counts)
        packets = packets[:count]
        if count and not self._has_rows:
            # A capturing machine whose clock was never set gives no date.
            self._has_rows = True
            self.stamps = Stamps.UNIX if packets[0].span.time >= EARLIEST_UNIX_TIME else Stamps.TIME_OF_DAY
        if packets["is_datagram"].all() and not (self._reassembler.is_waiting or final):
            spans = cast(Array[Span], packets["span"].copy())
        else:
            data, spans = joined(self._reassembler.take(data.tobytes(), packets, final))
        if self.stamps is Stamps.TIME_OF_DAY:
            spans["time"] = np.nan
        return self._read(data, spans, DATAGRAM)[0], used, wanted
