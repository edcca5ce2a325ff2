"""Where the bits of each Comm-B register are (ICAO Doc 9871, appendix A). Bits count from 1."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dapsmon.decoders.pymodes_adapter import decode_register
from dapsmon.kernels import Floats, lookup_table, subkernel

POSITION = 0x05
DATA_LINK = 0x10
SUPPLIED = 0x17
INSTALLED_LOW = 0x18
INSTALLED_HIGH = 0x19
IDENTITY = 0x20
RESOLUTION_ADVISORY = 0x30
INTENTION = 0x40
WEATHER = 0x44
HAZARDS = 0x45
TRACK_AND_TURN = 0x50
HEADING_AND_SPEED = 0x60

# Payloads that belong to no register.
BROADCAST = 0  # a radar labels every Comm-B broadcast so; those that carry 1,0 or 2,0 are renamed
EMPTY = -1
UNIDENTIFIED = -2

PAYLOAD_BITS = 56


class Field(NamedTuple):
    """A status bit and the data bits that follow it. It holds integers only, so that kernels can take it."""

    register: int
    status_bit: int
    last_bit: int
    table_start: int  # where its codes begin in the tables that are indexed by code

    @property
    def width(self) -> int:
        return self.last_bit - self.status_bit

    @property
    def status_mask(self) -> int:
        return bit_mask(self.status_bit, self.status_bit)

    @property
    def data_mask(self) -> int:
        return bit_mask(self.status_bit + 1, self.last_bit)


# Each field, with its name in pyModeS if it is a number.
FIELDS: dict[Field, str | None] = {}


def _field(register: int, status_bit: int, last_bit: int, name: str | None) -> Field:
    field = Field(register, status_bit, last_bit, sum(1 << earlier.width for earlier in FIELDS))
    FIELDS[field] = name
    return field


# 4,0: selected vertical intention, table A-2-64
MCP_ALTITUDE = _field(INTENTION, 1, 13, "selected_altitude_mcp")
FMS_ALTITUDE = _field(INTENTION, 14, 26, "selected_altitude_fms")
PRESSURE_SETTING = _field(INTENTION, 27, 39, "baro_pressure_setting")
AUTOPILOT_MODES = _field(INTENTION, 48, 51, None)
ALTITUDE_SOURCE = _field(INTENTION, 54, 56, None)
INTENTION_RESERVED_BITS = ((40, 47), (52, 53))

# 5,0: track and turn report, table A-2-80
ROLL = _field(TRACK_AND_TURN, 1, 11, "roll")
TRUE_TRACK = _field(TRACK_AND_TURN, 12, 23, "true_track")
GROUND_SPEED = _field(TRACK_AND_TURN, 24, 34, "groundspeed")
TRACK_RATE = _field(TRACK_AND_TURN, 35, 45, "track_rate")
TRUE_AIRSPEED = _field(TRACK_AND_TURN, 46, 56, "true_airspeed")

# 6,0: heading and speed report, table A-2-96
HEADING = _field(HEADING_AND_SPEED, 1, 12, "magnetic_heading")
INDICATED_AIRSPEED = _field(HEADING_AND_SPEED, 13, 23, "indicated_airspeed")
MACH = _field(HEADING_AND_SPEED, 24, 34, "mach")
BARO_RATE = _field(HEADING_AND_SPEED, 35, 45, "baro_vertical_rate")
INERTIAL_RATE = _field(HEADING_AND_SPEED, 46, 56, "inertial_vertical_rate")

SPEED_STEP_KT = 2.0
IAS_STEP_KT = 1.0
MACH_STEP = 0.004
DIRECTION_STEP_DEG = 90 / 512
ROLL_STEP_DEG = 45 / 256
TRACK_RATE_STEP_DEG_S = 1 / 32
VERTICAL_RATE_STEP_FPM = 32.0

# 1,8 and 1,9, tables A-2-24 and A-2-25: register r is bit (this number − r).
INSTALLED_BIT_ORIGIN = {INSTALLED_LOW: 57, INSTALLED_HIGH: 113}


def bit_mask(first: int, last: int) -> int:
    return ((1 << (last - first + 1)) - 1) << (PAYLOAD_BITS - last)


def fields_of(register: int) -> list[Field]:
    return [field for field in FIELDS if field.register == register]


def register_name(register: int) -> str | None:
    return f"{register >> 4:X},{register & 15:X}" if register > 0 else None


def register_number(name: str) -> int:
    return int(name.replace(",", ""), 16)


@functools.cache
def values_by_code(field: Field) -> Floats:
    """What pyModeS makes of each code. A field of flags stands for itself."""
    name, codes = FIELDS[field], range(1 << field.width)
    if name is None:
        return np.array(codes, np.float64)
    payloads = (field.status_mask | code << (PAYLOAD_BITS - field.last_bit) for code in codes)
    return np.array([decode_register(field.register, payload)[name] for payload in payloads], np.float64)


@lookup_table
def _values() -> NDArray[np.float32]:
    return np.concatenate([values_by_code(field) for field in FIELDS]).astype(np.float32)


@subkernel
def bits(payload: int, first: int, last: int) -> int:
    return payload >> (PAYLOAD_BITS - last) & ((1 << (last - first + 1)) - 1)


@subkernel
def bit(payload: int, number: int) -> bool:
    return payload >> (PAYLOAD_BITS - number) & 1 == 1


@subkernel
def field_code(payload: int, field: Field) -> int:
    return bits(payload, field.status_bit + 1, field.last_bit)


@subkernel
def value_despite_status(payload: int, field: Field) -> float:
    return float(_values()[field.table_start + field_code(payload, field)])


@subkernel
def field_value(payload: int, field: Field) -> float:
    """NaN if the status bit is clear: absent is never zero."""
    return value_despite_status(payload, field) if bit(payload, field.status_bit) else np.nan


@subkernel
def broadcast_register(payload: int) -> int:
    """A transponder broadcasts its 1,0 and its 2,0 when they change. They begin with their numbers."""
    first_byte = bits(payload, 1, 8)
    return first_byte if first_byte in (DATA_LINK, IDENTITY) else BROADCAST


def decode_fields(register: int, payload: int) -> dict[str, Any]:
    """Every field of an identified payload, by name."""
    if register in INSTALLED_BIT_ORIGIN:
        origin = INSTALLED_BIT_ORIGIN[register]
        listed = (number for number in range(PAYLOAD_BITS, 0, -1) if payload & bit_mask(number, number))
        return {"installed_bds": [register_name(origin - number) for number in listed]}
    if register in DECODED_BY_PYMODES:
        return decode_register(register, payload)
    return {}


DECODED_BY_PYMODES = frozenset(
    {POSITION, DATA_LINK, SUPPLIED, IDENTITY, RESOLUTION_ADVISORY}
    | {INTENTION, WEATHER, HAZARDS, TRACK_AND_TURN, HEADING_AND_SPEED}
)
