"""The calibrated checks of the three airspeeds and the heading, and what each aircraft adds to the weather.

IAS and Mach are tied by pressure altitude alone, Mach and TAS by temperature, TAS and the track by wind.
"""

import math

import numpy as np

from dapsmon.checks import budget, judging, outcomes
from dapsmon.checks.catalog import Reason
from dapsmon.checks.evidence import Comparison
from dapsmon.checks.motion import KNOWN, speed_at, track_at
from dapsmon.checks.state import Case
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import air, atmosphere, events, sensors
from dapsmon.traffic.declination import declination_deg
from dapsmon.traffic.geometry import bearing_deg, norm, turn_deg

# An error of the weather estimate lasts about this long.
_WEATHER_CORRELATION_S = 12.0
_TELLING_EVERY_S = 20.0
_TELLING_EVERY_FT = 700.0
_WARMEST_K = 35.0
_STRONGEST_KT = 220.0
# A compass that is this far out puts the wind out by that angle of the airspeed.
_COMPASS_DEG = 0.8
_LEVEL_WINGS_DEG = 4.0
_SPEEDS_AGREE_KT = 3.5
_TRACKS_AGREE_SIGMAS = 3.0


@subkernel
def pressure_altitude(flight: Record, reply: Record) -> tuple[float, float]:
    """The altitude at a reply, and its error."""
    climb = flight.climb
    if climb.known:
        elapsed_min = (reply.time - budget.REGISTER_AGE_S - climb.time) / 60
        return climb.altitude_ft + climb.rate_fpm * elapsed_min, budget.ALTITUDE_FT / 2
    return np.float64(reply.altitude_ft), budget.ALTITUDE_DRIFT_FT


@subkernel
def _sound_speed(flight: Record, altitude_ft: float, for_evidence: bool) -> tuple[float, float]:
    """The speed of sound, and its relative error."""
    warmth, standard = flight.warmth, atmosphere.standard_temperature_k(altitude_ft)
    if for_evidence and not air.is_corroborated(warmth):
        return atmosphere.sound_speed_kt(standard), air.climate_sigma_k(altitude_ft) / standard / 2
    return atmosphere.sound_speed_kt(standard + warmth.value[0]), warmth.sigma / standard / 2


@subkernel
def _at_floor(flight: Record, indicated: float, mach: float) -> bool:
    fast = flight.motion.missing == KNOWN and flight.motion.speed_kt > 1.5 * budget.MACH_FLOOR_IAS_KT
    return not fast and not mach > budget.MACH_FLOOR and not indicated > budget.MACH_FLOOR_IAS_KT


@subkernel
def _surprise(sigmas: float) -> float:
    """Minus the log-likelihood of a miss, with tails longer than normal."""
    return sigmas * sigmas / 2 if abs(sigmas) < 3 else 3 * abs(sigmas) - 4.5


@subkernel
def _mach_by_airspeed(
    flight: Record, companion: Record, elapsed_s: float, altitude_ft: float, for_evidence: bool
) -> tuple[float, float]:
    """The Mach number that the TAS of a 5,0 implies, and its error."""
    sound_kt, share = _sound_speed(flight, altitude_ft, for_evidence)
    mach = bds.field_value(companion, bds.TRUE_AIRSPEED) / sound_kt
    return mach, norm(
        share * mach,
        norm(budget.MOST_TRUE_AIRSPEED_SCATTER_KT / 2, budget.SPEED_DRIFT_KT_S * elapsed_s) / sound_kt,
    )


@subkernel
def _lone_speed(
    monitor: Record, flight: Record, reply: Record, check: int, values: tuple[float, float, float]
) -> None:
    """Test IAS or Mach against TAS, because the other one is missing or known to be wrong."""
    if math.isnan(values[0]):
        outcomes.untestable(monitor, flight, reply, check, Reason.NOT_SUPPLIED.value, np.nan)
    elif math.isnan(values[1]):
        outcomes.untestable(monitor, flight, reply, check, Reason.NO_COMPANION.value, values[0])
    else:
        judging.judge(
            monitor, flight, reply, check, Case.IAS_BY_MACH, (values[0], values[1], values[2] ** 2, 0.0)
        )


