"""Against real Dask clusters on loopback."""

import datetime
import os
import signal
import sys
from dataclasses import replace

import distributed
import pyarrow.parquet as pq
import pytest

from dapsmon.errors import InputError
from dapsmon.replay import cluster, runs
from dapsmon.replay.driver import replay_files
from dapsmon.simulation import Scenario
from tests.replay.archives import FAULTS, settings_of, write_archive
from tests.support import free_port

EVENING = datetime.datetime(2025, 6, 1, 23, tzinfo=datetime.UTC)
SCENARIO = Scenario(aircraft=10, duration_s=4 * 3600, faults=FAULTS, start=EVENING)
SETTINGS = settings_of(SCENARIO)
# A task learns the sensor's noise and the wind from its warm-up, and one process from all that came before.
# So thresholds differ a little, and a sample near one may fall on its other side.
VERDICT_TOLERANCE = 0.005
# That noise also sets how long a sample waits for its track, so at a cut both tasks or neither may count it.
SAMPLE_TOLERANCE = 0.0005


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module", params=["beast", "asterix"])
def archive(request, tmp_path_factory):
    """A folder, and its summary and tracks from one process."""
    folder = tmp_path_factory.mktemp(request.param)
    _, parts = write_archive(folder, SCENARIO, request.param, 10)
    return parts, replay_files(parts, SETTINGS, tracks=folder / "one.parquet"), folder / "one.parquet"


def claims(summary):
    return {(each["icao"], each["check"], each["severity"]) for each in summary["findings"]}


def samples(check):
    return check["tested"] + sum(check["untestable"].values())


def assert_agree(spread, single):
    assert spread["input"] == single["input"]
    assert spread["registers"] == single["registers"]
    assert claims(spread) == claims(single) != set()
    for name, check in single["checks"].items():
        other = spread["checks"][name]
        drift = 0 if check["kind"] == "static" else SAMPLE_TOLERANCE
        assert samples(other) == pytest.approx(samples(check), rel=drift, abs=0), name
        allowed = VERDICT_TOLERANCE * samples(check) if check["kind"] != "static" else 0
        for count in ("tested", "failed"):
            assert abs(other[count] - check[count]) <= allowed, (name, count)
    for one, other in zip(single["findings"], spread["findings"], strict=True):
        assert other["tested"] == pytest.approx(one["tested"], rel=0.02)


def flights_in(path):
    counts = [("time", "min"), ("time", "max"), ("time", "count")]
    flights = pq.read_table(path).group_by(["flight_id", "icao"]).aggregate(counts).drop_columns("flight_id")
    return sorted(tuple(each.values()) for each in flights.to_pylist())


@pytest.mark.parametrize("is_local", [False, True], ids=["scheduler", "jobs"])
def test_workers_give_the_results_tracks_and_report_of_one_process(
    is_local, client, archive, tmp_path, monkeypatch
):
    parts, single, single_tracks = archive
    monkeypatch.setattr(runs, "MAX_RUN_MESSAGES", single["input"]["messages"] // 5)
    monkeypatch.chdir(parts.parent)  # the workers are elsewhere
    outputs = {"tracks": tmp_path / "tracks.parquet", "report": tmp_path / "report.html"}
    workers = {"jobs": 2} if is_local else {"scheduler": client.scheduler.address}
    spread = replay_files(parts.name, SETTINGS, **workers, **outputs)
    assert_agree(spread, single)
    assert flights_in(outputs["tracks"]) == flights_in(single_tracks)
    assert all(each["icao"] in outputs["report"].read_text() for each in single["findings"])


class DiesOnce(distributed.WorkerPlugin):
    """Kills the first worker that starts on a run."""

    name = "dies-once"

    def __init__(self, marker):
        self.marker = marker

    def transition(self, key, start, finish, **_):
        if "check_task" in str(key) and finish == "executing" and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_worker_changes_nothing(client, archive, tmp_path):
    parts, single, _ = archive
    client.register_plugin(DiesOnce(tmp_path / "killed"))
    spread = replay_files(parts, SETTINGS, scheduler=client.scheduler.address)
    client.wait_for_workers(2, 120)
    client.unregister_worker_plugin(DiesOnce.name)
    assert (tmp_path / "killed").exists()
    assert_agree(spread, single)


def test_a_fault_that_shows_after_the_read_on_is_still_found(client, tmp_path, monkeypatch):
    late = replace(FAULTS[1], start_s=3000)
    _, parts = write_archive(
        tmp_path, Scenario(aircraft=3, duration_s=3600, flight_s=4000, faults=(late,)), "csv", 5
    )
    monkeypatch.setattr(runs, "READ_ON_S", 300)
    spread = replay_files(parts, scheduler=client.scheduler.address)
    assert claims(spread) == claims(replay_files(parts)) != set()
    assert any("may end early" in note for note in spread["notes"])


@pytest.mark.parametrize(
    "address", ["tcp://127.0.0.1:{}", "tls://127.0.0.1:{}", "http://127.0.0.1:{}", "127.0.0.1"]
)
def test_an_absent_scheduler_is_named(tmp_path, monkeypatch, address):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.5)
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        replay_files(tmp_path / "any", scheduler=address.format(free_port()))


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "dapsmon.replay.cluster")
    with pytest.raises(InputError, match=r"--scheduler needs .*dapsmon\[dask\]"):
        replay_files(["one", "two"], scheduler="tcp://127.0.0.1:1")
