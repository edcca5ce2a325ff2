import itertools

import pytest

from tests.risk.tables import close, five_flights, fix_table, flight

JOB = "longitudinal-time"


def pairs(*gaps_speeds_losses, **columns):
    """Each pair has a segment to itself, which the two fly in 37.6 minutes on average."""
    rows = []
    for n, (gap, speed, loss) in enumerate(gaps_speeds_losses):
        rows += flight(f"a{n}", (f"P{n}", 0, 350), (f"Q{n}", 37.6 + loss / 2, 350), tas_kt=480)
        rows += flight(
            f"b{n}", (f"P{n}", gap, 350), (f"Q{n}", gap + 37.6 - loss / 2, 350), tas_kt=480 + speed, **columns
        )
    return rows


def synthetic():
    near = itertools.product(range(10, 21), (-12, -4, 0, 4, 12))
    far = itertools.product(range(21, 61), (-18, -6, 6, 18))
    fitted = [(gap, speed, speed / 23 + r) for gap, speed in (*near, *far) for r in (-1, -0.3, 0, 0.3, 1)]
    return fix_table(pairs(*fitted, *[(90, 0, 0)] * 2050))


def test_synthetic_check_values(risk):
    result = risk.json(JOB, "--fixes", synthetic())
    assert (result["n_pairs"], result["n_pairs_fitted"], result["share_beyond_risk_cutoff"]) == close(
        (3125, 1075, 0.848), 1e-9
    )
    keys = "a_min_per_kt", "b_min", "mu_r_min", "lambda_r_min", "mu_c_min", "lambda_c_min"
    assert [result[key] for key in keys] == pytest.approx([1 / 23, 0, 0, 0.52, 0, 0.6927968], abs=1e-6)
    assert result["M_per_h"] == close(0.1839666, 1e-6)
    assert (result["N_ax_conventional_per_h"], result["N_ax_refined_per_h"]) == close(
        (5.651014e-10, 5.526928e-12)
    )
    assert (result["judged"], result["meets_tls"]) == ("N_ax_conventional_per_h", True)


def test_from_counts_and_scales(risk):
    risk.text(JOB, "--example")
    result = risk.json(JOB, "--config", f"{JOB}-example.toml")
    assert (result["N_ax_conventional_per_h"], result["N_ax_refined_per_h"]) == close(
        (5.651014e-10, 5.526928e-12)
    )
    # A minute less multiplies these by exp(1/0.693) = 4.2 and exp(1/0.52) = 6.8.
    assert result["smallest_minimum_gap_min"] == 9
    assert (
        risk.json(JOB, "--config", f"{JOB}-example.toml", judged_method="refined")["smallest_minimum_gap_min"]
        == 7
    )
    assert (
        risk.json(JOB, "--config", f"{JOB}-example.toml", tls_per_h=5e-11)["smallest_minimum_gap_min"] == 12
    )


def test_halves_round_up_and_other_modes_are_left_out(risk):
    rows = pairs((9.5, 0, 0), (9.49, 0, 0), (30.49, 0, 1), (30.5, 0, 2), (12, 0, 0), (12, 0, 0), sep_mode="")
    rows[-1]["sep_mode"] = rows[-2]["sep_mode"] = "Mach"
    rows[-7]["sep_mode"] = rows[-8]["sep_mode"] = "distance"
    result = risk.json(JOB, "--fixes", fix_table(rows))
    assert [(row["gap_min"], row["share"]) for row in result["gaps"]] == [(10, 1 / 3), (30, 1 / 3)]
    assert result["dropped"] == {"pairs_not_separated_by_time": 2, "pairs_below_the_minimum": 1}
    assert result["a_min_per_kt"] == 0


def test_a_flight_in_two_pairs_counts_once_in_the_mean_time(risk):
    flights = [
        flight(f"f{n}", ("P", 20 * n, 350), ("M", 20 * n + 5, 350), ("Q", 20 * n + t, 350), tas_kt=480)
        for n, t in enumerate((30, 36, 30))
    ]
    result = risk.json(JOB, "--fixes", fix_table(*flights), segment='["P","Q"]')
    assert (result["n_pairs"], result["traversal_min"]) == close((2, 32))


def test_a_perfect_line_leaves_the_refined_risk_not_estimable(risk):
    result = risk.json(
        JOB, "--fixes", fix_table(pairs(*[(12, v, v / 20) for v in (-10, 0, 4, 10)])), resamples=50
    )
    assert (result["a_min_per_kt"], result["N_ax_refined_per_h"]) == (close(0.05), None)
    assert result["N_ax_conventional_per_h"] > 0


@pytest.mark.parametrize("listed", [[(5, 0, 0)], [(12, 0, 1)] * 9, [(45, v, v % 3) for v in range(9)]])
def test_too_little_is_not_estimable(risk, listed):
    result = risk.json(JOB, "--fixes", fix_table(pairs(*listed)), resamples=50)
    assert (result["N_ax_conventional_per_h"], result["N_ax_refined_per_h"], result["meets_tls"]) == (
        None,
        None,
        None,
    )


def test_airspeeds_are_required(risk):
    assert "'tas_kt'" in risk.error(JOB, "--fixes", five_flights())
