"""Longitudinal risk under a time minimum, conventional and refined (Japan, ICAO RASMAG/16)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dapsmon.errors import InputError
from dapsmon.risk.models.common import (
    MINUTES_PER_HOUR,
    Encounter,
    Floats,
    NotEstimableError,
    require_finite,
    require_positive,
    require_probability,
)
from dapsmon.risk.models.fitting import DoubleExponential, observations


@dataclass(frozen=True, kw_only=True)
class TimeModel(Encounter):
    traversal_min: float
    P_y0: float = 0.2
    P_z0: float = 0.538
    lambda_x_nm: float = 0.040
    lambda_y_nm: float = 0.035
    v_x_kt: float = 100.0
    v_y_kt: float = 1.0
    minimum_gap_min: int = 10
    speed_class_split_min: int = 20
    risk_cutoff_min: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(traversal_min=self.traversal_min)
        require_probability(P_y0=self.P_y0, P_z0=self.P_z0)

    @property
    def M_per_h(self) -> float:
        """Accidents per flight hour if every pair lost its whole gap."""
        hours = self.traversal_min / MINUTES_PER_HOUR
        return self.P_y0 * self.P_z0 * self.kinematic_factor / hours


@dataclass(frozen=True)
class SpeedEffect:
    """The loss that an airspeed difference explains, and how often each difference (kt) occurs."""

    a_min_per_kt: float
    b_min: float
    near: Mapping[int, float]  # among pairs up to the speed class split
    far: Mapping[int, float]  # among all fitted pairs


def gap_loss_probability(gap_min: ArrayLike, centre_min: ArrayLike, scale_min: float) -> Floats:
    """J: the chance that a double exponential loss exceeds a gap that is uniform on gap ± ½ min."""
    margin = np.asarray(gap_min, dtype=np.float64) - np.asarray(centre_min, dtype=np.float64)
    size = np.abs(margin)
    near, far = np.exp(-np.abs(size - 0.5) / scale_min), np.exp(-(size + 0.5) / scale_min)
    tail = scale_min / 2 * (near - far) + np.maximum(0.5 - size, 0)
    return np.asarray(np.where(margin >= 0, tail, 1 - tail))


def fit_speed_line(speed_differences_kt: ArrayLike, losses_min: ArrayLike) -> tuple[float, float]:
    """a and b of loss = a·ΔV + b by least squares. If ΔV never varies, a is 0."""
    speeds = observations(speed_differences_kt, "pairs with both airspeeds")
    losses = observations(losses_min, "losses")
    spread = speeds - speeds.mean()
    slope = float(spread @ (losses - losses.mean()) / (spread @ spread)) if np.ptp(speeds) > 1e-9 else 0.0
    return slope, float(losses.mean() - slope * speeds.mean())


def _shares(counts: Mapping[int, float], what: str) -> tuple[Floats, Floats]:
    values, weights = (np.array(list(side), dtype=np.float64) for side in (counts.keys(), counts.values()))
    if not (np.isfinite(weights).all() and (weights >= 0).all()):
        raise InputError(f"the counts of {what} must be finite and not negative")
    if not weights.sum():
        raise NotEstimableError(f"there are no {what}")
    return values[weights > 0], weights[weights > 0] / weights.sum()


def risk_by_gap(
    model: TimeModel,
    gap_counts: Mapping[int, float],
    loss: DoubleExponential,
    speed: SpeedEffect | None = None,
    shift_min: float = 0.0,
) -> dict[int, float]:
    """M·E(t)·Px(t) for each gap that carries risk. `shift_min` lengthens every gap alike."""
    require_positive(loss_scale=loss.scale)
    require_finite(loss_location=loss.location)
    kept = {gap: count for gap, count in gap_counts.items() if gap >= model.minimum_gap_min}
    gaps, shares = _shares(kept, f"pairs at least {model.minimum_gap_min} min apart")
    at_risk = gaps <= model.risk_cutoff_min
    if not at_risk.any():
        raise NotEstimableError(f"no pair is within {model.risk_cutoff_min} min, the gaps that carry risk")
    gaps, shares = gaps[at_risk], shares[at_risk]
    chances = gap_loss_probability(gaps + shift_min, loss.location, loss.scale)
    if speed is not None:
        require_finite(a_min_per_kt=speed.a_min_per_kt, b_min=speed.b_min)
        is_near = gaps <= model.speed_class_split_min
        for in_class, counts in ((is_near, speed.near), (~is_near, speed.far)):
            if in_class.any():
                differences, weights = _shares(counts, "airspeed differences for some of the gaps")
                centres = speed.a_min_per_kt * differences + speed.b_min + loss.location
                shifted = gaps[in_class, None] + shift_min
                chances[in_class] = gap_loss_probability(shifted, centres, loss.scale) @ weights
    return dict(zip(map(int, gaps), (model.M_per_h * shares * chances).tolist(), strict=True))


def longitudinal_time_risk(
    model: TimeModel,
    gap_counts: Mapping[int, float],
    loss: DoubleExponential,
    speed: SpeedEffect | None = None,
) -> float:
    """Accidents per flight hour, from the number of pairs at each whole-minute gap.

    Without `speed` this is the conventional method. With it, it is the refined one, and `loss` is the
    distribution of what the speed difference leaves unexplained.
    """
    return sum(risk_by_gap(model, gap_counts, loss, speed).values())
