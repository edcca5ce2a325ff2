"""Directions, and places on the earth."""

import math

import numpy as np

from dapsmon.kernels import subkernel
from dapsmon.physics.trigonometry import angle_deg, east_north, sin_cos
from dapsmon.units import EARTH_RADIUS_M, GRAVITY_KT_S

Vector = tuple[float, float, float]

_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


@subkernel
def turn_deg(degrees: float) -> float:
    """The same direction, within ±180°."""
    return degrees - 360.0 * np.floor(degrees / 360.0 + 0.5) if abs(degrees) > 180.0 else degrees


@subkernel
def bearing_deg(east: float, north: float) -> float:
    bearing = angle_deg(east, north)
    return bearing + 360.0 if bearing < 0 else bearing


@subkernel
def bank_deg(speed_kt: float, rate_deg_s: float) -> float:
    """That of a co-ordinated turn."""
    return angle_deg(speed_kt * math.radians(rate_deg_s), GRAVITY_KT_S)


@subkernel
def norm(first: float, second: float) -> float:
    """Also the root sum of squares of two independent errors. math.hypot is several times slower."""
    return math.sqrt(first * first + second * second)


@subkernel
def dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@subkernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@subkernel
def unit(vector: Vector) -> Vector:
    scale = 1.0 / math.sqrt(dot(vector, vector) + 1e-30)
    return vector[0] * scale, vector[1] * scale, vector[2] * scale


@subkernel
def rough_distance_m(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    """Good to a few per cent within radio range, which is enough for gates and weights."""
    east = turn_deg(lon - other_lon) * sin_cos((lat + other_lat) / 2)[1]
    return EARTH_RADIUS_M * math.radians(norm(east, lat - other_lat))


@subkernel
def surface_point(lat: float, lon: float) -> Vector:
    """Earth-centred coordinates on the WGS 84 ellipsoid, in metres."""
    sine, cosine = sin_cos(lat)
    radius = _EQUATORIAL_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    y, x = east_north(radius * cosine, lon)
    return x, y, radius * (1 - _ECCENTRICITY_SQUARED) * sine


@subkernel
def surface_normal(point: Vector) -> Vector:
    return unit((point[0], point[1], point[2] / (1 - _ECCENTRICITY_SQUARED)))


@subkernel
def east_of(up: Vector) -> Vector:
    return unit((-up[1], up[0], 0.0))


@subkernel
def lat_lon(up: Vector) -> tuple[float, float]:
    return angle_deg(up[2], norm(up[0], up[1])), angle_deg(up[1], up[0])


@subkernel
def point_below_plot(slant_m: float, azimuth_deg: float, height_m: float, site_height_m: float) -> Vector:
    """The ground under a plot, from the earth's centre, along the radar's east, north and up.

    NaN if the plot is higher than it is far.
    """
    rise = height_m - site_height_m
    radii = (EARTH_RADIUS_M + height_m) * (EARTH_RADIUS_M + site_height_m)
    versine = (slant_m * slant_m - rise * rise) / (2 * radii)
    reach = EARTH_RADIUS_M * math.sqrt(versine * (2 - versine)) if versine > 0 else math.nan
    east, north = east_north(reach, azimuth_deg)
    return east, north, EARTH_RADIUS_M * (1 - versine)
