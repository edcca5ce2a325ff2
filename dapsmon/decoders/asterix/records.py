"""One CAT048 or CAT034 record (EUROCONTROL-SPEC-0149, parts 4 and 2b)."""

import numpy as np

from dapsmon.decoders.columns import (
    ADDRESS_WARNING,
    AIRBORNE,
    HAS_IDENTITY,
    MAX_PLOT_REGISTERS,
    ON_GROUND,
    SITE_REPORT,
    SWAP_REPORTED,
    Plot,
)
from dapsmon.decoders.modes import is_invalid_address
from dapsmon.decoders.parser import Counts
from dapsmon.kernels import Bytes, Integers, reset, subkernel
from dapsmon.kernels.octets import big_endian, byte_at

PLOTS, SERVICE = 48, 34
BAD = -1  # in place of a position
NO_RADAR = -1

# An item's shape is its size in bytes, or one of these.
_EXTENDED = -1  # bytes, for as long as their lowest bit is set
_EXPLICIT = -2  # the first byte is the size
_COMPOUND = -3  # an extended bit map says which parts follow
_SPARE = -4
_REPEATED = -10  # less the size of an entry: a count, then that many entries

# The user application profiles: each item's number and shape, and the shapes of its parts.
_SPECIAL_PURPOSE, _RESERVED_EXPANSION = 998, 999
_Profile = list[tuple[int, int] | tuple[int, int, list[int]]]
# fmt: off
_CAT048: _Profile = [
    (10, 2), (140, 3), (20, _EXTENDED), (40, 4), (70, 2), (90, 2), (130, _COMPOUND, [1] * 7),
    (220, 3), (240, 6), (250, _REPEATED - 8), (161, 2), (42, 4), (200, 4), (170, _EXTENDED),
    (210, 4), (30, _EXTENDED), (80, 2), (100, 4), (110, 2), (120, _COMPOUND, [2, _REPEATED - 6]), (230, 2),
    (260, 7), (55, 1), (50, 2), (65, 1), (60, 2), (_SPECIAL_PURPOSE, _EXPLICIT),
    (_RESERVED_EXPANSION, _EXPLICIT),
]
_CAT034: _Profile = [
    (10, 2), (0, 1), (30, 3), (20, 1), (41, 2), (50, _COMPOUND, [1, _SPARE, _SPARE, 1, 1, 2]),
    (60, _COMPOUND, [1, _SPARE, _SPARE, 1, 1, 1]),
    (70, _REPEATED - 2), (100, 8), (110, 1), (120, 8), (90, 2), (_RESERVED_EXPANSION, _EXPLICIT),
    (_SPECIAL_PURPOSE, _EXPLICIT),
]
# fmt: on
MAX_FSPEC_BYTES = 5  # one more than CAT048 needs, since an encoder may end on an empty byte
ITEM_SLOTS = 7 * MAX_FSPEC_BYTES
# The reserved expansion field's items that come before ERR: MD5, M5N, M4E and RPC.
_BEFORE_RANGE: _Profile = [
    (1, _COMPOUND, [1, 4, 6, 2, 2, 1, 1]),
    (2, _COMPOUND, [1, 4, 6, 2, 2, 1, 1, 1]),
    (3, _EXTENDED),
    (4, _COMPOUND, [1, 2, 2, 2]),
]
_PROFILES = (_CAT048, _CAT034, _BEFORE_RANGE)
_EXPANSION_PROFILE = _PROFILES.index(_BEFORE_RANGE)
_ITEMS_BEFORE_RANGE = len(_BEFORE_RANGE)
_MOST_PARTS = 14


def _shape_table() -> Bytes:
    """Shapes by profile, field reference number and part; part 0 is the item itself."""
    table = np.full((len(_PROFILES), ITEM_SLOTS, 1 + _MOST_PARTS), _SPARE, np.int8)
    for row, profile in zip(table, _PROFILES, strict=True):
        for shapes, item in zip(row, profile, strict=False):
            parts = item[2] if len(item) == 3 else []
            shapes[: 1 + len(parts)] = [item[1], *parts]
    return table  # type: ignore[return-value]


def _slot(profile: _Profile, number: int) -> int:
    return [item[0] for item in profile].index(number)


