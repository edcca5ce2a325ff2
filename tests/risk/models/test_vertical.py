import pytest

from dapsmon.errors import InputError
from dapsmon.risk import NotEstimableError, vertical_risk
from dapsmon.risk.models.vertical import Passings, pool, region_groups
from tests.risk.tables import close


@pytest.mark.parametrize(
    ("frequencies", "P_y0", "expected"),
    [
        ((1.17, 0.048, 0), 0.058, 1.27194e-9),
        ((1.17, 0.048, 0), 0.020, 4.386e-10),
        ((2.5, 0, 0), 0.058, 2.465e-9),
        ((0, 0, 2.5 / 37.5), 0.058, 2.465e-9),
        ((1.17, 0.048, 2.54e-3), 0.020, 5.325165e-10),
    ],
)
def test_risk_check_values(frequencies, P_y0, expected):
    risk = vertical_risk(*frequencies, P_y0=P_y0)
    assert risk.N_az_per_h == close(expected, 1e-6)
    assert not risk.is_lower_bound


def test_without_crossings_there_is_a_lower_bound_and_an_allowance():
    risk = vertical_risk(1.17, 0.048)
    assert risk.is_lower_bound
    assert risk.crossing_allowance_per_h == pytest.approx(0.032, abs=0.0005)
    assert risk.crossing_allowance_per_h == close(0.0322667)


def test_no_passing_and_no_flight_time_are_not_estimable():
    with pytest.raises(NotEstimableError):
        vertical_risk(0, 0)
    with pytest.raises(NotEstimableError):
        _ = pool([]).N_opp_per_h


def test_a_negative_frequency_is_refused():
    with pytest.raises(InputError, match="N_same_per_h"):
        vertical_risk(1, -1)


def test_groups_are_connected_and_hold_the_busiest_or_the_highest_region():
    regions = {
        name: Passings(count, 0, hours)
        for name, count, hours in zip("abcdef", (1, 1, 8, 8, 8, 9), (99, 9, 9, 9, 9, 9), strict=True)
    }
    in_a_row = list(zip("abcde", "bcdef", strict=True))
    assert region_groups(regions, in_a_row) == [("d", "e", "f"), ("a", "b", "c")]
