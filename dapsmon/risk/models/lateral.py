"""Lateral risk of parallel routes, with and without offsets (after Nagaoka and Amai)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from dapsmon.errors import InputError
from dapsmon.risk.models.common import (
    Encounter,
    NotEstimableError,
    require_finite,
    require_non_negative,
    require_positive,
    require_probability,
)
from dapsmon.risk.models.fitting import LateralErrors

Parity = Literal["even", "odd"]
OffsetLevels = Literal["even", "odd", "all"]
Direction = Literal["same", "opposite"]
OffsetMoves = Literal["apart", "together"]

# Closer than this, the density of the difference varies across a wing span and must be integrated.
_NEAR_NM = 1.0


def _mixing(x: float, a: float, b: float) -> float:
    """(exp(−x/a) − exp(−x/b)) / (a − b) for a ≥ b, in a form that holds as they meet."""
    spread = x * (a - b) / (a * b)
    return math.exp(-x / a) * x / (a * b) * (-math.expm1(-spread) / spread if spread else 1.0)


def difference_density(distance: float, a: float, b: float) -> float:
    """C: the density of the difference of two double exponential errors with scales a and b."""
    x, a, b = abs(distance), max(a, b), min(a, b)
    return (math.exp(-x / a) + b * _mixing(x, a, b)) / (2 * (a + b))


def _difference_tail(distance: float, a: float, b: float) -> float:
    x, a, b = abs(distance), max(a, b), min(a, b)
    tail = (math.exp(-x / a) + b * b * _mixing(x, a, b) / (a + b)) / 2
    return tail if distance >= 0 else 1 - tail


def lateral_overlap_probability(
    spacing_nm: float, errors: LateralErrors, lambda_y_nm: float = 0.032
) -> float:
    """Py(S): the chance that two aircraft meant to be this far apart overlap sideways."""
    require_finite(spacing_nm=spacing_nm)
    require_positive(lambda_y_nm=lambda_y_nm)
    core, tail, alpha, s = errors.lambda_core_nm, errors.lambda_tail_nm, errors.alpha, abs(spacing_nm)
    parts = ((1 - alpha) ** 2, core, core), (2 * alpha * (1 - alpha), core, tail), (alpha**2, tail, tail)
    if s >= _NEAR_NM:
        return 2 * lambda_y_nm * sum(share * difference_density(s, a, b) for share, a, b in parts)
    return sum(
        share * (_difference_tail(s - lambda_y_nm, a, b) - _difference_tail(s + lambda_y_nm, a, b))
        for share, a, b in parts
    )


@dataclass(frozen=True)
class RoutePassings:
    """Passings of one kind between two neighbouring routes."""

    count: float
    direction: Direction
    levels: Parity
    spacing_nm: float = 50.0
    # What a right-hand offset does to an opposite-direction pair. The default is the cautious one.
    offset_moves: OffsetMoves = "together"

    def __post_init__(self) -> None:
        require_non_negative(count=self.count)
        require_positive(spacing_nm=self.spacing_nm)
        for value, allowed in (
            (self.direction, ("same", "opposite")),
            (self.levels, ("even", "odd")),
            (self.offset_moves, ("apart", "together")),
        ):
            if value not in allowed:
                raise InputError(f"{value!r} must be {allowed[0]!r} or {allowed[1]!r}")


@dataclass(frozen=True, kw_only=True)
class LateralModel:
    errors: LateralErrors = LateralErrors()  # noqa: RUF009 (it is frozen)
    offset_nm: float = 2.0
    offset_levels: OffsetLevels = "even"
    P_z0: float = 0.5
    lambda_x_nm: float = 0.036
    lambda_y_nm: float = 0.032
    lambda_z_nm: float = 0.010
    v_x_same_kt: float = 13.0
    v_x_opp_kt: float = 960.0
    v_y_kt: float = 75.0
    v_z_kt: float = 1.5

    def __post_init__(self) -> None:
        require_finite(offset_nm=self.offset_nm)
        require_probability(P_z0=self.P_z0)
        require_positive(v_x_same_kt=self.v_x_same_kt, v_x_opp_kt=self.v_x_opp_kt)
        if self.offset_levels not in ("even", "odd", "all"):
            raise InputError(f"offset_levels must be 'even', 'odd' or 'all', not {self.offset_levels!r}")

    def kinematic_factor(self, direction: Direction) -> float:
        return Encounter(
            lambda_x_nm=self.lambda_x_nm,
            lambda_y_nm=self.lambda_y_nm,
            lambda_z_nm=self.lambda_z_nm,
            v_x_kt=self.v_x_same_kt if direction == "same" else self.v_x_opp_kt,
            v_y_kt=self.v_y_kt,
            v_z_kt=self.v_z_kt,
        ).kinematic_factor

    def is_moved(self, row: RoutePassings) -> bool:
        return row.direction == "opposite" and self.offset_levels in ("all", row.levels)

    def widening_nm(self, row: RoutePassings) -> float:
        return (2 if row.offset_moves == "apart" else -2) * self.offset_nm if self.is_moved(row) else 0.0

    def effective_spacing_nm(self, row: RoutePassings) -> float:
        return abs(row.spacing_nm + self.widening_nm(row))

    def accidents_per_passing(self, direction: Direction, spacing_nm: float) -> float:
        overlap = lateral_overlap_probability(spacing_nm, self.errors, self.lambda_y_nm)
        return 2 * self.P_z0 * self.kinematic_factor(direction) * overlap


@dataclass(frozen=True)
class LateralRisk:
    N_ay_offset_per_h: float
    N_ay_centreline_per_h: float

    @property
    def ratio(self) -> float | None:
        if not (self.N_ay_centreline_per_h and self.N_ay_offset_per_h):
            return None
        return self.N_ay_offset_per_h / self.N_ay_centreline_per_h


def lateral_offset_risk(
    passings: Iterable[RoutePassings], flight_hours: float, model: LateralModel
) -> LateralRisk:
    """Accidents per flight hour in a route system. `flight_hours` counts each route once."""
    require_non_negative(flight_hours=flight_hours)
    rows = [row for row in passings if row.count]
    if not flight_hours:
        raise NotEstimableError("there is no flight time on the routes")
    if not rows:
        raise NotEstimableError("no passing was seen, which does not show that none happens")
    offset = sum(
        r.count * model.accidents_per_passing(r.direction, model.effective_spacing_nm(r)) for r in rows
    )
    centreline = sum(r.count * model.accidents_per_passing(r.direction, r.spacing_nm) for r in rows)
    return LateralRisk(offset / flight_hours, centreline / flight_hours)
