import hashlib
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet
import pytest
from prometheus_client.parser import text_string_to_metric_families

import dapsmon.risk
from tests.risk.tables import close, five_flights, fix_table, flight
from tests.support import program, run_dapsmon

JOBS = ("lateral-offset", "longitudinal-ads", "longitudinal-time", "vertical")
HEADER = "flight_id,seq,fix,time,fl,route,along_nm,tas_kt,sep_mode\n"


def metrics(path):
    families = text_string_to_metric_families(Path(path).read_text(encoding="utf-8"))
    return {
        (
            sample.name.removeprefix("dapsmon_risk_"),
            *(v for k, v in sample.labels.items() if k not in ("model", "study")),
        ): sample.value
        for family in families
        for sample in family.samples
    }


def test_the_installed_command_lists_the_jobs():
    lines = run_dapsmon("risk").stdout.splitlines()
    assert {line.split()[0] for line in lines if line} >= set(JOBS)


def test_the_public_names_load_lazily():
    code = "import sys, dapsmon.risk, dapsmon.cli.risk; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert [getattr(dapsmon.risk, name).__name__ for name in dapsmon.risk.__all__] == dapsmon.risk.__all__


@pytest.mark.parametrize("job", JOBS)
def test_examples_run_as_they_are_and_repeat_with_their_seed(risk, job):
    Path("redirected.toml").write_text(risk.text(job, "--example", "folder"), encoding="utf-8")
    assert risk.json(job, "--config", "redirected.toml")["verdict"] != "not_estimable"
    config = f"folder/{job}-traffic.toml"
    first, again, other = (risk.json(job, "--config", config, resamples=60, seed=seed) for seed in (1, 1, 2))
    low, high = first["intervals"][first["judged"]]
    assert low < first[first["judged"]] < high
    assert first == again
    assert first["intervals"] != other["intervals"]
    assert all("simulated" in file["path"] for file in first["files"][1:])


@pytest.mark.parametrize("job", JOBS)
def test_the_commented_defaults_of_an_example_are_the_defaults(risk, job):
    text = risk.text(job, "--example")
    parameters = risk.json(job, "--config", f"{job}-example.toml", resamples=1000)["parameters"]
    shown = tomllib.loads(re.sub(r"(?m)^# (\w+ = [^(].*)$", r"\1", text))
    assert all(f"{key} = " in text for key in parameters)
    assert all(
        parameters[key]["value"] == value
        for key, value in shown.items()
        if parameters.get(key, {}).get("origin") == "default"
    )


def test_an_example_overwrites_nothing(risk):
    Path("simulated-tracks.csv").write_text("mine")
    assert "simulated-tracks.csv exists" in risk.error("vertical", "--example")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("simulated-tracks.csv", "mine")]


def test_parquet_gives_what_csv_gives_and_files_are_identified(risk):
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(five_flights()), "fixes.parquet")
    result = risk.json("vertical", "--fixes", "fixes.parquet", level_step_ft=2000)
    digest = hashlib.sha256(Path("fixes.parquet").read_bytes()).hexdigest()
    assert (result["n_opp"], result["files"]) == (
        2.5,
        [{"path": "fixes.parquet", "rows": 10, "sha256": digest}],
    )


@pytest.mark.parametrize("job", JOBS)
def test_an_empty_table_is_not_estimable_in_every_format(risk, job):
    Path("empty.csv").write_text(HEADER)
    routes = ["--set=route_y_nm={A=0, B=50}"] if job == "lateral-offset" else []
    arguments = job, "--fixes", "empty.csv", *routes
    assert "Not estimable. " in risk.text(*arguments, "--textfile", "out.prom", "--report", "out.html")
    result = json.loads(risk.text(*arguments, "--json"))
    assert (result[result["judged"]], result["meets_tls"]) == (None, None)
    assert metrics("out.prom")["verdict", "not_estimable"] == 1
    assert not {key[0] for key in metrics("out.prom")} & {"accidents_per_flight_hour", "target_ratio"}


