"""ADS-B positions against heading and airspeed, which no spoofer reaches.

Ground velocity less air velocity is the wind. False positions make it impossible, or change it while the
aircraft flies on as before. Each test needs more than one faulty field could give.
"""

import math
from typing import Annotated, NamedTuple

from dapsmon.decoders import registers as bds
from dapsmon.kernels import Array, Row, subkernel
from dapsmon.physics.geometry import bearing_deg, norm, turn_deg
from dapsmon.physics.trigonometry import east_north, tangent
from dapsmon.reference.air.airspeeds import strongest_wind_kt
from dapsmon.reference.air.neighbours import AirEstimate, is_corroborated
from dapsmon.reference.gnss.latest_replies import Readings, agreed_airspeed_kt, is_live
from dapsmon.reference.track.motion import Motion
from dapsmon.traffic.events import NEVER
from dapsmon.units import GRAVITY_KT_S

_SAME_MOMENT_S, _LATENCY_S = 13.0, 4.0
_SLOWEST_KT, _FASTEST_KT = 100.0, 800.0
_SIGMAS = 4.0
# The register's velocity differs from that of the positions.
_GAP_KT, _GAP_DEG = 10.0, 3.0
_COMPASS_SHARE = 0.04
# How an aircraft's own measure of the wind ages: 1 σ.
_WIND_KT, _WIND_PER_S_KT, _WIND_PER_FT_KT = 3.0, 0.02, 0.004
# No front or jet stream changes it faster than this.
_STEP_KT, _STEP_PER_S_KT, _STEP_PER_FT_KT = 45.0, 0.25, 0.025
_STEP_WITHIN_S = 60.0
_UNLIKE_KT, _UNLIKE_DEG = 50.0, 15.0
_BACK_WITHIN_KT = 20.0
_LONGEST_DELAY_S, _VELOCITIES_KEPT = 70.0, 24


class Triangle(Row):
    """The wind triangle of one moment. Velocities are complex: north is real, and east imaginary."""

    time: float = NEVER
    altitude_ft: float
    air: complex
    wind: complex


class GroundVelocity(Row):
    time: float = NEVER
    knots: complex


class AirDataTest(Row):
    kept: int
    velocities: Annotated[Array[GroundVelocity], _VELOCITIES_KEPT]  # a ring, from the positions
    now: Triangle
    earlier: Triangle  # up to a minute ago
    banked_kt: float  # the change of velocity that the roll since then accounts for
    sound: Triangle  # when nothing last spoke against the positions
    is_contradicted: bool


class _Register(NamedTuple):
    """What the ground speed and track of 5,0 say."""

    wind: complex
    differs_twice: bool  # from the positions, in both fields


@subkernel
def _velocity(speed_kt: float, degrees: float) -> complex:
    east, north = east_north(speed_kt, degrees)
    return complex(north, east)


@subkernel
def _size(velocity: complex) -> float:
    return norm(velocity.real, velocity.imag)


@subkernel
def _angle_deg(first: complex, second: complex) -> float:
    return abs(turn_deg(bearing_deg(first.imag, first.real) - bearing_deg(second.imag, second.real)))


@subkernel
def _aged_sigma_kt(then: Triangle, now: Triangle) -> float:
    aged = _WIND_PER_S_KT * (now.time - then.time) + _WIND_PER_FT_KT * abs(now.altitude_ft - then.altitude_ft)
    return _WIND_KT + aged + _COMPASS_SHARE * _size(now.air - then.air)


@subkernel
def _is_impossible(now: Triangle, speed_kt: float, airspeed_kt: float) -> bool:
    """A blocked pitot tube makes all airspeeds low, but leaves the heading along the track."""
    strongest_kt = strongest_wind_kt(now.altitude_ft)
    if speed_kt > airspeed_kt + strongest_kt:
        return speed_kt > _FASTEST_KT or _angle_deg(now.air + now.wind, now.air) > 3 * _UNLIKE_DEG
    return speed_kt < airspeed_kt - strongest_kt


@subkernel
def _is_unlike_neighbours(now: Triangle, wind: complex, sigma_kt: float) -> bool:
    """Heading and airspeed would both have to be far out."""
    air = now.air + now.wind - wind
    is_other_speed = abs(_size(air) - _size(now.air)) > _UNLIKE_KT + _SIGMAS * sigma_kt
    return is_other_speed and _angle_deg(air, now.air) > _UNLIKE_DEG


@subkernel
def _has_stepped(test: AirDataTest, error_kt: float) -> bool:
    """The positions turned or changed speed, and neither heading, airspeed nor roll did."""
    now, earlier = test.now, test.earlier
    limit_kt = _STEP_KT + _STEP_PER_S_KT * (now.time - earlier.time) + error_kt
    limit_kt += _STEP_PER_FT_KT * abs(now.altitude_ft - earlier.altitude_ft)
    return _size(now.wind - earlier.wind) > limit_kt + test.banked_kt + 2 * _size(now.air - earlier.air)


