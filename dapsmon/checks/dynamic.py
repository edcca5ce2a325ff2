"""A 5,0 or 6,0 waits until the window after it has passed, and is then put to its dynamic checks."""

import math

import numpy as np

from dapsmon.checks import airspeeds, cases, classic_motion, judging, outcomes, voting
from dapsmon.checks.catalog import Reason
from dapsmon.checks.classic import test_classic
from dapsmon.checks.climb import climb_width_s, measure_climb
from dapsmon.checks.frozen import FROZEN_CHECKS, run_number, test_frozen
from dapsmon.checks.heading import test_heading
from dapsmon.checks.motion import KNOWN, kernel_width_s, measure_motion
from dapsmon.checks.smoothing import REACH
from dapsmon.checks.state import WAITING
from dapsmon.checks.track_and_turn import test_track_and_turn
from dapsmon.checks.vertical_rates import test_vertical_rates
from dapsmon.checks.weather_reports import tell_weather
from dapsmon.checks.weather_sources import learn_air
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events
from dapsmon.traffic.declination import is_mapped
from dapsmon.traffic.track import DISORDER_S
from dapsmon.traffic.weather_grid import WeatherGrid

# A receiver hears several replies a second. Those this close to a fit's centre share it.
_FIT_SERVES_S = 1.0
_COMPANION_WITHIN_S = 13.0
_COMPANION_WITHIN_REPLIES = 12
_SAME_MOMENT_S = 5.0

_CHECKED_FIELDS = (
    (cases.GROUND_SPEED, bds.GROUND_SPEED),
    (cases.TRUE_TRACK, bds.TRUE_TRACK),
    (cases.TRACK_ANGLE_RATE, bds.TRACK_RATE),
    (cases.ROLL, bds.ROLL),
    (cases.TRUE_AIRSPEED, bds.TRUE_AIRSPEED),
    (cases.INDICATED_AIRSPEED, bds.INDICATED_AIRSPEED),
    (cases.MACH, bds.MACH),
    (cases.MAGNETIC_HEADING, bds.HEADING),
    (cases.BARO_RATE, bds.BARO_RATE),
    (cases.INERTIAL_RATE, bds.INERTIAL_RATE),
)


@subkernel
def _leave_untested(monitor: Record, flight: Record, reply: Record, reason: int) -> None:
    for check, field in _CHECKED_FIELDS:
        if field.register == reply.register:
            outcomes.untestable(monitor, flight, reply, check, reason, bds.field_value(reply.payload, field))
    outcomes.untestable(monitor, flight, reply, FROZEN_CHECKS[run_number(reply.register)], reason, np.nan)


@subkernel
def _waiting(flight: Record, number: int) -> Record:
    return flight.waiting[number & (WAITING - 1)]


@subkernel
def hold(monitor: Record, flight: Record, reply: Record) -> None:
    if reply.flags & events.SWAPPED:
        _leave_untested(monitor, flight, reply, Reason.SWAPPED.value)
    elif reply.flags & events.ON_GROUND and not monitor.classic:
        _leave_untested(monitor, flight, reply, Reason.ON_GROUND.value)
    elif flight.queued - flight.tested == WAITING:
        _leave_untested(monitor, flight, reply, Reason.OVERLOAD.value)
    else:
        flight.waiting[flight.queued & (WAITING - 1)] = reply
        flight.queued += 1


@subkernel
def _companion(flight: Record, reply: Record) -> tuple[int, float]:
    """The nearest payload of the other register, and how many seconds off. Zero has every field absent."""
    payload, nearest_s = 0, _COMPANION_WITHIN_S
    for step in (1, -1):
        number = flight.tested + step
        while (
            max(0, flight.queued - WAITING) <= number < flight.queued
            and abs(number - flight.tested) <= _COMPANION_WITHIN_REPLIES
        ):
            other = _waiting(flight, number)
            if other.register != reply.register:
                if abs(other.time - reply.time) < nearest_s and not judging.is_stale(flight, other.register):
                    payload, nearest_s = other.payload, abs(other.time - reply.time)
                break
            number += step
    return payload, nearest_s


