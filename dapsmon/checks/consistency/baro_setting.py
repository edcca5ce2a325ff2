"""`baro_setting`: a pressure setting that is left on above transition, or unlike the neighbours' below it."""

import math
from typing import Annotated

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import Check, Claim, amount, declare
from dapsmon.checks.examples import Example
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Array, Row, subkernel
from dapsmon.reference.air.neighbours import Place
from dapsmon.reference.air.sightings import distance_m
from dapsmon.reference.doubts import ALTITUDE, void_reason
from dapsmon.reference.reasons import KNOWN, Reason
from dapsmon.reference.replies import Reply
from dapsmon.reference.selections import Altimeter
from dapsmon.traffic import events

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
_REPORTS = 32
_REPORTING_EVERY_S = 30.0
_REPLIES, _LASTING_S = 5, 120.0
_FT_PER_HPA = 27.5
_LOWEST_QNH_HPA, _HIGHEST_QNH_HPA = 950.0, 1050.0


class SettingReport(Row):
    time: float
    hpa: float
    address: int
    point: Annotated[Array[float], 3]


class LocalSettings(Row):
    """What the aircraft below transition have set."""

    entered: int
    # The range of the recent ones, anywhere in view.
    surveyed_at: float = events.NEVER
    lowest_hpa: float
    highest_hpa: float
    reports: Annotated[Array[SettingReport], _REPORTS]
    nearby_hpa: Annotated[Array[float], _REPORTS]


class PressureSetting(Row):
    hpa: float
    set_at_ft: float  # the altitude at which it last changed
    highest_ft: float
    reported_at: float = events.NEVER
    neighbours_hpa: float
    failed_above_transition: bool


def _describe(setting: PressureSetting, latest: Example) -> Claim:
    value, expected = round(float(latest.value), 4), round(float(latest.reference), 4)
    fault, summary = "stuck", f"still reports {value:.1f} hPa far above the transition altitude"
    if not setting.failed_above_transition:
        others = f"the aircraft around it have {amount(expected, 'hPa')}"
        fault, summary = "mismatch", f"reports {amount(value, 'hPa')} where {others}"
    return Claim(fault, round(value - expected, 1), summary, "notice")


CHECK = declare(
    Check(
        "baro_setting",
        "consistency",
        "4,0",
        "the pressure setting suits the level",
        "notice",
        "hPa",
        describe=_describe,
        state=PressureSetting,
    )
)


@subkernel
def _report_setting(local: LocalSettings, place: Place, time: float, hpa: float) -> None:
    slot = local.entered % _REPORTS
    for taken in range(_REPORTS):
        slot = taken if local.reports[taken].address == place.address else slot
    report = local.reports[slot]
    local.entered += report.address != place.address
    report.time, report.hpa, report.address = time, hpa, place.address
    for axis in range(3):
        report.point[axis] = place.point[axis]


@subkernel
def _is_neighbour(report: SettingReport, place: Place, time: float) -> bool:
    is_recent = abs(time - report.time) < _NEIGHBOUR_LIFE_S
    is_other = report.address not in (0, place.address)
    return is_recent and is_other and distance_m(report.point, place.point) < _NEIGHBOUR_M


@subkernel
def _neighbours_setting(local: LocalSettings, place: Place, time: float) -> float:
    """The setting that most neighbours are near; NaN if there are too few, or no majority."""
    settings, count = local.nearby_hpa, 0
    for slot in range(_REPORTS):
        if _is_neighbour(local.reports[slot], place, time):
            settings[count] = local.reports[slot].hpa
            count += 1
    best, best_mean = 0, math.nan
    for one in range(count):
        near, total = 0, 0.0
        for other in range(count):
            if abs(settings[one] - settings[other]) <= _NEIGHBOUR_HPA / 2:
                near, total = near + 1, total + settings[other]
        if near > best:
            best, best_mean = near, total / near
    return best_mean if best >= _LEAST_NEIGHBOURS and 3 * best >= 2 * count else math.nan


