"""Prints the tables of docs/performance.md."""

import argparse
import compileall
import hashlib
import importlib.metadata
import json
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import dapsmon
from benchmarks.speed import peers
from benchmarks.speed.measure import DAPSMON, best, best_in_turn, print_table, run
from benchmarks.speed.waits import print_waits

SITES = {
    "helsinki": ["--site", "60.319555,24.830816,40", "--date", "2026-01-06"],
    "radar": ["--site", "41.3007023,2.1020582,27.26"],
}
WORKLOADS = (
    ("Helsinki receiver", "helsinki", {"Beast": ".beast", "Beast, 58 files": ""}),
    ("Toulouse to Amsterdam, 30 addresses", "flight", {"Beast": ".beast", "CSV": ".csv"}),
    ("Simulated, 300 aircraft", "busy", {"Beast": ".beast", "CSV": ".csv"}),
    ("Barcelona radar, 35 times", "radar", {"ASTERIX": ".ast"}),
)
NEED_RECORDINGS = ("helsinki", "flight", "radar")
TIME_SECOND_REPLAY = """
import sys, time, dapsmon
dapsmon.replay_files(sys.argv[1])
started = time.process_time()
dapsmon.replay_files(sys.argv[2])
print(time.process_time() - started)
"""


class Bench:
    def __init__(self, cache, recordings, repeats, against):
        recipe = Path(__file__).with_name("workloads.py").read_bytes()
        self.folder = cache / hashlib.sha256(recipe).hexdigest()[:12]
        self.folder.mkdir(parents=True, exist_ok=True)
        self.recordings, self.repeats, self.against = recordings, repeats, against

    def workload(self, name):
        """Its path without a suffix, and its counts."""
        stem = self.folder / name
        if not stem.with_suffix(".json").exists():
            print(f"making {stem}", file=sys.stderr)
            subprocess.run(
                [sys.executable, "-m", "benchmarks.speed.workloads", stem, self.recordings or ""], check=True
            )
        return stem, json.loads(stem.with_suffix(".json").read_text())

    def replays(self, commands, name, suffix=".beast", flags=(), **how):
        """What each dapsmon command takes for a workload."""
        stem, counts = self.workload(name)
        arguments = ["replay", "--json", stem.with_suffix(suffix), *SITES.get(name, ()), *flags]
        costs = best_in_turn([[*command, *arguments] for command in commands], self.repeats, **how)
        for cost in costs:
            read = json.loads(cost.output)["input"]["messages"]
            if abs(read - counts["messages"]) > 0.01 * counts["messages"]:
                raise RuntimeError(f"{name}{suffix}: read {read} of {counts['messages']} messages")
        return costs

    def replay(self, name, suffix=".beast"):
        return self.replays([DAPSMON], name, suffix)[0]

    def has(self, name):
        if name in NEED_RECORDINGS and not self.recordings:
            print(f"skipping {name}: set DAPSMON_RECORDINGS", file=sys.stderr)
            return False
        return True

    def waits(self):
        print_waits(self)

    def cpu_s_once_started(self, name):
        files = [self.workload(each)[0].with_suffix(".beast") for each in ("tiny", name)]
        command = [sys.executable, "-c", TIME_SECOND_REPLAY, *files]
        return min(float(run(command).output) for _ in range(self.repeats))

    def rates(self):
        rows = []
        for title, name, formats in WORKLOADS:
            if not self.has(name):
                continue
            stem, counts = self.workload(name)
            frame_rates = [
                *(
                    peers.python_peer_rate(peer, stem.with_suffix(".csv"), self.repeats)
                    for peer in ("pyModeS", "rs1090")
                ),
                peers.dump1090_rate(stem.with_suffix(".beast"), counts["frames"], self.repeats),
            ]
            others = [rate and rate * counts["messages"] / counts["frames"] for rate in frame_rates]
            for format, suffix in formats.items():
                cost = self.replay(name, suffix)
                ours = counts["messages"] / cost.cpu_s
                ratios = [
                    f"{ours / rate:.3g}× ({rate / 1000:,.0f})" if rate else "not installed" for rate in others
                ]
                size = f"{counts['messages'] / 1e6:.1f} M"
                rows.append([title, format, size, f"{cost.cpu_s:.2f} s", f"{ours / 1000:,.0f}", *ratios])
        headings = ["Workload", "Input", "Messages", "CPU", "dapsmon, thousand/s"]
        print_table("Replay on one core", [*headings, "PipeDecoder", "rs1090", "dump1090"], rows)

    def scaling(self):
        base, base_net_s = self.replay("base"), self.cpu_s_once_started("base")
        rows = []
        for title, name in (
            ("30 aircraft, 30 minutes", "base"),
            ("10 times the length", "long"),
            ("10 times the aircraft", "busy"),
        ):
            cost = base if name == "base" else self.replay(name)
            net = 1 if name == "base" else self.cpu_s_once_started(name) / base_net_s
            size = f"{self.workload(name)[1]['messages'] / 1e6:.1f} M"
            figures = (
                f"{cost.cpu_s:.2f} s",
                f"{cost.cpu_s / base.cpu_s:.1f}×",
                f"{net:.1f}×",
                f"{cost.peak_mb:.0f} MB",
            )
            rows.append([title, size, *figures])
        print_table(
            "Scaling", ["Simulated Beast", "Frames", "CPU", "Ratio", "Less start-up", "Peak memory"], rows
        )

    def start_up(self):
        small = [*DAPSMON, "replay", self.workload("tiny")[0].with_suffix(".beast")]
        costs = {
            "`dapsmon --help`": best([*DAPSMON, "--help"], 3 * self.repeats),
            "Replay of one minute and ten aircraft": best(small, 3 * self.repeats),
        }
        rows = [[title, f"{cost.wall_s:.2f} s", f"{cost.cpu_s:.2f} s"] for title, cost in costs.items()]
        print_table("Start-up", ["Command", "Wall time", "CPU"], rows)

    def daemon(self):
        from benchmarks.speed.daemon_load import daemon_load

        rate, share, resident_mb = daemon_load()
        row = [f"{rate:,.0f} frames/s", f"{share:.1%}", f"{resident_mb:.0f} MB"]
        print_table("The daemon", ["Simulated Beast feed", "Share of one core", "Memory"], [row])


def describe_machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = {each.name: each.version for each in importlib.metadata.distributions()}
    libraries = ", ".join(
        f"{name} {versions[name]}" for name in ("llvmlite", "pyModeS", "rs1090") if name in versions
    )
    processor = model[1] if model else platform.machine()
    print(
        f"Measured on {processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}."
    )


def main():
    # The daemon comes last: its simulator would add to the peak memory of later children.
    sections = ("waits", "rates", "scaling", "start_up", "daemon")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs counts")
    parser.add_argument(
        "--cache", type=Path, default=Path.home() / ".cache/dapsmon-bench", help="for about 3 GB of input"
    )
    parser.add_argument("--against", metavar="COMMAND", help="another checkout's dapsmon, for the waits")
    parser.add_argument("--quick", action="store_true", help="the same as --only waits --repeats 1")
    options = parser.parse_args()
    if options.quick:
        options.only, options.repeats = ["waits"], 1
    bench = Bench(options.cache, os.environ.get("DAPSMON_RECORDINGS"), options.repeats, options.against)
    compileall.compile_dir(Path(dapsmon.__file__).parent, quiet=1)  # as installing does
    describe_machine()
    for section in sections:
        if section in options.only:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
