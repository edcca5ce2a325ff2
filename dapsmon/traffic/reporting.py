"""The events that receivers and radars both give rise to."""

import math

from dapsmon.decoders.adsb import ground_velocity
from dapsmon.decoders.registers import TRACK_AND_TURN
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events
from dapsmon.traffic.state import NOBODY, REGISTER_COUNT_OFFSET, Traffic, emit

# Air data computers refresh the altitude about once a second; more frequent replies add nothing.
_ALTITUDE_SPACING_S = 0.9
_ALTITUDE_LIFE_S = 5.0
_VELOCITY_LIFE_S = 10.0


@subkernel
def report_altitude(traffic: Traffic, slot: int, altitude_ft: float) -> None:
    intake, aircraft = traffic.intake, traffic.aircraft[slot]
    if intake.now - aircraft.altitude_told >= _ALTITUDE_SPACING_S:
        aircraft.altitude_told = intake.now
        emit(traffic, events.ALTITUDE, slot, 0).altitude_ft = altitude_ft


@subkernel
def refresh_context(aircraft: Record, now: float) -> None:
    fresh = now - aircraft.altitude.time < _ALTITUDE_LIFE_S
    aircraft.context.altitude_ft = aircraft.altitude.value if fresh else math.nan


@subkernel
def list_reply(traffic: Traffic, address: int, slot: int, register: int, payload: int) -> None:
    intake = traffic.intake
    if len(traffic.replies):
        reply = traffic.replies[intake.replies]
        intake.replies += 1
        reply.time, reply.address, reply.trusted = intake.shown, address, slot != NOBODY
        reply.register, reply.payload = register, payload


@subkernel
def report_register(traffic: Traffic, slot: int, register: int, payload: int) -> Record:
    aircraft = traffic.aircraft[slot]
    traffic.intake.registers[REGISTER_COUNT_OFFSET + register] += 1
    event = emit(traffic, events.REGISTER, slot, payload)
    event.register = event.looks_like = register
    event.altitude_ft = aircraft.context.altitude_ft
    event.adsb_speed_kt = math.nan
    if register == TRACK_AND_TURN and traffic.intake.now - aircraft.context.velocity_time < _VELOCITY_LIFE_S:
        event.adsb_speed_kt = ground_velocity(aircraft.context.velocity)[0]
    event.flags |= events.ON_GROUND * aircraft.on_ground
    return event
