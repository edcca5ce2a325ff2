import csv
import json

import numpy as np
import pytest

from dapsmon.cli import run
from dapsmon.settings import Site
from dapsmon.simulation import FAULT_KINDS, Scenario, simulate
from tests.support import run_dapsmon

SHORT = ["--aircraft", "5", "--duration", "70"]


def truth_of(path):
    return json.loads(path.with_name(f"{path.name}.truth.json").read_text())


@pytest.mark.parametrize(
    ("name", "flags", "format"),
    [
        ("a.beast", [], "beast"),
        ("a.CSV", [], "csv"),
        ("a.ast", [], "asterix"),
        ("a.csv", ["--format", "beast"], "beast"),
    ],
)
def test_it_writes_the_bytes_of_the_python_api(tmp_path, name, flags, format):
    out = tmp_path / name
    settings = ["--seed", "7", "--site", "52,4.7", "--set", "scan_s=5", "--set", "north_markers=false"]
    assert run(["simulate", str(out), *SHORT, *settings, *flags]) == 0
    scenario = Scenario(seed=7, aircraft=5, duration_s=70, site=Site(52, 4.7), scan_s=5, north_markers=False)
    assert out.read_bytes() == simulate(scenario, format).data
    assert truth_of(out)["format"] == format


def test_the_truth_names_site_date_aircraft_faults_and_counts(tmp_path):
    out = tmp_path / "day.csv"
    faults = [
        "--fault",
        "baro_setting_stuck",
        "--fault",
        "roll_inverted",
        "--fault",
        "0:ground_speed_bias=-12@30",
    ]
    done = run_dapsmon(
        "simulate", out, *SHORT, *faults, "--start", "2023-05-02T08:00", "--states", "--replies"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "simulated" in done.stdout
    truth, lines = truth_of(out), out.read_text().splitlines()
    assert (truth["date"], truth["site"]["lat"]) == ("2023-05-02", 35.68)
    assert lines[0].startswith("1683014400.")
    assert truth["counts"]["messages"] == len(lines)
    icaos = [aircraft["icao"] for aircraft in truth["aircraft"]]
    assert [
        (fault["icao"], fault["check"], fault["size"], fault["start_s"]) for fault in truth["faults"]
    ] == [
        (icaos[0], "ground_speed", -12, 30),
        (icaos[1], "baro_setting", 996, 0),
        (icaos[2], "roll", None, 0),
    ]
    states, replies = (
        list(csv.DictReader((tmp_path / f"day.csv.{table}.csv").read_text().splitlines()))
        for table in ("states", "replies")
    )
    assert [state["address"] for state in states] == icaos * 70
    heard = [line[26:40] for line in lines if line[18] == "A"]
    assert len(heard) == len(replies) == truth["counts"]["registers"]
    assert all(
        reply["payload"] == payload
        for reply, payload in zip(replies, heard, strict=True)
        if reply["corrupt"] == "0"
    )


def test_the_weather_table_is_the_air_that_every_aircraft_met(tmp_path):
    from dapsmon.weather import load_weather

    assert run(["simulate", str(tmp_path / "a.ast"), *SHORT, "--weather", "--states"]) == 0
    grid = load_weather(tmp_path / "a.ast.weather.csv")
    states = np.genfromtxt(tmp_path / "a.ast.states.csv", delimiter=",", names=True)
    for name, values in zip(("wind_east", "wind_north", "temperature"), grid[4:], strict=True):
        assert np.interp(states["altitude"], grid.altitudes_ft, values.ravel()) == pytest.approx(
            states[name], abs=0.3
        )


def test_it_lists_the_faults(capsys):
    assert run(["simulate", "--list-faults"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]] == list(FAULT_KINDS)


@pytest.mark.parametrize("fault", ["99:roll_bias", "roll_bias@500"])
def test_it_says_when_a_fault_was_never_planted(tmp_path, capsys, fault):
    assert run(["simulate", str(tmp_path / "a"), *SHORT, "--fault", fault]) == 0
    assert "roll_bias is not planted" in capsys.readouterr().err
    assert truth_of(tmp_path / "a")["faults"] == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a --fault nonsense", "no fault called 'nonsense'"),
        ("a --fault roll_bias=much", "'much' is not a number"),
        ("a --fault roll_bias:3", "NAME[=SIZE]"),
        ("a --aircraft 1 --fault roll_bias --fault mach_bias", "none is left for mach_bias"),
        ("a --set colour=red", "no setting 'colour'"),
        ("a --set lost=2", "lost must be from 0 to 1"),
        ("a --set roles=glider", "roles must be"),
        ("a --set north_markers=perhaps", "neither true nor false"),
        ("a --seed -1", "seed must be 0 or more"),
        ("a --duration inf", "endless"),
        ("a --site 89,0", "within 75°"),
        ("a --start 1995-01-01", "magnetic models"),
        ("a.csv.gz", "no .gz files"),
        ("missing/a.csv", "No such file"),
    ],
)
def test_a_bad_call_gets_one_line_and_writes_nothing(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert run(["simulate", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())
