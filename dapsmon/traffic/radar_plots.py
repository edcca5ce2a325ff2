"""A radar's plots to events. The radar has already called each address by name, so all are trusted."""

import math

import numpy as np

from dapsmon.decoders import columns
from dapsmon.decoders import registers as bds
from dapsmon.decoders.columns import Plot
from dapsmon.kernels import Array, kernel, prefetch, subkernel
from dapsmon.physics.trigonometry import east_north
from dapsmon.traffic import events, sharing, trust
from dapsmon.traffic.context import is_dap
from dapsmon.traffic.counts import Rejection, reject
from dapsmon.traffic.duplicates import is_duplicate
from dapsmon.traffic.event_time import Stamp
from dapsmon.traffic.hashing import spread
from dapsmon.traffic.identify import likeliest_register
from dapsmon.traffic.outbox import emit, list_reply
from dapsmon.traffic.reporting import note_status, report_reply, status_flag
from dapsmon.traffic.roster import NOBODY, find_slot, note_message
from dapsmon.traffic.stage import Arrays, Traffic, assemble, begin_row, open_flight, pass_on_register
from dapsmon.units import METRES_PER_FT

_PREFETCHED_AHEAD = 4


@subkernel
def _number_radar(traffic: Traffic, plot: Plot) -> bool:
    """Make the plot's radar the current sensor, announcing it or its site. False if there are too many."""
    source = traffic.source
    sensor = 1
    while sensor <= source.radar_count and source.radar_codes[sensor] != plot.radar:
        sensor += 1
    if sensor == events.MAX_SENSORS:
        return False
    source.stamp.sensor = sensor
    has_site = plot.flags & columns.SITE_REPORT
    if sensor > source.radar_count or has_site:
        source.radar_count, source.radar_codes[sensor] = max(sensor, source.radar_count), plot.radar
        event = emit(traffic.outbox, events.RADAR_SEEN, NOBODY, plot.radar)
        event.lat, event.lon = plot.site_lat if has_site else np.nan, plot.site_lon
        event.altitude_ft = plot.site_height_m / METRES_PER_FT
    return True


@subkernel
def _fingerprint(plot: Plot) -> int:
    key = plot.radar << 24 ^ plot.address
    if not math.isnan(plot.range_nm):
        key ^= int(plot.range_nm * 256) << 40 ^ int(plot.azimuth_deg * 182.05) << 8
    for place in range(plot.register_count):
        key = spread(key, 63) ^ plot.payloads[place]
    return spread(key, 63)


@subkernel
def _label(plot: Plot, place: int) -> int:
    code = int(plot.codes[place])
    return bds.broadcast_register(plot.payloads[place]) if code == bds.BROADCAST else code


@subkernel
def _watch_address(watched: sharing.Sharing, stamp: Stamp, plot: Plot) -> None:
    sharing.note_reply(watched, stamp.time, plot.altitude_ft, plot.squawk if plot.squawk >= 0 else np.nan)
    if plot.flags & columns.HAS_IDENTITY:
        sharing.note_identity(watched, stamp.time, plot.identity)
    if plot.range_nm > 0:
        sharing.note_position(watched, stamp, *east_north(plot.range_nm, plot.azimuth_deg))
    if plot.flags & columns.ADDRESS_WARNING:
        watched.new_signs |= sharing.RADAR_WARNING


@subkernel
def _take_registers(traffic: Traffic, slot: int, plot: Plot) -> None:
    source, aircraft = traffic.source, traffic.aircraft[slot]
    aircraft.context.altitude_ft = trust.fresh_altitude_ft(aircraft.beliefs, source.stamp.time)
    source.stamp.flags |= events.LABELLED
    if plot.flags & columns.HAS_IDENTITY:
        pass_on_register(traffic, slot, bds.IDENTITY, bds.IDENTITY << 48 | plot.identity)
    for place in range(plot.register_count):
        label, payload = _label(plot, place), plot.payloads[place]
        event = pass_on_register(traffic, slot, label, payload)
        likeliest, is_swapped = likeliest_register(label, payload, aircraft.context, source.stamp.time)
        event.looks_like = likeliest if is_swapped else label
        event.flags |= events.AMBIGUOUS * (likeliest != label and is_dap(likeliest))
        event.flags |= events.SWAPPED * is_swapped
    if plot.flags & columns.SWAP_REPORTED:
        emit(traffic.outbox, events.SWAP_DISCARDED, slot, 0).flags |= events.SWAPPED


@subkernel
def _admit(traffic: Traffic, plot: Plot) -> int:
    source = traffic.source
    if is_duplicate(source.recent, source.stamp, _fingerprint(plot)):
        return NOBODY
    if plot.address == columns.NO_ADDRESS:
        reject(source.counts, Rejection.NO_ADDRESS)
        return NOBODY
    slot = find_slot(traffic.roster, plot.address)
    return open_flight(traffic, plot.address) if slot == NOBODY else slot


@subkernel
def _take_plot(traffic: Traffic, plot: Plot) -> None:
    source, slot = traffic.source, _admit(traffic, plot)
    if len(traffic.outbox.replies):
        trusted = find_slot(traffic.roster, plot.address) != NOBODY
        for place in range(plot.register_count):
            list_reply(traffic.outbox, plot.address, trusted, _label(plot, place), plot.payloads[place])
    if slot == NOBODY:
        return
    aircraft = traffic.aircraft[slot]
    note_message(traffic.roster.entries[slot], source.timeline.clock, source.stamp.feed_time)
    now, beliefs = source.stamp.time, aircraft.beliefs
    _watch_address(aircraft.sharing, source.stamp, plot)
    sharing.report_signs(traffic.outbox, slot, aircraft.sharing)
    status = (
        events.ON_GROUND
        if plot.flags & columns.ON_GROUND
        else events.AIRBORNE * (plot.flags & columns.AIRBORNE != 0)
    )
    note_status(aircraft.status, now, status)
    if not math.isnan(plot.altitude_ft):
        trust.believe(beliefs.reply_altitude, now, plot.altitude_ft)
    report_reply(traffic.outbox, slot, aircraft.reported, beliefs.adsb_altitude, plot.altitude_ft, status)
    if not source.stamp.flags & events.UNTIMED and plot.range_nm > 0:
        event = emit(traffic.outbox, events.PLOT, slot, 0)
        event.flags |= status_flag(aircraft.status, now)
        event.range_nm, event.azimuth_deg, event.altitude_ft = (
            plot.range_nm,
            plot.azimuth_deg,
            plot.altitude_ft,
        )
    _take_registers(traffic, slot, plot)


@kernel
def take_plots(arrays: Arrays, plots: Array[Plot]) -> int:
    """Read plots until the events must be taken, and return how many were read."""
    traffic = assemble(arrays)
    source = traffic.source
    for index in range(len(plots)):
        plot = plots[index]
        prefetch(plots[min(index + _PREFETCHED_AHEAD, len(plots) - 1)])
        if not begin_row(traffic, plot.time, plot.flags):
            return index
        if not _number_radar(traffic, plot):
            source.counts.rejected[Rejection.TOO_MANY_RADARS] += not plot.flags & columns.SITE_REPORT
        elif not plot.flags & columns.SITE_REPORT:
            _take_plot(traffic, plot)
    return len(plots)
