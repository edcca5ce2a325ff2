"""The radar's own output: CAT048 plots and CAT034 north markers, a record to a block."""

import numpy as np

from dapsmon.simulation.arrays import Bytes, Floats, Ints, Mask, Rows, nearest, octets
from dapsmon.simulation.channel import Feed, Heard, deliver
from dapsmon.simulation.earth import sight
from dapsmon.simulation.fleet import BLOCK_S
from dapsmon.simulation.modes import reported_altitude_ft
from dapsmon.simulation.motion import Motion
from dapsmon.simulation.radar import REQUESTS, Passes
from dapsmon.simulation.registers import IDENTITY_REGISTER
from dapsmon.simulation.scenario import Scenario
from dapsmon.units import FT_PER_NM, METRES_PER_FT, SECONDS_PER_DAY

RADAR_ID = 0x0001  # SAC 0 is for local use
TICKS_PER_S = 128
ROLL_CALL_PLOT = 0xA0
NORTH_MARKER = 1
GARBLED = 0x4000
SWAP_WARNING = 28  # I048/030
# I048/230: Comm-A and Comm-B, airborne, with specific services and an identity.
COMMUNICATIONS, FINE_ALTITUDE = 0x20A0, 0x0040
# 2,0 travels in I048/240, and the other registers in I048/250.
IN_MB_DATA = REQUESTS != IDENTITY_REGISTER
IDENTITY_COLUMN = int(np.argmin(IN_MB_DATA))

# How far off a corrupt plot is, as standard deviations.
OUTLIER_RANGE_FT = 1500.0
OUTLIER_AZIMUTH_DEG = 1.0
GARBLED_ALTITUDE_FT = 1000.0

# A piece of each record: its bytes, and whether the record has it.
Item = tuple[Bytes, Mask | bool]


def time_of_day_s(scenario: Scenario) -> float:
    return scenario.start.timestamp() % SECONDS_PER_DAY


def _always(values: Ints | int, size: int) -> Item:
    return octets(np.atleast_1d(np.asarray(values, np.int64)), size), True


def _clock(scenario: Scenario, time_s: Floats) -> Item:
    ticks = nearest((time_of_day_s(scenario) + time_s) * TICKS_PER_S)
    return _always(ticks % round(SECONDS_PER_DAY * TICKS_PER_S), 3)


def _blocks(category: int, count: int, items: list[Item]) -> tuple[Bytes, Ints]:
    """The blocks end to end, and the length of each."""
    items = [_always(category, 1), _always(0, 2), *items]
    table = np.hstack([np.broadcast_to(data, (count, data.shape[1])) for data, _ in items])
    used = np.hstack(
        [np.broadcast_to(np.reshape(has, (-1, 1)), (count, data.shape[1])) for data, has in items]
    )
    lengths = used.sum(axis=1)
    table[:, 1:3] = octets(lengths, 2)
    return table[used], lengths


def _north_markers(scenario: Scenario, time_s: Floats) -> tuple[Bytes, Ints]:
    site = scenario.site
    items = [
        _always(0b11101001_00010000, 2),  # the items that follow: 010, 000, 030, 041, 120
        _always(RADAR_ID, 2),
        _always(NORTH_MARKER, 1),
        _clock(scenario, time_s),
        _always(round(scenario.scan_s * TICKS_PER_S), 2),
        _always(round(site.height_m), 2),
        *(_always(round(degrees / 180 * (1 << 23)), 3) for degrees in (site.lat, site.lon)),
    ]
    return _blocks(34, len(time_s), items)