def test_a_risk_that_underflows_is_not_reported_as_zero(risk):
    assert risk.json("longitudinal-ads", mu_nm=100, S_min_nm=1e5)["verdict"] == "not_estimable"


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("a,2,Q,soon,330,,,,", "row 3, column 'time': 'soon'"),
        ("a,2,Q,1700000600,33000,,,,", "row 3, column 'fl': '33000'"),
        ("a,2,Q,1700000600,330,,,-4,", "row 3, column 'tas_kt': '-4'"),
        ("a,2,Q,1700000600,330,,,,radar", "row 3, column 'sep_mode': 'radar'"),
        ("a,2,,1700000600,330,,,,", "row 3, column 'fix'"),
        (",2,Q,1700000600,330,,,,", "row 3, column 'flight_id'"),
        ("a,1,Q,1700000600,330,,,,", "row 3, column 'seq': '1' repeats row 2"),
    ],
)
def test_a_bad_value_is_named_with_its_row(risk, row, named):
    Path("bad.csv").write_text(f"{HEADER}a,1,P,1700000000,330,,,,\n{row}\n")
    assert named in risk.error("vertical", "--fixes", "bad.csv")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("vertcal", "did you mean 'vertical'"),
        ("--example", "name a job"),
        ("vertical", "--example"),
        ("vertical --fixes absent.csv", "absent.csv"),
        ("vertical --tracks fixes.csv", "no column 'lat', 'lon'"),
        ("vertical --fixes fixes.csv --report fixes.csv", "already reads"),
        ("vertical --fixes fixes.csv --textfile absent/out.prom", "no folder absent"),
        ("vertical --config typo.toml", "typo.toml: unknown key 'P_zz'"),
        ("vertical --set P_z=2", "P_z = 2"),
        ("vertical --set P_z=nan", "P_z"),
        ("vertical --set P_z=true", "P_z"),
        ("vertical --set P_z", "KEY=VALUE"),
        ("vertical --set fl_band=[410,290]", "lower end first"),
        ("vertical --sweep height=1,2", "unknown key 'height'"),
        ("vertical --sweep P_z=0.5,1.5", "P_z = 1.5"),
        ("vertical --sweep P_z=0:1:0", "FIRST:LAST:STEP"),
        ("vertical --sweep P_z=0:1:1e-9", "1000 values"),
        ("vertical --sweep parts.3.n_opp=1,2", "no 'parts'"),
    ],
)
def test_a_bad_call_is_named(risk, arguments, named):
    five_flights()
    Path("typo.toml").write_text("P_zz = 1e-8")
    assert named in risk.error(*arguments.split())


def test_sweeps_take_lists_ranges_and_words(risk):
    Path("sweep.toml").write_text("mu_nm = 100\n[sweep]\ntau_min = '4:9:5'\n")
    flags = "--sweep=mu_nm=50:100:x2", "--sweep=denominator=minimum,kinematic", "--sweep=v_z_kt=1.5,1.5"
    result = risk.json("longitudinal-ads", "--config", "sweep.toml", *flags)
    risks = {
        key: {point["value"]: point["N_ax_per_h"] for point in points}
        for key, points in result["sweeps"].items()
    }
    assert risks["tau_min"] == close({4: 2.570929e-9, 9: 4.238771e-9})
    assert risks["mu_nm"] == close({50: 4.685793e-9, 100: 2.570929e-9})
    assert risks["denominator"] == close({"minimum": 2.570929e-9, "kinematic": 1.377283e-8})
    assert "Sweeping v_z_kt changed no figure in this study." in result["notes"]


def test_a_sweep_counts_again_when_it_must(risk):
    flags = "--sweep=level_step_ft=1000,2000", "--sweep=fl_band=[290,450],[330,350]"
    sweeps = risk.json("vertical", "--fixes", five_flights(), *flags, level_step_ft=2000)["sweeps"]
    assert [[point["n_opp"] for point in points] for points in sweeps.values()] == [[0, 2.5], [2.5, 1]]


def test_the_textfile_is_replaced_whole_and_passes_promtool(risk):
    Path("out.prom").write_text("old")
    with Path("out.prom").open() as reader:
        risk.text(
            "vertical",
            "--fixes",
            five_flights(),
            "--set=level_step_ft=2000",
            "--textfile=out.prom",
            '--study=a"\nb',
        )
        assert reader.read() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["fixes.csv", "out.prom"]
    values = metrics("out.prom")
    assert values["accidents_per_flight_hour", "N_az_per_h"] == close(1.7e-8 * 0.058 * 12.5)
    assert (values["verdict", "exceeds"], values["figure", "n_opp"]) == (1, 2.5)
    assert ("figure", "N_cross_per_h") not in values
    check = [program("promtool", "prometheus"), "check", "metrics"]
    checked = subprocess.run(check, input=Path("out.prom").read_bytes(), capture_output=True)
    assert checked.returncode == 0, checked.stderr


def test_names_stay_text_in_the_terminal_and_in_csv(risk):
    table = fix_table(flight("=1+1", ("\x1b[2J", 0, 330), ("Q", 10, 330)))
    assert r"\x1b[2J-Q" in risk.text("vertical", "--fixes", table, "--write-fixes", "out.csv")
    assert '"\'=1+1"' in Path("out.csv").read_text()
