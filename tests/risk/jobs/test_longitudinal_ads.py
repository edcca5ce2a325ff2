import numpy as np
import pytest

from dapsmon.risk import AdsModel, longitudinal_ads_risk
from tests.risk.tables import NM_PER_DEGREE, close, fix_table, flight, write_csv

JOB = "longitudinal-ads"
SPEEDS = [480, 500, 480, 450, 480, 500, 480, 450, 480]


def in_trail(spacings, airspeeds=("",) * 9):
    minute, flights = 0, []
    for number, spacing in enumerate([*spacings, 0]):
        crossings = ("P", minute, 350, 0), ("Q", minute + 60 * 120 / SPEEDS[number], 350, 120)
        flights.append(flight(f"f{number}", *crossings, tas_kt=airspeeds[number]))
        minute += 60 * spacing / SPEEDS[number]
    return flights


def test_from_parameters(risk):
    result = risk.json(JOB, mu_nm=100)
    assert (result["Q"], result["N_ax_per_h"]) == close((1.646151e-7, 2.570929e-9))
    assert result["N_ax_kinematic_per_h"] == close(1.377283e-8)
    assert result["meets_tls"] is True
    assert result["parameters"]["mu_nm"] == {"value": 100, "origin": "given"}
    assert result["parameters"]["rho"] == {"value": 0.757, "origin": "default"}
    assert risk.json(JOB, mu_nm=100, denominator="kinematic")["meets_tls"] is False


def test_mu_has_no_default(risk):
    assert "mu_nm" in risk.error(JOB)


@pytest.mark.parametrize(
    ("denominator", "expected"),
    [("minimum", [8.4, 16.2, 46.6, 81.6]), ("kinematic", [61.4, 111.9, 3071.6, None])],
)
def test_smallest_mu_check_values(risk, denominator, expected):
    found = [
        risk.json(JOB, mu_nm=100, denominator=denominator, P_y0=overlap, tau_min=delay)["smallest_mu_nm"]
        for overlap in (0.0048, 0.02)
        for delay in (4, 9)
    ]
    assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("denominator", ["minimum", "kinematic"])
@pytest.mark.parametrize(
    ("limit", "key", "beyond"),
    [("largest_T_r_min", "T_r_min", 1.001), ("smallest_S_min_nm", "S_min_nm", 0.999)],
)
def test_a_limit_meets_the_target_and_a_step_beyond_does_not(risk, denominator, limit, key, beyond):
    keys = {"mu_nm": 100, "denominator": denominator, "P_y0": 0.0048}
    value = risk.json(JOB, **keys)[limit]
    assert risk.json(JOB, **keys, **{key: value})["meets_tls"] is True
    assert risk.json(JOB, **keys, **{key: value * beyond})["meets_tls"] is False


def test_no_interval_may_meet_the_target(risk):
    assert risk.json(JOB, mu_nm=100, S_min_nm=10)["largest_T_r_min"] is None


def test_fitted_from_traffic(risk):
    table = fix_table(*in_trail([55, 70, 90, 140, 200, 310, 400, 30]))
    result = risk.json(JOB, "--fixes", table)
    assert (result["mu_nm"], result["rho"], result["k_kt"]) == close((133.0186, 6 / 7, 25))
    assert result["N_ax_per_h"] == close(
        longitudinal_ads_risk(AdsModel(mu_nm=133.0186, rho=6 / 7, k_kt=25)).N_ax_per_h
    )
    assert (result["n_pairs"], result["dropped"]) == (7, {"pairs_below_the_minimum": 1})
    assert result["parameters"]["k_kt"]["origin"] == "fitted"
    given = risk.json(JOB, "--fixes", table, k_kt=7.16, mu_nm=100)
    assert given["N_ax_per_h"] == close(2.570929e-9 * (6 / 7) / 0.757)


def test_k_takes_only_close_pairs_of_equal_airspeed(risk):
    airspeeds = [480, 480, 480, 470, 480, 480, 480, 480, 470]
    result = risk.json(JOB, "--fixes", fix_table(*in_trail([55, 70, 90, 140, 200, 310, 500, 60], airspeeds)))
    assert result["k_kt"] == close(20)


def test_segment_length_may_come_from_positions(risk):
    rows = [row for rows in in_trail([55, 70, 90, 140, 200, 310, 400]) for row in rows]
    along = [row.pop("along_nm") for row in rows]
    assert "'lat'" in risk.error(JOB, "--fixes", fix_table(rows))
    placed = [row | {"lat": 40 + nm / NM_PER_DEGREE, "lon": 7} for row, nm in zip(rows, along, strict=True)]
    assert risk.json(JOB, "--fixes", fix_table(placed))["mu_nm"] == close(133.0186)


def test_wide_spacings_are_taken_as_uniform(risk):
    result = risk.json(JOB, "--fixes", fix_table(*in_trail([200, 250, 300, 320])), k_kt=7.16, resamples=100)
    assert result["mu_nm"] is None
    assert result["Q"] == close(longitudinal_ads_risk(AdsModel(mu_nm=1e11)).Q)
    assert any("uniform" in note for note in result["notes"])


def test_prediction_errors_are_scaled_to_16_minutes(risk):
    errors = write_csv("errors.csv", [{"error_nm": x, "n": 1} for x in (-2, -1, 0, 3, "")])
    result = risk.json(JOB, mu_nm=100, prediction_errors=errors, prediction_interval_min=8)
    assert (result["m16_nm"], result["gamma16_nm"], result["dropped"]) == (
        -1,
        3,
        {"rows_missing_error_nm": 1},
    )


def test_the_interval_of_a_fitted_scale_has_its_standard_error(risk):
    errors = write_csv(
        "errors.csv", [{"error_nm": x} for x in np.random.default_rng(0).laplace(-1.5, 1.52, 2500)]
    )
    result = risk.json(JOB, mu_nm=100, prediction_errors=errors, prediction_interval_min=16, resamples=400)
    low, high = result["intervals"]["gamma16_nm"]
    assert high - low == close(2 * 1.96 * 1.52 / 50, 0.2)
    for key in ("N_ax_per_h", "largest_T_r_min", "smallest_S_min_nm"):
        assert result["intervals"][key][0] < result[key] < result["intervals"][key][1]


@pytest.mark.parametrize("spacings", [[], [60], [400, 500, 600, 700]])
def test_too_few_close_pairs_are_not_estimable(risk, spacings):
    result = risk.json(JOB, "--fixes", fix_table(*in_trail(spacings)), resamples=50)
    assert (result["N_ax_per_h"], result["meets_tls"], result["verdict"]) == (None, None, "not_estimable")
