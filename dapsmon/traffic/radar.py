"""A radar's plots to events. The radar has already called each address by name, so all are trusted."""

import math

import numpy as np

from dapsmon.decoders import columns
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Record, Records, kernel, subkernel
from dapsmon.traffic import events, trust
from dapsmon.traffic.duplicates import is_duplicate
from dapsmon.traffic.identify import is_dap, likeliest_register
from dapsmon.traffic.reporting import list_reply, refresh_context, report_altitude, report_register
from dapsmon.traffic.roster import find_slot, note_message, open_flight
from dapsmon.traffic.state import NOBODY, Arrays, Rejection, Traffic, emit, reject, spread
from dapsmon.traffic.timeline import begin_row
from dapsmon.units import METRES_PER_FT


@subkernel
def _number_radar(traffic: Traffic, plot: Record) -> bool:
    """Make the plot's radar the current sensor, announcing it or its site. False if there are too many."""
    intake = traffic.intake
    sensor = 1
    while sensor <= intake.radars and intake.radar_codes[sensor] != plot.radar:
        sensor += 1
    if sensor == events.MAX_SENSORS:
        return False
    intake.sensor = sensor
    has_site = plot.flags & columns.SITE_REPORT
    if sensor > intake.radars or has_site:
        intake.radars, intake.radar_codes[sensor] = max(sensor, intake.radars), plot.radar
        event = emit(traffic, events.RADAR_SEEN, NOBODY, plot.radar)
        event.lat, event.lon = plot.site_lat if has_site else np.nan, plot.site_lon
        event.altitude_ft = plot.site_height_m / METRES_PER_FT
    return True


@subkernel
def _fingerprint(plot: Record) -> int:
    key = np.int64(plot.radar) << 24 ^ plot.address
    if not math.isnan(plot.range_nm):
        key ^= int(plot.range_nm * 256) << 40 ^ int(plot.azimuth_deg * 182.05) << 8
    for place in range(plot.register_count):
        key = spread(key, 63) ^ plot.payloads[place]
    return spread(key, 63)


@subkernel
def _take_registers(traffic: Traffic, slot: int, plot: Record) -> None:
    intake, aircraft = traffic.intake, traffic.aircraft[slot]
    refresh_context(aircraft, intake.now)
    intake.flags |= events.LABELLED
    if plot.flags & columns.HAS_IDENTITY:
        report_register(traffic, slot, bds.IDENTITY, bds.IDENTITY << 48 | plot.identity)
    for place in range(plot.register_count):
        label, payload = plot.codes[place], plot.payloads[place]
        event = report_register(traffic, slot, label, payload)
        likeliest, is_swapped = likeliest_register(label, payload, aircraft.context, intake.now)
        event.looks_like = likeliest if is_swapped else label
        event.flags |= events.AMBIGUOUS * (likeliest != label and is_dap(likeliest))
        if is_swapped or (plot.flags & columns.SWAP_REPORTED and is_dap(label)):
            event.flags |= events.SWAPPED


@subkernel
def _admit(traffic: Traffic, plot: Record) -> int:
    intake = traffic.intake
    if is_duplicate(intake, _fingerprint(plot)):
        return NOBODY
    if plot.address <= 0:
        reject(intake, Rejection.NO_ADDRESS)
        return NOBODY
    slot = find_slot(traffic, plot.address)
    return open_flight(traffic, plot.address) if slot == NOBODY else slot


@subkernel
def _take_plot(traffic: Traffic, plot: Record) -> None:
    intake, slot = traffic.intake, _admit(traffic, plot)
    if len(traffic.replies):
        listed_slot = find_slot(traffic, plot.address)
        for place in range(plot.register_count):
            list_reply(traffic, plot.address, listed_slot, plot.codes[place], plot.payloads[place])
    if slot == NOBODY:
        return
    aircraft = traffic.aircraft[slot]
    note_message(intake, aircraft)
    aircraft.on_ground = plot.flags & columns.ON_GROUND != 0
    if not math.isnan(plot.altitude_ft):
        trust.believe(aircraft.altitude, intake.now, plot.altitude_ft)
        report_altitude(traffic, slot, plot.altitude_ft)
    if not intake.flags & events.UNTIMED and plot.range_nm > 0:
        event = emit(traffic, events.PLOT, slot, 0)
        event.flags |= events.ON_GROUND * aircraft.on_ground
        event.range_nm, event.azimuth_deg, event.altitude_ft = (
            plot.range_nm,
            plot.azimuth_deg,
            plot.altitude_ft,
        )
    _take_registers(traffic, slot, plot)


@kernel
def take_plots(arrays: Arrays, plots: Records) -> int:
    """Read plots until the events must be taken, and return how many were read."""
    traffic = Traffic(arrays[0][0], *arrays[1:])
    intake = traffic.intake
    for index in range(len(plots)):
        plot = plots[index]
        if not begin_row(traffic, plot.time, plot.flags):
            return index
        if not _number_radar(traffic, plot):
            intake.rejected[Rejection.TOO_MANY_RADARS.value] += not plot.flags & columns.SITE_REPORT
        elif not plot.flags & columns.SITE_REPORT:
            _take_plot(traffic, plot)
    return len(plots)
