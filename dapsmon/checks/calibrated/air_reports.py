"""What an aircraft under no suspicion adds to the picture of wind and temperature."""

import math

from dapsmon.checks.calibrated import ground_speed, heading, true_airspeed, true_track
from dapsmon.checks.calibrated.comparisons import (
    Comparer,
    is_suspect,
)
from dapsmon.checks.findings import is_raised
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.decoders.adsb import ROTORCRAFT
from dapsmon.kernels import Row, subkernel
from dapsmon.physics import atmosphere
from dapsmon.physics.geometry import norm, turn_deg
from dapsmon.physics.trigonometry import angle_deg, east_north
from dapsmon.reference import budget
from dapsmon.reference.air import neighbours
from dapsmon.reference.air.declination import DeclinationGrid, declination_deg
from dapsmon.reference.air.local_air import LocalAir, ReportedAir, hold_against_file
from dapsmon.reference.air.neighbours import AirEstimate
from dapsmon.reference.air.shear import follow_shear
from dapsmon.reference.air.sightings import add_sighting
from dapsmon.reference.reasons import KNOWN
from dapsmon.reference.sensor.common_errors import DECLINATION, correction
from dapsmon.reference.track.motion import Motion, speed_at, track_at
from dapsmon.traffic import events

_REPORTING_EVERY_S = 20.0
_REPORTING_EVERY_FT = 700.0
_WARMEST_K = 35.0
_STRONGEST_KT = 220.0
_UNLIKELY_CROSSWIND_KT = 55.0
# A compass that is this far out puts the wind out by that angle of the airspeed.
_COMPASS_DEG = 0.8
# In a turn, heading and track are not read at quite the same moment.
_LEVEL_WINGS_DEG = 4.0
_STRAIGHT_DEG_S = 0.5
_TRACKS_AGREE_SIGMAS = 3.0


class OwnReports(Row):
    time: float = events.NEVER
    altitude_ft: float
    earlier_leg: heading.Leg
    leg: heading.Leg


@subkernel
def report_temperature(
    own: OwnReports, sampler: Sampler, motion: Motion, air: LocalAir, temperatures: ReportedAir, mach: float
) -> bool:
    """From the TAS of a 5,0 and the Mach number of that moment. False if no report is due, or possible."""
    reply, place = sampler.reply, air.place
    recent = (
        reply.time - own.time < _REPORTING_EVERY_S
        and abs(place.altitude_ft - own.altitude_ft) < _REPORTING_EVERY_FT
    )
    if recent or motion.missing != KNOWN or is_raised(sampler.findings, true_airspeed.CHECK):
        return False
    airspeed = bds.field_value(reply.payload, bds.TRUE_AIRSPEED)
    kelvin = atmosphere.SEA_LEVEL_K * (airspeed / mach / atmosphere.SEA_LEVEL_SOUND_KT) ** 2
    warmer = kelvin - atmosphere.standard_temperature_k(place.altitude_ft)
    if not abs(warmer) < _WARMEST_K:
        return False
    own.time, own.altitude_ft = reply.time, place.altitude_ft
    sigma = 2 * kelvin * (norm(bds.SPEED_STEP_KT / airspeed, bds.MACH_STEP / mach) / math.sqrt(12))
    neighbours.report_air(temperatures.field, place, warmer, 0.0, sigma)
    hold_against_file(temperatures, air.file_temperature, sampler.tally.address, warmer, 0.0, sigma)
    return True


@subkernel
def _ground_velocity(comparer: Comparer, motion: Motion) -> tuple[float, float, float]:
    """Speed, track and their error in knots. The register's own are sharper, where the positions agree."""
    reply = comparer.sampler.reply
    time = reply.time - budget.REGISTER_AGE_S
    speed, track = speed_at(motion, time), track_at(motion, time)
    error_kt = math.sqrt(motion.speed_variance + motion.track_variance * math.radians(speed) ** 2)
    own_speed = bds.field_value(reply.payload, bds.GROUND_SPEED)
    own_track = bds.field_value(reply.payload, bds.TRUE_TRACK)
    gap_kt = norm(own_speed - speed, math.radians(turn_deg(own_track - track)) * speed)
    suspect = is_suspect(comparer, ground_speed.CASE) or is_suspect(comparer, true_track.CASE)
    if gap_kt < _TRACKS_AGREE_SIGMAS * error_kt and not suspect:
        return own_speed, own_track, 0.0
    return speed, track, error_kt


@subkernel
def _may_point_true(leg: heading.Leg, wind: AirEstimate, lat: float, nose: float, declination: float) -> bool:
    """Far north or south, a heading may be true. If that gives the likelier wind, neither is sure."""
    if abs(lat) < budget.POLAR_DEG:
        return False
    east, north = leg.ground[0] - wind.value[0], leg.ground[1] - wind.value[1]
    return heading.is_nearer_true(turn_deg(nose - angle_deg(east, north)), declination)


@subkernel
def report_wind(
    own: OwnReports,
    comparer: Comparer,
    motion: Motion,
    air: LocalAir,
    winds: ReportedAir,
    grid: DeclinationGrid,
    companion: int,
    category: int,
) -> None:
    """From a 5,0 and the 6,0 payload of that moment."""
    sampler, reply, leg = comparer.sampler, comparer.sampler.reply, own.leg
    roll = bds.field_value(reply.payload, bds.ROLL)
    if abs(roll) > _LEVEL_WINGS_DEG or motion.turn_deg_s > _STRAIGHT_DEG_S or math.isnan(motion.lat):
        return
    declination = declination_deg(grid, motion.lat, motion.lon)
    nose = bds.field_value(companion, bds.HEADING) + declination
    if math.isnan(nose):
        return
    airspeed = bds.field_value(reply.payload, bds.TRUE_AIRSPEED)
    speed, track, error_kt = _ground_velocity(comparer, motion)
    own.earlier_leg = leg
    leg.time, leg.altitude_ft, leg.error_kt = reply.time, air.place.altitude_ft, error_kt
    leg.air[0], leg.air[1] = east_north(airspeed, nose)
    leg.ground[0], leg.ground[1] = east_north(speed, track)
    heading.compare_legs(
        comparer, motion, own.earlier_leg, leg, companion, declination, air.wind.shear, category
    )
    if _may_point_true(leg, air.wind, motion.lat, nose, declination):
        if math.radians(abs(declination)) * airspeed > _UNLIKELY_CROSSWIND_KT:
            add_sighting(winds.true_headings, air.place, True)
        return
    # Most aircraft carry much the same old declination table, and their winds would all be turned by it.
    nose -= correction(comparer.sensor.common_errors, DECLINATION)
    air_east, air_north = east_north(airspeed, nose)
    east, north = leg.ground[0] - air_east, leg.ground[1] - air_north
    is_sound = category != ROTORCRAFT and not is_raised(sampler.findings, heading.CHECK)
    if norm(east, north) < _STRONGEST_KT and is_sound:
        follow_shear(air.own_shear, winds.field, winds.fronts, air.place, nose, east, north)
        sigma_kt = norm(error_kt, math.radians(_COMPASS_DEG) * airspeed)
        neighbours.report_air(winds.field, air.place, east, north, sigma_kt)
        hold_against_file(winds, air.file_wind, sampler.tally.address, east, north, sigma_kt)
