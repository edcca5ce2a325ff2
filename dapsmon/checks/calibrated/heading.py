"""`magnetic_heading`: against the track less the wind, and against the aircraft's own turns."""

import math
from dataclasses import replace
from typing import Annotated

from dapsmon.checks import samples
from dapsmon.checks.calibrated.cases import Case, declare_case
from dapsmon.checks.calibrated.comparisons import (
    WEATHER_CORRELATION_S,
    Comparer,
    allow_for_lag,
    compare,
    has_motion,
    is_suspect,
    sample,
)
from dapsmon.checks.declaring import declare_dynamic
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.decoders.adsb import ROTORCRAFT
from dapsmon.kernels import Array, Row, subkernel
from dapsmon.physics.geometry import bearing_deg, norm, turn_deg
from dapsmon.reference import budget, doubts
from dapsmon.reference.air import neighbours
from dapsmon.reference.air.airspeeds import air_velocity
from dapsmon.reference.air.declination import DeclinationGrid, declination_deg
from dapsmon.reference.air.local_air import LocalAir
from dapsmon.reference.doubts import SIDESLIP, assess, cast
from dapsmon.reference.reasons import Reason
from dapsmon.reference.sensor.common_errors import DECLINATION, NORTH, correction
from dapsmon.reference.sensor.sensors import Sensor
from dapsmon.reference.track.motion import Motion
from dapsmon.traffic import events
from dapsmon.units import MPS_PER_KT

# A change of air velocity smaller than this, or slower, says too little about the compass.
_LEAST_CHANGE_KT = 60.0
_LONGEST_TURN_S = 240.0
# A helicopter flies no faster than this, and with no more sideslip.
_HELICOPTER_KT, _MOST_SIDESLIP_DEG = 170.0, 15.0
_AEROPLANES = (0xA2, 0xA6)  # the first and last such ADS-B category

CHECK = declare_dynamic("magnetic_heading", bds.HEADING, "deg", "it matches track, wind and declination")
# A declination table may be some years old.
_CASE = Case(
    CHECK,
    allowance=2.0,
    is_direction=True,
    common_error=DECLINATION,
    needs_weather=True,
)
RESTS_ON = doubts.FLIGHT_PATH | doubts.CLOCK
BY_WIND = declare_case(
    replace(_CASE, step=3.0, rests_on=RESTS_ON | doubts.WIND | doubts.NO_SIDESLIP, shows_freezing=True)
)
BY_TURN = declare_case(replace(_CASE, step=4.0, rests_on=doubts.FLIGHT_PATH | doubts.NO_SIDESLIP))
# An error that no wind explains, which is evidence even where the wind is in doubt.
BY_TRACK = declare_case(Case(CHECK, allowance=25.0, step=10.0, is_direction=True, rests_on=RESTS_ON))


class Leg(Row):
    """A moment of straight flight. Velocities are in knots, east and north."""

    time: float = events.NEVER
    altitude_ft: float
    error_kt: float
    air: Annotated[Array[float], 2]
    ground: Annotated[Array[float], 2]


@subkernel
def _common_error(sensor: Sensor) -> float:
    return sensor.common_errors[DECLINATION].typical or sensor.common_errors[NORTH].value


@subkernel
def is_nearer_true(residual: float, declination: float) -> bool:
    """Whether an error of heading is more like the declination than like an old table of it."""
    return abs(declination) > budget.OLD_TABLE_DEG and abs(residual - declination) < abs(declination) / 3


@subkernel
def _doubt_sideslip(sampler: Sampler, category: int, airspeed_kt: float, residual: float) -> None:
    is_aeroplane = _AEROPLANES[0] <= category <= _AEROPLANES[1]
    may_hover = category == ROTORCRAFT or (airspeed_kt < _HELICOPTER_KT and not is_aeroplane)
    if may_hover and abs(residual) < _MOST_SIDESLIP_DEG:
        cast(sampler.doubts, SIDESLIP, sampler.reply.time)
        assess(sampler.doubts, sampler.reply.time)


@subkernel
def _true_heading(motion: Motion, air: LocalAir, time: float, with_wind: bool) -> tuple[float, float, float]:
    """The direction of flight through the air, its error, and the lasting error that the wind adds."""
    east, north = air_velocity(motion, air.wind, time, with_wind)
    airspeed = max(norm(east, north), budget.SLOWEST_KT)
    variance = (motion.track_variance + motion.track_bias_deg**2) * (motion.speed_kt / airspeed) ** 2
    # In a turn the nose leads the path, and the two are sampled at different moments.
    variance += (2 * budget.REGISTER_AGE_SPREAD_S * motion.turn_deg_s) ** 2 + bds.DIRECTION_STEP_DEG**2 / 12
    wind_kt = air.wind.sigma
    if not with_wind:
        wind_kt = max(
            neighbours.climate_sigma_kt(air.place.altitude_ft), norm(air.wind.value[0], air.wind.value[1]) / 2
        )
    return bearing_deg(east, north), math.sqrt(variance), math.degrees(wind_kt / airspeed)


