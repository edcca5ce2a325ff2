import numpy as np
import pytest

from dapsmon.risk import LateralErrors, LateralModel, NotEstimableError, RoutePassings, lateral_offset_risk
from dapsmon.risk.models.lateral import difference_density, lateral_overlap_probability
from tests.risk.models import quadrature
from tests.risk.tables import close

TAILS = {1: (50, 8.37e-5), 2: (5.26, 7.26e-4)}
PACIFIC = [
    RoutePassings(24, "same", "odd"),
    RoutePassings(37, "same", "even"),
    RoutePassings(95.5, "opposite", "odd"),
    RoutePassings(111.5, "opposite", "even", offset_moves="apart"),
    RoutePassings(11, "opposite", "odd"),
    RoutePassings(21, "opposite", "even", offset_moves="together"),
    RoutePassings(10.5, "same", "odd"),
]


@pytest.mark.parametrize(
    ("tail", "core", "derived", "printed"),
    [
        (1, 0.044, (3.6381e-8, 3.9412e-8, 4.2694e-8), (3.64e-8, 3.94e-8, 4.27e-8)),
        (1, 0.816, (3.6391e-8, 3.9422e-8, 4.2705e-8), (3.64e-8, 3.94e-8, 4.27e-8)),
        (1, 1.34, (3.6408e-8, 3.9440e-8, 4.2725e-8), (3.64e-8, 3.94e-8, 4.27e-8)),
        (1, 4.21, (1.7788e-7, 3.7984e-7, 8.5773e-7), (1.78e-7, 3.80e-7, 8.58e-7)),
        (2, 0.044, (3.0775e-10, 6.5826e-10, 1.4080e-9), (3.08e-10, 6.58e-10, 1.40e-9)),
        (2, 0.816, (3.1530e-10, 6.7442e-10, 1.4426e-9), (3.14e-10, 6.74e-10, 1.43e-9)),
        (2, 1.34, (3.2904e-10, 7.0381e-10, 1.5054e-9), (3.29e-10, 7.0e-10, 1.51e-9)),
        (2, 4.21, (1.4186e-7, 3.4141e-7, 8.1724e-7), (3.41e-7, 8.17e-7)),  # the first is misprinted
    ],
)
def test_overlap_check_values(tail, core, derived, printed):
    overlaps = [lateral_overlap_probability(s, LateralErrors(core, *TAILS[tail])) for s in (54, 50, 46)]
    assert overlaps == close(derived, 1e-4)
    assert overlaps[-len(printed) :] == close(printed, 0.01)


def test_overlap_on_one_route_and_kinematic_factors():
    assert lateral_overlap_probability(0, LateralErrors(0.044, *TAILS[2])) == close(0.340570)
    factors = [LateralModel().kinematic_factor(direction) for direction in ("opposite", "same")]
    assert factors == close([1.093516, 7.905769], 1e-6)


@pytest.mark.parametrize(
    ("tail", "derived", "printed"),
    [
        (1, (2.91694e-9, 2.94351e-9, 0.99097), (2.92e-9, 2.94e-9, 0.991)),
        (2, (4.68575e-11, 4.91633e-11, 0.95310), (4.92e-11, 0.953)),  # the first is misprinted
    ],
)
def test_north_pacific_risk(tail, derived, printed):
    risk = lateral_offset_risk(PACIFIC, 11067.77, LateralModel(errors=LateralErrors(0.044, *TAILS[tail])))
    figures = [risk.N_ay_offset_per_h, risk.N_ay_centreline_per_h, risk.ratio]
    assert figures == close(derived, 1e-4)
    assert figures[-len(printed) :] == close(printed, 0.002)


@pytest.mark.parametrize("seed", range(40))
def test_closed_forms_agree_with_quadrature(seed):
    random = np.random.default_rng(seed)
    a, alpha = random.uniform(0.05, 5), random.uniform(0, 0.3)
    b = a * [1, 1 + 1e-12, 1 - 2e-6, random.uniform(0.2, 10)][seed % 4]
    far, near = 1 + a * random.uniform(0, 12), random.choice([0, 0.01, random.uniform(0.04, 0.99)])

    def difference(s):
        parts = ((1 - alpha) ** 2, a, a), (2 * alpha * (1 - alpha), a, b), (alpha**2, b, b)
        return sum(share * quadrature.sum_density(s, x, y) for share, x, y in parts)

    errors = LateralErrors(a, b, alpha)
    assert difference_density(-far, a, b) == close(quadrature.sum_density(far, a, b), 1e-6)
    assert lateral_overlap_probability(far, errors) == close(0.064 * difference(far), 1e-6)
    across_the_span = quadrature.integral(difference, near - 0.032, max(near - 0.032, 0), near + 0.032)
    assert lateral_overlap_probability(near, errors) == close(across_the_span, 1e-6)


@pytest.mark.parametrize(
    ("rows", "hours"), [(PACIFIC, 0), ([], 100), ([RoutePassings(0, "same", "odd")], 100)]
)
def test_no_hours_or_no_passings_are_not_estimable(rows, hours):
    with pytest.raises(NotEstimableError):
        lateral_offset_risk(rows, hours, LateralModel())
