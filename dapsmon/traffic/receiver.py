"""A receiver's frames to events."""

import math

import numpy as np

from dapsmon.decoders import adsb, columns, modes
from dapsmon.decoders.identity import IDENTITY_MASK
from dapsmon.kernels import Record, Records, kernel, subkernel
from dapsmon.traffic import events, trust
from dapsmon.traffic.duplicates import is_duplicate
from dapsmon.traffic.identify import identify
from dapsmon.traffic.positions import locate
from dapsmon.traffic.reporting import list_reply, refresh_context, report_altitude, report_register
from dapsmon.traffic.roster import find_slot, forget_context, note_message, open_flight
from dapsmon.traffic.state import NOBODY, Arrays, Rejection, Traffic, emit, reject, spread
from dapsmon.traffic.timeline import begin_row

# The interrogator codes that DF11 may carry in its parity.
_INTERROGATOR_CODES = 80


@subkernel
def _take_position(traffic: Traffic, slot: int, payload: int) -> None:
    intake, aircraft = traffic.intake, traffic.aircraft[slot]
    aircraft.on_ground = False
    altitude_ft = adsb.position_altitude_ft(payload)
    if not math.isnan(altitude_ft):
        trust.believe(aircraft.altitude, intake.now, altitude_ft)
        report_altitude(traffic, slot, altitude_ft)
    sigma_m = adsb.position_sigma_m(payload)
    # A position of unknown quality is no reference: it may be dead reckoning, or jammed.
    if not intake.flags & events.UNTIMED and sigma_m > 0 and locate(intake, aircraft, payload):
        event = emit(traffic, events.POSITION, slot, payload)
        event.lat, event.lon = aircraft.position.lat, aircraft.position.lon
        event.altitude_ft, event.sigma_m = altitude_ft, sigma_m


@subkernel
def _take_squitter(traffic: Traffic, slot: int, payload: int) -> None:
    aircraft, code = traffic.aircraft[slot], adsb.type_code(payload)
    if adsb.is_airborne_position(code):
        _take_position(traffic, slot, payload)
    elif code == adsb.AIRBORNE_VELOCITY:
        aircraft.context.velocity_time, aircraft.context.velocity = traffic.intake.now, payload
    elif code == adsb.TARGET_STATE:
        emit(traffic, events.ADSB_TARGET, slot, payload)
    elif adsb.is_identity(code):
        emit(traffic, events.ADSB_IDENTITY, slot, payload & IDENTITY_MASK)
    elif adsb.is_surface_position(code):
        aircraft.on_ground = True


@subkernel
def _reply_altitude_ft(frame: Record) -> float:
    if modes.downlink_format(frame) in (0, 4, 16, modes.COMM_B_ALTITUDE):
        return modes.altitude_ft(modes.altitude_or_identity_code(frame))
    return np.nan


@subkernel
def _take_reply(traffic: Traffic, slot: int, frame: Record) -> bool:
    """Take what a reply says before its payload. False if that is not what the aircraft has been saying."""
    now, aircraft = traffic.intake.now, traffic.aircraft[slot]
    downlink_format, altitude_ft = modes.downlink_format(frame), _reply_altitude_ft(frame)
    if downlink_format in (5, modes.COMM_B_IDENTITY):
        if not trust.squawk_agrees(aircraft, now, modes.altitude_or_identity_code(frame)):
            return False
    elif not math.isnan(altitude_ft):
        if not trust.altitude_agrees(aircraft, now, altitude_ft):
            return False
        report_altitude(traffic, slot, altitude_ft)
    if downlink_format not in (0, 16) and modes.flight_status(frame) != modes.UNSTATED:
        aircraft.on_ground = modes.flight_status(frame) == modes.GROUNDED
    return True


