"""Sines and arc tangents in degrees. They are exact but for the last bits, and can be compiled inline.

Each starts from the nearest entry of a table, so that a few terms of Taylor's series do the rest.
"""

import math

import numpy as np

from dapsmon.kernels import Floats, lookup_table, subkernel

_DIRECTIONS = 256
_SLOPES = 64


@lookup_table
def _sines_and_cosines() -> Floats:
    angles = np.arange(_DIRECTIONS) * (2 * np.pi / _DIRECTIONS)
    return np.stack([np.sin(angles), np.cos(angles)], axis=1)


@lookup_table
def _arc_tangents() -> Floats:
    return np.asarray(np.arctan(np.arange(_SLOPES + 1) / _SLOPES))


@subkernel
def sin_cos(degrees: float) -> tuple[float, float]:
    if not math.isfinite(degrees):
        return math.nan, math.nan
    steps = np.floor(degrees * (_DIRECTIONS / 360) + 0.5)
    nearest = _sines_and_cosines()[int(steps) % _DIRECTIONS]
    sine, cosine = nearest[0], nearest[1]
    rest = math.radians(degrees - steps * (360 / _DIRECTIONS))
    square = rest * rest
    rest_sine = rest + rest * square * (-1 / 6 + square * (1 / 120))
    rest_versine = square * (1 / 2 + square * (-1 / 24 + square * (1 / 720)))
    sine_change = cosine * rest_sine - sine * rest_versine
    cosine_change = -(sine * rest_sine + cosine * rest_versine)
    return sine + sine_change, cosine + cosine_change


@subkernel
def tangent(degrees: float) -> float:
    sine, cosine = sin_cos(degrees)
    return sine / cosine


@subkernel
def east_north(length: float, bearing_deg: float) -> tuple[float, float]:
    sine, cosine = sin_cos(bearing_deg)
    return length * sine, length * cosine


@subkernel
def angle_deg(opposite: float, adjacent: float) -> float:
    """As math.atan2, within ±180°."""
    short, long = min(abs(opposite), abs(adjacent)), max(abs(opposite), abs(adjacent))
    if not 0 < abs(opposite) + abs(adjacent) < math.inf:
        return math.degrees(math.atan2(opposite, adjacent))
    slope = short / long
    step = int(slope * _SLOPES + 0.5)
    rest = (slope - step / _SLOPES) / (1 + slope * step / _SLOPES)
    square = rest * rest
    rest += rest * square * (-1 / 3 + square * (1 / 5 - square * (1 / 7)))
    angle = math.degrees(_arc_tangents()[step] + rest)
    angle = 90 - angle if abs(opposite) > abs(adjacent) else angle
    return math.copysign(180 - angle if adjacent < 0 else angle, opposite)
