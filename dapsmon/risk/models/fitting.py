"""Maximum-likelihood fits of the distributions that the models use."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from dapsmon.errors import InputError
from dapsmon.risk.models.common import Floats, NotEstimableError, require_positive, require_probability

FEWEST_OBSERVATIONS = 3
# In minutes, knots or miles, a smaller scale is the rounding error of values that are all the same.
_ZERO_SCALE = 1e-6
_POOLS = 2000
_MOST_STEPS = 20_000
# The gain in log-likelihood over one double exponential that chance gives about one time in twenty.
_EVIDENT_GAIN = 3.0


def observations(values: ArrayLike, what: str) -> Floats:
    sample = np.asarray(values, dtype=np.float64).ravel()
    if not np.isfinite(sample).all():
        raise InputError(f"the {what} must all be finite")
    if len(sample) < FEWEST_OBSERVATIONS:
        raise NotEstimableError(f"a fit needs {FEWEST_OBSERVATIONS} {what}, and the data hold {len(sample)}")
    return sample


def _usable_scale(scale: float, what: str) -> float:
    if not scale > _ZERO_SCALE:
        raise NotEstimableError(f"the {what} do not vary, so their fitted scale is zero")
    return scale


@dataclass(frozen=True)
class DoubleExponential:
    location: float
    scale: float

    def density(self, x: Floats) -> Floats:
        return np.exp(-np.abs(x - self.location) / self.scale) / (2 * self.scale)


def fit_double_exponential(
    values: ArrayLike, *, centred: bool = False, what: str = "values"
) -> DoubleExponential:
    """The median, and the mean absolute deviation from it. `centred` fixes the location at zero."""
    sample = observations(values, what)
    location = 0.0 if centred else float(np.median(sample))
    return DoubleExponential(location, _usable_scale(float(np.abs(sample - location).mean()), what))


@dataclass(frozen=True)
class SpacingFit:
    mu_nm: float  # infinite when the spacings are taken as uniform
    rho: float


def share_within_cutoff(spacings_nm: Floats, S_min_nm: float, L_nm: float) -> float:
    """ρ: of the spacings that respect the minimum, the share no more than L above it."""
    kept = observations(spacings_nm[spacings_nm >= S_min_nm], "spacings at or above S_min")
    share = float(np.mean(kept <= S_min_nm + L_nm))
    if share == 0:
        raise NotEstimableError("no pair is closer than S_min + L")
    return share


def fit_spacing(spacings_nm: ArrayLike, S_min_nm: float = 50.0, L_nm: float = 280.0) -> SpacingFit:
    """Fit an exponential cut off at S_min + L. Spacings below S_min are left out."""
    require_positive(S_min_nm=S_min_nm, L_nm=L_nm)
    sample = observations(spacings_nm, "spacings")
    what = "spacings between S_min and S_min + L"
    inside = observations(sample[(sample >= S_min_nm) & (sample <= S_min_nm + L_nm)], what)
    mean_excess = _usable_scale(float(inside.mean()) - S_min_nm, what)
    return SpacingFit(_scale_for_mean(mean_excess / L_nm) * L_nm, share_within_cutoff(sample, S_min_nm, L_nm))


def _scale_for_mean(mean: float) -> float:
    """The scale of the exponential on [0, 1] that has this mean."""
    if mean >= 0.5:
        return math.inf
    if mean > 0.4999:  # the equation cancels here, and the first term of its series is exact to 1e-7
        return 1 / (12 * (0.5 - mean))
    if mean < 0.02:  # the cut-off lies over 50 scales out
        return mean
    return 1 / float(brentq(lambda rate: 1 / rate - 1 / math.expm1(rate) - mean, 1e-4, 100, rtol=1e-13))


@dataclass(frozen=True)
class LateralErrors:
    """Cross-track errors: a double exponential core, and a wider one that holds a share alpha."""

    lambda_core_nm: float = 0.044
    lambda_tail_nm: float = 50.0
    alpha: float = 8.37e-5

    def __post_init__(self) -> None:
        require_positive(lambda_core_nm=self.lambda_core_nm, lambda_tail_nm=self.lambda_tail_nm)
        require_probability(alpha=self.alpha)

    def density(self, y: Floats) -> Floats:
        core, tail = DoubleExponential(0, self.lambda_core_nm), DoubleExponential(0, self.lambda_tail_nm)
        return (1 - self.alpha) * core.density(y) + self.alpha * tail.density(y)


@dataclass(frozen=True)
class MixtureFit:
    errors: LateralErrors
    tail_size: float  # how many observations the tail rests on
    tail_is_evident: bool
    converged: bool


def fit_lateral_errors(deviations_nm: ArrayLike) -> MixtureFit:
    """Fit core and tail by expectation-maximisation."""
    sample = np.abs(observations(deviations_nm, "lateral deviations"))
    core = float(np.median(sample)) / math.log(2)
    if not core > _ZERO_SCALE:
        raise NotEstimableError("at least half the lateral deviations are zero, so the core's scale is zero")
    start = LateralErrors(core, 10 * core, 0.05)
    sizes, counts = np.unique(sample, return_counts=True)
    if len(sizes) > _POOLS:  # most of the way there, at a cost that does not grow with the sample
        start = refine_mixture(*pool_sizes(sample, core, _POOLS), start).errors
    return refine_mixture(
        sizes, counts.astype(float), start, most_steps=int(np.clip(1e8 / len(sizes), 100, _MOST_STEPS))
    )


def pool_sizes(sizes: Floats, core_nm: float, pools: int) -> tuple[Floats, Floats]:
    """The means and counts of pools of absolute deviations that are nearly equal."""
    pool = np.unique(
        np.searchsorted(np.geomspace(core_nm / 50, sizes.max(), pools), sizes), return_inverse=True
    )[1]
    counts = np.bincount(pool).astype(np.float64)
    return np.bincount(pool, sizes) / counts, counts


def refine_mixture(
    sizes: Floats,
    counts: Floats,
    start: LateralErrors,
    tolerance: float = 1e-10,
    most_steps: int = _MOST_STEPS,
) -> MixtureFit:
    """Iterate from `start` on absolute deviations, each seen `counts` times."""
    core, tail, alpha = start.lambda_core_nm, start.lambda_tail_nm, start.alpha
    weighted = counts * sizes
    total, total_size = float(counts.sum()), float(weighted.sum())
    converged = False
    for _ in range(most_steps):
        # Odds, because far out both densities underflow.
        log_odds_core = math.log((1 - alpha) * tail / (alpha * core)) - sizes * (1 / core - 1 / tail)
        in_tail = 1 / (1 + np.exp(np.minimum(log_odds_core, 700)))
        tail_count, tail_size = float(in_tail @ counts), float(in_tail @ weighted)
        if not 1e-12 < tail_count / total < 1 - 1e-12:
            raise NotEstimableError("the lateral deviations do not divide into a core and a tail")
        before = core, tail, alpha
        core = _usable_scale((total_size - tail_size) / (total - tail_count), "core deviations")
        tail = _usable_scale(tail_size / tail_count, "tail deviations")
        alpha = tail_count / total
        converged = all(
            abs(new - old) < tolerance * old for new, old in zip((core, tail, alpha), before, strict=True)
        )
        if converged:
            break
    if core > tail:
        core, tail, alpha = tail, core, 1 - alpha
    mixed = np.logaddexp(math.log((1 - alpha) / core) - sizes / core, math.log(alpha / tail) - sizes / tail)
    gain = float(mixed @ counts) + total * (math.log(total_size / total) + 1)
    return MixtureFit(LateralErrors(core, tail, alpha), alpha * total, gain > _EVIDENT_GAIN, converged)