@subkernel
def _wait_s(monitor: Record, flight: Record, reply: Record) -> float:
    if reply.flags & events.UNTIMED:
        return DISORDER_S
    width_s = classic_motion.WIDTH_S
    if not monitor.classic:
        is_radar = reply.sensor != events.RECEIVER
        width_s = max(
            kernel_width_s(flight.track, monitor.sensors[reply.sensor], is_radar), climb_width_s(flight.track)
        )
    return REACH * width_s + _FIT_SERVES_S + DISORDER_S


@subkernel
def _measure(monitor: Record, flight: Record, reply: Record) -> None:
    motion, climb = flight.motion, flight.climb
    if reply.flags & events.UNTIMED:
        motion.missing, motion.time, climb.known = Reason.NO_TIME.value, -np.inf, False
        return
    if motion.sensor == reply.sensor and abs(reply.time - motion.time) <= _FIT_SERVES_S:
        return
    motion.sensor = reply.sensor
    motion.time = climb.time = reply.time
    if monitor.classic:
        classic_motion.measure_classic(monitor, flight)
        return
    if reply.sensor == events.RECEIVER:
        motion.time = climb.time = reply.time + 0.9 * _FIT_SERVES_S
    measure_climb(climb, monitor.window, flight.track)
    altitude_ft = climb.altitude_ft if climb.known else np.float64(reply.altitude_ft)
    measure_motion(motion, monitor.window, flight.track, monitor.sensors[reply.sensor], altitude_ft)


@subkernel
def _place(flight: Record, reply: Record) -> None:
    motion, where = flight.motion, flight.where
    where.altitude_ft = flight.climb.altitude_ft if flight.climb.known else reply.altitude_ft
    if motion.missing == KNOWN:
        where.time, where.frame = reply.time, reply.sensor if math.isnan(motion.lat) else 0
        for axis in range(3):
            where.place[axis] = motion.place[axis]


@subkernel
def _test(monitor: Record, flight: Record, reply: Record) -> None:
    companion, elapsed_s = _companion(flight, reply)
    if reply.flags & events.ON_GROUND:
        check = FROZEN_CHECKS[run_number(reply.register)]
        outcomes.untestable(monitor, flight, reply, check, Reason.ON_GROUND.value, np.nan)
    else:
        test_frozen(monitor, flight, reply, companion)
    if monitor.classic:
        test_classic(monitor, flight, reply, companion)
        return
    judging.doubt_reference(monitor, flight, reply)
    voting.vote(monitor, flight, reply)
    if reply.register == bds.TRACK_AND_TURN:
        test_track_and_turn(monitor, flight, reply)
        airspeeds.test_true_airspeed(monitor, flight, reply, companion, elapsed_s)
        if elapsed_s < _SAME_MOMENT_S:
            tell_weather(monitor, flight, reply, companion)
    else:
        airspeeds.test_indicated_and_mach(monitor, flight, reply, companion, elapsed_s)
        test_heading(monitor, flight, reply)
        test_vertical_rates(monitor, flight, reply)


@subkernel
def test_due(monitor: Record, flight: Record, now: float, weather: WeatherGrid) -> bool:
    """Test the replies whose window has passed. False if the declination must be filled in first."""
    while flight.tested < flight.queued:
        reply = _waiting(flight, flight.tested)
        if now < reply.time + _wait_s(monitor, flight, reply):
            break
        _measure(monitor, flight, reply)
        motion = flight.motion
        if (
            motion.missing == KNOWN
            and not math.isnan(motion.lat)
            and not is_mapped(monitor.declination, motion.lat, motion.lon)
        ):
            return False
        _place(flight, reply)
        learn_air(monitor, flight, reply, weather)
        _test(monitor, flight, reply)
        flight.tested += 1
    return True
