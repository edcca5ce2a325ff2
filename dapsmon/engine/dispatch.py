"""Hands each event to the parts that need it."""

import math

from dapsmon.checks.classic.differences import GivenErrors
from dapsmon.checks.consistency import (
    address,
    air_ground_status,
    altitude,
    baro_setting,
    capability,
    flight_id,
    plausibility,
    register_swap,
    required_parameters,
    selected_altitude,
)
from dapsmon.checks.samples import SAMPLE_ROOM, Sampler
from dapsmon.checks.static.payloads import check_payload, settle_capabilities
from dapsmon.decoders import registers as bds
from dapsmon.engine import dynamic
from dapsmon.engine.parts import FlightState, SourceState, watched
from dapsmon.engine.prefetching import prefetch_ahead
from dapsmon.engine.reports import EndedFlights, report_ended
from dapsmon.kernels import Array, inexact, kernel, reset, subkernel
from dapsmon.reference.air.weather_grid import WeatherGrid
from dapsmon.reference.air_or_ground import follow_air_or_ground
from dapsmon.reference.doubts import assess
from dapsmon.reference.flight_phase import note_on_ground, note_roll
from dapsmon.reference.gnss.latest_replies import take_reading
from dapsmon.reference.gnss.watch import SQUITTERS, watch_squitter
from dapsmon.reference.replies import MOST_WAITING, read_reply, waiting_reply
from dapsmon.reference.selections import note_handling
from dapsmon.reference.sensor.sensors import note_radar
from dapsmon.reference.track.fixes import TRACK_POINT_ROOM, add_position, follow_position
from dapsmon.reference.track.history import add_altitude
from dapsmon.traffic import events
from dapsmon.traffic.events import Event
from dapsmon.verdicts.biases import conclude_biases
from dapsmon.verdicts.diagnosis import Suspect, diagnose

# After this silence a flight is judged on what it has sent, though it may yet be heard again.
_SETTLES_AFTER_S = 30.0
_MOST_SAMPLES_PER_EVENT = 8 * MOST_WAITING


@subkernel
def _open(source: SourceState, flight: FlightState, event: Event) -> None:
    reset(flight)
    source.flights_opened += 1
    flight.tally.address = flight.position.address = flight.air.place.address = event.payload
    flight.tally.number = flight.position.flight = source.flights_opened
    flight.activity.first_heard = flight.findings.last_heard = event.feed_time
    flight.activity.active_at, flight.means.sensor = event.time, event.sensor
    flight.biases.are_wanted = source.for_history


@subkernel
def _sampler_of(source: SourceState, flight: FlightState, event: Event) -> Sampler:
    read_reply(source.arriving, event)
    assess(flight.doubts, event.time)
    return Sampler(source.arriving, source.log, flight.tally, flight.findings, flight.doubts)


@subkernel
def _take_position(source: SourceState, flight: FlightState, event: Event) -> None:
    sensor, on_ground = source.sensors.by_number[event.sensor], event.flags & events.ON_GROUND
    is_wanted = source.is_classic or not on_ground
    if is_wanted and add_position(flight.track, sensor, event, source.is_classic) and not on_ground:
        follow_position(flight.position, source.track_log, flight.track, sensor, event)


@subkernel
def _take_register(source: SourceState, flight: FlightState, event: Event) -> None:
    flight.activity.empty_replies += event.register == bds.EMPTY
    if event.register <= bds.BROADCAST:
        return
    reply, sampler = source.arriving, _sampler_of(source, flight, event)
    check_payload(sampler, source.allowed)
    if reply.register == bds.IDENTITY:
        flight_id.check_flight_id(flight.identities, sampler)
    elif reply.register not in (bds.INTENTION, bds.TRACK_AND_TURN, bds.HEADING_AND_SPEED):
        capability.note_capability(flight.capabilities, sampler)
    else:
        if reply.flags & events.LABELLED:
            register_swap.check_swap(flight.swap, sampler, event.looks_like)
        is_data = reply.payload != 0 and not reply.flags & events.SWAPPED
        if is_data:
            capability.check_capability(flight.capabilities, sampler)
            altitude.follow_air_data(flight.altitudes.standstill, sampler)
            required_parameters.check_required_parameters(flight.supplies, sampler)
        if reply.register == bds.TRACK_AND_TURN and is_data:
            note_roll(flight.phase, flight.doubts, reply)
        if reply.register != bds.INTENTION:
            take_reading(flight.gnss.arrived, reply, reply.altitude_ft)
            if is_data:
                note_handling(flight.selected.path, reply)
            dynamic.hold(flight.waiting, sampler, source.is_classic)
        elif is_data:
            selected_altitude.check_selected_altitude(flight.selected, sampler, source.local_settings)
            baro_setting.check_baro_setting(
                flight.pressure_setting, sampler, source.local_settings, flight.air.place
            )


