"""The dynamic checks as ENRI published them (Matsunaga, Koga and Senoguchi, 2012), kept as the baseline."""

import math
from typing import NamedTuple

import numpy as np

from dapsmon.checks import samples
from dapsmon.checks.calibrated import ground_speed, heading, true_airspeed, true_track, turn, vertical_rates
from dapsmon.checks.calibrated.indicated_and_mach import IAS, MACH
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.kernels import subkernel
from dapsmon.physics import atmosphere
from dapsmon.physics.geometry import bank_deg, bearing_deg, norm, turn_deg
from dapsmon.physics.trigonometry import east_north
from dapsmon.reference.air.declination import DeclinationGrid, declination_deg
from dapsmon.reference.air.local_air import LocalAir
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.track.climb import Climb
from dapsmon.reference.track.motion import Motion

_VERTICAL_RATE_FPM = 125.0
# The source says only "small".
_SMALL_ROLL_DEG = 5.0
_SMALL_RATE_DEG_S = 0.5


class ClassicTest(NamedTuple):
    sampler: Sampler
    motion: Motion
    climb: Climb
    air: LocalAir


@subkernel
def _compare(
    test: ClassicTest, check: int, value: float, reference: float, threshold: float, reason: int
) -> bool:
    """`reason` applies if there is no reference. True if it passed."""
    if math.isnan(value + reference + threshold):
        samples.lacking(
            test.sampler, check, reason if test.motion.missing == KNOWN else test.motion.missing, value
        )
        return False
    samples.count_threshold(test.sampler.log, check, threshold)
    return not samples.compared(test.sampler, check, value, reference, threshold)


@subkernel
def _limit(test: ClassicTest, variance: float) -> float:
    return test.sampler.log.alpha * math.sqrt(variance) if test.motion.missing == KNOWN else np.nan


@subkernel
def _air_velocity(motion: Motion, air: LocalAir) -> tuple[float, float]:
    if not air.wind.neighbours:
        return np.nan, np.nan
    east, north = east_north(motion.speed_kt, motion.track_deg)
    return east - air.wind.value[0], north - air.wind.value[1]


@subkernel
def _sound_and_density(climb: Climb, air: LocalAir) -> tuple[float, float]:
    """The speed of sound, and the ratio of IAS to TAS. The source takes equivalent airspeed for IAS."""
    altitude_ft = climb.altitude_ft if climb.known else np.nan
    kelvin = atmosphere.standard_temperature_k(altitude_ft) + air.temperature.value[0]
    density = atmosphere.pressure_ratio(altitude_ft) * atmosphere.SEA_LEVEL_K / kelvin
    return atmosphere.sound_speed_kt(kelvin), math.sqrt(density)


@subkernel
def _speed(test: ClassicTest, check: int, track_and_turn: int, heading_and_speed: int) -> bool:
    """Test one of the three airspeeds. True if it passed."""
    sampler, motion, climb, air = test
    sound_kt, root_density = _sound_and_density(climb, air)
    airspeed, mach = (
        bds.field_value(track_and_turn, bds.TRUE_AIRSPEED),
        bds.field_value(heading_and_speed, bds.MACH),
    )
    indicated = bds.field_value(heading_and_speed, bds.INDICATED_AIRSPEED)
    limit_kt, true_kt = _limit(test, motion.speed_variance), norm(*_air_velocity(motion, air))
    with_weather = not math.isnan(true_kt)
    if not with_weather:
        true_kt = indicated / root_density if check == MACH else mach * sound_kt
    value, reference, threshold = indicated, true_kt * root_density, limit_kt
    if check == true_airspeed.CHECK:
        value, reference = airspeed, true_kt
    elif check == MACH:
        value, reference, threshold = mach, true_kt / sound_kt, limit_kt / sound_kt
    misses = abs(indicated / root_density - mach * sound_kt), abs(airspeed - mach * sound_kt)
    if with_weather or math.isnan(misses[0] + misses[1] + limit_kt):
        reason = Reason.NO_COMPANION if climb.known else Reason.NO_ALTITUDE
        return _compare(test, check, value, reference if with_weather else np.nan, threshold, reason)
    # Without weather the three pass or fail together.
    failed = max(misses[0], misses[1]) > limit_kt
    sample = samples.tested(sampler, check, failed)
    sample.value, sample.reference, sample.threshold = value, reference, threshold
    samples.count_threshold(sampler.log, check, threshold)
    return not failed


