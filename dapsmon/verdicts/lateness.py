"""Registers that tell of an earlier moment. Each field is held against the flight at a range of delays."""

import math
from typing import Annotated

import numpy as np

from dapsmon.checks.calibrated import ground_speed, heading, true_track, turn, vertical_rates
from dapsmon.checks.calibrated.cases import NONE
from dapsmon.checks.examples import Examples, add_example
from dapsmon.kernels import UNSET, Array, Float32, Floats, Row, UInt8, lookup_table, subkernel
from dapsmon.reference import budget
from dapsmon.reference.replies import Reply
from dapsmon.traffic.events import NEVER
from dapsmon.verdicts.field_traits import difference, value_of
from dapsmon.verdicts.past import BANK, CLIMB, HEADING, SPEED, TRACK, Past, moment_back, moments_after

# Beyond a register's usual age.
DELAYS_S = (0, 1, 2, 3, 4, 5, 6, 7.5, 9, 11, 13.5, 16, 19, 23, 28, 33, 40, 48, 57, 68, 80)
_USUAL_DELAYS, _ALLOWED_DELAYS = 3, 5  # how many of them
LEAST_DELAY_S = 4.7

# The cases that can show a delay, the plainest first, with their quantities.
CASES = (
    true_track.CASE,
    heading.BY_TRACK,
    ground_speed.CASE,
    turn.ROLL_BY_TRACK,
    vertical_rates.BARO_CASE,
    vertical_rates.INERTIAL_CASE,
)
CHECKS = (
    true_track.CHECK,
    heading.CHECK,
    ground_speed.CHECK,
    turn.ROLL,
    vertical_rates.BARO,
    vertical_rates.INERTIAL,
)
_QUANTITY = (TRACK, HEADING, SPEED, BANK, CLIMB, CLIMB)
# Sets of them, with a bit for each.
_TRACK, _DIRECTIONS, _SPEED, _CLIMB_RATES = 0b1, 0b11, 0b100, 0b110000

_LONGEST_GAP_S = 21.0
_LOOK_EVERY_S = 1.9
_CORRELATION_S = 5.0
# Misfits are minus log-likelihoods. One reply can add only so much, and older ones fade.
_MOST_MISFIT = 5.0
_FITTING = 2.0
_MEMORY_LOOKS = 150.0
# A delay explains a field if it leaves under this share of its misfit, and removes this much.
_LEFT_OVER, _TELLING = 0.35, 4.0
# To be sure, it must remove this much in all, and this much more than a delay that is allowed.
_SURE, _SURELY_BEYOND, _SURER_PER_S = 14.0, 5.0, 0.5
# Filters delay speeds and climb rates by some seconds, so these need more without a turn.
_LEAST_DELAY_WITHOUT_TURN_S = 10.0
_WIDEST_SHARE = 0.2
_CHANGES = 2
_UNEXPLAINED_SHARE = 0.6
_OUTRUN_FOR_S = 45.0


class Misfits(Row):
    looked_at: float = NEVER
    value: float
    looks: float
    unexplained: float  # the looks that no delay explains
    outrun_at: float = NEVER  # when it last seemed to tell of a time before the known past
    by_delay: Annotated[Array[Float32], len(DELAYS_S)]
    examples: Examples  # new values that only a delay explains. A stuck field has none.


class LookBack(Row):
    """Where each delay before a reply falls in the past. The fields of one moment share it."""

    time: float = NEVER
    moments: int
    newer: Annotated[Array[UInt8], len(DELAYS_S)] = UNSET  # the moments on each side
    older: Annotated[Array[UInt8], len(DELAYS_S)] = UNSET
    share: Annotated[Array[Float32], len(DELAYS_S)] = (
        UNSET  # of the way between them; NaN if they are far apart
    )
    # The true delay lies between those tried, and the flight between the moments: a variance of that share.
    doubt: Annotated[Array[Float32], len(DELAYS_S)] = UNSET


class Lateness(Row):
    has_news: bool  # since the delay was estimated
    estimated_at: float = NEVER
    delay_s: float = math.nan  # if it is well known
    # The latest delay that was surely too long, and a bit for each of CASES that showed it.
    late_s: float
    late_fields: int
    is_due: bool  # it waits for a verdict
    due_at: float
    carrier: int = NONE  # the place in CASES of the one with the finding
    fields: Annotated[Array[Misfits], len(CASES)]
    scratch: Annotated[Array[Float32], len(DELAYS_S)] = UNSET
    look_back: LookBack
    past: Past


@lookup_table
def _delays_s() -> Floats:
    return np.array(DELAYS_S, np.float64)


