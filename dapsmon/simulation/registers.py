"""Where the fields of the Comm-B registers lie (ICAO Doc 9871, appendix A), for writing them."""

from dataclasses import dataclass

import numpy as np

from dapsmon.simulation.arrays import PAYLOAD_BITS, Floats, Ints, Mask, bits, nearest, put, span


@dataclass(frozen=True)
class Field:
    """A status bit, and the number that follows it up to bit `last`."""

    register: int
    status: int
    last: int
    step: float
    signed: bool = False
    wraps: bool = False
    origin: float = 0.0

    @property
    def mask(self) -> int:
        return span(self.status, self.last)

    def encode(self, values: Floats) -> Ints:
        """Payloads with this field alone. Directions wrap, and the rest saturate."""
        codes = nearest((values - self.origin) / self.step)
        if not self.wraps:
            size = 1 << (self.last - self.status)
            lowest = -size // 2 if self.signed else 0
            codes = np.clip(codes, lowest, lowest + size - 1)
        return put(codes, self.status + 1, self.last) | bits(self.status)

    def decode(self, payloads: Ints) -> Floats:
        size = 1 << (self.last - self.status)
        codes = (payloads >> (PAYLOAD_BITS - self.last)) & (size - 1)
        if self.signed:
            codes = np.where(codes >= size // 2, codes - size, codes)
        return codes * self.step + self.origin

    def supplied(self, payloads: Ints) -> Mask:
        supplied: Mask = payloads & bits(self.status) != 0
        return supplied

    def rewrite(self, payloads: Ints, values: Floats) -> Ints:
        """The payloads with new values in this field, where they supply it."""
        return np.where(self.supplied(payloads), payloads & ~self.mask | self.encode(values), payloads)


SELECTED_ALTITUDE = Field(0x40, 1, 13, 16.0)
FMS_ALTITUDE = Field(0x40, 14, 26, 16.0)
BARO_SETTING = Field(0x40, 27, 39, 0.1, origin=800.0)

# The ten dynamic parameters, by the names of their checks.
DYNAMIC_FIELDS = {
    "roll": Field(0x50, 1, 11, 45 / 256, signed=True),
    "true_track": Field(0x50, 12, 23, 90 / 512, wraps=True),
    "ground_speed": Field(0x50, 24, 34, 2.0),
    "track_angle_rate": Field(0x50, 35, 45, 1 / 32, signed=True),
    "true_airspeed": Field(0x50, 46, 56, 2.0),
    "magnetic_heading": Field(0x60, 1, 12, 90 / 512, wraps=True),
    "indicated_airspeed": Field(0x60, 13, 23, 1.0),
    "mach": Field(0x60, 24, 34, 0.004),
    "baro_rate": Field(0x60, 35, 45, 32.0, signed=True),
    "inertial_rate": Field(0x60, 46, 56, 32.0, signed=True),
}

DATA_REGISTERS = (0x40, 0x50, 0x60)
CAPABILITY_REGISTERS = (0x10, 0x18, 0x19, 0x17)
IDENTITY_REGISTER = 0x20

# The bit of 1,7 that offers a register.
OFFERED_BIT = {0x05: 1, 0x06: 2, 0x07: 3, 0x08: 4, 0x09: 5, 0x20: 7, 0x40: 9, 0x50: 16, 0x60: 24}
SUBNET_VERSION_BITS = (17, 23)
SPECIFIC_SERVICES_BIT = 25
IDENTITY_BITS = (9, 56)


def installed_bit(register: int) -> int:
    """The bit of 1,8 (registers up to 3,8) or of 1,9 (the next 56) that lists a register."""
    return PAYLOAD_BITS - (register - 1) % PAYLOAD_BITS


def identity_code(text: str) -> int:
    """Eight characters of six bits each."""
    return sum((ord(letter) & 0x3F) << (42 - 6 * place) for place, letter in enumerate(text.ljust(8)))
