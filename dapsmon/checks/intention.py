"""The checks on the contents of 4,0: `selected_altitude` and `baro_setting`."""

import math

import numpy as np

from dapsmon.checks import outcomes
from dapsmon.checks.catalog import CHECK_NUMBER, Reason
from dapsmon.checks.state import NO_CASE, SETTING_REPORTS, Cause
from dapsmon.decoders import adsb
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events

_SELECTED_ALTITUDE = CHECK_NUMBER["selected_altitude"]
_BARO_SETTING = CHECK_NUMBER["baro_setting"]
_REPLIES = 5

_TARGET_LIFE_S = 10.0
# 4,0 has steps of 16 ft and ADS-B of 32 ft, and either may truncate.
_ALTITUDE_STEPS_FT = 64.0
_ALTITUDE_LASTING_S = 60.0

_STANDARD_HPA = 1013.25
_STANDARD_WITHIN_HPA = 0.8
# No transition altitude is above 18,000 ft, and few are below 3,000 ft.
_ABOVE_ANY_TRANSITION_FT = 20_000.0
_BELOW_ANY_TRANSITION_FT = 2_500.0
_NEIGHBOURS_BELOW_FT = 18_000.0
_NEIGHBOUR_HPA = 6.0
_NEIGHBOUR_M = 120_000.0
_NEIGHBOUR_LIFE_S = 1800.0
_LEAST_NEIGHBOURS = 3
_TELLING_EVERY_S = 30.0
_SETTING_LASTING_S = 120.0


@subkernel
def _conclude(
    monitor: Record,
    flight: Record,
    reply: Record,
    check: int,
    values: tuple[float, float, float],
    cause: Cause,
) -> None:
    failed = abs(values[0] - values[1]) > values[2]
    sample = outcomes.tested(monitor, flight, reply, check, failed)
    sample.value, sample.reference, sample.threshold = values
    verdict = flight.ledger.verdicts[check]
    outcomes.weigh_lasting(verdict, reply, failed, cause, (values[0], values[1]))
    lasting_s = _SETTING_LASTING_S if check == _BARO_SETTING else _ALTITUDE_LASTING_S
    if failed and outcomes.has_lasted(verdict, reply, _REPLIES, lasting_s):
        outcomes.raise_finding(monitor, flight, check, NO_CASE)


@subkernel
def test_selected_altitude(monitor: Record, flight: Record, reply: Record) -> None:
    panel_ft, fms_ft = (
        bds.field_value(reply.payload, bds.MCP_ALTITUDE),
        bds.field_value(reply.payload, bds.FMS_ALTITUDE),
    )
    target_ft = adsb.selected_altitude_ft(flight.target)
    # Some aircraft say FMS of the panel's altitude, which is not a wrong altitude.
    by_fms = adsb.selected_by_fms(flight.target) and not abs(panel_ft - target_ft) <= _ALTITUDE_STEPS_FT
    value = fms_ft if by_fms else panel_ft
    if math.isnan(value):
        outcomes.untestable(monitor, flight, reply, _SELECTED_ALTITUDE, Reason.NOT_SUPPLIED.value, value)
    elif math.isnan(target_ft) or reply.time - flight.target_at > _TARGET_LIFE_S:
        outcomes.untestable(monitor, flight, reply, _SELECTED_ALTITUDE, Reason.NO_TARGET_STATE.value, value)
    else:
        _conclude(
            monitor,
            flight,
            reply,
            _SELECTED_ALTITUDE,
            (value, target_ft, _ALTITUDE_STEPS_FT),
            Cause.DIFFERS_FROM_ADSB,
        )


@subkernel
def _tell_setting(monitor: Record, flight: Record, reply: Record, hpa: float) -> None:
    seat = monitor.settings_told % SETTING_REPORTS
    for taken in range(SETTING_REPORTS):
        seat = taken if monitor.settings[taken].address == flight.address else seat
    report = monitor.settings[seat]
    monitor.settings_told += report.address != flight.address
    report.time, report.hpa, report.address = reply.time, hpa, flight.address
    for axis in range(3):
        report.place[axis] = flight.where.place[axis]


