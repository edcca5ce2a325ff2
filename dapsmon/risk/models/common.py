"""What the four models share: the aircraft box, and the rules for a usable number."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dapsmon.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

MINUTES_PER_HOUR = 60.0


class NotEstimableError(InputError):
    """The data are too few, or too uniform, to give a figure. The message says what is lacking."""


def require_finite(**values: float) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value}")


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be positive and finite, not {value}")


def require_non_negative(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{name} must be finite and not negative, not {value}")


def require_probability(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise InputError(f"{name} must be a probability between 0 and 1, not {value}")


@dataclass(frozen=True, kw_only=True)
class Encounter:
    """The size of an aircraft, and the mean absolute relative speeds of two that overlap."""

    lambda_x_nm: float = 0.036
    lambda_y_nm: float = 0.032
    lambda_z_nm: float = 0.010
    v_x_kt: float
    v_y_kt: float
    v_z_kt: float = 1.5

    def __post_init__(self) -> None:
        require_positive(
            lambda_x_nm=self.lambda_x_nm,
            lambda_y_nm=self.lambda_y_nm,
            lambda_z_nm=self.lambda_z_nm,
            v_x_kt=self.v_x_kt,
        )
        require_non_negative(v_y_kt=self.v_y_kt, v_z_kt=self.v_z_kt)

    @property
    def rate_per_h(self) -> float:
        """W: how often an overlap begins, per hour spent in overlap."""
        return (
            self.v_x_kt / self.lambda_x_nm + self.v_y_kt / self.lambda_y_nm + self.v_z_kt / self.lambda_z_nm
        ) / 2

    @property
    def kinematic_factor(self) -> float:
        """K: all collisions, per collision that begins along track."""
        return self.rate_per_h * 2 * self.lambda_x_nm / self.v_x_kt
