"""Whether an aircraft is surely flying, or surely on the ground, whatever its status says.

A speed alone never decides, since satellite positions can be spoofed and a field can be wrong. Nor do
altitude and airspeed, which a test set on the apron can give.
"""

import math

from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, reset, subkernel
from dapsmon.physics.geometry import norm
from dapsmon.physics.trigonometry import east_north
from dapsmon.traffic import events
from dapsmon.traffic.events import AIRBORNE, NEVER, ON_GROUND, Event

_LIFE_S = 30.0
_PLOTS_APART_S = 7.5
_TAXIING_KT = 40.0
_LEAST_AIRSPEED_KT = 70.0
# Beyond the limit of any tyre, and of any helicopter.
_AEROPLANE_KT = 230.0
_TAILWIND_KT = 50.0
_LONGEST_RUNWAY_NM = 3.2
_HIGHEST_AIRFIELD_FT = 16_000.0
_CLEAR_OF_RUNWAY_FT = 400.0
_LEVEL_GROUND_FT = 100.0


class _Reading(Row):
    time: float = NEVER
    knots: float


class _Stretch(Row):
    """Since the aircraft last changed its status, or went from slow to fast or back."""

    status: int
    is_fast: bool
    distance_nm: float
    lowest_ft: float = math.inf
    highest_ft: float = -math.inf


class _LastPlot(Row):
    time: float = NEVER
    sensor: int
    east_nm: float
    north_nm: float


class AirOrGround(Row):
    surely: int  # AIRBORNE, ON_GROUND or 0
    is_aeroplane: bool  # it has flown faster than any helicopter
    time: float = NEVER
    plot: _LastPlot
    radar_speed: _Reading
    adsb_speed: _Reading
    reported_speed: _Reading
    airspeed: _Reading
    stretch: _Stretch


@subkernel
def _note(reading: _Reading, time: float, knots: float) -> None:
    if not math.isnan(knots):
        reading.time, reading.knots = time, knots


@subkernel
def _fresh(reading: _Reading, now: float, otherwise: float) -> float:
    return reading.knots if now - reading.time < _LIFE_S else otherwise


@subkernel
def _note_plot(state: AirOrGround, event: Event) -> None:
    last, elapsed_s = state.plot, event.time - state.plot.time
    if elapsed_s < _LIFE_S and (event.sensor != last.sensor or elapsed_s < _PLOTS_APART_S):
        return
    east, north = east_north(event.range_nm, event.azimuth_deg)
    if elapsed_s < _LIFE_S:
        moved_nm = norm(east - last.east_nm, north - last.north_nm)
        _note(state.radar_speed, event.time, 3600 * moved_nm / elapsed_s)
    last.time, last.sensor, last.east_nm, last.north_nm = event.time, event.sensor, east, north


@subkernel
def _judge(state: AirOrGround, event: Event) -> int:
    now, stretch, status = event.time, state.stretch, event.flags & (AIRBORNE | ON_GROUND)
    elapsed_s, state.time = min(now - state.time, _LIFE_S), now
    reported_kt = _fresh(state.adsb_speed, now, _fresh(state.reported_speed, now, math.nan))
    speed_kt, airspeed_kt = _fresh(state.radar_speed, now, reported_kt), _fresh(state.airspeed, now, math.nan)
    if math.isnan(speed_kt):
        return 0
    is_fast = speed_kt > _TAXIING_KT
    if status != stretch.status or is_fast != stretch.is_fast:
        reset(stretch)
        stretch.status, stretch.is_fast = status, is_fast
    elif not event.flags & events.UNTIMED:
        stretch.distance_nm += speed_kt * elapsed_s / 3600
    if not math.isnan(event.altitude_ft):
        stretch.lowest_ft = min(stretch.lowest_ft, event.altitude_ft)
        stretch.highest_ft = max(stretch.highest_ft, event.altitude_ft)
    climbed_ft, is_high = stretch.highest_ft - stretch.lowest_ft, event.altitude_ft > _HIGHEST_AIRFIELD_FT
    if not is_fast:
        is_still = airspeed_kt < _LEAST_AIRSPEED_KT or (
            math.isnan(airspeed_kt) and now - state.radar_speed.time < _LIFE_S
        )
        return ON_GROUND if is_still and not is_high and climbed_ft <= _LEVEL_GROUND_FT else 0
    is_past_runway = speed_kt > _AEROPLANE_KT or stretch.distance_nm > _LONGEST_RUNWAY_NM
    if is_high or climbed_ft >= _CLEAR_OF_RUNWAY_FT or (is_past_runway and airspeed_kt > _LEAST_AIRSPEED_KT):
        # One noisy plot or one wrong field must not make an aeroplane of a helicopter.
        second_kt = airspeed_kt + _TAILWIND_KT
        if math.isnan(second_kt):
            second_kt = reported_kt if now - state.radar_speed.time < _LIFE_S else 0.0
        if second_kt > _AEROPLANE_KT and not reported_kt < _AEROPLANE_KT:
            state.is_aeroplane |= speed_kt > _AEROPLANE_KT
        return AIRBORNE
    return 0


@subkernel
def follow_air_or_ground(state: AirOrGround, event: Event) -> None:
    """Learn from any event of a flight, and put right the status of a register or a plot."""
    if event.kind == events.SURVEILLANCE_REPLY:
        state.surely = _judge(state, event)
    elif event.kind in (events.ADSB_VELOCITY, events.SURFACE_POSITION):
        _note(state.adsb_speed, event.time, event.adsb_speed_kt)
    elif event.kind == events.PLOT:
        _note_plot(state, event)
    elif event.kind != events.REGISTER or event.flags & events.SWAPPED:
        return
    elif event.register == bds.TRACK_AND_TURN:
        _note(state.reported_speed, event.time, bds.field_value(event.payload, bds.GROUND_SPEED))
    elif event.register == bds.HEADING_AND_SPEED:
        # On the ground many aircraft mark it as absent.
        knots = bds.field_value(event.payload, bds.INDICATED_AIRSPEED)
        _note(state.airspeed, event.time, 0.0 if math.isnan(knots) else knots)
    if event.kind in (events.REGISTER, events.PLOT):
        _put_right(state, event)


@subkernel
def _put_right(state: AirOrGround, event: Event) -> None:
    status = state.surely if event.time - state.time < _LIFE_S else 0
    # A new target that has not said may be parked, until its plots give a speed.
    is_new = state.radar_speed.time == NEVER and event.time - state.plot.time < _PLOTS_APART_S
    if is_new and not (status or event.flags & AIRBORNE or event.altitude_ft > _HIGHEST_AIRFIELD_FT):
        status = ON_GROUND
    if status:
        event.flags = event.flags & ~(AIRBORNE | ON_GROUND) | status