@subkernel
def _is_neighbour(report: Record, flight: Record, reply: Record) -> bool:
    distance_squared = 0.0
    for axis in range(3):
        distance_squared += (report.place[axis] - flight.where.place[axis]) ** 2
    recent = abs(reply.time - report.time) < _NEIGHBOUR_LIFE_S
    return bool(recent and report.address not in (0, flight.address) and distance_squared < _NEIGHBOUR_M**2)


@subkernel
def _neighbours_setting(monitor: Record, flight: Record, reply: Record) -> float:
    """The setting that most neighbours are near; NaN if there are too few, or no majority."""
    settings = monitor.window.times  # borrowed as scratch space
    count = 0
    for seat in range(SETTING_REPORTS):
        if _is_neighbour(monitor.settings[seat], flight, reply):
            settings[count] = monitor.settings[seat].hpa
            count += 1
    best, best_mean = 0, np.nan
    for one in range(count):
        near, total = 0, 0.0
        for other in range(count):
            if abs(settings[one] - settings[other]) <= _NEIGHBOUR_HPA / 2:
                near, total = near + 1, total + settings[other]
        if near > best:
            best, best_mean = near, total / near
    return best_mean if best >= _LEAST_NEIGHBOURS and 3 * best >= 2 * count else np.nan


@subkernel
def _expected_setting(monitor: Record, flight: Record, reply: Record, hpa: float) -> float:
    """Below transition: what the neighbours have set. It changes slowly, so it is seldom looked up."""
    is_standard = abs(hpa - _STANDARD_HPA) <= _STANDARD_WITHIN_HPA
    if reply.altitude_ft > (_BELOW_ANY_TRANSITION_FT if is_standard else _NEIGHBOURS_BELOW_FT):
        return np.nan
    if abs(reply.time - flight.setting_told_at) > _TELLING_EVERY_S:
        flight.setting_told_at, flight.neighbours_hpa = reply.time, np.nan
        if abs(reply.time - flight.where.time) < _SETTING_LASTING_S:
            _tell_setting(monitor, flight, reply, hpa)
            flight.neighbours_hpa = _neighbours_setting(monitor, flight, reply)
    return float(flight.neighbours_hpa)


@subkernel
def test_baro_setting(monitor: Record, flight: Record, reply: Record) -> None:
    hpa = bds.field_value(reply.payload, bds.PRESSURE_SETTING)
    reason = Reason.NOT_SUPPLIED.value
    if not math.isnan(hpa):
        reason = Reason.ON_GROUND.value if reply.flags & events.ON_GROUND else Reason.NO_ALTITUDE.value
    if reason != Reason.NO_ALTITUDE.value or math.isnan(reply.altitude_ft):
        outcomes.untestable(monitor, flight, reply, _BARO_SETTING, reason, hpa)
        return
    if hpa != flight.setting_hpa:
        flight.setting_hpa, flight.setting_set_ft = hpa, reply.altitude_ft if flight.setting_hpa else 0.0
    flight.highest_ft = max(flight.highest_ft, reply.altitude_ft)
    if reply.altitude_ft >= _ABOVE_ANY_TRANSITION_FT:
        # A crew may dial in the destination's pressure early: in cruise, or on the way down.
        preset = flight.setting_set_ft >= _NEIGHBOURS_BELOW_FT or reply.altitude_ft < flight.highest_ft - 500
        values = hpa, hpa if preset else _STANDARD_HPA, _STANDARD_WITHIN_HPA
        _conclude(monitor, flight, reply, _BARO_SETTING, values, Cause.STUCK_ABOVE_TRANSITION)
        return
    expected = _expected_setting(monitor, flight, reply, hpa)
    if math.isnan(expected):
        outcomes.untestable(monitor, flight, reply, _BARO_SETTING, Reason.NO_LOCAL_PRESSURE.value, hpa)
    else:
        _conclude(
            monitor, flight, reply, _BARO_SETTING, (hpa, expected, _NEIGHBOUR_HPA), Cause.UNLIKE_NEIGHBOURS
        )