@subkernel
def _roll(test: ClassicTest, by_airspeed: bool) -> None:
    motion, payload = test.motion, test.sampler.reply.payload
    roll, airspeed = bds.field_value(payload, bds.ROLL), bds.field_value(payload, bds.TRUE_AIRSPEED)
    if math.isnan(roll) or motion.missing != KNOWN:
        samples.lacking(test.sampler, turn.ROLL, motion.missing, roll)
    elif by_airspeed:
        lowest, highest = np.inf, -np.inf
        for corner in range(4):
            speed = airspeed + _limit(test, motion.speed_variance) * (1 if corner & 1 else -1)
            rate = motion.rate_deg_s + _limit(test, motion.rate_variance) * (1 if corner & 2 else -1)
            lowest, highest = (
                min(lowest, bank_deg(speed, rate)),
                max(highest, bank_deg(speed, rate)),
            )
        _compare(test, turn.ROLL, roll, (lowest + highest) / 2, (highest - lowest) / 2, KNOWN)
    else:
        small = abs(roll) < _SMALL_ROLL_DEG and abs(motion.rate_deg_s) < _SMALL_RATE_DEG_S
        samples.tested(test.sampler, turn.ROLL, not small and roll * motion.rate_deg_s <= 0).value = roll


@subkernel
def check_track_and_turn(test: ClassicTest, companion: int) -> None:
    motion, payload = test.motion, test.sampler.reply.payload
    speed, track = bds.field_value(payload, bds.GROUND_SPEED), bds.field_value(payload, bds.TRUE_TRACK)
    _compare(test, ground_speed.CHECK, speed, motion.speed_kt, _limit(test, motion.speed_variance), KNOWN)
    reference = track - turn_deg(track - motion.track_deg)
    _compare(test, true_track.CHECK, track, reference, _limit(test, motion.track_variance), KNOWN)
    rate = bds.field_value(payload, bds.TRACK_RATE)
    rate_passed = _compare(
        test, turn.RATE, rate, motion.rate_deg_s, _limit(test, motion.rate_variance), KNOWN
    )
    airspeed_passed = _speed(test, true_airspeed.CHECK, payload, companion)
    _roll(test, rate_passed and airspeed_passed)


@subkernel
def check_heading_and_speed(test: ClassicTest, grid: DeclinationGrid, companion: int) -> None:
    motion, payload = test.motion, test.sampler.reply.payload
    _speed(test, IAS, companion, payload)
    _speed(test, MACH, companion, payload)
    value, reference, reason = bds.field_value(payload, bds.HEADING), np.nan, Reason.NO_WEATHER
    if motion.missing == KNOWN and test.air.wind.neighbours:
        reason = Reason.NO_SITE if math.isnan(motion.lat) else Reason.NEAR_POLE
        if not math.isnan(motion.lat):
            magnetic = bearing_deg(*_air_velocity(motion, test.air)) - declination_deg(
                grid, motion.lat, motion.lon
            )
            reference = value - turn_deg(value - magnetic)
    _compare(test, heading.CHECK, value, reference, _limit(test, motion.track_variance), reason)
    reference = test.climb.rate_fpm if test.climb.known else np.nan
    for check, field in ((vertical_rates.BARO, bds.BARO_RATE), (vertical_rates.INERTIAL, bds.INERTIAL_RATE)):
        value = bds.field_value(payload, field)
        _compare(test, check, value, reference, _VERTICAL_RATE_FPM, Reason.NO_ALTITUDE)