@subkernel
def _look_back(back: LookBack, past: Past, time: float) -> None:
    back.time, back.moments = time, past.count
    for place, delay_s in enumerate(_delays_s()):
        steps = max(1, moments_after(past, time - delay_s))
        newer, older = moment_back(past, steps - 1), moment_back(past, steps)
        gap_s = past.times[newer] - past.times[older]
        per_s = 1 / gap_s if 0 < gap_s < _LONGEST_GAP_S else math.nan
        back.newer[place], back.older[place] = newer, older
        back.share[place] = (time - delay_s - past.times[older]) * per_s
        back.doubt[place] = (budget.REGISTER_AGE_SPREAD_S**2 + (0.07 * delay_s) ** 2) * per_s**2 + 0.05**2


@subkernel
def _try_delays(lateness: Lateness, field: int, value: float, time: float) -> bool:
    """Put the misfit at each delay in `scratch`. False if some of that past is unknown."""
    past, back, misfits, check = lateness.past, lateness.look_back, lateness.scratch, CHECKS[field]
    if back.time != time or back.moments != past.count:
        _look_back(back, past, time)
    values, variances = past.values[_QUANTITY[field]], past.variances[_QUANTITY[field]]
    unknown = 0
    for place in range(len(misfits)):
        newer, older = back.newer[place], back.older[place]
        change = difference(check, values[newer], values[older])
        miss = difference(check, value, values[older] + change * back.share[place])
        variance = variances[newer] + variances[older]
        # A change that is only noise must not count, or long delays would fit a poor track best.
        misfits[place] = miss**2 / (variance + 2 * max(0.0, change**2 - variance) * back.doubt[place])
        unknown += math.isnan(misfits[place])
    for place in range(1, len(misfits) if unknown else 0):
        if math.isnan(misfits[place]):
            misfits[place] = misfits[place - 1]
    return unknown == 0


@subkernel
def _fits_every_moment(past: Past, field: int, value: float, time: float) -> bool:
    """Then it fits every delay too, as in steady flight. This is much quicker to see."""
    values, variances = past.values[_QUANTITY[field]], past.variances[_QUANTITY[field]]
    misses = 0
    for moment, then in enumerate(past.times):
        is_within_reach = time - then < DELAYS_S[-1] + _LONGEST_GAP_S
        misses += is_within_reach & (
            difference(CHECKS[field], value, values[moment]) ** 2 > variances[moment]
        )
    return misses == 0


@subkernel
def hold_against_past(lateness: Lateness, field: int, reply: Reply) -> None:
    misfits, value, tried = lateness.fields[field], value_of(reply.payload, CHECKS[field]), lateness.scratch
    elapsed_s = abs(reply.time - misfits.looked_at)
    if elapsed_s < _LOOK_EVERY_S or math.isnan(value):
        return
    has_changed, misfits.value, misfits.looked_at = value != misfits.value, value, reply.time
    time = reply.time - budget.REGISTER_AGE_S
    if _fits_every_moment(lateness.past, field, value, time):
        return
    is_known = _try_delays(lateness, field, value, time)
    least, most = _least(tried, len(tried)), 0.0
    for place in range(len(tried)):
        most = max(most, tried[place])
    if math.isnan(tried[0]) or most < _FITTING:
        return
    is_explained = least < _FITTING
    if not (is_known or is_explained):
        if tried[len(tried) - 1] < 0.8 * tried[0]:
            misfits.outrun_at = reply.time
        return
    weight = min(1.0, elapsed_s / _CORRELATION_S)
    kept = 1 - weight / _MEMORY_LOOKS
    for place in range(len(tried)):
        misfit = min(tried[place], _MOST_MISFIT) - least * is_explained
        misfits.by_delay[place] = kept * misfits.by_delay[place] + weight * misfit
    misfits.looks = kept * misfits.looks + weight
    misfits.unexplained = kept * misfits.unexplained + weight * (not is_explained)
    if has_changed and is_explained and tried[0] > _FITTING:
        present = lateness.past.values[_QUANTITY[field], moment_back(lateness.past, 0)]
        add_example(misfits.examples, reply, value, value - difference(CHECKS[field], value, present))
    lateness.has_news = True


@subkernel
def _least(misfits: Array[Float32], count: int) -> float:
    least = math.inf
    for place in range(count):
        least = min(least, misfits[place])
    return least


@subkernel
def _gain(misfits: Misfits, place: int) -> float:
    """How much of a field's misfit a delay removes, if it explains the field; otherwise zero."""
    usual, left = _least(misfits.by_delay, _USUAL_DELAYS), misfits.by_delay[place]
    return usual - left if left < _LEFT_OVER * usual else 0.0