@subkernel
def _sender(intake: Record, frame: Record) -> int:
    """The address that a frame gives, or NOBODY with the reason counted."""
    downlink_format, overlay = modes.downlink_format(frame), modes.parity_overlay(frame)
    if frame.flags & columns.MULTILATERATED:
        reject(intake, Rejection.MULTILATERATED)
    elif downlink_format in (0, 4, 5, 16, modes.COMM_B_ALTITUDE, modes.COMM_B_IDENTITY):
        return overlay
    elif downlink_format not in (modes.ALL_CALL_REPLY, modes.EXTENDED_SQUITTER):
        reject(intake, Rejection.NOT_A_TRANSPONDER if downlink_format == 18 else Rejection.UNUSED_FORMAT)
    elif overlay >= (_INTERROGATOR_CODES if downlink_format == modes.ALL_CALL_REPLY else 1):
        reject(intake, Rejection.BAD_PARITY)
    else:
        intake.last_announcement = intake.clock
        return modes.announced_address(frame)
    return NOBODY


@subkernel
def _admit(traffic: Traffic, frame: Record, address: int) -> int:
    """Take a frame, all but a Comm-B payload. The slot of its aircraft, or NOBODY with the reason counted."""
    intake, downlink_format = traffic.intake, modes.downlink_format(frame)
    announced = downlink_format in (modes.ALL_CALL_REPLY, modes.EXTENDED_SQUITTER)
    slot = find_slot(traffic, address)
    if slot == NOBODY:
        if not trust.earns_trust(intake, address, announced, _reply_altitude_ft(frame)):
            reject(intake, Rejection.UNTRUSTED_ADDRESS)
            return NOBODY
        slot = open_flight(traffic, address)
        if slot == NOBODY:
            return NOBODY
    if downlink_format == modes.EXTENDED_SQUITTER:
        _take_squitter(traffic, slot, frame.payload)
    elif not announced and not _take_reply(traffic, slot, frame):
        reject(intake, Rejection.CONTRADICTS_AIRCRAFT)
        return NOBODY
    note_message(intake, traffic.aircraft[slot])
    return slot


@subkernel
def _list_only(traffic: Traffic, frame: Record) -> None:
    """Name a payload that is not checked, leaving no trace on the aircraft."""
    intake, address = traffic.intake, modes.parity_overlay(frame)
    slot = find_slot(traffic, address)
    if slot == NOBODY:
        forget_context(intake.stranger)
    else:
        intake.stranger = traffic.aircraft[slot].context
    if slot == NOBODY or modes.downlink_format(frame) == modes.COMM_B_ALTITUDE:
        intake.stranger.altitude_ft = _reply_altitude_ft(frame)
    list_reply(traffic, address, slot, identify(frame.payload, intake.stranger, intake.now), frame.payload)


@subkernel
def _take_frame(traffic: Traffic, frame: Record) -> None:
    intake = traffic.intake
    fingerprint = spread(np.int64(frame.head) << 24 | frame.parity, 63) ^ frame.payload
    address = NOBODY if is_duplicate(intake, fingerprint) else _sender(intake, frame)
    slot = NOBODY if address == NOBODY else _admit(traffic, frame, address)
    if modes.downlink_format(frame) not in (modes.COMM_B_ALTITUDE, modes.COMM_B_IDENTITY):
        return
    if slot != NOBODY:
        aircraft = traffic.aircraft[slot]
        refresh_context(aircraft, intake.now)
        register = identify(frame.payload, aircraft.context, intake.now)
        report_register(traffic, slot, register, frame.payload)
        list_reply(traffic, address, slot, register, frame.payload)
    elif len(traffic.replies):
        _list_only(traffic, frame)


@kernel
def take_frames(arrays: Arrays, frames: Records) -> int:
    """Read frames until the events must be taken, and return how many were read."""
    traffic = Traffic(arrays[0][0], *arrays[1:])
    traffic.intake.sensor = events.RECEIVER
    for index in range(len(frames)):
        if not begin_row(traffic, frames[index].time, frames[index].flags):
            return index
        _take_frame(traffic, frames[index])
    return len(frames)
