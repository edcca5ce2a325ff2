import numpy as np
import pytest

from dapsmon.risk.bootstrap import LARGEST_RESAMPLE, Bootstrap


@pytest.mark.parametrize("size", [500, 25 * LARGEST_RESAMPLE])
def test_the_interval_of_a_mean_is_two_standard_errors_each_way(size):
    sample, bootstrap = np.random.default_rng(0).normal(size=size), Bootstrap()
    interval = bootstrap.intervals(bootstrap.refit("mean", size, lambda rows: {"mean": sample[rows].mean()}))[
        "mean"
    ]
    assert (np.array(interval) - sample.mean()) * size**0.5 == pytest.approx([-1.96, 1.96], rel=0.15)


def test_resamples_without_a_figure_widen_the_interval_until_there_is_none():
    bootstrap = Bootstrap(confidence=0.8)
    assert bootstrap.interval(list(range(101))) == (10, 90)
    assert bootstrap.interval([*range(97), *[None] * 4]) == (6, 90)
    assert bootstrap.interval([*range(90), *[None] * 11]) is None
    assert bootstrap.interval([]) is None
