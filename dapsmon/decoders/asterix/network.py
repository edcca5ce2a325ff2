"""Finding the payload of a captured packet."""

from dapsmon.decoders.asterix.blocks import Span
from dapsmon.decoders.parser import Counts
from dapsmon.kernels import Bytes, Row, UInt8, UInt16, UInt32, reset, subkernel
from dapsmon.kernels.octets import big_endian, byte_at

# Link types, as tcpdump numbers them.
_BSD_LOOPBACK, _ETHERNET, _OPENBSD_LOOPBACK, _LINUX_COOKED, _LINUX_COOKED_2 = 0, 1, 108, 113, 276
_RAW_IP = (12, 14, 101, 228, 229)
_IP_ETHERTYPES = (0x0800, 0x86DD)
_VLAN_ETHERTYPES = (0x8100, 0x88A8, 0x9100)
TCP, UDP, _IPV6_FRAGMENT = 6, 17, 44
UDP_HEADER_BYTES = 8
_IPV6_OPTIONS = (0, 43, 60)
_NONE = -1


class Packet(Row):
    """A UDP datagram, whose span is its payload, or a piece, whose span follows the IP header."""

    span: Span
    addresses_start: int
    addresses_end: int
    fragment_id: UInt32
    fragment_offset: UInt16
    more_fragments: bool
    protocol: UInt8
    is_datagram: bool


@subkernel
def _ip_start(data: Bytes, at: int, end: int, link_type: int) -> int:
    if link_type in _RAW_IP:
        return at
    if link_type in (_BSD_LOOPBACK, _OPENBSD_LOOPBACK):
        return at + 4
    if link_type == _ETHERNET:
        type_at, at = at + 12, at + 14
    elif link_type == _LINUX_COOKED:
        type_at, at = at + 14, at + 16
    elif link_type == _LINUX_COOKED_2:
        type_at, at = at, at + 20
    else:
        return _NONE
    while at <= end and big_endian(data, type_at, 2) in _VLAN_ETHERTYPES:
        type_at, at = at + 2, at + 4
    return at if at <= end and big_endian(data, type_at, 2) in _IP_ETHERTYPES else _NONE


@subkernel
def _read_ipv4(data: Bytes, at: int, packet: Packet) -> None:
    packet.protocol, packet.addresses_start, packet.addresses_end = byte_at(data, at + 9), at + 12, at + 20
    packet.span.start = at + 4 * (byte_at(data, at) & 15)
    size = big_endian(data, at + 2, 2)
    if size > 0:  # 0 where the network card does the segmenting
        packet.span.end = min(packet.span.end, at + size)  # Ethernet pads short packets
    place = big_endian(data, at + 6, 2)
    packet.fragment_id, packet.fragment_offset = big_endian(data, at + 4, 2), 8 * (place & 0x1FFF)
    packet.more_fragments = place & 0x2000 != 0


@subkernel
def _read_ipv6(data: Bytes, at: int, packet: Packet) -> None:
    packet.protocol, packet.addresses_start, packet.addresses_end = byte_at(data, at + 6), at + 8, at + 40
    size = big_endian(data, at + 4, 2)
    if size > 0:
        packet.span.end = min(packet.span.end, at + 40 + size)
    at += 40
    while at + 8 <= packet.span.end and (
        packet.protocol in _IPV6_OPTIONS or packet.protocol == _IPV6_FRAGMENT
    ):
        if packet.protocol == _IPV6_FRAGMENT:
            place = big_endian(data, at + 2, 2)
            packet.fragment_id, packet.fragment_offset = big_endian(data, at + 4, 4), place & 0xFFF8
            packet.more_fragments = place & 1 != 0
        packet.protocol, at = byte_at(data, at), at + 8 + 8 * byte_at(data, at + 1)
    packet.span.start = at


@subkernel
def find_payload(
    data: Bytes, start: int, end: int, time: float, link_type: int, packet: Packet, counts: Counts
) -> bool:
    """Describe the packet, or count it as other traffic if it is neither UDP nor TCP."""
    reset(packet)
    span = packet.span
    span.end, span.time = end, time
    at = _ip_start(data, start, end, link_type)
    version = byte_at(data, at) >> 4 if at != _NONE and at + 20 <= end else 0
    if version == 4:
        _read_ipv4(data, at, packet)
    elif version == 6:
        _read_ipv6(data, at, packet)
    is_fragment = packet.more_fragments or packet.fragment_offset > 0
    if span.start < span.end and (packet.protocol == TCP or (packet.protocol == UDP and is_fragment)):
        return True
    at = span.start
    if (
        packet.protocol != UDP
        or at + UDP_HEADER_BYTES >= span.end
        or big_endian(data, at + 4, 2) <= UDP_HEADER_BYTES
    ):
        counts.other_traffic += 1
        counts.unread_bytes += end - start
        return False
    span.start, span.end = at + UDP_HEADER_BYTES, min(span.end, at + big_endian(data, at + 4, 2))
    packet.is_datagram = True
    return True
