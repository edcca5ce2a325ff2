"""The kernel fit against numpy's least squares, and its error propagation against many noisy draws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dapsmon.kernels import kernel
from dapsmon.reference.track import smoothing

WIDTH_S = 6.0


@kernel
def _fit(windows, offsets, values, point_variance):
    window = windows[0]
    window.width_s, window.count = WIDTH_S, 0
    for index in range(len(offsets)):
        window.series[0].values[smoothing.add_point(window, offsets[index])] = values[index]
    smoothing.build_basis(window)
    smoothing.fit(window, window.series[0])
    smoothing.differentiate(window, window.series[0], point_variance)


def fit(offsets, values, point_variance):
    windows = smoothing.Window.array(1)
    _fit(windows, offsets, values, point_variance)
    return windows[0]["series"][0]


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(9, 70), st.sampled_from([(2, 1e12), (4, 1e-12)]))
def test_the_fit_is_a_parabola_in_noise_and_a_quartic_without(seed, count, degree_and_variance):
    degree, variance = degree_and_variance
    random = np.random.default_rng(seed)
    offsets = np.linspace(-17, 17, count) + random.uniform(-0.2, 0.2, count)
    values = 200 * offsets + random.normal(0, 30, count)
    expected = np.polynomial.polynomial.polyfit(
        offsets, values, degree, w=np.exp(-((offsets / WIDTH_S) ** 2) / 4)
    )
    series = fit(offsets, values, variance)
    assert series["rate"] == pytest.approx(expected[1], abs=0.05)
    assert series["acceleration"] == pytest.approx(2 * expected[2], abs=0.05)


def test_the_propagated_variance_is_that_of_the_estimates():
    offsets, random = np.arange(-16.0, 17, 4), np.random.default_rng(1)
    # A huge stated variance keeps every fit a parabola; the answer scales back.
    fits = np.array(
        [
            fit(offsets, random.normal(0, 1, len(offsets)), 1e6)[["rate", "acceleration"]].item()
            for _ in range(3000)
        ]
    )
    stated = fit(offsets, np.zeros(len(offsets)), 1.0)
    assert fits.var(axis=0) == pytest.approx(
        [stated["rate_variance"], stated["acceleration_variance"]], rel=0.08
    )
