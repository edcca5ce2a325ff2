import itertools
import math
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from dapsmon.errors import InputError
from dapsmon.simulation import Fault, Scenario, chunks, demo_scenario, simulate, stream

SMALL = Scenario(aircraft=4, duration_s=150.5)


@pytest.mark.parametrize("format", ["beast", "csv", "asterix"])
def test_the_seed_alone_decides_the_bytes(format):
    data = simulate(SMALL, format).data
    assert simulate(SMALL, format).data == data != simulate(replace(SMALL, seed=1), format).data
    for piece_s in (0.1, 7, 1000):
        pieces = list(stream(SMALL, format, piece_s))
        assert b"".join(piece.data for piece in pieces) == data
        assert [piece.start_s for piece in pieces] + [150.5] == [0] + [piece.end_s for piece in pieces]


def test_pieces_hold_the_whole_messages_of_their_span_in_order():
    latest = 0
    for start_s, end_s, data in stream(SMALL, "csv", 0.5):
        assert end_s - start_s == 0.5
        assert data.endswith(b"\n")
        for line in data.splitlines():
            time = float(line.split(b",")[0]) - SMALL.start.timestamp()
            assert max(latest, start_s - 1e-6) <= time <= end_s + 1e-6
            latest = time


def test_faults_and_format_leave_the_flights_alone():
    faulty = replace(SMALL, faults=(Fault("bds17_bds50_available"),), scan_s=10)
    assert np.array_equal(
        simulate(SMALL, states=True).states, simulate(faulty, "asterix", states=True).states
    )


def test_arrivals_replace_departures_with_new_addresses():
    run = simulate(Scenario(aircraft=30, duration_s=1200, flight_s=120), "asterix", states=True)
    assert len({aircraft.address for aircraft in run.aircraft}) == len(run.aircraft) > 150
    assert [aircraft.number for aircraft in run.aircraft] == list(range(len(run.aircraft)))
    for time in range(0, 1200, 50):
        in_view = {aircraft.address for aircraft in run.aircraft if aircraft.start_s <= time < aircraft.end_s}
        assert len(in_view) == 30
        assert set(run.states["address"][run.states["time_s"] == time]) == in_view


def test_only_a_recurring_fault_passes_to_the_next_flight():
    faults = Fault("roll_bias", aircraft=0), Fault("mach_bias", aircraft=1, recurring=True)
    run = simulate(Scenario(aircraft=2, duration_s=900, flight_s=120, faults=faults), "asterix")
    checks = [check for _, check in run.expected_findings]
    assert checks.count("roll") == 1
    assert checks.count("mach") >= 5
    touched = {f"{address:06X}" for address in run.replies["address"][run.replies["faulty"]]}
    assert touched == {icao for icao, _ in run.expected_findings}


def test_an_endless_stream_keeps_its_memory_flat():
    minutes = chunks(replace(demo_scenario(), flight_s=60))
    tracemalloc.start()
    try:
        sizes = [tracemalloc.get_traced_memory()[0] for _ in itertools.islice(minutes, 60)]
    finally:
        tracemalloc.stop()
    assert np.median(sizes[40:]) - np.median(sizes[10:30]) < 100_000


def test_the_demo_has_varied_faults_from_the_start():
    first = next(chunks(demo_scenario()))
    assert len({fault.check for aircraft in first.arrivals for fault in aircraft.faults}) == 8
    assert sum(not aircraft.faults for aircraft in first.arrivals) > 20


def test_the_simulator_borrows_no_code_from_the_monitor():
    script = "import sys, dapsmon.simulation.files; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    borrowed = {name for name in modules if name.startswith("dapsmon.") and "simulation" not in name}
    data_types = {
        "dapsmon.errors",
        "dapsmon.settings",
        "dapsmon.reference",
        "dapsmon.reference.air",
        "dapsmon.reference.air.weather_grid",
    }
    assert borrowed == data_types | {"dapsmon.units"}
    assert not {"llvmlite", "pyModeS"} & set(modules)


def test_an_endless_scenario_is_not_gathered_in_memory():
    with pytest.raises(InputError, match="endless"):
        simulate(Scenario(duration_s=math.inf))