@subkernel
def _local_setting(setting: PressureSetting, local: LocalSettings, place: Place, reply: Reply) -> float:
    """Below transition: what the neighbours have set. It changes slowly, so it is seldom looked up."""
    is_standard = abs(setting.hpa - _STANDARD_HPA) <= _STANDARD_WITHIN_HPA
    if reply.altitude_ft > (_BELOW_ANY_TRANSITION_FT if is_standard else _NEIGHBOURS_BELOW_FT):
        return math.nan
    if abs(reply.time - setting.reported_at) > _REPORTING_EVERY_S:
        setting.reported_at, setting.neighbours_hpa = reply.time, math.nan
        if abs(reply.time - place.time) < _LASTING_S:
            _report_setting(local, place, reply.time, setting.hpa)
            setting.neighbours_hpa = _neighbours_setting(local, place, reply.time)
    return setting.neighbours_hpa


@subkernel
def _survey(local: LocalSettings, time: float) -> None:
    count, lowest, highest = 0, math.inf, -math.inf
    for slot in range(_REPORTS):
        report = local.reports[slot]
        is_set = abs(report.hpa - _STANDARD_HPA) > _STANDARD_WITHIN_HPA
        if report.address and is_set and abs(time - report.time) < _NEIGHBOUR_LIFE_S:
            count, lowest, highest = count + 1, min(lowest, report.hpa), max(highest, report.hpa)
    local.surveyed_at, local.lowest_hpa, local.highest_hpa = time, _LOWEST_QNH_HPA, _HIGHEST_QNH_HPA
    if count >= _LEAST_NEIGHBOURS:
        local.lowest_hpa, local.highest_hpa = lowest - _NEIGHBOUR_HPA, highest + _NEIGHBOUR_HPA


@subkernel
def read_altimeter(altimeter: Altimeter, local: LocalSettings, reply: Reply) -> None:
    """A 4,0 may give a setting that is only preselected, or standard or none while the crew flies on QNH."""
    hpa = bds.field_value(reply.payload, bds.PRESSURE_SETTING)
    is_set = abs(hpa - _STANDARD_HPA) > _STANDARD_WITHIN_HPA
    own = _FT_PER_HPA * (hpa - _STANDARD_HPA) if is_set else 0.0
    least, most, is_low = min(own, 0.0), max(own, 0.0), reply.altitude_ft < _ABOVE_ANY_TRANSITION_FT
    if is_low and not is_set:
        if abs(reply.time - local.surveyed_at) > _REPORTING_EVERY_S:
            _survey(local, reply.time)
        least = min(0.0, _FT_PER_HPA * (local.lowest_hpa - _STANDARD_HPA))
        most = max(0.0, _FT_PER_HPA * (local.highest_hpa - _STANDARD_HPA))
    altimeter.least_ft, altimeter.likely_ft, altimeter.most_ft = least, own * is_low, most


@subkernel
def check_baro_setting(
    setting: PressureSetting, sampler: Sampler, local: LocalSettings, place: Place
) -> None:
    reply = sampler.reply
    hpa, on_ground = bds.field_value(reply.payload, bds.PRESSURE_SETTING), reply.flags & events.ON_GROUND
    if on_ground or math.isnan(hpa + reply.altitude_ft):
        samples.lacking(sampler, CHECK, Reason.ON_GROUND if on_ground else Reason.NO_ALTITUDE, hpa)
        return
    reason = void_reason(sampler.doubts, ALTITUDE)
    if reason != KNOWN:
        samples.untestable(sampler, CHECK, reason, hpa)
        return
    if hpa != setting.hpa:
        setting.hpa, setting.set_at_ft = hpa, reply.altitude_ft if setting.hpa else 0.0
    setting.highest_ft = max(setting.highest_ft, reply.altitude_ft)
    above_transition = reply.altitude_ft >= _ABOVE_ANY_TRANSITION_FT
    if above_transition:
        # A crew may dial in the destination's pressure early: in cruise, or on the way down.
        preset = setting.set_at_ft >= _NEIGHBOURS_BELOW_FT or reply.altitude_ft < setting.highest_ft - 500
        expected, within = hpa if preset else _STANDARD_HPA, _STANDARD_WITHIN_HPA
    else:
        expected, within = _local_setting(setting, local, place, reply), _NEIGHBOUR_HPA
    if math.isnan(expected):
        samples.untestable(sampler, CHECK, Reason.NO_LOCAL_PRESSURE, hpa)
        return
    failed = samples.compared(sampler, CHECK, hpa, expected, within)
    if repetition.follow_streak(sampler, CHECK, failed, hpa, expected):
        setting.failed_above_transition = above_transition
    repetition.raise_if_lasted(sampler, CHECK, _REPLIES, _LASTING_S)
