"""Mode S frames: format, parity, address, and the fields before the payload (ICAO Annex 10, volume IV)."""

import numpy as np
from numpy.typing import NDArray

from dapsmon.decoders.columns import Frame
from dapsmon.decoders.pymodes_adapter import altitude_of_code
from dapsmon.kernels import lookup_table, subkernel

ALL_CALL_REPLY = 11
EXTENDED_SQUITTER = 17
COMM_B_ALTITUDE = 20
COMM_B_IDENTITY = 21

AIRBORNE, GROUNDED, UNSTATED = 0, 1, 2

_GENERATOR = 0x1FFF409
_LONG_DATA_BYTES = 11


@lookup_table
def _byte_remainders() -> NDArray[np.uint32]:
    """The remainder of each byte, by how many data bytes follow it. Parity is linear, so these add up."""
    table = np.zeros((_LONG_DATA_BYTES, 256), np.uint32)
    remainders = np.arange(256) << 16
    for following in range(_LONG_DATA_BYTES):
        for _ in range(8):
            remainders = remainders << 1 ^ np.where(remainders & 0x800000, _GENERATOR, 0)
        table[following] = remainders
    return table


@lookup_table
def _altitudes() -> NDArray[np.float32]:
    return np.array([altitude_of_code(code) for code in range(1 << 13)], np.float32)


@subkernel
def _head_bits(frame: Frame, first: int, last: int) -> int:
    return frame.head >> (32 - last) & ((1 << (last - first + 1)) - 1)


@subkernel
def downlink_format(frame: Frame) -> int:
    return _head_bits(frame, 1, 5)


@subkernel
def parity_overlay(frame: Frame) -> int:
    """What was added to the parity: the address in a reply, the interrogator in DF11, zero in a squitter."""
    table = _byte_remainders()
    overlay = frame.parity
    payload_bytes = 0
    if downlink_format(frame) >= 16:
        payload_bytes = 7
        for byte in range(7):
            overlay ^= table[byte, frame.payload >> 8 * byte & 0xFF]
    for byte in range(4):
        overlay ^= table[payload_bytes + byte, frame.head >> 8 * byte & 0xFF]
    return int(overlay)


@subkernel
def announced_address(frame: Frame) -> int:
    return _head_bits(frame, 9, 32)


@subkernel
def altitude_or_identity_code(frame: Frame) -> int:
    return _head_bits(frame, 20, 32)


@subkernel
def altitude_ft(code: int) -> float:
    """The pressure altitude of a 13-bit code; NaN if it has none."""
    return float(_altitudes()[code])


@subkernel
def flight_status(frame: Frame) -> int:
    """AIRBORNE, GROUNDED or UNSTATED, from a reply's FS field, or its VS field in DF0 and DF16."""
    if downlink_format(frame) in (0, 16):
        return _head_bits(frame, 6, 6)
    status = _head_bits(frame, 6, 8)
    return status & 1 if status < 4 else UNSTATED


@subkernel
def offers_broadcast(frame: Frame) -> bool:
    """By the DR field of a Comm-B reply. Every reply says so for 18 s, whatever its own payload is."""
    return 4 <= _head_bits(frame, 9, 13) <= 7


@subkernel
def is_invalid_address(address: int) -> bool:
    """No state may assign these. A transponder that has not been set up sends them."""
    return address in (0, 0xFFFFFF)


@subkernel
def is_comm_b(frame: Frame) -> bool:
    return downlink_format(frame) in (COMM_B_ALTITUDE, COMM_B_IDENTITY)


@subkernel
def reply_altitude_ft(frame: Frame) -> float:
    if downlink_format(frame) in (0, 4, 16, COMM_B_ALTITUDE):
        return altitude_ft(altitude_or_identity_code(frame))
    return np.nan


@subkernel
def reply_squawk(frame: Frame) -> float:
    if downlink_format(frame) in (5, COMM_B_IDENTITY):
        return float(altitude_or_identity_code(frame))
    return np.nan
