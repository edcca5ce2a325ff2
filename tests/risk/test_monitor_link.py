"""From a recording, through the monitor's tracks, to passings."""

import json
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

from tests.risk.tables import close
from tests.support import run_dapsmon


def test_tracks_from_a_replay_give_the_passings_of_the_simulations_truth(risk):
    for command in (
        "simulate s.beast --aircraft=120 --duration=600 --states",
        "replay s.beast --tracks=s.parquet",
    ):
        done = run_dapsmon(*command.split())
        assert done.returncode == 0, done.stderr
    # A receiver has positions only from aircraft with ADS-B.
    located = {
        each["icao"]
        for each in json.loads(Path("s.beast.truth.json").read_text())["aircraft"]
        if each["adsb"]
    }
    header, *states = Path("s.beast.states.csv").read_text().splitlines()
    rows = [row for row in states if row.split(",")[2] in located]
    Path("truth.csv").write_text("\n".join([header.replace("time_s,aircraft,", "time,flight_id,"), *rows]))
    # The radii are wide because ten minutes hold few close passings.
    seen, truth = (
        risk.json("vertical", "--tracks", file, R_nm=20, same_route_nm=20)
        for file in ("s.parquet", "truth.csv")
    )
    counts = [[result[key] for key in ("n_opp", "n_same", "n_cross")] for result in (seen, truth)]
    assert counts[0] == counts[1]
    assert sum(counts[1]) > 0
    assert seen["flight_hours"] == close(truth["flight_hours"], 0.03)


def test_a_radars_times_of_day_are_not_taken_for_a_spreadsheets_days(risk):
    # 10:00 is 36,000 s, which as a count of days would be in 1998.
    for command in (
        "simulate s.ast --aircraft=20 --duration=300 --start=2025-06-01T10:00",
        "replay s.ast --tracks=undated.parquet",
        "replay s.ast --tracks=dated.parquet --date=2025-06-01",
    ):
        done = run_dapsmon(*command.split())
        assert done.returncode == 0, done.stderr
    pyarrow.csv.write_csv(pyarrow.parquet.read_table("undated.parquet"), "undated.csv")
    dated, *undated = (
        risk.json("vertical", "--tracks", file)["flight_hours"]
        for file in ("dated.parquet", "undated.parquet", "undated.csv")
    )
    assert dated > 0
    assert undated == [close(dated, 1e-6)] * 2
