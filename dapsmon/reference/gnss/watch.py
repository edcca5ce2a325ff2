"""From signs of interference to doubts, and to the spells that are reported."""

import math
from typing import NamedTuple

from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, subkernel
from dapsmon.reference import doubts as doubt
from dapsmon.reference.air.airspeeds import strongest_wind_kt
from dapsmon.reference.air.declination import DeclinationGrid, declination_deg
from dapsmon.reference.air.neighbours import AirEstimate, AirReports, withdraw_reports
from dapsmon.reference.doubts import Doubts, assess, cast, cast_since, holds, holds_at, is_doubted
from dapsmon.reference.gnss import quality, spells
from dapsmon.reference.gnss.air_data import AirDataTest, contradicts_air_data
from dapsmon.reference.gnss.coincidence import Meeting, Visitors, coincides
from dapsmon.reference.gnss.jumps import Path, has_jumped, is_far_off
from dapsmon.reference.gnss.latest_replies import Readings, agreed_airspeed_kt, is_live, take_reading
from dapsmon.reference.gnss.own_turn import OwnTurn, track_strays
from dapsmon.reference.gnss.spells import DisturbedFlights, Spells
from dapsmon.reference.gnss.wild import Navigation, Wildness, follow_navigation, wildness
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.replies import Reply
from dapsmon.reference.sensor.sensors import Sensor
from dapsmon.reference.track.climb import Climb, pressure_altitude
from dapsmon.reference.track.fixes import TrackPoint
from dapsmon.reference.track.motion import Motion
from dapsmon.traffic import events
from dapsmon.traffic.events import NEVER, Event

SQUITTERS = (events.POSITION, events.POSITION_UNKNOWN, events.POSITION_JUMPED, events.ADSB_VELOCITY)

# A spell is reported once its signs have lasted this long, or its positions have jumped twice.
_REPORTED_AFTER_S, _MOST_PER_SIGN_S, _JUMP_WEIGHT = 10.0, 2.0, 0.5
_ON_GROUND_FOR_S = 60.0
_AIRSPEED_LIFE_S = 60.0
_AIR_DATA_EVERY_S = 3.0
_SHARE_EVERY_S = 10.0
# How long an alarm waits: for the quality to fall, for that where others' has, and for others to go wild.
_WAIT_FOR_QUALITY_S, _WAIT_IN_COMPANY_S, _WAIT_FOR_COMPANY_S = 40.0, 120.0, 300.0
# An aircraft that goes wild in several fields weighs 1, and in one field half of that.
_ENOUGH_WEIGHT = 2.0


class GnssWatch(Row):
    quality: quality.Quality
    path: Path
    meeting: Meeting
    arrived: Readings
    readings: Readings  # those whose turn has come, some 20 s later
    own_turn: OwnTurn
    air_data: AirDataTest
    navigation: Navigation
    spells: Spells
    tested_air_data_at: float = NEVER
    judged_at: float = NEVER
    shared_at: float = NEVER
    signed_at: float = NEVER


class GnssSky(Row):
    visitors: Visitors
    disturbed: DisturbedFlights


class Watched(NamedTuple):
    watch: GnssWatch
    doubts: Doubts
    position: TrackPoint
    sky: GnssSky
    winds: AirReports


@subkernel
def _note(watched: Watched, sign: int, since: float, time: float, feed_time: float, weight: float) -> None:
    """A sign adds to the flight's spell: the time that it stands for, and `weight` besides."""
    watch, address = watched.watch, watched.position.address
    if is_doubted(watched.doubts, doubt.ONE_AIRCRAFT):
        return
    weight += min(abs(time - watch.signed_at), _MOST_PER_SIGN_S) / _REPORTED_AFTER_S
    watch.signed_at = time
    spell = spells.add_sign(watch.spells, sign, weight, since, time, feed_time)
    if spell.weight >= 1 and time - watch.shared_at > _SHARE_EVERY_S:
        if time - watch.shared_at > spells.SAME_SPELL_S:
            withdraw_reports(watched.winds, address)
        watch.shared_at = time
        spells.enter_disturbed(watched.sky.disturbed, address, spell.place, time, 1.0)