@subkernel
def test_indicated_and_mach(
    monitor: Record, flight: Record, reply: Record, companion: int, elapsed_s: float
) -> None:
    indicated, mach = (
        bds.field_value(reply.payload, bds.INDICATED_AIRSPEED),
        bds.field_value(reply.payload, bds.MACH),
    )
    altitude_ft, altitude_sigma = pressure_altitude(flight, reply)
    if math.isnan(atmosphere.pressure_ratio(altitude_ft)) or _at_floor(flight, indicated, mach):
        reason = Reason.LOW_SPEED.value if _at_floor(flight, indicated, mach) else Reason.NO_ALTITUDE.value
        for check, value in ((judging.INDICATED_AIRSPEED, indicated), (judging.MACH, mach)):
            outcomes.untestable(
                monitor,
                flight,
                reply,
                check,
                Reason.NOT_SUPPLIED.value if math.isnan(value) else reason,
                value,
            )
        return
    by_mach_kt = atmosphere.calibrated_airspeed_kt(mach, altitude_ft)
    by_indicated = atmosphere.mach_of_airspeed(indicated, altitude_ft)
    kt_per_mach = atmosphere.airspeed_per_mach_kt(by_indicated if math.isnan(mach) else mach, altitude_ft)
    variance = (bds.IAS_STEP_KT**2 + (bds.MACH_STEP * kt_per_mach) ** 2) / 12
    variance += (by_mach_kt * atmosphere.AIRSPEED_LAPSE_PER_FT * altitude_sigma) ** 2
    most, paired = budget.MOST_AIRSPEED_SCATTER_KT, not math.isnan(indicated + mach)
    by_true, by_true_sigma = _mach_by_airspeed(flight, companion, elapsed_s, altitude_ft, False)

    if paired and not outcomes.is_raised(flight, judging.MACH):
        judging.judge(
            monitor,
            flight,
            reply,
            judging.INDICATED_AIRSPEED,
            Case.IAS_BY_MACH,
            (indicated, by_mach_kt, variance, most),
        )
    else:
        by_true_kt = atmosphere.calibrated_airspeed_kt(by_true, altitude_ft)
        _lone_speed(
            monitor,
            flight,
            reply,
            judging.INDICATED_AIRSPEED,
            (indicated, by_true_kt, by_true_sigma * kt_per_mach),
        )
    if paired and not outcomes.is_raised(flight, judging.INDICATED_AIRSPEED):
        values = mach, by_indicated, variance / kt_per_mach**2, most / kt_per_mach
        judging.judge(monitor, flight, reply, judging.MACH, Case.IAS_BY_MACH, values)
    else:
        _lone_speed(monitor, flight, reply, judging.MACH, (mach, by_true, by_true_sigma))
    if paired:
        by_true, by_true_sigma = _mach_by_airspeed(flight, companion, elapsed_s, altitude_ft, True)
        blame = _surprise((mach - by_true) / by_true_sigma) - _surprise(
            (by_indicated - by_true) / by_true_sigma
        )
        sigma = math.sqrt(variance + most**2)
        bias = by_mach_kt * atmosphere.AIRSPEED_LAPSE_PER_FT * altitude_sigma
        sides = (
            Comparison(indicated, by_mach_kt, sigma, bias, 0.0),
            Comparison(mach, by_indicated, sigma / kt_per_mach, 0.0, 0.0),
        )
        judging.weigh_pair(flight, reply, Case.IAS_BY_MACH, sides, blame, False)


@subkernel
def _air_velocity(flight: Record, reply: Record, with_wind: bool) -> tuple[float, float]:
    """East and north, in knots: the track less the wind."""
    time, wind = reply.time - budget.REGISTER_AGE_S, flight.wind.value
    speed, track = speed_at(flight.motion, time), math.radians(track_at(flight.motion, time))
    return speed * math.sin(track) - with_wind * wind[0], speed * math.cos(track) - with_wind * wind[1]


@subkernel
def _sound_mach(flight: Record, reply: Record, companion: int) -> float:
    """The Mach number of a 6,0, if its IAS bears it out; otherwise NaN."""
    mach, indicated = bds.field_value(companion, bds.MACH), bds.field_value(companion, bds.INDICATED_AIRSPEED)
    by_mach_kt = atmosphere.calibrated_airspeed_kt(mach, pressure_altitude(flight, reply)[0])
    sound = abs(indicated - by_mach_kt) < _SPEEDS_AGREE_KT and not judging.is_suspect(
        flight, Case.IAS_BY_MACH
    )
    return mach if sound and mach > budget.MACH_FLOOR else np.nan


