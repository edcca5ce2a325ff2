import pytest

from dapsmon.views import wording


@pytest.mark.parametrize(("alpha", "rate"), [(1.0, 0.3173), (1.96, 0.0500), (2.576, 0.0100), (3.0, 0.0027)])
def test_the_expected_rate_is_that_of_the_normal_tables(alpha, rate):
    assert wording.expected_fail_rate(alpha) == pytest.approx(rate, abs=5e-5)


@pytest.mark.parametrize(
    ("failed", "tested", "text"),
    [(0, 0, "–"), (0, 9, "0.0 %"), (1, 10**6, "<0.1 %"), (10**6 - 1, 10**6, ">99.9 %"), (9, 9, "100.0 %")],
)
def test_a_rate_is_never_rounded_to_none_or_all(failed, tested, text):
    assert wording.percent(failed, tested) == text


@pytest.mark.parametrize(
    ("time", "text"),
    [(None, "–"), (1_683_014_400.5, "2023-05-02 08:00:00"), (28_861.0, "08:01:01"), (90_000.0, "25:00:00")],
)
def test_only_a_dated_time_is_given_a_date(time, text):
    assert wording.moment(time) == text


def test_an_absurd_time_is_still_written():
    assert wording.moment(3.6e15) == "1000000000000:00:00"


def test_only_directions_wrap():
    checks = wording.catalog_json()["checks"]
    assert checks["true_track"]["bearing"]
    assert checks["magnetic_heading"]["bearing"]
    assert not checks["roll"]["bearing"]
    assert not checks["track_angle_rate"]["bearing"]
