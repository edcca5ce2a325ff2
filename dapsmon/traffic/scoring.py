"""How well a payload fits each register. Scores are as in `priors`.

No rule is a veto and no field can sink a register alone, because broken rules and wrong fields are what
the monitor looks for.
"""

import math

import numpy as np

from dapsmon.decoders import adsb
from dapsmon.decoders import registers as bds
from dapsmon.decoders.identity import CHARACTERS, IDENTITY_MASK, illegal_characters
from dapsmon.decoders.registers import Field, bit, bits, field_code, field_value, value_despite_status
from dapsmon.kernels import subkernel
from dapsmon.physics.atmosphere import calibrated_airspeed_kt, sound_speed_kt, standard_temperature_k
from dapsmon.physics.geometry import turn_deg
from dapsmon.traffic.context import CONTEXT_LIFE_S, Context, recall
from dapsmon.traffic.priors import field_scores
from dapsmon.units import GRAVITY_MPS2, MPS_PER_KT

IMPOSSIBLE = -100.0
# About one field in twenty is wrong, or has changed beyond expectation.
_CONTRADICTED = -3.0
_TAXIING_KT = 60.0
# Air data computers hold Mach at a floor below about this, which says nothing of IAS.
_MACH_FLOOR = 0.16

_RESERVED_MASK = sum(bds.bit_mask(*span) for span in bds.INTENTION_RESERVED_BITS)
_RESERVED_CLEAR = math.log(2 ** _RESERVED_MASK.bit_count())
_RESERVED_ONE_SET = _RESERVED_CLEAR + math.log(2e-4)
_RESERVED_MANY_SET = math.log(1e-3)
_FIXED_BYTE = math.log(256)
_LEGAL_CHARACTER = math.log(64 / 37)
_ILLEGAL_CHARACTER = math.log(0.1)
_SPARSE_FIELD = 1.0
_INTENTION_FIELDS = tuple(bds.fields_of(bds.INTENTION))
_TRACK_AND_TURN_FIELDS = tuple(bds.fields_of(bds.TRACK_AND_TURN))
_HEADING_AND_SPEED_FIELDS = tuple(bds.fields_of(bds.HEADING_AND_SPEED))


@subkernel
def _alone(payload: int, field: Field) -> float:
    status = bits(payload, field.status_bit, field.status_bit)
    return float(field_scores()[field.table_start + field_code(payload, field), status])


@subkernel
def _reserved(payload: int) -> float:
    reserved = payload & _RESERVED_MASK
    if reserved == 0:
        return _RESERVED_CLEAR
    return _RESERVED_MANY_SET if reserved & (reserved - 1) else _RESERVED_ONE_SET


@subkernel
def _five_alone(payload: int, a: Field, b: Field, c: Field, d: Field, e: Field) -> float:
    return (
        _alone(payload, a) + _alone(payload, b) + _alone(payload, c) + _alone(payload, d) + _alone(payload, e)
    )


@subkernel
def intention_alone(payload: int) -> float:
    return _reserved(payload) + _five_alone(
        payload,
        bds.MCP_ALTITUDE,
        bds.FMS_ALTITUDE,
        bds.PRESSURE_SETTING,
        bds.AUTOPILOT_MODES,
        bds.ALTITUDE_SOURCE,
    )


@subkernel
def track_and_turn_alone(payload: int) -> float:
    return _five_alone(payload, bds.ROLL, bds.TRUE_TRACK, bds.GROUND_SPEED, bds.TRACK_RATE, bds.TRUE_AIRSPEED)


@subkernel
def heading_and_speed_alone(payload: int) -> float:
    return _five_alone(
        payload, bds.HEADING, bds.INDICATED_AIRSPEED, bds.MACH, bds.BARO_RATE, bds.INERTIAL_RATE
    )


@subkernel
def near(difference: float, scale: float, span: float) -> float:
    """The score of a value so far from a guess, in a field whose codes cover `span`. NaN without a guess."""
    return math.log(span / scale) - abs(difference) / scale if not math.isnan(difference) else np.nan


@subkernel
def _gain(payload: int, field: Field, repeated: float, guessed: float) -> float:
    """What two guesses add to a field's score. The better one counts, so one fault is not punished twice."""
    best = guessed if math.isnan(repeated) or guessed > repeated else repeated
    if math.isnan(best) or not bit(payload, field.status_bit):
        return 0.0
    alone = _alone(payload, field)
    return max(best, alone + _CONTRADICTED, min(alone, _CONTRADICTED)) - alone


@subkernel
def _change(payload: int, earlier: int, field: Field) -> float:
    return value_despite_status(payload, field) - field_value(earlier, field)


@subkernel
def _ground_velocity(context: Context, now: float) -> tuple[float, float, float, float]:
    """Speed, track, climb and their age, from ADS-B."""
    age = abs(now - context.adsb_velocity.time)
    if age > CONTEXT_LIFE_S:
        return np.nan, np.nan, np.nan, age
    speed, track = adsb.ground_velocity(context.adsb_velocity.payload)
    return speed, track, adsb.vertical_rate_fpm(context.adsb_velocity.payload), age