@subkernel
def _is_helped(misfits: Misfits, least_misfit: float) -> bool:
    usual = _least(misfits.by_delay, _USUAL_DELAYS)
    return usual > least_misfit and _least(misfits.by_delay, len(misfits.by_delay)) < usual / 2


@subkernel
def may_be_late(misfits: Misfits, now: float) -> bool:
    """Whether some delay would explain the field so far."""
    return _is_helped(misfits, _FITTING) or now - misfits.outrun_at < _OUTRUN_FOR_S


@subkernel
def seems_late(misfits: Misfits) -> bool:
    return misfits.examples.count >= _CHANGES and _is_helped(misfits, _TELLING)


@subkernel
def is_wrong_at_any_delay(misfits: Misfits) -> bool:
    return misfits.unexplained > max(_SURE, _UNEXPLAINED_SHARE * misfits.looks)


def own_delay_s(misfits: Misfits) -> float | None:
    """The delay of a field that is late on its own."""
    best = int(np.argmin(misfits.by_delay))
    usual, left = misfits.by_delay[:_ALLOWED_DELAYS].min(), misfits.by_delay[best]
    is_late = usual > _SURE and left < _LEFT_OVER * usual and misfits.examples.count > 2 * _CHANGES
    return float(DELAYS_S[best]) if is_late and best < len(DELAYS_S) - 1 else None


@subkernel
def _pool(lateness: Lateness, fields: int) -> float:
    """The delay that these fields give together, or NaN if it is vague. Their sum is left in `scratch`."""
    pooled = lateness.scratch
    for place in range(len(pooled)):
        pooled[place] = 0.0
        for field in range(len(CASES)):
            pooled[place] += lateness.fields[field].by_delay[place] * (fields >> field & 1)
    least, total, first, second = _least(pooled, len(pooled)), 0.0, 0.0, 0.0
    for place in range(len(pooled)):
        if pooled[place] < least + 12:
            likelihood, delay_s = math.exp(least - pooled[place]), _delays_s()[place]
            total, first = total + likelihood, first + likelihood * delay_s
            second += likelihood * delay_s**2
    mean = first / total
    is_sharp = second / total - mean**2 < max(_WIDEST_SHARE * mean, 1.5) ** 2
    return mean if is_sharp and pooled[len(pooled) - 1] > least + _TELLING else math.nan


@subkernel
def _explained_fields(lateness: Lateness) -> tuple[int, float]:
    """A bit for each field that the likeliest delay explains, and what it gains."""
    candidates, fields, most = 0, 0, 0.0
    for field in range(len(CASES)):
        candidates |= int(seems_late(lateness.fields[field])) << field
    for place in range(_USUAL_DELAYS, len(DELAYS_S) if candidates else 0):
        explained, total = 0, 0.0
        for field in range(len(CASES)):
            misfits = lateness.fields[field]
            if candidates >> field & 1 and _gain(misfits, place) > _TELLING:
                explained, total = explained | 1 << field, total + _gain(misfits, place)
        if total > most:
            fields, most = explained, total
    return fields, most


@subkernel
def estimate_delay(lateness: Lateness, now: float) -> None:
    """Bring `delay_s` up to date, and mark the flight as due for a verdict if that is surely too long."""
    lateness.has_news, lateness.estimated_at = False, now
    fields, total = _explained_fields(lateness)
    # A compass error looks like a delay in a long turn, so heading needs another field beside it.
    is_in_turn = fields & _TRACK != 0 or (fields & _DIRECTIONS != 0 and fields & ~_DIRECTIONS != 0)
    is_in_several = fields & _SPEED != 0 and fields & _CLIMB_RATES != 0
    # The track has no filter to add to the delay, and does not lead into a turn as the nose does.
    timed_by = (
        fields if is_in_several and not is_in_turn else fields & _TRACK or fields & _DIRECTIONS or _DIRECTIONS
    )
    lateness.delay_s = _pool(lateness, timed_by)
    # The longer the delay, the more chances a noisy track has to fit it.
    if not (total > _SURE + _SURER_PER_S * lateness.delay_s and (is_in_turn or is_in_several)):
        return
    if not lateness.delay_s > (LEAST_DELAY_S if is_in_turn else _LEAST_DELAY_WITHOUT_TURN_S):
        return
    _pool(lateness, fields)
    if _least(lateness.scratch, _ALLOWED_DELAYS) - _least(lateness.scratch, len(DELAYS_S)) > _SURELY_BEYOND:
        if not lateness.late_s:
            lateness.is_due, lateness.due_at = True, now
        lateness.late_s, lateness.late_fields = lateness.delay_s, fields
