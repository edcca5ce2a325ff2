import math

import pytest

from tests.risk.tables import close, five_flights, fix_table, flight, write_csv

JOB = "lateral-offset"
ONE_ROW = '[{routes=["A","B"], levels="even", direction="opposite", count=10, effective_spacing_nm=54}]'
COUNTS = {"route_hours": "{A=600, B=400}", "passings": ONE_ROW}


@pytest.fixture
def pacific(risk):
    risk.text(JOB, "--example")
    return lambda *arguments, **keys: risk.json(JOB, "--config", f"{JOB}-example.toml", *arguments, **keys)


def deviations(*scales_and_sizes):
    rows = [
        {"deviation_nm": (-1) ** i * b * math.log(1 - (i + 0.5) / n)}
        for b, n in scales_and_sizes
        for i in range(n)
    ]
    return write_csv("deviations.csv", rows)


def test_published_north_pacific(pacific):
    result = pacific(resamples=200)
    figures = [result[key] for key in ("N_ay_offset_per_h", "N_ay_centreline_per_h", "ratio", "flight_hours")]
    assert figures == close([2.91694e-9, 2.94351e-9, 0.99097, 11067.77], 1e-4)
    assert sum(row["N_ay_per_h"] for row in result["passings"]) == close(2.91694e-9, 1e-4)
    assert result["passings"][0]["N_per_h"] == close(2 * 24 / (5780.13 + 1344.66))
    low, high = result["intervals"]["N_ay_offset_per_h"]
    assert low < 2.91694e-9 < high


def test_the_smallest_spacing_just_meets_the_target(pacific):
    spacing = pacific()["smallest_spacing_nm"]
    assert pacific(spacing_nm=spacing)["meets_tls"] is True
    assert pacific(spacing_nm=spacing - 0.01)["meets_tls"] is False


def test_no_offset_changes_nothing(pacific):
    assert [point["ratio"] for point in pacific("--sweep", "offset_nm=0,2")["sweeps"]["offset_nm"]] == close(
        [1, 0.99097]
    )


def test_an_effective_spacing_may_be_stated_but_must_match_the_offset(risk):
    assert risk.json(JOB, **COUNTS)["N_ay_offset_per_h"] == close(10 * 1.093516 * 3.6381e-8 / 1000, 1e-4)
    assert "offset_moves" in risk.error(
        JOB, *(f"--set={k}={v}" for k, v in COUNTS.items()), "--set=offset_nm=1"
    )


def test_counted_from_traffic(risk):
    table = fix_table(
        flight("east", ("A0", 0, 340, 0), ("A1", 60, 340, 480), route="A"),
        flight("west", ("B1", 0, 340, 480), ("B0", 60, 340, 0), route="B"),
        flight("other", ("C1", 0, 340, 480), ("C0", 60, 340, 0), route="C"),
    )
    result = risk.json(
        JOB,
        "--fixes",
        table,
        "--sweep",
        "route_y_nm.B=-50,50",
        route_y_nm="{A=0, B=50}",
        section_nm=[120, 360],
    )
    assert (result["flight_hours"], result["dropped"]) == (1, {"traversals_on_other_routes": 1})
    risks = [point["N_ay_offset_per_h"] for point in result["sweeps"]["route_y_nm.B"]]
    assert risks == close([1.093516 * 3.6381e-8, 1.093516 * 4.2694e-8], 1e-4)
    elsewhere = risk.json(JOB, "--fixes", table, route_y_nm="{A=0, B=50}", section_nm=[0, 100], resamples=50)
    assert (elsewhere["N_ay_offset_per_h"], elsewhere["ratio"]) == (None, None)


def test_fitted_errors(risk):
    result = risk.json(JOB, **COUNTS, deviations=deviations((0.5, 950), (5, 50)), resamples=200)
    assert (result["lambda_tail_nm"], result["tail_sample_size"]) == close((4.93185, 50.4037), 1e-4)
    for key, truth in (("lambda_core_nm", 0.5), ("lambda_tail_nm", 5), ("alpha", 0.05)):
        low, high = result["intervals"][key]
        assert truth / 3 < low < truth < high < truth * 3


def test_deviations_without_a_tail_give_only_a_lower_bound(risk):
    result = risk.json(JOB, **COUNTS, deviations=deviations((1, 300)))
    assert result["verdict"] == "undecided"


def test_what_counting_lacks_is_named(risk):
    assert "route_y_nm" in risk.error(JOB, "--fixes", five_flights())
    assert "'route', 'along_nm'" in risk.error(JOB, "--fixes", five_flights(), "--set=route_y_nm={A=0, B=50}")
    assert "'B'" in risk.error(JOB, "--set=route_hours={A=1}", f"--set=passings={ONE_ROW}")