_SHAPES = _shape_table()
_TIME, _DESCRIPTOR, _POSITION, _LEVEL, _ADDRESS, _IDENTITY, _REGISTERS, _WARNINGS, _STATUS = (
    _slot(_CAT048, number) for number in (140, 20, 40, 90, 220, 240, 250, 30, 230)
)
_SQUAWK, _EXPANSION = _slot(_CAT048, 70), _slot(_CAT048, _RESERVED_EXPANSION)
_SITE = _slot(_CAT034, 120)

# I048/020: bits of its first byte, bits of its second, and values of TYP
_SIMULATED, _FIELD_MONITOR = 0x10, 0x02
_TEST_TARGET, _EXTENDED_RANGE = 0x80, 0x40
_NO_DETECTION, _MODE_S = 0, 4
_ADDRESS_CODE, _SWAP_CODE = 16, 28  # I048/030


@subkernel
def _skip_simple(data: Bytes, at: int, end: int, shape: int) -> int:
    if shape > 0:
        at += shape
    elif at >= end or shape == _SPARE:
        return BAD
    elif shape == _EXTENDED:
        while at < end and byte_at(data, at) & 1:
            at += 1
        at += 1
    elif shape == _EXPLICIT:
        if byte_at(data, at) == 0:
            return BAD
        at += byte_at(data, at)
    else:
        at += 1 + byte_at(data, at) * (_REPEATED - shape)
    return at if at <= end else BAD


