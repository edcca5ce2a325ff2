"""Fail rates of healthy traffic."""

import numpy as np

from benchmarks.accuracy.running import Recording, Result, check, fail_rate, from_bytes, judged, settings_of
from dapsmon.simulation import Scenario, simulate

TRACK_CHECKS = ("ground_speed", "true_track", "track_angle_rate", "roll")
NEAR_NM = 60.0


def healthy_samples(result: Result, name: str, broken: set[str]) -> np.ndarray:
    """A real recording is healthy but for the few aircraft that have a fault finding."""
    samples = result.of(name)
    return samples[~np.isin(samples["address"], [int(icao, 16) for icao in broken])]


def broken_aircraft(recording: Recording) -> set[str]:
    return {icao for icao, _ in check(recording, detail=False).found("fault")}


def simulated_rates(scenario: Scenario, format: str, **settings) -> dict[str, dict[str, float]]:
    """By check, then by the phase of flight that the simulation's truth gives each sample."""
    simulation = simulate(scenario, format)
    result = check(from_bytes(simulation.data, settings_of(scenario)).using(**settings))
    truth = simulation.replies[simulation.replies["register"] == 0x50]
    keys = truth["address"] * 1e6 + truth["time_s"]
    order = np.argsort(keys)
    rates = {}
    for name in TRACK_CHECKS:
        samples = judged(result.of(name))
        wanted = samples["address"] * 1e6 + samples["time"] - simulation.clock_offset_s
        true = truth[order[np.minimum(np.searchsorted(keys[order], wanted - 0.5), len(keys) - 1)]]
        straight, near = ~true["turning"], true["range_nm"] < NEAR_NM
        phases = {"straight, near": straight & near, "straight, far": straight & ~near, "turning": ~straight}
        rates[name] = {phase: fail_rate(samples[chosen]) for phase, chosen in phases.items()}
    return rates
