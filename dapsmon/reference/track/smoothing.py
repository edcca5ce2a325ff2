"""A polynomial fit under a Gauss kernel, with the noise of the points propagated through it.

The fit is a parabola in steady flight. Where the cubic and quartic terms stand out from the noise they
are blended in, and their size says how far the path is from any polynomial: the manoeuvre term.
"""

import math
from typing import Annotated

import numpy as np

from dapsmon.kernels import Array, Floats, Row, lookup_table, subkernel, vector_subkernel

REACH = 3.0  # kernel widths each way
MAX_POINTS = 256
TERMS = 5
_STEADY_TERMS = 3
_MOMENTS = 2 * TERMS - 1
_WEIGHT_STEPS = 256  # per kernel width

# The higher terms count as a manoeuvre when their energy is this many times what noise gives.
_MANOEUVRE_ENERGY = 2.5


class Series(Row):
    """One coordinate. Time is in kernel widths until `differentiate`."""

    values: Annotated[Floats, MAX_POINTS]
    residuals: Annotated[Floats, MAX_POINTS]
    coefficients: Annotated[Floats, TERMS]  # of the orthonormal polynomials
    scatter: float  # the weighted sum of squared residuals
    persistence: float  # the correlation of neighbouring residuals
    value: float
    rate: float
    acceleration: float
    jerk: float
    rate_variance: float
    acceleration_variance: float
    blend: float  # 0 for a parabola, 1 for a quartic
    manoeuvre: float  # the root mean square of the higher terms, beyond noise


class Window(Row):
    count: int
    width_s: float
    times: Annotated[Floats, MAX_POINTS]  # from the centre, in kernel widths
    weights: Annotated[Floats, MAX_POINTS]
    moments: Annotated[Floats, _MOMENTS]
    noise_moments: Annotated[Floats, _MOMENTS]
    basis: Annotated[Floats, TERMS, TERMS]  # orthonormal polynomials under the weights, by degree and power
    per_energy: Annotated[Floats, TERMS]  # of each polynomial, before it was scaled
    noise: Annotated[Floats, TERMS, TERMS]  # the covariance of their coefficients, for unit variance
    freedom: float  # the scatter that points of unit variance would leave
    series: Annotated[Array[Series], 2]


@lookup_table
def _gauss() -> Floats:
    return np.asarray(np.exp(-0.5 * (np.arange(REACH * _WEIGHT_STEPS + 2) / _WEIGHT_STEPS) ** 2))


@subkernel
def gauss_weight(widths: float) -> float:
    return float(_gauss()[int(abs(widths) * _WEIGHT_STEPS + 0.5)])


@subkernel
def add_point(window: Window, offset_s: float) -> int:
    """Make room for a point, and return its place; -1 if it lies outside the kernel."""
    widths = offset_s / window.width_s
    if abs(widths) >= REACH or window.count == MAX_POINTS:
        return -1
    place = window.count
    window.times[place], window.weights[place] = widths, gauss_weight(widths)
    window.count += 1
    return int(place)


@subkernel
def drop_point(window: Window, place: int) -> None:
    window.count -= 1
    for later in range(place, window.count):
        window.times[later], window.weights[later] = window.times[later + 1], window.weights[later + 1]
        for axis in range(2):
            window.series[axis].values[later] = window.series[axis].values[later + 1]


@subkernel
def surrounds_centre(window: Window) -> bool:
    """There are enough points, and the fit need not reach far beyond them."""
    near = before = after = 0
    for place in range(window.count):
        time = window.times[place]
        near += abs(time) < 1.0
        before += (time > -2.0) & (time <= 0.1)
        after += (time < 2.0) & (time >= -0.1)
    return window.count >= TERMS and min(near, before, after) > 0


@vector_subkernel
def _power_sums(window: Window, squared: bool, sums: Floats) -> None:
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = 0.0
    times, weights = window.times, window.weights
    for place in range(window.count):
        t = times[place]
        w = weights[place] * weights[place] if squared else weights[place]
        t2 = t * t
        w2, w4 = w * t2, w * t2 * t2
        s0, s1, s2, s3, s4 = s0 + w, s1 + w * t, s2 + w2, s3 + w2 * t, s4 + w4
        s5, s6, s7, s8 = s5 + w4 * t, s6 + w4 * t2, s7 + w4 * t2 * t, s8 + w4 * t2 * t2
    sums[0], sums[1], sums[2], sums[3], sums[4] = s0, s1, s2, s3, s4
    sums[5], sums[6], sums[7], sums[8] = s5, s6, s7, s8


@vector_subkernel
def _propagate_noise(window: Window) -> None:
    basis, moments = window.basis, window.noise_moments
    window.freedom = window.moments[0]
    for degree in range(TERMS):
        for lower in range(TERMS):
            window.noise[degree, lower] = 0.0
        for power in range(TERMS):
            overlap = 0.0
            for other in range(TERMS):
                overlap += basis[degree, other] * moments[power + other]
            for lower in range(TERMS):
                window.noise[degree, lower] += basis[lower, power] * overlap
        window.freedom -= window.noise[degree, degree]


