"""The processes of --jobs."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from dapsmon.replay.driver import replay_files
from dapsmon.replay.local_pool import LocalPool
from dapsmon.simulation import Scenario
from tests.daemon.harness import wait_for
from tests.replay import pool_tasks
from tests.replay.archives import FAULTS, results, write_archive
from tests.support import ROOT, run_dapsmon

SLEEPERS = """
from dapsmon.replay.local_pool import LocalPool
from tests.replay.pool_tasks import after

pool = LocalPool(2)
try:
    list(pool.map(after, [(0, 1), (0, 1)], None))
    print(flush=True)
    list(pool.map(after, [(2, 1), (2, 1)], None))
except KeyboardInterrupt:
    pool.close()
"""


@pytest.fixture
def pool():
    with contextlib.closing(LocalPool(2)) as pool:
        yield pool


def test_results_come_in_the_order_of_the_calls_and_progress_adds_up(pool):
    heard = []
    calls = [(0.5, 1), (0, 20), (0, 300), (0, 4000)]
    answers, processes = zip(*pool.map(pool_tasks.after, calls, heard.append), strict=True)
    assert answers == (1, 20, 300, 4000)
    assert sum(heard) == 4321
    assert len(set(processes) - {os.getpid()}) == 2
    pool.close()
    assert not any(map(psutil.pid_exists, processes))


def test_a_task_whose_process_dies_is_run_again_but_not_for_ever(pool, tmp_path):
    heard = []
    calls = [(times, tmp_path / str(times)) for times in (1, 99, 0)]
    assert list(pool.map(pool_tasks.dies, calls, heard.append)) == [1, "every process that read it died", 0]
    assert sum(heard) == 20


def test_bad_input_is_a_result_and_any_other_error_is_raised(pool):
    outcomes = pool.map(pool_tasks.raises, [(True,)], None)
    assert list(outcomes) == ["no such file"]
    with pytest.raises(ZeroDivisionError, match="in raises"):
        list(pool.map(pool_tasks.raises, [(False,)], None))


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)])
def test_its_processes_end_quietly_with_their_parent(send, number):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", SLEEPERS], cwd=ROOT, start_new_session=True, **pipes
    ) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children()
        send(parent.pid, number)
        assert parent.communicate(timeout=60)[1] == b""
    assert len(children) >= 2
    wait_for(lambda: not any(map(is_working, children)))


def is_working(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_jobs_reports_an_unreadable_file_and_finishes_the_rest(tmp_path):
    whole, parts = write_archive(tmp_path, Scenario(aircraft=10, duration_s=1200, faults=FAULTS), "csv", 5)
    (parts / "junk").write_text("Not a capture.\n")
    done = run_dapsmon("replay", "--json", "--jobs", 2, parts)
    assert done.returncode == 0
    assert (
        [line for line in done.stderr.splitlines() if "compiling" not in line]
        == [f"dapsmon: not read: {each['error']}" for each in json.loads(done.stdout)["input"]["unreadable"]]
        != []
    )
    # The warm-up reaches back to the start, so nothing may differ.
    assert results(json.loads(done.stdout)) == results(replay_files(whole))