@subkernel
def _compare_with_track(
    comparer: Comparer, motion: Motion, air: LocalAir, value: float, declination: float
) -> None:
    true_deg, sigma, bias = _true_heading(motion, air, comparer.sampler.reply.time, False)
    reference, sigma = (
        value - turn_deg(value - true_deg + declination),
        norm(sigma, budget.MOST_HEADING_SCATTER_DEG),
    )
    comparison = compare(comparer, BY_TRACK, value, reference, sigma, WEATHER_CORRELATION_S)
    comparison.bias, comparison.declination, comparison.rests_on_climate = bias, declination, True


@subkernel
def check_heading(
    comparer: Comparer, motion: Motion, air: LocalAir, grid: DeclinationGrid, category: int
) -> None:
    sampler, reply, most = comparer.sampler, comparer.sampler.reply, budget.MOST_HEADING_SCATTER_DEG
    value = bds.field_value(reply.payload, bds.HEADING)
    if not has_motion(sampler, motion, CHECK, value):
        return
    declination = math.nan if math.isnan(motion.lat) else declination_deg(grid, motion.lat, motion.lon)
    if math.isnan(declination):
        reason = Reason.NO_SITE if math.isnan(motion.lat) else Reason.NEAR_POLE
        samples.untestable(sampler, CHECK, reason, value)
        return
    true_deg, sigma, bias = _true_heading(motion, air, reply.time, air.wind.neighbours > 0)
    reference = value - turn_deg(value - true_deg + declination)
    _doubt_sideslip(
        sampler, category, norm(*air_velocity(motion, air.wind, reply.time, True)), value - reference
    )
    lag_variance = 0.0
    if air.wind.neighbours:
        reference, lag_variance = allow_for_lag(
            comparer, CHECK, BY_WIND, value, reference, motion.rate_deg_s, sigma**2 + bias**2
        )
        corrected = reference + correction(comparer.sensor.common_errors, DECLINATION)
        sample(comparer, CHECK, BY_WIND, value, corrected, sigma**2 + bias**2, most)
    else:
        samples.untestable(sampler, CHECK, Reason.NO_WEATHER, value)
    _compare_with_track(comparer, motion, air, value, declination)
    is_sure = neighbours.is_corroborated(air.wind)
    if not is_sure:
        # Without a sure wind, only a heading that no wind could explain is evidence, and none clears it.
        true_deg, sigma, bias = _true_heading(motion, air, reply.time, False)
        reference, bias = value - turn_deg(value - true_deg + declination), 1.5 * bias
        if abs(value - reference) < 2 * bias and is_suspect(comparer, BY_WIND):
            return
    comparison = compare(
        comparer,
        BY_WIND,
        value,
        reference,
        math.sqrt(sigma**2 + lag_variance + most**2),
        WEATHER_CORRELATION_S,
    )
    comparison.bias, comparison.common, comparison.declination = (
        bias,
        _common_error(comparer.sensor),
        declination,
    )
    comparison.rests_on_climate = not is_sure
    comparison.lat, comparison.residual_variance = motion.lat, math.nan
    if is_sure and not (
        abs(motion.lat) >= budget.POLAR_DEG and is_nearer_true(value - reference, declination)
    ):
        comparison.residual_variance = 4 * (sigma**2 + bias**2)


@subkernel
def compare_legs(
    comparer: Comparer,
    motion: Motion,
    before: Leg,
    after: Leg,
    payload: int,
    declination: float,
    shear: float,
    category: int,
) -> None:
    """Hold the heading in a 6,0 payload against two straight legs, which needs no weather.

    The wind is much the same before and after a turn, so the air velocity must change in the same direction
    as the ground velocity.
    """
    air_east, air_north = after.air[0] - before.air[0], after.air[1] - before.air[1]
    ground_east, ground_north = after.ground[0] - before.ground[0], after.ground[1] - before.ground[1]
    change_kt = min(norm(air_east, air_north), norm(ground_east, ground_north))
    elapsed_s, climb_ft = after.time - before.time, after.altitude_ft - before.altitude_ft
    if elapsed_s > _LONGEST_TURN_S or not change_kt > _LEAST_CHANGE_KT:
        return
    distance_m = elapsed_s * motion.speed_kt * MPS_PER_KT
    shift_kt = math.sqrt(neighbours.wind_change_variance(shear, climb_ft, distance_m, elapsed_s))
    sigma = math.degrees(norm(shift_kt, norm(before.error_kt, after.error_kt)) / change_kt)
    error = turn_deg(bearing_deg(air_east, air_north) - bearing_deg(ground_east, ground_north))
    value = bds.field_value(payload, bds.HEADING)
    _doubt_sideslip(comparer.sampler, category, norm(after.air[0], after.air[1]), error)
    comparison = compare(comparer, BY_TURN, value, value - error, sigma, 1.0)
    comparison.bias, comparison.common = motion.track_bias_deg, _common_error(comparer.sensor)
    comparison.reply.payload, comparison.reply.register = payload, bds.HEADING_AND_SPEED
    comparison.declination, comparison.lat, comparison.residual_variance = declination, motion.lat, math.nan
