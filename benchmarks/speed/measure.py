"""Times whole processes. This one stays small, because a child's peak memory starts from its parent's."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

DAPSMON = [sys.executable, "-m", "dapsmon"]


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float
    output: bytes


def on_one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def run(command, one_core=True):
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)), stdout=output, preexec_fn=on_one_core if one_core else None
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall_s = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        output.seek(0)
        peak_mb = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
        return Cost(usage.ru_utime + usage.ru_stime, wall_s, peak_mb, output.read())


def best(command, repeats, one_core=True):
    return best_in_turn([command], repeats, one_core)[0]


def best_in_turn(commands, repeats, one_core=True, after_each_round=lambda: None):
    """The commands alternate, so that a slow spell of the machine falls on all."""
    rounds = []
    for _ in range(repeats):
        rounds.append([run(command, one_core) for command in commands])
        after_each_round()
    return [
        min(costs, key=lambda cost: cost.cpu_s if one_core else cost.wall_s)
        for costs in zip(*rounds, strict=True)
    ]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def print_table(title, headings, rows):
    print(f"\n### {title}\n")
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |", flush=True)
