"""Compact position reporting (ICAO Doc 9871, section C.2.6)."""

import math

import numpy as np

from dapsmon.decoders.adsb import is_surface_position, type_code
from dapsmon.decoders.registers import bits
from dapsmon.kernels import Floats, lookup_table, subkernel

_LATITUDE_ZONES = 60
_CODES = 1 << 17


@lookup_table
def _zone_limits() -> Floats:
    """The highest latitude that has each number of longitude zones."""
    zones = np.arange(2, _LATITUDE_ZONES)
    ratio = (1 - np.cos(2 * np.pi / _LATITUDE_ZONES)) / (1 - np.cos(2 * np.pi / zones))
    return np.concatenate([[np.inf, np.inf], np.degrees(np.arccos(np.sqrt(ratio))).round(10), [-np.inf]])


@subkernel
def _longitude_zones(lat: float) -> int:
    # The cosine's Taylor series starts the search just above the answer.
    square = math.radians(lat) ** 2
    zones = min(_LATITUDE_ZONES - 1, int(_LATITUDE_ZONES * (1 - square / 2 + square * square / 24)) + 1)
    while abs(lat) > _zone_limits()[zones]:
        zones -= 1
    return zones


@subkernel
def cpr_format(payload: int) -> int:
    """0 for even, 1 for odd."""
    return bits(payload, 22, 22)


@subkernel
def zone_fractions(payload: int) -> tuple[float, float]:
    """How far north and east the position lies in its zone."""
    return bits(payload, 23, 39) / _CODES, bits(payload, 40, 56) / _CODES


@subkernel
def _within_half_turn(degrees: float) -> float:
    return degrees if abs(degrees) < 180.0 else degrees - 360.0 * np.floor(degrees / 360.0 + 0.5)


@subkernel
def position_from_pair(payload: int, partner: int) -> tuple[float, float]:
    """Where `payload` was sent, given a recent one of the other format; NaN if the two do not pair."""
    odd = cpr_format(payload)
    even_lat, even_lon = zone_fractions(partner if odd else payload)
    odd_lat, odd_lon = zone_fractions(payload if odd else partner)
    lat_zone = np.floor((_LATITUDE_ZONES - 1) * even_lat - _LATITUDE_ZONES * odd_lat + 0.5)
    lat_if_even = _within_half_turn(360.0 / _LATITUDE_ZONES * (lat_zone + even_lat))
    lat_if_odd = _within_half_turn(360.0 / (_LATITUDE_ZONES - 1) * (lat_zone + odd_lat))
    if max(abs(lat_if_even), abs(lat_if_odd)) > 90.0:
        return np.nan, np.nan
    zones = _longitude_zones(lat_if_even)
    if not _zone_limits()[zones + 1] < abs(lat_if_odd) <= _zone_limits()[zones]:
        return np.nan, np.nan
    lon_zone = np.floor((zones - 1) * even_lon - zones * odd_lon + 0.5)
    lon = 360.0 / max(zones - odd, 1) * (lon_zone + (odd_lon if odd else even_lon))
    return lat_if_odd if odd else lat_if_even, _within_half_turn(lon)


@subkernel
def _nearest(fraction: float, zone_deg: float, reference: float) -> float:
    return zone_deg * (math.floor(reference / zone_deg - fraction + 0.5) + fraction)


@subkernel
def position_near(payload: int, near_lat: float, near_lon: float) -> tuple[float, float]:
    """Where `payload` was sent, given a place within 180 NM of it, or 45 NM on the surface."""
    span_deg = 90.0 if is_surface_position(type_code(payload)) else 360.0
    odd = cpr_format(payload)
    lat_fraction, lon_fraction = zone_fractions(payload)
    lat = _nearest(lat_fraction, span_deg / (_LATITUDE_ZONES - odd), near_lat)
    if abs(lat) > 90.0:
        return np.nan, np.nan
    zone_deg = span_deg / max(_longitude_zones(lat) - odd, 1)
    return lat, _within_half_turn(_nearest(lon_fraction, zone_deg, near_lon))