@subkernel
def _skip_item(data: Bytes, at: int, end: int, profile: int, slot: int) -> int:
    if _SHAPES[profile, slot, 0] != _COMPOUND:
        return _skip_simple(data, at, end, int(_SHAPES[profile, slot, 0]))
    after = _skip_simple(data, at, end, _EXTENDED)
    for part in range(7 * (after - at)):
        if after != BAD and byte_at(data, at + part // 7) << part % 7 & 0x80:
            # The size of a part that no edition defines is unknown.
            shape = int(_SHAPES[profile, slot, 1 + part]) if part < _MOST_PARTS else _SPARE
            after = _skip_simple(data, after, end, shape)
    return after


@subkernel
def locate_items(data: Bytes, start: int, end: int, category: int, items: Integers) -> int:
    """The end of the record at `start`, or BAD. `items` gets each item's position, or BAD if it is absent."""
    at = start
    while at < end and at - start < MAX_FSPEC_BYTES and byte_at(data, at) & 1:
        at += 1
    fspec_bytes = at + 1 - start
    if at >= end or fspec_bytes > MAX_FSPEC_BYTES:
        return BAD
    at += 1
    profile = 0 if category == PLOTS else 1
    for slot in range(ITEM_SLOTS):
        items[slot] = BAD
    for index in range(fspec_bytes):
        present = byte_at(data, start + index)
        for bit in range(7):
            if present << bit & 0x80:
                slot = 7 * index + bit
                items[slot] = at
                size = int(_SHAPES[profile, slot, 0])  # most items have a fixed one, and need no call
                at = at + size if size > 0 else _skip_item(data, at, end, profile, slot)
                if at == BAD or at > end:
                    return BAD
    return at if at - start >= 3 else BAD


@subkernel
def radar_of(data: Bytes, start: int, end: int) -> int:
    """The SAC and SIC of the record at `start`, which come first in both categories, or NO_RADAR."""
    at = start
    while at < end and at - start < MAX_FSPEC_BYTES and byte_at(data, at) & 1:
        at += 1
    if at + 3 > end or not byte_at(data, start) & 0x80:
        return NO_RADAR
    return big_endian(data, at + 1, 2)


@subkernel
def _signed(value: int, bits: int) -> int:
    return value - (value >> (bits - 1) << bits)


@subkernel
def _start_row(row: Plot, data: Bytes, time_at: int, radar: int) -> None:
    reset(row)
    ticks = 0xFFFFFF if time_at == BAD else big_endian(data, time_at, 3)
    if ticks != 0xFFFFFF:
        row.time = ticks / 128
    row.radar = max(radar, 0)


@subkernel
def _descriptor(data: Bytes, at: int) -> tuple[int, int]:
    """The first two bytes of I048/020. A record without it is taken for a Mode S detection."""
    if at == BAD:
        return _MODE_S << 5, 0
    return byte_at(data, at), byte_at(data, at + 1) if byte_at(data, at) & 1 else 0


@subkernel
def _extended_range_nm(data: Bytes, start: int) -> float:
    """ERR, from the reserved expansion field at `start`; NaN if it is not there."""
    if start == BAD or byte_at(data, start) < 2:
        return np.nan
    end, present, at = start + byte_at(data, start), byte_at(data, start + 1), start + 2
    for slot in range(_ITEMS_BEFORE_RANGE):
        if at != BAD and present << slot & 0x80:
            at = _skip_item(data, at, end, _EXPANSION_PROFILE, slot)
    if at == BAD or at + 3 > end or not present << _ITEMS_BEFORE_RANGE & 0x80:
        return np.nan
    return big_endian(data, at, 3) / 256


@subkernel
def _plot_flags(data: Bytes, items: Integers) -> int:
    flags = 0 if items[_IDENTITY] == BAD else HAS_IDENTITY
    if items[_STATUS] != BAD:
        status = byte_at(data, items[_STATUS]) >> 2 & 7
        flags |= AIRBORNE * (status in (0, 2)) | ON_GROUND * (status in (1, 3))
    at = items[_WARNINGS]
    while at != BAD:
        code = byte_at(data, at) >> 1
        flags |= SWAP_REPORTED * (code == _SWAP_CODE) | ADDRESS_WARNING * (code == _ADDRESS_CODE)
        at = at + 1 if byte_at(data, at) & 1 else BAD
    return flags


@subkernel
def _store_measurements(row: Plot, data: Bytes, items: Integers, is_extended: bool) -> None:
    if items[_POSITION] != BAD:
        row.range_nm = big_endian(data, items[_POSITION], 2) / 256
        row.azimuth_deg = big_endian(data, items[_POSITION] + 2, 2) * (360 / 65536)
        if is_extended:
            row.range_nm = _extended_range_nm(data, items[_EXPANSION])
    if items[_LEVEL] != BAD and big_endian(data, items[_LEVEL], 2) >> 14 == 0:  # validated and not garbled
        row.altitude_ft = 25 * _signed(big_endian(data, items[_LEVEL], 2), 14)
    if items[_SQUAWK] != BAD and big_endian(data, items[_SQUAWK], 2) >> 13 == 0:
        row.squawk = big_endian(data, items[_SQUAWK], 2) & 0o7777


@subkernel
def store_plot(row: Plot, counts: Counts, data: Bytes, items: Integers, radar: int) -> bool:
    """Fill `row` from a CAT048 record whose items have been located. False if that gives no row."""
    counts.messages += 1
    descriptor, extension = _descriptor(data, items[_DESCRIPTOR])
    if descriptor & (_SIMULATED | _FIELD_MONITOR) or extension & _TEST_TARGET:
        counts.test_target += 1
        return False
    _start_row(row, data, items[_TIME], radar)
    row.flags = _plot_flags(data, items)
    detection = descriptor >> 5
    if detection != _NO_DETECTION:  # or else the values are the tracker's guesses
        _store_measurements(row, data, items, extension & _EXTENDED_RANGE != 0)
    if items[_ADDRESS] != BAD:
        address = big_endian(data, items[_ADDRESS], 3)
        # Some radars fill the item for targets that have no address.
        if detection >= _MODE_S or not is_invalid_address(address):
            row.address = address
    if items[_IDENTITY] != BAD:
        row.identity = big_endian(data, items[_IDENTITY], 6)
    if items[_REGISTERS] != BAD:
        count = min(byte_at(data, items[_REGISTERS]), MAX_PLOT_REGISTERS)
        counts.surplus_register += byte_at(data, items[_REGISTERS]) - count
        row.register_count = count
        for index in range(count):
            at = items[_REGISTERS] + 1 + 8 * index
            row.payloads[index] = big_endian(data, at, 7)
            row.codes[index] = byte_at(data, at + 7)
    return True


@subkernel
def store_site(row: Plot, data: Bytes, items: Integers, radar: int) -> bool:
    """Fill `row` from a CAT034 record, if it gives the radar's position."""
    at = items[_SITE]
    if at == BAD:
        return False
    # Its time is left out: service messages run ahead of plots, which wait for the beam and the tracker.
    _start_row(row, data, BAD, radar)
    row.flags = SITE_REPORT
    row.site_height_m = _signed(big_endian(data, at, 2), 16)
    row.site_lat = _signed(big_endian(data, at + 2, 3), 24) * (180 / 2**23)
    row.site_lon = _signed(big_endian(data, at + 5, 3), 24) * (180 / 2**23)
    # A radar that has not been told where it stands sends zeros.
    return bool(abs(row.site_lat) <= 90 and (row.site_lat != 0 or row.site_lon != 0))