@subkernel
def _better(first: float, second: float) -> float:
    return second if math.isnan(first) or second > first else first


@subkernel
def intention_in_context(payload: int, context: Context, now: float) -> float:
    earlier, _ = recall(context.intention, now)
    gain = 0.0
    for field in (bds.MCP_ALTITUDE, bds.FMS_ALTITUDE, bds.PRESSURE_SETTING):
        # Crews change these at will, so only a repeat says anything.
        if _change(payload, earlier, field) == 0:
            gain += max(0.0, math.log(1 << (field.last_bit - field.status_bit)) - _alone(payload, field))
    return gain


@subkernel
def track_and_turn_in_context(payload: int, context: Context, now: float) -> float:
    earlier, age = recall(context.track_and_turn, now)
    adsb_speed, adsb_track, _, adsb_age = _ground_velocity(context, now)
    speed, airspeed = field_value(payload, bds.GROUND_SPEED), field_value(payload, bds.TRUE_AIRSPEED)
    mach = field_value(recall(context.heading_and_speed, now)[0], bds.MACH)
    mach_kt = mach * sound_speed_kt(standard_temperature_k(context.altitude_ft))
    banked = (
        GRAVITY_MPS2 * math.radians(field_value(payload, bds.ROLL)) / (max(speed, _TAXIING_KT) * MPS_PER_KT)
    )
    banked_rate = math.degrees(banked) if speed > _TAXIING_KT else np.nan

    repeated = near(turn_deg(_change(payload, earlier, bds.TRUE_TRACK)), 1 + 0.7 * age, 360.0)
    guessed = near(turn_deg(field_value(payload, bds.TRUE_TRACK) - adsb_track), 1 + 0.7 * adsb_age, 360.0)
    gain = _gain(payload, bds.TRUE_TRACK, repeated, guessed)
    repeated = near(_change(payload, earlier, bds.GROUND_SPEED), 2 + 0.4 * age, 2048.0)
    gain += _gain(payload, bds.GROUND_SPEED, repeated, near(speed - adsb_speed, 3 + 0.4 * adsb_age, 2048.0))
    repeated = near(_change(payload, earlier, bds.TRUE_AIRSPEED), 2 + 0.4 * age, 2048.0)
    guessed = _better(near(airspeed - speed, 40.0, 2048.0), near(airspeed - mach_kt, 15.0, 2048.0))
    gain += _gain(payload, bds.TRUE_AIRSPEED, repeated, guessed)
    repeated = near(_change(payload, earlier, bds.TRACK_RATE), 0.05 + 0.02 * age, 32.0)
    guessed = near(field_value(payload, bds.TRACK_RATE) - banked_rate, 0.08 + 0.15 * abs(banked_rate), 32.0)
    gain += _gain(payload, bds.TRACK_RATE, repeated, guessed)
    repeated = near(_change(payload, earlier, bds.ROLL), 0.5 + 0.3 * age, 180.0)
    if speed < _TAXIING_KT:
        return gain + _gain(payload, bds.ROLL, np.nan, near(field_value(payload, bds.ROLL), 1.0, 180.0))
    return gain + max(0.0, _gain(payload, bds.ROLL, repeated, np.nan))


@subkernel
def heading_and_speed_in_context(payload: int, context: Context, now: float) -> float:
    earlier, age = recall(context.heading_and_speed, now)
    _, track, climb, adsb_age = _ground_velocity(context, now)
    if math.isnan(track):
        track = field_value(recall(context.track_and_turn, now)[0], bds.TRUE_TRACK)
    baro_rate = field_value(payload, bds.BARO_RATE)
    mach = field_value(payload, bds.MACH)
    implied_kt = calibrated_airspeed_kt(mach, context.altitude_ft) if mach > _MACH_FLOOR else np.nan

    repeated = near(turn_deg(_change(payload, earlier, bds.HEADING)), 1 + 0.7 * age, 360.0)
    guessed = near(turn_deg(field_value(payload, bds.HEADING) - track), 15.0, 360.0)
    gain = _gain(payload, bds.HEADING, repeated, guessed)
    repeated = near(_change(payload, earlier, bds.INDICATED_AIRSPEED), 1 + 0.3 * age, 1024.0)
    guessed = near(field_value(payload, bds.INDICATED_AIRSPEED) - implied_kt, 3.0, 1024.0)
    gain += _gain(payload, bds.INDICATED_AIRSPEED, repeated, guessed)
    repeated = near(_change(payload, earlier, bds.MACH), 0.004 + 0.0006 * age, 4.096)
    gain += _gain(payload, bds.MACH, repeated, np.nan)
    repeated = near(_change(payload, earlier, bds.BARO_RATE), 100 + 20 * age, 32768.0)
    gain += _gain(payload, bds.BARO_RATE, repeated, near(baro_rate - climb, 150 + 20 * adsb_age, 32768.0))
    repeated = near(_change(payload, earlier, bds.INERTIAL_RATE), 100 + 20 * age, 32768.0)
    guessed = near(field_value(payload, bds.INERTIAL_RATE) - baro_rate, 120.0, 32768.0)
    return gain + _gain(payload, bds.INERTIAL_RATE, repeated, guessed)


