import math
from dataclasses import replace

import numpy as np
import pytest

from dapsmon.errors import InputError
from dapsmon.risk import AdsModel, longitudinal_ads_risk
from dapsmon.risk.models.error_sum import coefficients, exceedance
from tests.risk.models import quadrature
from tests.risk.tables import close

MODEL = AdsModel(mu_nm=100)


def with_scales(model=MODEL, lam=3.34, gamma=1.52, c=7.16 / 3):
    hours = (model.T_r_min + model.tau_min) / 60
    return replace(model, lambda_nm=lam, gamma16_nm=gamma * 16 / model.T_r_min, k_kt=c / hours)


def test_intermediate_check_values():
    assert MODEL.rate_per_h == close(873.611)
    assert MODEL.position_error_density(0) == close(0.0884666)
    assert [MODEL.lost_gap_probability(s) for s in (0, 50)] == close([0.601893, 2.516647e-6])
    assert coefficients(3.34, 1.52, MODEL.c_nm) == close((2.577102, -0.304570, -0.0465573))
    assert [MODEL.closing_probability(s) for s in (50, -5)] == close([4.472628e-6, 0.818409])
    assert replace(MODEL, tau_min=9).closing_probability(50) == close(7.229316e-6)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (MODEL, 1.646151e-7),
        (replace(MODEL, tau_min=9), 2.714061e-7),
        (replace(MODEL, L_nm=5), 2.427324e-6),
        (with_scales(gamma=3.34), 5.740815e-7),
        (with_scales(c=3.34), 4.173454e-7),
        (with_scales(c=1.52), 1.122696e-7),
        (with_scales(gamma=3.34, c=3.34), 1.159053e-6),
    ],
)
def test_q_check_values(model, expected):
    assert longitudinal_ads_risk(model).Q == close(expected)  # noqa: SIM300


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"mu_nm": 50}, 4.685793e-9),
        ({}, 2.570929e-9),
        ({"mu_nm": 198}, 1.639162e-9),
        ({"tau_min": 9, "mu_nm": 50}, 7.720870e-9),
        ({"tau_min": 9}, 4.238771e-9),
        ({"tau_min": 9, "mu_nm": 198}, 2.703399e-9),
        ({"bias_sign": -1}, 1.110318e-9),
        ({"denominator": "kinematic"}, 1.377283e-8),
        ({"P_y0": 0.0048}, 6.170230e-10),
    ],
)
def test_risk_check_values(changes, expected):
    assert longitudinal_ads_risk(replace(MODEL, **changes)).N_ax_per_h == close(expected)


@pytest.mark.parametrize("y", [0, 0.3, 4, 30])
def test_equal_scales_give_the_limiting_forms(y):
    assert exceedance(2 * y, 2, 2) == close(math.exp(-y) * (8 + 5 * y + y**2) / 16, 1e-9)
    assert exceedance(2 * y, 2, 2, 2) == close(math.exp(-y) * (48 + 33 * y + 9 * y**2 + y**3) / 96, 1e-9)


def random_scales(seed):
    """Distinct, equal or very nearly equal, in every combination."""
    random = np.random.default_rng(seed)
    lam, gamma, c = random.uniform(0.6, 6, 3)
    nearly = 1 + random.choice([0, 0, 1e-13, 1e-7, 1e-3, 0.0199, 0.0205]) * random.choice([-1, 1])
    options = [
        (gamma, c),
        (lam * nearly, c),
        (gamma, lam * nearly),
        (gamma, gamma * nearly),
        (lam * nearly, lam / nearly),
    ]
    return random, lam, *options[seed % 5]


@pytest.mark.parametrize("seed", range(60))
def test_tails_agree_with_quadrature(seed):
    random, lam, gamma, c = random_scales(seed)
    u = random.uniform(-15, 60)
    assert exceedance(u, lam, gamma) == close(quadrature.sum_tail(u, lam, lam, gamma), 1e-6)
    assert exceedance(u, lam, gamma, c) == close(quadrature.sum_tail(u, lam, lam, gamma, c), 1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_q_agrees_with_quadrature(seed):
    random, *scales = random_scales(seed)
    model = AdsModel(
        mu_nm=math.inf if seed % 7 == 0 else random.uniform(5, 400),
        S_min_nm=random.choice([random.uniform(0.5, 5), random.uniform(5, 60)]),  # some make Z negative
        L_nm=random.choice([1e-4, random.uniform(1, 8), random.uniform(50, 300)]),
        m16_nm=random.uniform(-8, 3),
        T_r_min=random.uniform(4, 40),
        bias_sign=int(random.choice([-1, 1])),
    )
    model = with_scales(model, *scales)
    edges = [0, *np.geomspace(model.L_nm / 500, model.L_nm, 24)]
    closing = np.vectorize(model.closing_probability)  # checked by the test above
    weighted = quadrature.integral(lambda x: np.exp(-x / model.mu_nm) * closing(model.S_min_nm + x), *edges)
    total = quadrature.integral(lambda x: np.exp(-x / model.mu_nm), *edges)
    assert weighted / total == close(longitudinal_ads_risk(model).Q, 1e-6)


def test_risk_rises_smoothly_through_the_intervals_at_which_scales_meet():
    for meeting in (3.34 / 7.16 * 60 - 4, 3.34 / 1.52 * 16):
        intervals = meeting + np.linspace(-1, 1, 201)
        risks = [longitudinal_ads_risk(replace(MODEL, T_r_min=each)).N_ax_per_h for each in intervals]
        assert np.all(np.diff(risks) > 0)
        assert np.abs(np.diff(np.log(risks), 3)).max() < 1e-8


@pytest.mark.parametrize(
    "changes",
    [
        {"mu_nm": 0},
        {"k_kt": -1},
        {"P_y0": 1.1},
        {"m16_nm": math.nan},
        {"lambda_x_nm": math.inf},
        {"bias_sign": 0},
    ],
)
def test_a_bad_parameter_is_named(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        replace(MODEL, **changes)
