"""Recorded and simulated traffic, checked once for all the tests that look at it."""

import functools

from benchmarks.accuracy.running import check, from_bytes, load, settings_of
from dapsmon.simulation import simulate
from tests.support import recording


@functools.cache
def real(name):
    return load(recording(name))


@functools.cache
def untouched(name, method="calibrated"):
    return check(real(name).using(method=method))


def simulated(scenario, format, weather=None, **settings):
    simulation = simulate(scenario, format)
    return simulation, check(from_bytes(simulation.data, settings_of(scenario)).using(**settings), weather)