@subkernel
def _airspeed_by_wind(monitor: Record, flight: Record, reply: Record, value: float) -> bool:
    motion, wind, most = flight.motion, flight.wind, budget.MOST_TRUE_AIRSPEED_SCATTER_KT
    if motion.missing != KNOWN or not wind.witnesses:
        return False
    reference = norm(*_air_velocity(flight, reply, True))
    variance = motion.speed_variance + motion.speed_bias_kt**2 + bds.SPEED_STEP_KT**2 / 12
    values = value, reference, variance + wind.sigma**2, most
    judging.judge(monitor, flight, reply, judging.TRUE_AIRSPEED, Case.TAS_BY_WIND, values)
    if air.is_corroborated(wind):
        common = monitor.sensors[reply.sensor].polls[sensors.SPEED_SCALE].common * reference
        comparison = Comparison(
            value, reference, math.sqrt(variance + most**2), wind.sigma + motion.speed_bias_kt, common
        )
        judging.weigh_case(flight, reply, Case.TAS_BY_WIND, 2 * _WEATHER_CORRELATION_S, comparison, False)
    return True


@subkernel
def test_true_airspeed(
    monitor: Record, flight: Record, reply: Record, companion: int, elapsed_s: float
) -> None:
    value, motion = bds.field_value(reply.payload, bds.TRUE_AIRSPEED), flight.motion
    slow = motion.missing == Reason.LOW_SPEED.value or (
        value < 2 * budget.SLOWEST_KT and _at_floor(flight, np.nan, np.nan)
    )
    if math.isnan(value) or slow or reply.flags & events.UNTIMED:
        reason = Reason.LOW_SPEED.value if slow else Reason.NO_TIME.value
        outcomes.untestable(
            monitor,
            flight,
            reply,
            judging.TRUE_AIRSPEED,
            Reason.NOT_SUPPLIED.value if math.isnan(value) else reason,
            value,
        )
        return
    judged = _airspeed_by_wind(monitor, flight, reply, value)
    mach, altitude_ft = _sound_mach(flight, reply, companion), pressure_altitude(flight, reply)[0]
    if math.isnan(mach):
        if not judged:
            reason = Reason.NO_WEATHER.value if motion.missing == KNOWN else motion.missing
            outcomes.untestable(monitor, flight, reply, judging.TRUE_AIRSPEED, reason, value)
        return
    sigma = norm(budget.MOST_TRUE_AIRSPEED_SCATTER_KT / 2, budget.SPEED_DRIFT_KT_S * elapsed_s)
    if not judged:
        sound_kt, share = _sound_speed(flight, altitude_ft, False)
        values = value, mach * sound_kt, sigma**2 + (share * mach * sound_kt) ** 2, 0.0
        judging.judge(monitor, flight, reply, judging.TRUE_AIRSPEED, Case.TAS_BY_MACH, values)
    sound_kt, share = _sound_speed(flight, altitude_ft, True)
    comparison = Comparison(value, mach * sound_kt, sigma, share * mach * sound_kt, 0.0)
    judging.weigh_case(flight, reply, Case.TAS_BY_MACH, _WEATHER_CORRELATION_S / 2, comparison, False)


@subkernel
def _heading_comparison(
    flight: Record, reply: Record, value: float, declination: float, with_wind: bool
) -> Comparison:
    motion = flight.motion
    east, north = _air_velocity(flight, reply, with_wind)
    airspeed = max(norm(east, north), budget.SLOWEST_KT)
    reference = value - turn_deg(value - bearing_deg(east, north) + declination)
    variance = (motion.track_variance + motion.track_bias_deg**2) * (motion.speed_kt / airspeed) ** 2
    # In a turn the nose leads the path, and the two are sampled at different moments.
    variance += (2 * budget.REGISTER_AGE_SPREAD_S * motion.turn_deg_s) ** 2 + bds.DIRECTION_STEP_DEG**2 / 12
    wind_kt = flight.wind.sigma if with_wind else air.climate_sigma_kt(flight.where.altitude_ft)
    return Comparison(value, reference, math.sqrt(variance), math.degrees(wind_kt / airspeed), 0.0)


