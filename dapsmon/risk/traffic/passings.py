"""Passings between traversals: on adjacent levels of one segment, and on one level of neighbouring routes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dapsmon.risk.models.common import Floats, Ints
from dapsmon.risk.traffic.columns import name_key
from dapsmon.risk.traffic.overlaps import overlapping_pairs, passing_weight
from dapsmon.risk.traffic.traversals import Traversals

_LEVEL_BITS = 18  # feet, with room for any level and step
_LOWEST_FT = -2000
_ABREAST = "pairs_level_at_both_ends"


@dataclass(frozen=True)
class VerticalCount:
    """Each traversal's half share of the passings it took part in."""

    opposite: Floats
    same: Floats
    dropped: Counter[str]


def count_vertical_passings(traversals: Traversals, level_step_ft: int) -> VerticalCount:
    first_fix, second_fix = traversals.fixes
    forward, flight = first_fix < second_fix, traversals.flight
    start, end = traversals.start_ms, traversals.end_ms
    at_low_fix, at_high_fix = np.where(forward, start, end), np.where(forward, end, start)
    key = (traversals.segment_numbers[1] << _LEVEL_BITS) + traversals.level_ft - _LOWEST_FT
    count = VerticalCount(np.zeros(len(key)), np.zeros(len(key)), traversals.dropped.copy())
    for lower, upper in overlapping_pairs((key + level_step_ft, start, end), (key, start, end)):
        differ = flight[lower] != flight[upper]
        lower, upper = lower[differ], upper[differ]
        leads = at_low_fix[lower] - at_low_fix[upper], at_high_fix[lower] - at_high_fix[upper]
        count.dropped[_ABREAST] += int(np.count_nonzero((leads[0] == 0) & (leads[1] == 0)))
        share, same_way = passing_weight(*leads) / 2, forward[lower] == forward[upper]
        for member in (lower, upper):
            np.add.at(count.same, member, share * same_way)
            np.add.at(count.opposite, member, share * ~same_way)
    return count


@dataclass(frozen=True)
class LateralCount:
    routes: list[str]  # from left to right
    route: Ints  # of each traversal that was used
    start_ms: Ints
    hours: Floats  # inside the section
    period_s: tuple[float, float] | None
    # One entry for each passing:
    left_route: Ints
    passing_ms: Ints
    is_odd: Ints
    heading: Ints  # 0 the same way; 1 opposite, and a right-hand offset parts them; 2 it closes them
    weight: Floats
    dropped: Counter[str]


def count_lateral_passings(
    traversals: Traversals, route_y_nm: Mapping[str, float], section_nm: tuple[float, float] | None
) -> LateralCount:
    table = traversals.table
    table.require("route", "along_nm", purpose="must place each fix for the lateral count")
    routes = sorted(route_y_nm, key=route_y_nm.__getitem__)
    places = {name_key(name): place for place, name in enumerate(routes)}
    labels, along = table.labels["route"], table.numbers["along_nm"]
    place_of_row = np.array([places.get(name_key(name), -1) for name in labels.names], np.int64)[labels.codes]
    section_low, section_high = section_nm or (-np.inf, np.inf)

    def stretch(of: Traversals) -> tuple[Floats, Floats]:
        ends = along[of.row], along[of.row + 1]
        return np.maximum(np.minimum(*ends), section_low), np.minimum(np.maximum(*ends), section_high)

    row = traversals.row
    used = traversals.keep_unless(
        traversals_changing_route=labels.codes[row] != labels.codes[row + 1],
        traversals_on_other_routes=place_of_row[row] < 0,
        traversals_without_along_track_length=~(np.abs(along[row + 1] - along[row]) > 0),
        traversals_outside_section=np.greater_equal(*stretch(traversals)),
    )
    route, flight, start, end = place_of_row[used.row], used.flight, used.start_ms, used.end_ms
    origin, travel = along[used.row], along[used.row + 1] - along[used.row]
    low, high = stretch(used)
    entered_s, took_s = table.time[used.row], table.time[used.row + 1] - table.time[used.row]

    def lead_ms(left: Ints, right: Ints, at: Floats) -> Floats:
        flown = [(at - origin[one]) / travel[one] * took_s[one] for one in (left, right)]
        lead: Floats = np.round(1000 * (entered_s[left] - entered_s[right] + flown[0] - flown[1]))
        return lead

    key = (route << _LEVEL_BITS) + used.level_ft - _LOWEST_FT
    found = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    for left, right in overlapping_pairs((key + (1 << _LEVEL_BITS), start, end), (key, start, end)):
        ends = np.maximum(low[left], low[right]), np.minimum(high[left], high[right])
        common = (ends[0] < ends[1]) & (flight[left] != flight[right])
        left, right = left[common], right[common]
        leads = [lead_ms(left, right, at[common]) for at in ends]
        used.dropped[_ABREAST] += int(np.count_nonzero((leads[0] == 0) & (leads[1] == 0)))
        weight = passing_weight(*leads)
        found.append((left[weight > 0], right[weight > 0], weight[weight > 0]))
    left, right, weight = (np.concatenate(column) for column in zip(*found, strict=True))
    left_forward, right_forward = travel[left] > 0, travel[right] > 0
    return LateralCount(
        routes=routes,
        route=route,
        start_ms=start,
        hours=used.hours * (high - low) / np.abs(travel),
        period_s=used.period_s,
        left_route=route[left],
        passing_ms=start[left],
        is_odd=used.level_ft[left] // 1000 % 2,
        heading=np.where(left_forward == right_forward, 0, np.where(right_forward, 1, 2)),
        weight=weight,
        dropped=used.dropped,
    )
