import math

import numpy as np
import pytest

from dapsmon.errors import InputError
from dapsmon.risk import DoubleExponential, NotEstimableError
from dapsmon.risk.models.fitting import fit_double_exponential, fit_lateral_errors, fit_spacing
from tests.risk.models import quadrature
from tests.risk.tables import close


def test_double_exponential_fit_is_median_and_mean_deviation():
    assert fit_double_exponential([1, 2, 4, 9]) == DoubleExponential(3, 2.5)
    assert fit_double_exponential([-1, 2, 4, 9], centred=True) == DoubleExponential(0, 4)


def test_spacing_check_value():
    fit = fit_spacing([20, 55, 70, 90, 140, 200, 310, 400])
    assert (fit.mu_nm, fit.rho) == close((133.0186, 6 / 7))


@pytest.mark.parametrize("mu", [0.5, 5.5, 6, 100, 5000, 3e5])
def test_spacing_fit_inverts_the_mean_of_the_cut_off_exponential(mu):
    edges = [0, *np.geomspace(0.1, 280, 30)]
    mean = quadrature.integral(lambda x: x * np.exp(-x / mu), *edges) / quadrature.integral(
        lambda x: np.exp(-x / mu), *edges
    )
    assert fit_spacing([50 + mean] * 3).mu_nm == close(mu)


def test_no_finite_scale_fits_spacings_beyond_mid_range():
    assert fit_spacing([190, 200, 300]).mu_nm == math.inf


def test_mixture_check_value():
    sample = [-scale * math.log(1 - (i + 0.5) / n) for scale, n in ((0.5, 950), (5, 50)) for i in range(n)]
    fit = fit_lateral_errors(sample)
    errors = fit.errors
    assert (errors.lambda_core_nm, errors.lambda_tail_nm, errors.alpha) == close(
        (0.499701, 4.93185, 0.0504037), 1e-4
    )
    assert fit.tail_size == close(50.4037, 1e-4)
    assert fit.converged
    assert fit.tail_is_evident


def test_a_large_sample_gives_back_its_mixture():
    random = np.random.default_rng(0)
    fit = fit_lateral_errors(random.laplace(0, np.where(random.random(200_000) < 0.01, 20, 0.05)))
    assert (fit.errors.lambda_core_nm, fit.errors.lambda_tail_nm, fit.errors.alpha) == close(
        (0.05, 20, 0.01), 0.07
    )
    assert fit.converged


@pytest.mark.parametrize(
    ("fit", "sample"),
    [
        (fit_double_exponential, []),
        (fit_double_exponential, [1, 2]),
        (fit_double_exponential, [0.3, 0.1 + 0.2, 0.3]),
        (fit_spacing, [400, 500, 600]),
        (fit_spacing, [50, 50, 50]),
        (fit_lateral_errors, [0, 0, 0, 1]),
    ],
)
def test_too_little_is_not_estimable(fit, sample):
    with pytest.raises(NotEstimableError):
        fit(sample)


def test_values_must_be_finite():
    with pytest.raises(InputError, match="finite"):
        fit_double_exponential([1, 2, math.nan])
