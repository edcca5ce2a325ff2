"""The way of a 5,0 or 6,0: it waits for the positions after it, gets a reference, is checked and weighed."""

import math

import numpy as np

from dapsmon.checks import samples
from dapsmon.checks.calibrated import (
    air_reports,
    ground_speed,
    heading,
    indicated_and_mach,
    true_airspeed,
    true_track,
    turn,
    vertical_rates,
)
from dapsmon.checks.calibrated.comparisons import Comparer
from dapsmon.checks.catalog import DYNAMIC_CHECKS
from dapsmon.checks.classic import differences, published
from dapsmon.checks.classic.differences import GivenErrors
from dapsmon.checks.consistency import frozen, plausibility
from dapsmon.checks.findings import is_raised
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.engine.parts import FlightState, SourceState, watched
from dapsmon.engine.prefetching import (
    prefetch_for_cases,
    prefetch_for_checks,
    prefetch_for_fits,
    prefetch_for_verdicts,
)
from dapsmon.kernels import subkernel
from dapsmon.reference.air.declination import is_mapped
from dapsmon.reference.air.local_air import doubt_wind, follow_place, learn_air
from dapsmon.reference.air.weather_grid import WeatherGrid
from dapsmon.reference.doubts import GNSS_INTERFERENCE, POOR_GNSS, assess, holds_at, is_doubted
from dapsmon.reference.flight_phase import doubt_phase
from dapsmon.reference.gnss.watch import watch_motion, watch_registers
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.replies import Companion, Reply, WaitingReplies, enqueue, find_companion, waiting_reply
from dapsmon.reference.sensor.common_errors import share_means
from dapsmon.reference.sensor.refresh import doubt_repeat, note_change
from dapsmon.reference.sensor.sensors import FIT_SERVES_S, Sensor
from dapsmon.reference.track.climb import climb_width_s, measure_climb
from dapsmon.reference.track.history import DISORDER_S, Track
from dapsmon.reference.track.motion import kernel_width_s, measure_motion, teach_alignment
from dapsmon.reference.track.smoothing import REACH
from dapsmon.reference.track.soundness import doubt_track
from dapsmon.traffic import events
from dapsmon.verdicts.biases import share_biases
from dapsmon.verdicts.symptoms import follow_flight
from dapsmon.verdicts.weighing import is_stale, weigh_comparisons

_SAME_MOMENT_S = 5.0
_FIELDS = tuple(check.field for check in DYNAMIC_CHECKS if check.field)


@subkernel
def hold(waiting: WaitingReplies, sampler: Sampler, tests_on_ground: bool) -> None:
    reply, reason = sampler.reply, Reason.OVERLOAD
    if reply.flags & events.SWAPPED:
        reason = Reason.SWAPPED
    elif reply.flags & events.ON_GROUND and not tests_on_ground:
        reason = Reason.ON_GROUND
    elif enqueue(waiting, reply):
        return
    for check in range(len(_FIELDS)):
        if _FIELDS[check].register == reply.register:
            samples.untestable(sampler, check, reason, bds.field_value(reply.payload, _FIELDS[check]))
    samples.untestable(sampler, frozen.frozen_check(reply.register), reason, math.nan)


@subkernel
def _wait_s(track: Track, sensor: Sensor, reply: Reply, is_classic: bool) -> float:
    if reply.flags & events.UNTIMED:
        return DISORDER_S
    width_s = differences.WIDTH_S if is_classic else max(kernel_width_s(track, sensor), climb_width_s(track))
    return REACH * width_s + FIT_SERVES_S + DISORDER_S


@subkernel
def _measure(
    source: SourceState, flight: FlightState, sensor: Sensor, reply: Reply, classic: GivenErrors | None
) -> None:
    motion, climb = flight.motion, flight.climb
    if reply.flags & events.UNTIMED:
        motion.missing, motion.time, climb.known = Reason.NO_TIME, -np.inf, False
        return
    if motion.sensor == reply.sensor and abs(reply.time - motion.time) <= FIT_SERVES_S:
        return
    motion.sensor = reply.sensor
    if classic is not None:
        motion.time = climb.time = reply.time
        differences.measure_classic(motion, climb, flight.track, sensor, classic)
    else:
        motion.time = climb.time = reply.time + sensor.fit_lead_s
        measure_climb(climb, source.window, flight.track)
        if source.is_crowded:
            prefetch_for_checks(flight)
        altitude_ft = climb.altitude_ft if climb.known else reply.altitude_ft
        is_disturbed = holds_at(flight.doubts, GNSS_INTERFERENCE, reply.time) or holds_at(
            flight.doubts, POOR_GNSS, reply.time
        )
        measure_motion(motion, source.window, flight.track, sensor, altitude_ft, not is_disturbed)


@subkernel
def _doubt(
    source: SourceState, flight: FlightState, sensor: Sensor, reply: Reply, classic: GivenErrors | None
) -> None:
    """Ask whether anything but the aircraft's avionics could explain a disagreement."""
    doubts, motion = flight.doubts, flight.motion
    if classic is None:
        suspect_speed = flight.evidence.suspicions.by_case[ground_speed.CASE] != 0
        doubt_track(
            doubts,
            motion,
            sensor,
            reply,
            suspect_speed and not is_raised(flight.findings, ground_speed.CHECK),
        )
        doubt_phase(
            doubts, flight.phase, source.airfields, source.sensors.given_site, motion, flight.climb, reply
        )
        doubt_wind(doubts, flight.air, reply.time)
    run = frozen.run_of(flight.runs, reply.register)
    if sensor.is_radar and run.payload == reply.payload:
        doubt_repeat(doubts, sensor.refresh, reply.time, reply.time - run.since)
    elif run.replies:
        note_change(sensor.refresh, run.replies, reply.time - run.since)
    assess(doubts, reply.time)
    if classic is None:
        watch_registers(watched(source, flight), reply, motion, flight.climb, sensor)