@subkernel
def _note_false_positions(
    watched: Watched, sign: int, since: float, time: float, feed_time: float, weight: float
) -> None:
    cast_since(watched.doubts, doubt.GNSS_INTERFERENCE, since, time)
    cast(watched.doubts, doubt.FALSE_POSITIONS, time)
    _note(watched, sign, since, time, feed_time, weight)


@subkernel
def _watch_quality(watched: Watched, event: Event) -> None:
    state, doubts, time = watched.watch.quality, watched.doubts, event.time
    has_position = event.kind == events.POSITION
    containment_m = event.containment_m if has_position else math.inf
    rating = quality.rate_position(state, time, containment_m, event.nacp)
    if rating == quality.LOW:
        cast(doubts, doubt.POOR_GNSS, time)
    elif rating != quality.GOOD:
        cast(doubts, doubt.GNSS_INTERFERENCE, time)
    if rating == quality.FALLEN:
        sign = spells.QUALITY_FELL if has_position else spells.POSITION_LOST
        _note(watched, sign, time, time, event.feed_time, 0.0)
        if has_position and state.alike > 1 and quality.is_low(containment_m, 0):
            cast(doubts, doubt.FALSE_POSITIONS, time)
    elif rating == quality.RECOVERED:
        _note(watched, spells.POSITION_LOST, state.low_since, time, event.feed_time, 1.0)


@subkernel
def _watch_position(watched: Watched, event: Event) -> None:
    watch, time = watched.watch, event.time
    if has_jumped(watch.path, event):
        _note_false_positions(watched, spells.JUMPS, time, time, event.feed_time, _JUMP_WEIGHT)
    if watch.path.time != time:
        return
    if coincides(
        watch.meeting, watched.sky.visitors, watch.path, watched.position.address, event.altitude_ft
    ):
        _note_false_positions(watched, spells.SAME_POSITION, watch.meeting.since, time, event.feed_time, 0.0)
    is_false = holds_at(watched.doubts, doubt.FALSE_POSITIONS, time)
    spells.follow_believed(watch.spells, watched.position, is_false)


@subkernel
def _watch_velocity(watched: Watched, event: Event) -> None:
    watch, doubts, time = watched.watch, watched.doubts, event.time
    if quality.rate_velocity(watch.quality, event) != quality.GOOD:
        cast(doubts, doubt.GNSS_INTERFERENCE, time)
    # An aircraft that came into view without a position shows so that it has not merely a poor installation.
    is_poor = holds_at(doubts, doubt.POOR_GNSS, time) or (event.nacv == 0 and watch.path.time == NEVER)
    if is_poor and time - watch.arrived.heading_and_speed.time < _AIRSPEED_LIFE_S:
        gap_kt = abs(event.adsb_speed_kt - agreed_airspeed_kt(watch.arrived))
        if gap_kt > strongest_wind_kt(watch.arrived.altitude_ft):
            cast(doubts, doubt.WILD_NAVIGATION, time)
            _note(watched, spells.WILD_VELOCITY, time, time, event.feed_time, 0.0)


@subkernel
def watch_squitter(watched: Watched, event: Event, on_ground_at: float) -> None:
    """Take one of SQUITTERS as it arrives."""
    # A parked aircraft has no position because its receiver is off.
    if event.kind == events.POSITION_UNKNOWN and event.time - on_ground_at < _ON_GROUND_FOR_S:
        return
    if event.kind == events.ADSB_VELOCITY:
        _watch_velocity(watched, event)
    elif event.kind != events.POSITION_JUMPED:
        _watch_quality(watched, event)
    if event.flags & (events.UNTIMED | events.DOUBTFUL_CLOCK):
        return
    if event.kind == events.POSITION:
        _watch_position(watched, event)
    elif event.kind == events.POSITION_JUMPED and is_far_off(watched.watch.path, event):
        _note_false_positions(watched, spells.JUMPS, event.time, event.time, event.feed_time, 0.0)


