"""What a user waits for, in this checkout and perhaps in another."""

import tempfile

from benchmarks.speed import peers
from benchmarks.speed.measure import DAPSMON, print_table, run

ON_ONE_CORE = (
    ("Helsinki receiver, one core", "helsinki", ".beast"),
    ("300 simulated aircraft, one core", "busy", ".beast"),
    ("Barcelona radar, one core", "radar", ".ast"),
)


def print_waits(bench):
    commands = [DAPSMON, [bench.against]] if bench.against else [DAPSMON]
    with tempfile.TemporaryDirectory() as caches:
        # Each first start fills the kernel cache that the later runs use.
        commands = [["env", f"DAPSMON_CACHE_DIR={caches}/{n}", *each] for n, each in enumerate(commands)]
        rows = [
            _first_start(bench, commands),
            *(_on_one_core(bench, commands, *each) for each in ON_ONE_CORE if bench.has(each[1])),
            *_on_all_cores(bench, commands, "One large file", "day", ".beast", []),
            *_on_all_cores(bench, commands, "A week in 168 files", "week", "", ["--jobs", "2"]),
        ]
    other = ["The other checkout", "Speed-up"] if bench.against else []
    print_table("Waits", ["Wait", "Time", *other, "Note"], rows)


def _row(title, seconds, note=""):
    ours, *others = seconds
    compared = [cell for other in others for cell in (f"{other:.2f} s", f"{other / ours:.2f}×")]
    return [title, f"{ours:.2f} s", *compared, note]


def _first_start(bench, commands):
    tiny = bench.workload("tiny")[0].with_suffix(".beast")
    costs = [run([*command, "replay", tiny], one_core=False) for command in commands]
    memory = " against ".join(f"{cost.peak_mb:.0f} MB" for cost in costs)
    return _row("The first start, all cores", [cost.wall_s for cost in costs], memory)


def _on_one_core(bench, commands, title, name, suffix):
    stem, counts = bench.workload(name)
    with stem.with_suffix(suffix).open("rb") as file, tempfile.NamedTemporaryFile() as start:
        start.write(file.read(1 << 20))
        start.flush()
        for command in commands:  # compiles what this input needs
            run([*command, "replay", start.name])
    rates = []

    def time_dump1090():
        rates.append(peers.dump1090_rate(stem.with_suffix(".beast"), counts["frames"], 1))

    seconds = [cost.cpu_s for cost in bench.replays(commands, name, suffix, after_each_round=time_dump1090)]
    note = f"{counts['messages'] / seconds[0] / 1000:,.0f} thousand messages/s"
    if all(rates):
        ratios = (f"{counts['frames'] / max(rates) / each:.2f}×" for each in seconds)
        note += f"; {' against '.join(ratios)} dump1090"
    return _row(title, seconds, note)


def _on_all_cores(bench, commands, title, name, suffix, flags):
    one = bench.replays(commands, name, suffix)
    every = bench.replays(commands, name, suffix, flags, one_core=False)
    gains = (f"{slow.wall_s / fast.wall_s:.2f}×" for slow, fast in zip(one, every, strict=True))
    size = f"{bench.workload(name)[1]['messages'] / 1e6:.0f} M simulated frames"
    how = f"`{' '.join(flags)}`" if flags else "all cores"
    yield _row(f"{title}, one core", [cost.wall_s for cost in one], size)
    yield _row(f"{title}, {how}", [cost.wall_s for cost in every], f"{' against '.join(gains)} one core")