@subkernel
def _take_surveillance_reply(source: SourceState, flight: FlightState, event: Event) -> None:
    sampler = _sampler_of(source, flight, event)
    air_ground_status.check_status(flight.status, sampler, flight.air_or_ground, flight.phase.category)
    status = flight.air_or_ground.surely or event.flags
    altitude.check_altitude(flight.altitudes, sampler, event.adsb_altitude_ft, status & events.ON_GROUND != 0)


@subkernel
def _pass_time(
    source: SourceState, flight: FlightState, event: Event, weather: WeatherGrid, classic: GivenErrors | None
) -> bool:
    """False if the declination must be filled in first."""
    closing, activity, waiting = event.kind == events.CLOSED, flight.activity, flight.waiting
    if event.payload != activity.messages:
        activity.messages, flight.findings.last_heard = event.payload, event.feed_time
        activity.active_at, activity.settled = event.time, False
        address.check_address(flight.address_signs, _sampler_of(source, flight, event), activity.messages)
    if activity.settled:
        return True
    if not dynamic.check_due(source, flight, math.inf if closing else event.time, weather, classic):
        return False
    is_silent = closing or event.time - activity.active_at > _SETTLES_AFTER_S
    activity.settled = is_silent and waiting.tested == waiting.queued
    if flight.evidence.has_alarm:
        sensor = source.sensors.by_number[flight.means.sensor]
        suspect = Suspect(
            flight.tally.address,
            flight.evidence,
            flight.findings,
            flight.runs,
            flight.air,
            flight.doubts,
            flight.means,
            sensor,
        )
        diagnose(suspect, source.airspace, waiting_reply(waiting, waiting.tested - 1).time, activity.settled)
    if activity.settled:
        settle_capabilities(flight.findings)
        flight_id.settle_flight_id(flight.findings)
        plausibility.settle_plausibility(flight.limits, flight.findings)
        required_parameters.settle_required_parameters(flight.supplies, flight.findings)
        selected_altitude.settle_selected_altitude(flight.selected, flight.findings)
    return True


@kernel
@inexact
def take_events(
    sources: Array[SourceState],
    flights: Array[FlightState],
    endings: Array[EndedFlights],
    stream: Array[Event],
    weather: WeatherGrid,
    classic: GivenErrors | None,
) -> int:
    """Take events until the caller is needed, and return how many were taken.

    It is needed after an event that raised a finding for the history, when `endings` must be read, and
    before an event that might not find room for its rows or that wants the declination.
    `classic` is None unless it is the method.
    """
    source = sources[0]
    for index in range(len(stream)):
        event = stream[index]
        if (
            source.log.count > SAMPLE_ROOM - _MOST_SAMPLES_PER_EVENT
            or source.track_log.count == TRACK_POINT_ROOM
        ):
            return index
        if source.is_crowded:
            prefetch_ahead(flights, stream, index)
        flight = flights[event.slot]
        follow_air_or_ground(flight.air_or_ground, event)
        says_ground = event.flags & events.ON_GROUND or event.kind == events.SURFACE_POSITION
        if says_ground and flight.air_or_ground.surely != events.AIRBORNE:
            note_on_ground(flight.phase, event.time)
        if event.kind in SQUITTERS:
            watch_squitter(watched(source, flight), event, flight.phase.on_ground_at)
        if event.kind == events.REGISTER:
            _take_register(source, flight, event)
        elif event.kind in (events.POSITION, events.PLOT):
            _take_position(source, flight, event)
        elif event.kind == events.ALTITUDE:
            flight.activity.altitude_ft = event.altitude_ft
            if not event.flags & events.UNTIMED:
                add_altitude(flight.track, event.time, event.altitude_ft)
        elif event.kind in (events.TIME_PASSED, events.CLOSED):
            if not _pass_time(source, flight, event, weather, classic):
                return index
            if event.kind == events.CLOSED:
                conclude_biases(flight.biases, source.traffic_biases, flight.tally.address)
                if report_ended(endings[0], flight, event.slot):
                    return index + 1
        elif event.kind == events.ADSB_TARGET:
            flight.selected.target.payload, flight.selected.target.time = event.payload, event.time
        elif event.kind == events.ADSB_IDENTITY:
            flight.identities.squittered, flight.identities.squittered_at = event.payload, event.time
            flight.phase.category = event.category
        elif event.kind == events.SURVEILLANCE_REPLY:
            _take_surveillance_reply(source, flight, event)
        elif event.kind == events.SHARED_ADDRESS:
            address.note_signs(flight.address_signs, flight.doubts, event)
        elif event.kind == events.SWAP_DISCARDED:
            register_swap.check_swap(flight.swap, _sampler_of(source, flight, event), event.register)
        elif event.kind == events.OPENED:
            _open(source, flight, event)
        elif event.kind == events.RADAR_SEEN:
            note_radar(source.sensors, event)
        if source.for_history and flight.findings.raised != flight.findings.reported:
            return index + 1
    return len(stream)