@subkernel
def _judge_wildness(watched: Watched, wild: Wildness, reply: Reply, is_radar: bool) -> None:
    watch, doubts, position, time = watched.watch, watched.doubts, watched.position, reply.time
    is_wild = wild.fields_off > 1 or wild.wanders
    # Faults that several aircraft have from the start, and the sensor's own errors, must not add up.
    weight = 0.0
    if is_wild and wild.is_gross and (wild.had_onset or (wild.wanders and wild.fields_off > 1)):
        weight = 1.0 if wild.fields_off > 1 else 0.5
    company = spells.disturbed_nearby(watched.sky.disturbed, position, time)
    doubts.awaited_s = _WAIT_FOR_QUALITY_S if wild.fields_off else 0.0
    if weight or company >= 1:
        doubts.awaited_s = _WAIT_FOR_COMPANY_S if weight or is_radar else _WAIT_IN_COMPANY_S
    doubts.is_among_disturbed = company >= _ENOUGH_WEIGHT
    # A wandering error passes through small values, and a radar cannot see that the aircraft has recovered.
    if is_radar and doubts.is_among_disturbed and spells.latest_spell(watch.spells).weight >= 1:
        cast(doubts, doubt.STILL_JAMMED, time)
    if not wild.fields_off or watch.navigation.latest != time:
        return
    joins = doubts.is_among_disturbed and (is_wild or (is_radar and wild.had_onset))
    if holds(doubts, doubt.WILD_NAVIGATION) or joins or (weight and weight + company >= _ENOUGH_WEIGHT):
        cast_since(doubts, doubt.WILD_NAVIGATION, wild.since, time)
        if is_radar:
            watch.spells.believed = position
        else:
            cast_since(doubts, doubt.GNSS_INTERFERENCE, wild.since, time)
        _note(watched, spells.WILD_VELOCITY, wild.since, time, reply.feed_time, 0.0)
    elif weight:
        spells.enter_disturbed(watched.sky.disturbed, position.address, position, time, weight)


@subkernel
def watch_motion(
    watched: Watched, reply: Reply, motion: Motion, climb: Climb, wind: AirEstimate, grid: DeclinationGrid
) -> None:
    """Take a 5,0 or 6,0 whose turn has come, and void its `motion` if the ADS-B positions are false."""
    watch, time = watched.watch, reply.time
    take_reading(watch.readings, reply, pressure_altitude(climb, reply)[0])
    if reply.sensor != events.RECEIVER or motion.missing not in (KNOWN, Reason.LOW_SPEED):
        return
    is_due = motion.time - watch.tested_air_data_at >= _AIR_DATA_EVERY_S
    if is_due and motion.is_two_sided and not reply.flags & events.DOUBTFUL_CLOCK:
        watch.tested_air_data_at = motion.time
        declination = declination_deg(grid, motion.lat, motion.lon) if motion.missing == KNOWN else math.nan
        if contradicts_air_data(watch.air_data, watch.readings, motion, declination, wind):
            _note_false_positions(watched, spells.AGAINST_AIR_DATA, time, time, reply.feed_time, 0.0)
    if holds_at(watched.doubts, doubt.FALSE_POSITIONS, time):
        motion.missing = Reason.GNSS_INTERFERENCE


@subkernel
def watch_registers(watched: Watched, reply: Reply, motion: Motion, climb: Climb, sensor: Sensor) -> None:
    """Take the same reply once the other doubts are assessed, since they explain a stray field too."""
    watch, doubts, time = watched.watch, watched.doubts, reply.time
    is_explained = holds(doubts, doubt.RUNWAY) or is_doubted(doubts, doubt.FRESH_REGISTERS)
    if reply.register == bds.TRACK_AND_TURN:
        if is_doubted(doubts, doubt.NAVIGATION) and track_strays(watch.own_turn, reply):
            cast(doubts, doubt.STRAY_TRACK, time)
        is_explained |= not is_live(watch.readings.track_and_turn)
        is_explained |= holds(doubts, doubt.SLOW_FLIGHT) or holds(doubts, doubt.POOR_GNSS)
    if not is_explained and not reply.flags & events.DOUBTFUL_CLOCK:
        follow_navigation(watch.navigation, reply, motion, climb, sensor)
    if watch.navigation.latest == time or time - watch.judged_at > _SHARE_EVERY_S:
        watch.judged_at = time
        _judge_wildness(watched, wildness(watch.navigation, time), reply, sensor.is_radar)
    assess(doubts, time)