@subkernel
def _sides_with_register(test: AirDataTest, register: _Register, wind: complex, sigma_kt: float) -> bool:
    """Where 5,0 and the positions differ, the one that gives the known wind is right."""
    now, own_sigma_kt = test.now, _aged_sigma_kt(test.sound, test.now)
    sigma_kt += _COMPASS_SHARE * _size(now.air)
    if not sigma_kt < own_sigma_kt:
        wind, sigma_kt = test.sound.wind, own_sigma_kt
    if sigma_kt > _UNLIKE_KT:
        return register.differs_twice and _size(now.wind) > _size(register.wind) + _UNLIKE_KT
    miss_kt = _size(now.wind - wind)
    return miss_kt > 3 * sigma_kt and miss_kt > 2 * _size(register.wind - wind)


@subkernel
def _was_flown(test: AirDataTest, by_register: complex, time: float) -> bool:
    """Registers that are only late give a velocity that the positions had a while ago."""
    for back in range(1, min(test.kept, _VELOCITIES_KEPT)):
        newer = test.velocities[(test.kept - back) % _VELOCITIES_KEPT]
        older = test.velocities[(test.kept - back - 1) % _VELOCITIES_KEPT]
        detour_kt = (
            _size(by_register - newer.knots)
            + _size(by_register - older.knots)
            - _size(newer.knots - older.knots)
        )
        if time - newer.time < _LONGEST_DELAY_S and detour_kt < 2 * _GAP_KT:
            return True
    return False


@subkernel
def contradicts_air_data(
    test: AirDataTest,
    readings: Readings,
    motion: Motion,
    declination: float,
    neighbours: AirEstimate,
) -> bool:
    turn, heading, now = readings.track_and_turn, readings.heading_and_speed, test.now
    age_s = motion.time - min(turn.time, heading.time)
    airspeed_kt = agreed_airspeed_kt(readings)
    if age_s > _SAME_MOMENT_S or not airspeed_kt > _SLOWEST_KT or not is_live(heading):
        return False
    speed_kt = bds.field_value(turn.payload, bds.GROUND_SPEED)
    track_deg = bds.field_value(turn.payload, bds.TRUE_TRACK)
    speed_gap_kt, track_gap_deg = abs(speed_kt - motion.speed_kt), abs(turn_deg(track_deg - motion.track_deg))
    # If the direction is right and ADS-B gives the register's speed, the time stamps are the suspects.
    may_be_stamps = speed_gap_kt > _GAP_KT and not abs(turn.adsb_speed_kt - speed_kt) > speed_gap_kt / 3
    if may_be_stamps and track_gap_deg < _GAP_DEG + abs(motion.rate_deg_s) * (age_s + _LATENCY_S):
        return False

    roll = bds.field_value(turn.payload, bds.ROLL)
    banking_kt_s = GRAVITY_KT_S * abs(tangent(roll))
    test.banked_kt += banking_kt_s * (motion.time - now.time)
    ground = _velocity(motion.speed_kt, motion.track_deg)
    now.time, now.altitude_ft = motion.time, readings.altitude_ft
    now.air = _velocity(airspeed_kt, bds.field_value(heading.payload, bds.HEADING) + declination)
    now.wind = ground - now.air
    turning_kt_s = math.radians(abs(motion.rate_deg_s)) * motion.speed_kt + abs(motion.acceleration_kt_s)
    error_kt = _SIGMAS * math.sqrt(
        motion.speed_variance + motion.track_variance * math.radians(motion.speed_kt) ** 2
    )
    # The registers are older than the fit, which matters in a turn.
    stale_kt = turning_kt_s * (age_s + _LATENCY_S)
    by_register = _velocity(speed_kt, track_deg)
    differs = _size(by_register - ground) > _GAP_KT + error_kt + stale_kt
    register = _Register(by_register - now.air, speed_gap_kt > _GAP_KT and track_gap_deg > _GAP_DEG)
    wind = complex(neighbours.value[1], neighbours.value[0])
    sigma_kt = neighbours.sigma + stale_kt if is_corroborated(neighbours) else math.nan

    latest = test.velocities[test.kept % _VELOCITIES_KEPT]
    latest.time, latest.knots, test.kept = motion.time, ground, test.kept + 1

    was_contradicted = test.is_contradicted
    is_impossible = _is_impossible(now, motion.speed_kt, airspeed_kt)
    if differs and not (was_contradicted or is_impossible) and _was_flown(test, by_register, motion.time):
        return False
    # The step back to true positions is as large, and is no sign.
    has_stepped = not was_contradicted and _has_stepped(test, error_kt)
    if has_stepped:
        test.sound = test.earlier
    test.is_contradicted = (
        has_stepped
        or is_impossible
        or _is_unlike_neighbours(now, wind, sigma_kt + error_kt / _SIGMAS)
        or (differs and is_live(turn) and _sides_with_register(test, register, wind, sigma_kt))
    )
    if was_contradicted:
        test.is_contradicted |= _size(now.wind - test.sound.wind) > _BACK_WITHIN_KT + _aged_sigma_kt(
            test.sound, now
        )
    if now.time - test.earlier.time > _STEP_WITHIN_S or (was_contradicted and not test.is_contradicted):
        test.earlier, test.banked_kt = now, 0.0
    if not test.is_contradicted and not differs and stale_kt + error_kt < 2 * _GAP_KT:
        test.sound = now
    return test.is_contradicted