def _measure(
    scenario: Scenario, motion: Motion, passes: Passes, corrupt: Mask, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Slant range, azimuth and pressure altitude at each pass, with the radar's errors."""
    state = motion.at(passes.places, passes.time_s)
    range_nm, azimuth, _ = sight(scenario.site, state["lat"], state["lon"], state["height"] * METRES_PER_FT)
    along, across, up = random.standard_normal((3, len(corrupt)))
    range_ft = scenario.range_bias_ft + along * np.where(corrupt, OUTLIER_RANGE_FT, scenario.range_sigma_ft)
    azimuth += scenario.azimuth_bias_deg + across * np.where(
        corrupt, OUTLIER_AZIMUTH_DEG, scenario.azimuth_sigma_deg
    )
    return range_nm + range_ft / FT_PER_NM, azimuth, state["altitude"] + corrupt * GARBLED_ALTITUDE_FT * up


def _plots(
    scenario: Scenario, rows: Rows, passes: Passes, measured: tuple[Floats, ...], corrupt: Mask, sent: Ints
) -> tuple[Bytes, Ints]:
    places, asked, payloads = passes.places[sent], passes.asked[sent] & IN_MB_DATA, passes.payloads[sent]
    range_nm, azimuth, altitude = (values[sent] for values in measured)
    coarse = rows["coarse_altitude"][places]
    register_count = asked.sum(axis=1)
    has_registers, swap_reported = register_count > 0, passes.swap_reported[sent]
    items = [
        _always(0b11111101, 1),  # the items that follow: 010, 140, 020, 040, 070, 090
        _always(0b11010001 | has_registers.astype(np.int64) << 5, 1),  # 220, 240, 250, 161
        _always(0b00000010 | swap_reported.astype(np.int64) << 6, 1),  # 030, 230
        _always(RADAR_ID, 2),
        _clock(scenario, passes.time_s[sent]),
        _always(ROLL_CALL_PLOT, 1),
        _always(np.clip(nearest(range_nm * 256), 0, 0xFFFF), 2),
        _always(nearest(azimuth / 360 * (1 << 16)), 2),
        _always(rows["squawk"][places], 2),
        _always(reported_altitude_ft(altitude, coarse) // 25 & 0x3FFF | corrupt[sent] * GARBLED, 2),
        _always(rows["address"][places], 3),
        _always(payloads[:, IDENTITY_COLUMN], 6),
        (octets(register_count, 1), has_registers),
        *(
            (octets(payloads[:, column] << 8 | code, 8), asked[:, column])
            for column, code in enumerate(REQUESTS)
        ),
        _always(rows["number"][places] & 0xFFF, 2),
        (octets(np.array([SWAP_WARNING << 1]), 1), swap_reported),
        _always(COMMUNICATIONS | ~coarse * FINE_ALTITUDE, 2),
    ]
    return _blocks(48, len(sent), items)


def report(
    scenario: Scenario, rows: Rows, motion: Motion, passes: Passes, random: np.random.Generator
) -> Feed:
    delivery = deliver(scenario, passes.time_s, random)
    sent = delivery.sent
    # A duplicate is made in the network, so it is a copy of the plot, errors and all.
    corrupt = np.zeros(len(passes.places), np.bool_)
    corrupt[sent] = delivery.corrupt
    delivery = delivery._replace(corrupt=corrupt[sent])
    measured = _measure(scenario, motion, passes, corrupt, random)
    data, lengths = _plots(scenario, rows, passes, measured, corrupt, sent)
    time_s = passes.time_s[sent]

    plot, request = np.nonzero(passes.asked[sent] & IN_MB_DATA)
    heard = Heard(sent[plot], request, time_s[plot], delivery.duplicate[plot], delivery.corrupt[plot])

    if scenario.north_markers:
        end_s = min(motion.start_s + BLOCK_S, scenario.duration_s)
        marker_s = np.arange(*np.ceil(np.array([motion.start_s, end_s]) / scenario.scan_s)) * scenario.scan_s
        markers, marker_lengths = _north_markers(scenario, marker_s)
        before = np.searchsorted(time_s, marker_s)
        offsets = np.append(0, np.cumsum(lengths))[before]
        data = np.insert(data, np.repeat(offsets, marker_lengths), markers)
        time_s, lengths = np.insert(time_s, before, marker_s), np.insert(lengths, before, marker_lengths)
    return Feed(data, time_s, np.cumsum(lengths), delivery, heard)
