"""The extended squitter payloads that the monitor reads (ICAO Doc 9871, appendix B)."""

import numpy as np

from dapsmon.decoders.modes import altitude_ft
from dapsmon.decoders.pymodes_adapter import containment_radius_m
from dapsmon.decoders.registers import bit, bits
from dapsmon.kernels import Floats, lookup_table, subkernel
from dapsmon.physics.geometry import bearing_deg, norm

AIRBORNE_VELOCITY = 19
TARGET_STATE = 29
ROTORCRAFT = 0xA7  # an emitter category
OPERATIONAL_STATUS = 31
NO_POSITION = 0

# A circular normal error lies within this many standard deviations 95 % of the time.
_RADIUS_95_SIGMAS = 2.448

# Containment radii in metres by type code, without and with a NIC supplement. Other codes vouch for none.
_CONTAINMENT_M = {
    9: (7.5, 7.5),
    10: (25, 25),
    11: (185.2, 75),
    12: (370.4, 370.4),
    13: (926, 1111.2),
    14: (1852, 1852),
    15: (3704, 3704),
    16: (14_816, 7408),
    17: (37_040, 37_040),
    20: (7.5, 7.5),
    21: (25, 25),
}
_TIGHTEST_OF_13_M = 555.6
# Surface movement: the codes at which the step changes, and their speeds in knots.
_MOVEMENT_KT = {1: 0, 2: 0.125, 9: 1, 13: 2, 39: 15, 94: 70, 109: 100, 124: 175}


@lookup_table
def _containment_radii() -> Floats:
    return np.array([_CONTAINMENT_M.get(code, (np.inf, np.inf)) for code in range(32)], np.float64)


@lookup_table
def _surface_speeds() -> Floats:
    return np.interp(np.arange(128), list(_MOVEMENT_KT), list(_MOVEMENT_KT.values()), np.nan, np.nan)


@lookup_table
def _position_sigmas() -> Floats:
    return np.array([containment_radius_m(code) for code in range(32)], np.float64) / _RADIUS_95_SIGMAS


@subkernel
def type_code(payload: int) -> int:
    return bits(payload, 1, 5)


@subkernel
def is_identity(code: int) -> bool:
    return 1 <= code <= 4


@subkernel
def is_surface_position(code: int) -> bool:
    return 5 <= code <= 8


@subkernel
def is_airborne_position(code: int) -> bool:
    return 9 <= code <= 18 or 20 <= code <= 22


@subkernel
def position_sigma_m(payload: int) -> float:
    """The error along each axis that the type code declares; NaN if it declares none."""
    return float(_position_sigmas()[type_code(payload)])


@subkernel
def position_altitude_ft(payload: int) -> float:
    """The pressure altitude of an airborne position. Type codes 20 to 22 carry a GNSS height instead."""
    if type_code(payload) > 18:
        return np.nan
    return altitude_ft(bits(payload, 9, 14) << 7 | bits(payload, 15, 20))


@subkernel
def _signed_steps(payload: int, sign_bit: int, last_bit: int) -> float:
    code = bits(payload, sign_bit + 1, last_bit)
    if code == 0:
        return np.nan
    return 1.0 - code if bit(payload, sign_bit) else code - 1.0


@subkernel
def ground_velocity(payload: int) -> tuple[float, float]:
    """Speed in knots and track in degrees; both NaN if either component is missing."""
    subtype = bits(payload, 6, 8)
    if subtype not in (1, 2):
        return np.nan, np.nan
    east, north = _signed_steps(payload, 14, 24), _signed_steps(payload, 25, 35)
    return norm(east, north) * (4.0 if subtype == 2 else 1.0), bearing_deg(east, north)


@subkernel
def vertical_rate_fpm(payload: int) -> float:
    return 64.0 * _signed_steps(payload, 37, 46)


@subkernel
def selected_altitude_ft(payload: int) -> float:
    """NaN if there is none, or in the withdrawn subtype 0, whose layout differs."""
    code = bits(payload, 10, 20)
    return 32.0 * (code - 1) if code and bits(payload, 6, 7) == 1 else np.nan


@subkernel
def selected_by_fms(payload: int) -> bool:
    return bit(payload, 9)


@subkernel
def containment_m(position: int, status: int) -> float:
    """The radius of an airborne position's NIC, given the last operational status or 0."""
    code, version = type_code(position), bits(status, 41, 43)
    supplement_a = version >= 1 and bit(status, 44)
    supplement_b = bit(position, 8) if version >= 2 else supplement_a
    if code == 13 and supplement_b and not supplement_a:
        return _TIGHTEST_OF_13_M
    return float(_containment_radii()[code, int(supplement_a and supplement_b)])


@subkernel
def position_accuracy(payload: int) -> int:
    """The NACp of an operational status or a target state; negative if this layout has none."""
    if type_code(payload) == TARGET_STATE:
        return bits(payload, 40, 43) if bits(payload, 6, 7) == 1 else -1
    return bits(payload, 45, 48) if bits(payload, 6, 8) <= 1 and bits(payload, 41, 43) >= 1 else -1


@subkernel
def velocity_accuracy(payload: int) -> int:
    """NACv."""
    return bits(payload, 11, 13)


@subkernel
def gnss_less_baro_ft(payload: int) -> float:
    """NaN if there is none, or it is beyond the scale."""
    return 25.0 * _signed_steps(payload, 49, 56) if bits(payload, 50, 56) != 127 else np.nan


@subkernel
def emitter_category(payload: int) -> int:
    """As it is written: type code 4 is set A, so 0xA7 is a rotorcraft."""
    return (0xE - type_code(payload)) << 4 | bits(payload, 6, 8)


@subkernel
def surface_velocity(payload: int) -> tuple[float, float]:
    """Speed in knots and track in degrees, each NaN if it is missing."""
    track = bits(payload, 14, 20) * (360 / 128) if bit(payload, 13) else np.nan
    return float(_surface_speeds()[bits(payload, 6, 12)]), track
