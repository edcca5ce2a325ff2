import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dapsmon.checks.catalog import Outcome
from dapsmon.views.plot_json import plots_json
from dapsmon.views.thinning import MAX_BINS, WORST_PER_CHECK, Plots
from tests.views.made_up import NOON, samples, track

HOURS = NOON + np.arange(0, 3 * 3600, 0.5)


def thinned(*parts):
    plots = Plots()
    for part in parts:
        plots.add_samples(part)
    return plots


def test_a_short_flight_keeps_every_sample():
    rows = samples(1, "ground_speed", NOON + np.arange(0, 400, 4.0), error=np.arange(100) / 10)
    series = plots_json(thinned(rows))["series"]["ground_speed"]
    assert series["time"] == list(range(0, 400, 4))
    assert series["value"] == pytest.approx(250 + np.arange(100) / 10)
    assert series["outcome"] == [0] * 51 + [1] * 49


def test_a_long_flight_is_thinned_evenly_and_its_counts_stay_exact():
    errors = np.random.default_rng(1).normal(0, 3, len(HOURS))
    plots = thinned(samples(1, "ground_speed", HOURS, errors))
    assert MAX_BINS / 2 <= len(plots.bins) <= MAX_BINS
    assert np.diff(plots.bins["time"]).max() < 2 * plots.bin_width
    assert plots.bins["tested"].sum() == len(HOURS)
    assert plots.bins["failed"].sum() == (np.abs(errors) > 5).sum()


@pytest.mark.parametrize("share", [0.05, 0.5])
def test_the_points_shown_fail_as_often_as_all_samples(share):
    random = np.random.default_rng(2)
    shown = []
    for day in range(30):
        errors = 9.0 * (random.random(len(HOURS)) < share)
        shown += thinned(samples(1, "roll", HOURS + 86_400 * day, errors)).bins["outcome"].tolist()
    assert np.mean(shown) == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / len(shown)))


def test_a_periodic_fault_does_not_beat_with_the_bins():
    errors = 9.0 * (HOURS % 4 == 0)  # one sample in eight, at the start of every bin among others
    assert thinned(samples(1, "roll", HOURS, errors)).bins["outcome"].mean() == pytest.approx(1 / 8, abs=0.08)


def test_one_gross_failure_among_many_small_ones_is_kept_as_evidence():
    errors = np.full(len(HOURS), 6.0)
    errors[12_345] = -200
    failures = plots_json(thinned(samples(1, "ground_speed", HOURS, errors)))["failures"]["ground_speed"]
    assert len(failures) == WORST_PER_CHECK
    assert (failures[0]["time"], failures[0]["value"]) == (HOURS[12_345], 50)
    assert failures[0]["payload"] == f"{12_345:014X}"


def test_a_tested_sample_is_shown_before_an_untestable_one():
    reference = np.where(np.arange(len(HOURS)) % 20, np.nan, 250)
    assert (thinned(samples(1, "mach", HOURS, reference=reference)).bins["outcome"] == Outcome.PASS).all()


def test_a_static_check_has_evidence_and_no_plot():
    rows = samples(1, "bds40_reserved_zero", HOURS[:50], error=9.0)
    rows["value"] = rows["reference"] = rows["threshold"] = np.nan
    drawn = plots_json(thinned(rows))
    assert drawn["series"] == {}
    assert [each["time"] for each in drawn["failures"]["bds40_reserved_zero"]] == HOURS[:5].tolist()


def test_replies_without_time_stamps_are_numbered():
    rows = samples(1, "mach", np.full(30, np.nan))
    drawn = plots_json(thinned(rows[:10], rows[10:]))
    assert drawn["start"] is None
    assert drawn["series"]["mach"]["time"] == list(range(1, 31))


def test_a_missing_time_among_known_ones_loses_no_count():
    plots = thinned(samples(1, "mach", [NOON, np.nan, NOON + 9], 9.0), samples(1, "mach", [np.nan], 9.0))
    assert plots.bins["failed"].sum() == 4
    assert np.isfinite(plots.bins["time"]).all()


@settings(max_examples=25)
@given(st.lists(st.integers(0, 6_000), max_size=8), st.sampled_from([NOON, 0.0, -900.0, np.nan]))
def test_batching_changes_nothing(cuts, start):
    random = np.random.default_rng(3)
    times = np.cumsum(random.exponential(1.0, 3_000))
    rows = np.concatenate(
        [samples(1, name, start + times, random.normal(0, 3, 3_000)) for name in ("roll", "mach")]
    )
    rows = rows[np.argsort(np.tile(times, 2), kind="stable")]
    points = track(1, start + times)
    whole, pieces = thinned(rows), thinned(*np.split(rows, sorted(cuts)))
    whole.add_track(points)
    for part in np.split(points, sorted(cuts)):
        pieces.add_track(part)
    assert plots_json(pieces) == plots_json(whole)


def test_a_track_keeps_both_its_ends():
    plots = Plots()
    plots.add_track(track(1, HOURS))
    assert len(plots.track) <= MAX_BINS + 1
    assert plots.track["time"][[0, -1]].tolist() == HOURS[[0, -1]].tolist()


def test_a_radar_without_a_site_gives_a_track_in_miles():
    plots = Plots()
    plots.add_track(track(1, HOURS[:10], sited=False))
    drawn = plots_json(plots)["track"]
    assert "lat" not in drawn
    assert (drawn["east_nm"][0], drawn["north_nm"][-1]) == (30, 30)