@subkernel
def alone(register: int, payload: int) -> float:
    if register == bds.INTENTION:
        return intention_alone(payload)
    return (
        track_and_turn_alone(payload) if register == bds.TRACK_AND_TURN else heading_and_speed_alone(payload)
    )


@subkernel
def _in_context(register: int, payload: int, context: Context, now: float) -> float:
    if register == bds.TRACK_AND_TURN:
        return track_and_turn_in_context(payload, context, now)
    if register == bds.HEADING_AND_SPEED:
        return heading_and_speed_in_context(payload, context, now)
    selected = field_value(payload, bds.MCP_ALTITUDE)
    flown = near(selected - context.altitude_ft, 100.0, 65_536.0)
    squittered = near(
        selected - adsb.selected_altitude_ft(recall(context.adsb_target, now)[0]), 32.0, 65_536.0
    )
    return max(
        intention_in_context(payload, context, now), _gain(payload, bds.MCP_ALTITUDE, flown, squittered)
    )


@subkernel
def _fields(register: int) -> tuple[Field, ...]:
    if register == bds.INTENTION:
        return _INTENTION_FIELDS
    return _TRACK_AND_TURN_FIELDS if register == bds.TRACK_AND_TURN else _HEADING_AND_SPEED_FIELDS


@subkernel
def mended(register: int, payload: int) -> int:
    """The payload as a sound 4,0, 5,0 or 6,0 would have it: reserved bits clear, and all data valid."""
    for field in _fields(register):
        payload |= int(field_code(payload, field) != 0) << bds.PAYLOAD_BITS - field.status_bit
    return payload & ~_RESERVED_MASK if register == bds.INTENTION else payload


@subkernel
def evidence_of_values(register: int, sound: int, context: Context, now: float) -> float:
    """How far a sound payload's values speak for a register. Any register may be mostly zeros."""
    evidence = _in_context(register, sound, context, now)
    for field in _fields(register):
        code = field_code(sound, field)
        rest = code & (code - 1)
        if rest & (rest - 1):  # over two bits are set
            evidence += _alone(sound, field)
        elif bit(sound, field.status_bit):
            evidence += min(_alone(sound, field), _SPARSE_FIELD)
    return evidence


@subkernel
def identity_score(payload: int) -> float:
    if bits(payload, 1, 8) != bds.IDENTITY:
        return IMPOSSIBLE
    if payload & IDENTITY_MASK == 0:
        return -IMPOSSIBLE
    illegal = illegal_characters(payload)
    # A padding of zeros is one fault, however long it is.
    faults = min(illegal, 1) if payload & 0xFFF == 0 else illegal
    return _FIXED_BYTE + (CHARACTERS - illegal) * _LEGAL_CHARACTER + faults * _ILLEGAL_CHARACTER


@subkernel
def advisory_score(payload: int) -> float:
    """3,0: the bits kept for ACAS III are zero, and so is the threat's identity when there is none."""
    threat_type = bits(payload, 29, 30)
    if bits(payload, 1, 8) != bds.RESOLUTION_ADVISORY or threat_type == 3:
        return IMPOSSIBLE
    zeros = 7 * (bits(payload, 16, 22) == 0) + 26 * (threat_type == 0 and bits(payload, 31, 56) == 0)
    return _FIXED_BYTE + zeros * math.log(2)


@subkernel
def position_score(payload: int, altitude_ft: float) -> float:
    """0,5, which some radars read back: a position type code, and the altitude that the aircraft is at."""
    if not 9 <= adsb.type_code(payload) <= 18:
        return IMPOSSIBLE
    agreement = near(adsb.position_altitude_ft(payload) - altitude_ft, 50.0, 102_400.0)
    return math.log(32 / 3) + (0.0 if math.isnan(agreement) else max(agreement, _CONTRADICTED))


@subkernel
def weather_score(payload: int, altitude_ft: float) -> float:
    """4,4: a known source, a possible wind, a temperature that suits the altitude, and often no more."""
    if bits(payload, 1, 4) > 4 or not bit(payload, 5) or bits(payload, 6, 14) > 250:
        return IMPOSSIBLE
    kelvin = 273.15 + (bits(payload, 25, 34) - 1024 * bit(payload, 24)) / 4
    agreement = near(kelvin - standard_temperature_k(altitude_ft), 10.0, 256.0)
    if math.isnan(agreement):
        agreement = near(kelvin - 250, 40.0, 256.0)
    zeros = 12 * (bits(payload, 35, 46) == 0) + 10 * (bits(payload, 47, 56) == 0)
    return math.log(16) + agreement + zeros * math.log(2) - 2.0
