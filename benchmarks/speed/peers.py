"""Other decoders, in frames per second of CPU time. Their start-up and file reading are left out."""

import importlib.util
import itertools
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

from benchmarks.speed.measure import free_port, on_one_core, run

# The Python decoders get a sample: stretches spread evenly through the file.
SAMPLE_STRETCHES = 4
STRETCH_FRAMES = 50_000
_UNUSED_PORTS = ("--net-ri-port", "--net-ro-port", "--net-sbs-port", "--net-bo-port")


def python_peer_rate(module, csv, repeats):
    if not importlib.util.find_spec(module):
        return None
    return max(float(run([sys.executable, "-m", __name__, module, csv]).output) for _ in range(repeats))


def dump1090_rate(beast, frames, repeats):
    """It reads Beast only from a socket. It decodes and tracks, and here writes nothing."""
    if not shutil.which("dump1090-mutability"):
        return None
    return frames / min(_dump1090_cpu_s(beast, frames) for _ in range(repeats))


def _dump1090_cpu_s(beast, frames):
    port = free_port()
    command = ["dump1090-mutability", "--net-only", "--quiet", "--stats", "--net-bind-address", "127.0.0.1"]
    command += ["--net-bi-port", str(port), *(word for flag in _UNUSED_PORTS for word in (flag, "0"))]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, preexec_fn=on_one_core
    ) as child:
        try:
            with _connect(port) as feed, beast.open("rb") as file:
                before = sum(psutil.Process(child.pid).cpu_times()[:2])
                feed.sendfile(file)
                feed.shutdown(socket.SHUT_WR)
                feed.recv(1)  # it hangs up once it has read everything
            cpu_s = sum(psutil.Process(child.pid).cpu_times()[:2]) - before
        finally:
            child.terminate()
        received = int(re.search(r"(\d+) Mode S messages received", child.stdout.read())[1])
    if received < 0.99 * frames:
        raise RuntimeError(f"dump1090 read only {received} of {frames} frames")
    return cpu_s


def _connect(port):
    for _ in range(200):
        try:
            return socket.create_connection(("127.0.0.1", port), timeout=300)
        except ConnectionRefusedError:
            time.sleep(0.05)
    raise TimeoutError("dump1090 did not start")


def _stretches(csv):
    with csv.open("rb") as file:
        for stretch in range(SAMPLE_STRETCHES):
            file.seek(int(csv.stat().st_size * (stretch + 0.5) / (SAMPLE_STRETCHES + 1)))
            rows = [
                line.decode().strip().split(",") for line in itertools.islice(file, 1, STRETCH_FRAMES + 1)
            ]
            yield [row[1] for row in rows], [float(row[0]) for row in rows]


def _decode_with_pymodes(frames, times):
    from pyModeS import PipeDecoder

    decoder = PipeDecoder()
    for frame, timestamp in zip(frames, times, strict=True):
        decoder.decode(frame, timestamp=timestamp)


def _decode_with_rs1090(frames, times):
    import rs1090

    rs1090.decode(frames, times)


if __name__ == "__main__":
    decode = {"pyModeS": _decode_with_pymodes, "rs1090": _decode_with_rs1090}[sys.argv[1]]
    sample = list(_stretches(Path(sys.argv[2])))
    decode(*(column[:10] for column in sample[0]))  # imports
    started = time.process_time()
    for stretch in sample:
        decode(*stretch)
    print(sum(len(frames) for frames, _ in sample) / (time.process_time() - started))