@subkernel
def test_heading(monitor: Record, flight: Record, reply: Record) -> None:
    value, motion, wind = bds.field_value(reply.payload, bds.HEADING), flight.motion, flight.wind
    reason, declination = Reason.NOT_SUPPLIED.value if math.isnan(value) else motion.missing, np.nan
    if reason == KNOWN:
        declination = (
            np.nan if math.isnan(motion.lat) else declination_deg(monitor.declination, motion.lat, motion.lon)
        )
        if math.isnan(declination):
            reason = Reason.NO_SITE.value if math.isnan(motion.lat) else Reason.NEAR_POLE.value
    if reason != KNOWN:
        outcomes.untestable(monitor, flight, reply, judging.MAGNETIC_HEADING, reason, value)
        return
    most = budget.MOST_HEADING_SCATTER_DEG
    _, reference, sigma, bias, _ = _heading_comparison(flight, reply, value, declination, wind.witnesses > 0)
    if wind.witnesses:
        judging.judge(
            monitor,
            flight,
            reply,
            judging.MAGNETIC_HEADING,
            Case.HEADING,
            (value, reference, sigma**2 + bias**2, most),
        )
    else:
        outcomes.untestable(monitor, flight, reply, judging.MAGNETIC_HEADING, Reason.NO_WEATHER.value, value)
    if air.is_corroborated(wind):
        judging.add_to_ballot(flight, reply, sensors.DECLINATION, value - reference, 4 * (sigma**2 + bias**2))
    else:
        # Without a sure wind, only a heading that no wind could explain is evidence, and none clears it.
        _, reference, sigma, bias, _ = _heading_comparison(flight, reply, value, declination, False)
        bias *= 1.5
        if abs(value - reference) < 2 * bias and judging.is_suspect(flight, Case.HEADING):
            return
    polls = monitor.sensors[reply.sensor].polls
    common = polls[sensors.DECLINATION].common or polls[sensors.NORTH].common
    comparison = Comparison(value, reference, norm(sigma, most), bias, common)
    if judging.weigh_case(flight, reply, Case.HEADING, _WEATHER_CORRELATION_S, comparison, False):
        flight.ledger.cases[Case.HEADING.value].declination = declination


@subkernel
def _ground_velocity(flight: Record, reply: Record) -> tuple[float, float, float]:
    """Speed, track and their error in knots. The register's own are the sharper, where the positions agree."""
    motion, time = flight.motion, reply.time - budget.REGISTER_AGE_S
    speed, track = speed_at(motion, time), track_at(motion, time)
    error_kt = math.sqrt(motion.speed_variance + motion.track_variance * math.radians(speed) ** 2)
    own_speed, own_track = (
        bds.field_value(reply.payload, bds.GROUND_SPEED),
        bds.field_value(reply.payload, bds.TRUE_TRACK),
    )
    gap_kt = norm(own_speed - speed, math.radians(turn_deg(own_track - track)) * speed)
    suspect = judging.is_suspect(flight, Case.GROUND_SPEED) or judging.is_suspect(flight, Case.TRUE_TRACK)
    if gap_kt < _TRACKS_AGREE_SIGMAS * error_kt and not suspect:
        return own_speed, own_track, 0.0
    return speed, track, error_kt


@subkernel
def tell_weather(monitor: Record, flight: Record, reply: Record, companion: int) -> None:
    """Report the temperature and wind that a 5,0 and a 6,0 of the same moment imply."""
    motion, where = flight.motion, flight.where
    recent = (
        reply.time - flight.air_told_at < _TELLING_EVERY_S
        and abs(where.altitude_ft - flight.air_told_ft) < _TELLING_EVERY_FT
    )
    if (
        recent
        or motion.missing != KNOWN
        or math.isnan(where.altitude_ft)
        or judging.is_stale(flight, reply.register)
    ):
        return
    if outcomes.is_raised(flight, judging.TRUE_AIRSPEED):
        return
    airspeed, mach = bds.field_value(reply.payload, bds.TRUE_AIRSPEED), _sound_mach(flight, reply, companion)
    kelvin = atmosphere.SEA_LEVEL_K * (airspeed / mach / atmosphere.SEA_LEVEL_SOUND_KT) ** 2
    warmer = kelvin - atmosphere.standard_temperature_k(where.altitude_ft)
    if not abs(warmer) < _WARMEST_K:
        return
    flight.air_told_at, flight.air_told_ft = reply.time, where.altitude_ft
    steps = norm(bds.SPEED_STEP_KT / airspeed, bds.MACH_STEP / mach) / math.sqrt(12)
    air.report_air(monitor.temperatures, where, warmer, 0.0, 2 * kelvin * steps)
    banked = abs(bds.field_value(reply.payload, bds.ROLL)) > _LEVEL_WINGS_DEG or motion.turn_deg_s > 0.5
    if banked or math.isnan(motion.lat) or outcomes.is_raised(flight, judging.MAGNETIC_HEADING):
        return
    heading = math.radians(
        bds.field_value(companion, bds.HEADING) + declination_deg(monitor.declination, motion.lat, motion.lon)
    )
    speed, track, error_kt = _ground_velocity(flight, reply)
    east = speed * math.sin(math.radians(track)) - airspeed * math.sin(heading)
    north = speed * math.cos(math.radians(track)) - airspeed * math.cos(heading)
    if norm(east, north) < _STRONGEST_KT:
        air.report_air(
            monitor.winds, where, east, north, norm(error_kt, math.radians(_COMPASS_DEG) * airspeed)
        )
