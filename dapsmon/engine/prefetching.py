"""Asks for a flight's state before it is used. This changes no result.

The state of a few hundred flights does not fit in a processor's cache, and waiting for it piece by piece
would take longer than the checks do.
"""

from dapsmon.checks.consistency import (
    air_ground_status,
    altitude,
    baro_setting,
    capability,
    selected_altitude,
)
from dapsmon.decoders import registers as bds
from dapsmon.engine.parts import FlightState
from dapsmon.kernels import Array, prefetch, subkernel
from dapsmon.reference.replies import waiting_reply
from dapsmon.reference.sensor.sensors import Sensor
from dapsmon.reference.track.history import altitude_back, fix_back
from dapsmon.traffic import events
from dapsmon.traffic.events import Event

FLIGHTS_IN_CACHE = 50
# How many events ahead. Each step reads what the one before has fetched.
_EVENT, _PARTS, _RINGS = 24, 12, 5
# About as many as a fit and its waiting time take in.
_RECEIVER_FIXES, _RADAR_FIXES, _ALTITUDES = 72, 12, 32


@subkernel
def _prefetch_parts(flight: FlightState, event: Event) -> None:
    prefetch(flight.doubts.spells[0])  # and what stands just before it
    if event.kind == events.TIME_PASSED:
        prefetch(flight.activity)
        prefetch(flight.waiting)
        prefetch(flight.track)
        prefetch(flight.address_signs)
        return
    prefetch(flight.air_or_ground)
    verdicts = flight.findings.by_check
    if event.kind == events.REGISTER:
        prefetch(flight.tally.outcomes)
        prefetch(flight.capabilities)
        prefetch(flight.supplies)
        prefetch(verdicts[capability.CHECK])
        if event.register == bds.INTENTION:
            prefetch(flight.selected)
            prefetch(flight.pressure_setting)
            prefetch(verdicts[selected_altitude.CHECK])
            prefetch(verdicts[baro_setting.CHECK])
        else:
            prefetch(flight.waiting)
    elif event.kind == events.SURVEILLANCE_REPLY:
        prefetch(flight.altitudes)
        prefetch(verdicts[altitude.CHECK])
        prefetch(verdicts[air_ground_status.CHECK])
    else:
        prefetch(flight.track)
        prefetch(flight.position)
        prefetch(flight.gnss.quality)
        prefetch(flight.gnss.path)


@subkernel
def _prefetch_rings(flight: FlightState, kind: int) -> None:
    if kind == events.TIME_PASSED:
        prefetch(waiting_reply(flight.waiting, flight.waiting.tested))
    elif kind == events.ALTITUDE:
        prefetch(altitude_back(flight.track, 0))
    elif kind in (events.POSITION, events.PLOT):
        prefetch(fix_back(flight.track, 0))


@subkernel
def prefetch_ahead(flights: Array[FlightState], stream: Array[Event], index: int) -> None:
    if index + _EVENT < len(stream):
        prefetch(stream[index + _EVENT])
        _prefetch_parts(flights[stream[index + _PARTS].slot], stream[index + _PARTS])
        _prefetch_rings(flights[stream[index + _RINGS].slot], stream[index + _RINGS].kind)


# The dynamic checks fetch in steps, each during the work before it, since a processor drops what is too much.
@subkernel
def prefetch_for_fits(flight: FlightState, sensor: Sensor) -> None:
    for steps in range(0, _ALTITUDES, 4):
        prefetch(altitude_back(flight.track, steps))
    for steps in range(0, _RADAR_FIXES if sensor.is_radar else _RECEIVER_FIXES, 2):
        prefetch(fix_back(flight.track, steps))
    prefetch(flight.motion)
    prefetch(flight.climb)


@subkernel
def prefetch_for_checks(flight: FlightState) -> None:
    prefetch(flight.air)
    prefetch(flight.gnss)
    prefetch(flight.runs)
    prefetch(flight.lags)
    prefetch(flight.means)
    prefetch(flight.limits)


@subkernel
def prefetch_for_verdicts(flight: FlightState) -> None:
    evidence, lateness = flight.evidence, flight.evidence.lateness
    prefetch(evidence.payloads)
    prefetch(lateness.past)
    prefetch(lateness.past.values)
    prefetch(lateness.past.variances)
    for misfits in lateness.fields:
        prefetch(misfits)


@subkernel
def prefetch_for_cases(flight: FlightState) -> None:
    for history in flight.evidence.by_case:
        prefetch(history.reading)  # and what stands just before it
        prefetch(history.constancy)
        prefetch(history.evidence.lapses)
    if flight.biases.are_wanted:
        prefetch(flight.biases.by_case)