@subkernel
def _compare_fields(
    source: SourceState, flight: FlightState, comparer: Comparer, companion: Companion
) -> None:
    sampler, reply, sensor = comparer.sampler, comparer.sampler.reply, comparer.sensor
    motion, climb, air, runs, findings = flight.motion, flight.climb, flight.air, flight.runs, flight.findings
    share_means(flight.means, sensor.common_errors, reply, flight.tally.address)
    share_biases(flight.biases, source.traffic_biases, flight.tally.address, reply.time)
    mach = math.nan
    if reply.register == bds.TRACK_AND_TURN:
        mach = indicated_and_mach.trusted_mach(comparer, climb, companion.payload)
        ground_speed.check_ground_speed(comparer, motion, flight.means)
        true_track.check_true_track(comparer, motion)
        if sensor.is_radar and motion.missing == KNOWN and not is_doubted(flight.doubts, true_track.RESTS_ON):
            speed_kt, track_deg = (
                bds.field_value(reply.payload, bds.GROUND_SPEED),
                bds.field_value(reply.payload, bds.TRUE_TRACK),
            )
            if not (is_raised(findings, ground_speed.CHECK) or is_raised(findings, true_track.CHECK)):
                teach_alignment(motion, sensor, speed_kt, track_deg)
        turn.check_roll(comparer, motion)
        turn.check_track_rate(flight.turn, comparer, motion)
        true_airspeed.check_true_airspeed(comparer, motion, climb, air, mach, companion.apart_s)
    else:
        indicated_and_mach.check_indicated_and_mach(comparer, motion, climb, air.temperature, companion)
        heading.check_heading(comparer, motion, air, source.declination, flight.phase.category)
        vertical_rates.check_vertical_rates(flight.gusts, comparer, motion, climb, air.temperature)
    if not is_stale(runs, findings, reply.register):
        follow_flight(flight.evidence, comparer, motion, climb, air)
    weigh_comparisons(flight.evidence, flight.means, flight.biases, source.comparisons, runs, sampler)

    if math.isnan(mach) or companion.apart_s >= _SAME_MOMENT_S or is_stale(runs, findings, reply.register):
        return
    own, airspace = flight.own_reports, source.airspace
    reported = air_reports.report_temperature(own, sampler, motion, air, airspace.temperatures, mach)
    if reported and not is_doubted(flight.doubts, heading.RESTS_ON):
        air_reports.report_wind(
            own,
            comparer,
            motion,
            air,
            airspace.winds,
            source.declination,
            companion.payload,
            flight.phase.category,
        )
        weigh_comparisons(flight.evidence, flight.means, flight.biases, source.comparisons, runs, sampler)


@subkernel
def _check(
    source: SourceState, flight: FlightState, sensor: Sensor, reply: Reply, classic: GivenErrors | None
) -> None:
    sampler = Sampler(reply, source.log, flight.tally, flight.findings, flight.doubts)
    is_track_and_turn = reply.register == bds.TRACK_AND_TURN
    other = bds.HEADING_AND_SPEED if is_track_and_turn else bds.TRACK_AND_TURN
    companion = find_companion(flight.waiting, not is_stale(flight.runs, flight.findings, other))
    frozen.check_frozen(flight.runs, sampler, flight.motion, flight.climb, companion.payload)
    if classic is None:
        scatter, suspicions = source.scatters[reply.sensor], flight.evidence.suspicions
        _compare_fields(
            source,
            flight,
            Comparer(sampler, sensor, scatter, source.comparisons, suspicions, flight.lags),
            companion,
        )
    else:
        test = published.ClassicTest(sampler, flight.motion, flight.climb, flight.air)
        if is_track_and_turn:
            published.check_track_and_turn(test, companion.payload)
        else:
            published.check_heading_and_speed(test, source.declination, companion.payload)
    if reply.payload and not is_stale(flight.runs, flight.findings, reply.register):
        plausibility.check_plausibility(flight.limits, sampler, companion)


@subkernel
def check_due(
    source: SourceState, flight: FlightState, now: float, weather: WeatherGrid, classic: GivenErrors | None
) -> bool:
    """Check the replies whose window has passed. False if the declination must be filled in first.

    Branches that `classic` rules out are not compiled, so each method compiles only its own code.
    """
    waiting, motion, is_cold = flight.waiting, flight.motion, source.is_crowded
    while waiting.tested < waiting.queued:
        reply = waiting_reply(waiting, waiting.tested)
        sensor = source.sensors.by_number[reply.sensor]
        if now < reply.time + _wait_s(flight.track, sensor, reply, source.is_classic):
            break
        if is_cold:
            prefetch_for_fits(flight, sensor)
        _measure(source, flight, sensor, reply, classic)
        if is_cold:
            prefetch_for_verdicts(flight)
        is_located = motion.missing == KNOWN and not math.isnan(motion.lat)
        if is_located and not is_mapped(source.declination, motion.lat, motion.lon):
            return False
        if classic is None:
            watch_motion(
                watched(source, flight), reply, motion, flight.climb, flight.air.wind, source.declination
            )
        follow_place(flight.air.place, motion, flight.climb, reply)
        learn_air(flight.air, source.airspace, motion, reply, weather)
        _doubt(source, flight, sensor, reply, classic)
        if is_cold:
            prefetch_for_cases(flight)
        _check(source, flight, sensor, reply, classic)
        waiting.tested, is_cold = waiting.tested + 1, False
    return True
