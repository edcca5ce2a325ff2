import datetime
import gzip
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest

from dapsmon.decoders import journal
from dapsmon.errors import InputError
from dapsmon.replay.driver import replay_files
from dapsmon.settings import Settings, Site
from dapsmon.simulation import Scenario, simulate, stream
from tests.replay.archives import FAULTS, results, settings_of, write_archive
from tests.support import recording

BEFORE_MIDNIGHT = datetime.datetime(2025, 6, 1, 23, 55, tzinfo=datetime.UTC)
SCENARIO = Scenario(aircraft=6, duration_s=600, faults=FAULTS, start=BEFORE_MIDNIGHT)
SETTINGS = settings_of(SCENARIO)


@pytest.mark.parametrize("format", ["beast", "csv", "asterix"])
def test_consecutive_files_give_the_results_of_one(tmp_path, format):
    whole, parts = write_archive(tmp_path, SCENARIO, format, 2)
    summary = replay_files(parts, SETTINGS)
    assert (summary["input"]["files"], summary["input"]["recordings"]) == (5, 1)
    assert summary["findings"]
    assert results(summary) == results(replay_files(whole, SETTINGS))


@pytest.mark.parametrize("format", ["beast", "csv"])
def test_files_may_be_cut_mid_message_and_compressed(tmp_path, format):
    data = simulate(SCENARIO, format).data
    (tmp_path / "whole").write_bytes(data)
    (tmp_path / "part2.gz").write_bytes(gzip.compress(data[:200_003]))
    (tmp_path / "part1").write_bytes(data[200_003:])
    assert results(replay_files(tmp_path / "part*", SETTINGS)) == results(
        replay_files(tmp_path / "whole", SETTINGS)
    )


def test_a_real_untimed_capture_in_parts_gives_the_results_of_the_whole(tmp_path):
    whole = recording("japan-untimed.avr.gz")
    lines = gzip.decompress(whole.read_bytes()).splitlines(keepends=True)
    for start in range(0, len(lines), 25_000):
        (tmp_path / f"from-{start}.avr").write_bytes(b"".join(lines[start : start + 25_000]))
    assert results(replay_files(tmp_path)) == results(replay_files(whole))


def test_rotated_journals_are_one_recording(tmp_path):
    entries = [
        journal.entry(journal.Call.FEED, SCENARIO.start.timestamp() + piece.end_s, piece.data)
        for piece in stream(SCENARIO, "beast", 0.5)
    ]
    for name, continues, part in (
        ("whole", False, entries),
        ("part2", False, entries[:500]),
        ("part1", True, entries[500:]),
    ):
        (tmp_path / name).write_bytes(journal.header("roof", "beast", continues) + b"".join(part))
    summary = replay_files(tmp_path / "part*", SETTINGS)
    assert summary["input"]["recordings"] == 1
    assert results(summary) == results(replay_files(tmp_path / "whole", SETTINGS))


def test_unrelated_files_each_count_as_they_do_alone(tmp_path):
    """They hold the same aircraft at the same times, so one engine would take them for repeats."""
    data = simulate(SCENARIO, "csv").data
    untimed = b"".join(b"*%s;\n" % line.split(b",")[1] for line in data.splitlines()[1:])
    for name, content in enumerate(
        [data, data, untimed, *(simulate(SCENARIO, each).data for each in ("beast", "asterix"))]
    ):
        (tmp_path / str(name)).write_bytes(content)
    together = replay_files(tmp_path, SETTINGS)
    alone = [replay_files(path, SETTINGS) for path in tmp_path.iterdir()]
    assert together["input"]["recordings"] == 5
    assert together["input"]["duplicates"] == sum(each["input"]["duplicates"] for each in alone)
    for name, check in together["checks"].items():
        for count in ("tested", "failed"):
            assert check[count] == sum(each["checks"][name][count] for each in alone)


def test_tracks_follow_the_truth_and_a_flight_keeps_its_id_across_files(tmp_path):
    _, parts = write_archive(tmp_path, SCENARIO, "asterix", 2)
    replay_files(parts, SETTINGS, tracks=tmp_path / "tracks.parquet")
    tracks, truth = pq.read_table(tmp_path / "tracks.parquet"), simulate(SCENARIO, "asterix", states=True)
    assert tracks.schema.metadata[b"dapsmon.tracks"] == b"1"
    flights = tracks.group_by(["flight_id", "icao", "callsign"]).aggregate([]).to_pylist()
    assert sorted((each["icao"], each["callsign"]) for each in flights) == sorted(
        (each.icao, each.callsign) for each in truth.aircraft
    )
    for point in tracks.to_pylist()[::50]:
        states = truth.states[truth.states["address"] == int(point["icao"], 16)]
        state = states[np.abs(states["time_s"] + SCENARIO.start.timestamp() - point["time"]).argmin()]
        assert (point["lat"], point["lon"]) == pytest.approx((state["lat"], state["lon"]), abs=0.02)
        assert point["altitude_ft"] == pytest.approx(state["altitude"], abs=200)


def test_tracks_from_a_radar_without_a_site_say_what_is_missing(tmp_path):
    (tmp_path / "radar").write_bytes(simulate(replace(SCENARIO, north_markers=False), "asterix").data)
    summary = replay_files(tmp_path / "radar", Settings(), tracks=tmp_path / "tracks.parquet")
    assert pq.read_table(tmp_path / "tracks.parquet").num_rows == 0
    assert any("not in the tracks" in note and "--site" in note for note in summary["notes"])


@pytest.mark.parametrize(
    "bad",
    [{"alpha": np.nan}, {"method": "best"}, {"site": Site(95, 0)}, {"site": (1, 2)}, {"date": "2024-05-31"}],
)
def test_settings_made_in_python_are_checked(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} = "):
        replay_files("any", Settings(**bad))


def test_a_failed_replay_leaves_no_output(tmp_path):
    with pytest.raises(InputError, match="none of the 2 files"):
        replay_files(
            [tmp_path / "a", tmp_path / "b"], report=tmp_path / "r.html", tracks=tmp_path / "t.parquet"
        )
    assert not list(tmp_path.iterdir())
