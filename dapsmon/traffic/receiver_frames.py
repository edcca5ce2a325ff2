"""A receiver's frames to events."""

import math

from dapsmon.decoders import modes
from dapsmon.decoders.columns import Frame
from dapsmon.kernels import Array, kernel, subkernel
from dapsmon.traffic import events, sharing, strays, trust
from dapsmon.traffic.counts import Rejection, reject
from dapsmon.traffic.duplicates import is_duplicate
from dapsmon.traffic.hashing import spread
from dapsmon.traffic.identify import identify
from dapsmon.traffic.outbox import list_reply
from dapsmon.traffic.reporting import note_status, report_reply
from dapsmon.traffic.roster import NOBODY, find_slot, note_message
from dapsmon.traffic.senders import (
    LABEL_SHIFT,
    data_parity_label,
    given_address,
    is_stray,
    meet,
    name_unchecked,
)
from dapsmon.traffic.squitters import take_squitter
from dapsmon.traffic.stage import Arrays, Traffic, assemble, begin_row, pass_on_register


@subkernel
def _take_reply(traffic: Traffic, slot: int, frame: Frame) -> bool:
    """Take what a reply says before its payload. False, with the reason counted, if it may be another's."""
    source, aircraft = traffic.source, traffic.aircraft[slot]
    now, beliefs = source.stamp.time, aircraft.beliefs
    altitude_ft, squawk = modes.reply_altitude_ft(frame), modes.reply_squawk(frame)
    strays.count_reply(aircraft.strays, now, modes.is_comm_b(frame))
    if aircraft.strays.near_count and is_stray(traffic, slot, frame):
        reject(source.counts, Rejection.STRAY_REPLY)
        return False
    sharing.note_reply(aircraft.sharing, now, altitude_ft, squawk)
    if not (math.isnan(squawk) or trust.squawk_agrees(beliefs, now, squawk)) or not (
        math.isnan(altitude_ft) or trust.altitude_agrees(beliefs, now, altitude_ft)
    ):
        reject(source.counts, Rejection.CONTRADICTS_AIRCRAFT)
        return False
    said = modes.flight_status(frame)
    status = events.ON_GROUND * (said == modes.GROUNDED) | events.AIRBORNE * (said == modes.AIRBORNE)
    if modes.downlink_format(frame) not in (0, 16):
        note_status(aircraft.status, now, status)
    if math.isnan(squawk):
        report_reply(traffic.outbox, slot, aircraft.reported, beliefs.adsb_altitude, altitude_ft, status)
    return True


@subkernel
def _admit(traffic: Traffic, frame: Frame, address: int) -> int:
    """Take a frame, all but a Comm-B payload. The slot of its aircraft, or NOBODY with the reason counted."""
    source, downlink_format = traffic.source, modes.downlink_format(frame)
    announced = downlink_format in (modes.ALL_CALL_REPLY, modes.EXTENDED_SQUITTER)
    slot = find_slot(traffic.roster, address)
    if slot == NOBODY:
        slot = meet(traffic, frame, address, announced)
    if slot == NOBODY:
        return NOBODY
    aircraft, taken = traffic.aircraft[slot], True
    aircraft.announced |= announced
    if downlink_format == modes.EXTENDED_SQUITTER:
        take_squitter(traffic.outbox, slot, aircraft, source.coverage, source.counts, frame.payload)
    elif not announced:
        taken = _take_reply(traffic, slot, frame)
    sharing.report_signs(traffic.outbox, slot, aircraft.sharing)
    if not taken:
        return NOBODY
    note_message(traffic.roster.entries[slot], source.timeline.clock, source.stamp.feed_time)
    return slot


@subkernel
def _take_frame(traffic: Traffic, frame: Frame) -> None:
    source, is_listed = traffic.source, len(traffic.outbox.replies) > 0
    fingerprint = spread(frame.head << 24 | frame.parity, 63) ^ frame.payload
    address = (
        NOBODY if is_duplicate(source.recent, source.stamp, fingerprint) else given_address(source, frame)
    )
    if not modes.is_comm_b(frame):
        if address != NOBODY:
            _admit(traffic, frame, address)
        return
    if address == NOBODY and not is_listed:
        return
    overlay = modes.parity_overlay(frame) if address == NOBODY else address
    label = data_parity_label(traffic, frame, overlay)
    sender = overlay ^ label << LABEL_SHIFT
    slot = NOBODY if address == NOBODY else _admit(traffic, frame, sender)
    if slot != NOBODY:
        context = traffic.aircraft[slot].context
        context.altitude_ft = trust.fresh_altitude_ft(traffic.aircraft[slot].beliefs, source.stamp.time)
        context.on_ground = modes.flight_status(frame) == modes.GROUNDED
        named = identify(frame.payload, modes.offers_broadcast(frame), context, source.stamp.time)
        traffic.aircraft[slot].overlaid_replies += label != 0 and named == label
        pass_on_register(traffic, slot, label or named, frame.payload)
        list_reply(traffic.outbox, sender, True, label or named, frame.payload)
    elif is_listed:
        slot = find_slot(traffic.roster, sender)
        register = label or name_unchecked(traffic, slot, frame)
        list_reply(traffic.outbox, sender, slot != NOBODY, register, frame.payload)


@kernel
def take_frames(arrays: Arrays, frames: Array[Frame]) -> int:
    """Read frames until the events must be taken, and return how many were read."""
    traffic = assemble(arrays)
    traffic.source.stamp.sensor = events.RECEIVER
    for index in range(len(frames)):
        if not begin_row(traffic, frames[index].time, frames[index].flags):
            return index
        _take_frame(traffic, frames[index])
    return len(frames)
