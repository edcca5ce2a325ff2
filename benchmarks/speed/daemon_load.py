"""The daemon's share of a core, on a simulated feed sent at its own pace."""

import re
import socket
import subprocess
import tempfile
import time
import urllib.request

import psutil

from benchmarks.speed.measure import DAPSMON, free_port
from dapsmon.simulation import Scenario, stream

FRAMES_PER_S = 3000
WRITES_PER_S = 20  # as readsb sends them
SCRAPE_INTERVAL_S = 15
# Dynamic tests start once their windows are full.
SETTLE_S = 60
MEASURE_S = 60


def daemon_load():
    """Frames per second as the daemon counted them, share of a core, and resident MB."""
    trial = Scenario(aircraft=100, duration_s=60)
    trial_rate = sum(piece.data.count(b"\x1a3") + piece.data.count(b"\x1a2") for piece in stream(trial)) / 60
    scenario = Scenario(aircraft=round(100 * FRAMES_PER_S / trial_rate), duration_s=SETTLE_S + MEASURE_S + 1)
    pieces = list(stream(scenario, "beast", 1 / WRITES_PER_S))
    port = free_port()
    with socket.create_server(("127.0.0.1", 0)) as server, tempfile.TemporaryDirectory() as state:
        source = f"beast://127.0.0.1:{server.getsockname()[1]}"
        command = [
            *DAPSMON,
            "serve",
            "--source",
            source,
            "--listen",
            f"127.0.0.1:{port}",
            "--state-dir",
            state,
        ]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
            try:
                server.settimeout(300)
                with server.accept()[0] as feed:
                    readings = list(_send(pieces, feed, psutil.Process(daemon.pid), port))
            finally:
                daemon.terminate()
    first, last = readings[SETTLE_S // SCRAPE_INTERVAL_S - 1], readings[-1]
    wall_s, messages, cpu_s, _ = (after - before for before, after in zip(first, last, strict=True))
    return messages / wall_s, cpu_s / wall_s, last[-1]


def _send(pieces, feed, daemon, port):
    started = time.monotonic()
    for number, piece in enumerate(pieces, 1):
        time.sleep(max(0, started + piece.end_s - time.monotonic()))
        feed.sendall(piece.data)
        if number % (SCRAPE_INTERVAL_S * WRITES_PER_S) == 0:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as page:
                messages = float(
                    re.search(r"^dapsmon_messages_total\S* (\S+)", page.read().decode(), re.M)[1]
                )
            yield (
                time.monotonic(),
                messages,
                sum(daemon.cpu_times()[:2]),
                daemon.memory_info().rss / (1 << 20),
            )