@vector_subkernel
def build_basis(window: Window) -> None:
    """Gram-Schmidt on the powers of time, so that fits of every degree share their coefficients."""
    basis, moments, per_energy = window.basis, window.moments, window.per_energy
    _power_sums(window, False, moments)
    _power_sums(window, True, window.noise_moments)
    for degree in range(TERMS):
        for power in range(TERMS):
            basis[degree, power] = power == degree
        energy = moments[2 * degree]
        for lower in range(degree):
            overlap = 0.0
            for power in range(lower + 1):
                overlap += basis[lower, power] * moments[degree + power]
            energy -= overlap * overlap * per_energy[lower]
            for power in range(lower + 1):
                basis[degree, power] -= overlap * per_energy[lower] * basis[lower, power]
        per_energy[degree] = 1.0 / max(energy, 1e-9)
    # Scaled last, so that no step above waits for a root.
    for degree in range(TERMS):
        for power in range(degree + 1):
            basis[degree, power] *= math.sqrt(per_energy[degree])
    _propagate_noise(window)


@subkernel
def _power_coefficient(window: Window, series: Series, power: int, blend: float) -> float:
    total = 0.0
    for degree in range(TERMS):
        share = 1.0 if degree < _STEADY_TERMS else blend
        total += share * window.basis[degree, power] * series.coefficients[degree]
    return total


@vector_subkernel
def _project(window: Window, series: Series) -> None:
    s0 = s1 = s2 = s3 = s4 = 0.0
    times, weights, values = window.times, window.weights, series.values
    for place in range(window.count):
        t, weighted = times[place], weights[place] * values[place]
        t2 = t * t
        s0, s1, s2 = s0 + weighted, s1 + weighted * t, s2 + weighted * t2
        s3, s4 = s3 + weighted * t2 * t, s4 + weighted * t2 * t2
    for degree in range(TERMS):
        row = window.basis[degree]
        series.coefficients[degree] = row[0] * s0 + row[1] * s1 + row[2] * s2 + row[3] * s3 + row[4] * s4


@vector_subkernel
def fit(window: Window, series: Series) -> None:
    """Fit the quartic, and measure what it leaves."""
    _project(window, series)
    a0, a1 = _power_coefficient(window, series, 0, 1.0), _power_coefficient(window, series, 1, 1.0)
    a2, a3 = _power_coefficient(window, series, 2, 1.0), _power_coefficient(window, series, 3, 1.0)
    a4 = _power_coefficient(window, series, 4, 1.0)
    times, weights, residuals = window.times, window.weights, series.residuals
    scatter = lagged = 0.0
    for place in range(window.count):
        t = times[place]
        residual = series.values[place] - (a0 + t * (a1 + t * (a2 + t * (a3 + t * a4))))
        residuals[place] = residual
        scatter += weights[place] * residual * residual
    for place in range(window.count - 1):
        lagged += weights[place] * residuals[place] * residuals[place + 1]
    series.scatter = scatter
    series.persistence = lagged / scatter if scatter > 0 else 0.0


@subkernel
def worst_point(window: Window, series: Series) -> int:
    worst, largest = 0, 0.0
    for place in range(window.count):
        size = window.weights[place] * series.residuals[place] ** 2
        if size > largest:
            worst, largest = place, size
    return worst


@vector_subkernel
def _power_variance(window: Window, power: int, blend: float) -> float:
    total = 0.0
    for first in range(TERMS):
        for second in range(TERMS):
            share = (1.0 if first < _STEADY_TERMS else blend) * (1.0 if second < _STEADY_TERMS else blend)
            total += (
                share * window.basis[first, power] * window.basis[second, power] * window.noise[first, second]
            )
    return total


@subkernel
def higher_energy(window: Window, series: Series) -> float:
    """The variance that independent points would need, to give these cubic and quartic terms by chance."""
    energy = series.coefficients[3] ** 2 + series.coefficients[4] ** 2
    return float(energy / (window.noise[3, 3] + window.noise[4, 4]))


@subkernel
def differentiate(window: Window, series: Series, point_variance: float) -> None:
    """The value and its derivatives at the centre, per second, with the variances that the noise causes."""
    energy = higher_energy(window, series)
    excess = max(0.0, energy - _MANOEUVRE_ENERGY * point_variance)
    blend = excess / energy if excess else 0.0
    series.blend = blend
    series.manoeuvre = math.sqrt(excess * (window.noise[3, 3] + window.noise[4, 4]) / window.moments[0])
    per_s = 1.0 / window.width_s
    series.value = _power_coefficient(window, series, 0, blend)
    series.rate = _power_coefficient(window, series, 1, blend) * per_s
    series.acceleration = 2 * _power_coefficient(window, series, 2, blend) * per_s**2
    series.jerk = 6 * _power_coefficient(window, series, 3, blend) * per_s**3
    series.rate_variance = point_variance * _power_variance(window, 1, blend) * per_s**2
    series.acceleration_variance = 4 * point_variance * _power_variance(window, 2, blend) * per_s**4


@subkernel
def corner_cutting(window: Window, power: int) -> float:
    """The share of a turn's speed (power 1) or acceleration (2) that a parabola misses, per (rad/s)²."""
    leak = 0.0
    for degree in range(_STEADY_TERMS):
        for lower in range(degree + 1):
            leak += (
                window.basis[degree, power] * window.basis[degree, lower] * window.moments[lower + power + 2]
            )
    return float(leak * window.width_s**2 / ((power + 1) * (power + 2)))
