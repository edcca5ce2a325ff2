import numpy as np
import pytest

from dapsmon.risk import DoubleExponential, NotEstimableError, SpeedEffect, TimeModel, longitudinal_time_risk
from dapsmon.risk.models.time_separation import fit_speed_line, gap_loss_probability
from tests.risk.models import quadrature
from tests.risk.tables import close

MODEL = TimeModel(traversal_min=37.6)


def test_check_values():
    gaps = dict.fromkeys(range(10, 21), 25) | dict.fromkeys(range(21, 61), 20) | {90: 2050}
    near = dict.fromkeys((-12, -4, 0, 4, 12), 55)
    speed = SpeedEffect(1 / 23, 0, near, near | dict.fromkeys((-18, -6, 6, 18), 200))
    conventional = longitudinal_time_risk(MODEL, gaps, DoubleExponential(0, 0.6927968))
    refined = longitudinal_time_risk(MODEL, gaps, DoubleExponential(0, 0.52), speed)
    assert MODEL.M_per_h == close(0.1839666, 1e-6)
    assert gap_loss_probability(10, [0, 32 / 23, 10.2], 0.52) == close([2.583006e-9, 3.750744e-8, 0.621640])
    assert (conventional / MODEL.M_per_h, conventional) == close((3.071761e-9, 5.651014e-10))
    assert (refined / MODEL.M_per_h, refined) == close((3.004311e-11, 5.526928e-12))


@pytest.mark.parametrize("seed", range(30))
def test_gap_loss_agrees_with_quadrature(seed):
    random = np.random.default_rng(seed)
    gap, scale = int(random.integers(1, 31)), random.uniform(0.15, 4)
    centre = gap + random.choice([random.uniform(-25, 5), random.uniform(-0.5, 0.5), 0.5, 0])
    edges = gap - 0.5, np.clip(centre, gap - 0.5, gap + 0.5), gap + 0.5
    expected = quadrature.integral(lambda true_gap: quadrature.tail(true_gap - centre, scale), *edges)
    assert gap_loss_probability(gap, centre, scale) == close(expected, 1e-8)


def test_speed_line():
    speeds, losses = np.random.default_rng(1).normal(3, 5, (2, 50))
    assert fit_speed_line(speeds, losses) == close(tuple(np.polyfit(speeds, losses, 1)))
    assert fit_speed_line([4, 4, 4], [1, 2, 6]) == (0, 3)


@pytest.mark.parametrize("gaps", [{}, {5: 10}, {45: 100}, {12: 0, 45: 100}])
def test_without_close_pairs_the_risk_is_not_estimable(gaps):
    with pytest.raises(NotEstimableError):
        longitudinal_time_risk(MODEL, gaps, DoubleExponential(0, 1))
