"""Three-dimensional vectors for kernels, as tuples because a kernel cannot allocate."""

import math
from typing import TypeAlias

from dapsmon.kernels import subkernel
from dapsmon.risk.models.common import Floats
from dapsmon.risk.traffic.columns import EARTH_RADIUS_NM

Vector: TypeAlias = tuple[float, float, float]


@subkernel
def vector_at(rows: Floats, row: int) -> Vector:
    return rows[row, 0], rows[row, 1], rows[row, 2]


@subkernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@subkernel
def inner(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subkernel
def along(start: Vector, step: Vector, part: float) -> Vector:
    return start[0] + part * step[0], start[1] + part * step[1], start[2] + part * step[2]


@subkernel
def lifted(point: Vector) -> Vector:
    """The point of the Earth's surface above a point on a chord."""
    scale = EARTH_RADIUS_NM / math.sqrt(inner(point, point))
    return point[0] * scale, point[1] * scale, point[2] * scale
