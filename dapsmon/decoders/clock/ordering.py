"""Keeping time stamps in order: midnights, wild stamps, resets, and several clocks in one feed.

A stamp near the last one is taken as it is. One that jumps is judged by the rows after it: if they return to
the old clock it is a stray and borrows a time, and if they follow it the jump is real. Rows wait for that
verdict, so it does not depend on how the input was cut into batches.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dapsmon.decoders.columns import CLOCK_BREAK, DOUBTFUL_CLOCK, ROUGH_TIME, SITE_REPORT, Frame, Plot, Rows
from dapsmon.kernels import Array, Floats, Int32, Row, kernel, subkernel

MAX_STEP_S = 2.0  # receivers and radars send rows out of order by less than this
LOOKAHEAD_ROWS = 1024  # more than one receiver's turn in a merged feed
_LOOKAHEAD_S = 10.0
_CONVINCING_ROWS = 8
_MAX_SILENCE_S = 3600.0  # rows further apart than this do not vouch for each other
_MAX_RETURN_S = 30.0
_MAX_UNSTAMPED_ROWS = 64  # after so many in a row, the last stamp is too old to borrow
_MAX_EARLY_S = 5.0
_RADAR_OVERFLOW_S = 2**24 / 128  # where a time of day that ignores midnight runs out of bits
# Each row in step takes 1 off: a late plot now and then moves nothing.
_DOUBT_PER_STRAY, _DOUBT_TO_SHIFT = 4, 12


class Timeline(Row):
    period: float  # after which the clock starts again; 0 if it never does
    turns: float  # the seconds of the periods gone by
    latest: float = math.nan  # the latest believed stamp
    latest_arrival: float = math.nan
    last_given: float = math.nan  # the latest time given to any row
    other_clock: float  # in a merged feed, how far ahead the strays run
    in_pace: bool  # a live feed whose clock has been keeping up with the wall's
    break_due: bool
    borrowed_run: int
    breaks: int
    strays: int
    shifted_radars: int


class SourceClock(Row):
    """A feed of frames has one of these, a feed of plots one for each radar."""

    shift: float
    stray_step: float
    doubt: Int32
    is_believed: bool


Radars: TypeAlias = NDArray[np.uint16]
_WAIT, _REAL, _STRAY = 0, 1, 2


@subkernel
def _nearest_turn(time: float, near: float, period: float) -> float:
    """The whole periods that bring `time` nearest to `near`."""
    return np.floor((near - time) / period + 0.5) * period if period > 0 and not math.isnan(near) else 0.0


@subkernel
def _radar(radars: Radars, index: int) -> int:
    return int(radars[index]) if len(radars) else 0


@subkernel
def _judge_jump(
    rows: Rows,
    radars: Radars,
    clocks: Array[SourceClock],
    index: int,
    time: float,
    line: Timeline,
    can_wait: bool,
) -> tuple[int, bool]:
    """The verdict on the row at `index`, and whether other radars had a say in it."""
    old, new = line.latest, time
    followers = returns = strangers = 0
    has_company = False
    for later in range(index + 1, min(len(rows), index + LOOKAHEAD_ROWS)):
        stamp = rows[later].time + clocks[_radar(radars, later)].shift + line.turns
        if math.isnan(stamp):
            continue
        has_company |= _radar(radars, later) != _radar(radars, index)
        stamp += _nearest_turn(stamp, time if math.isnan(old) else old, line.period)
        if time > old:
            has_returned = old - MAX_STEP_S <= stamp < new - MAX_STEP_S
        else:
            reach = _MAX_RETURN_S if followers else _MAX_SILENCE_S
            has_returned = old - MAX_STEP_S <= stamp <= old + reach and stamp - new > old - stamp
        if has_returned:
            returns += 1
            if returns > min(followers, 1):
                line.other_clock = time - old if line.strays >= _CONVINCING_ROWS else np.nan
                return _STRAY, has_company
        elif new - MAX_STEP_S <= stamp <= new + _MAX_SILENCE_S:
            followers += 1
            new = max(new, stamp)
            if time < old <= new + MAX_STEP_S:  # it has caught up with the old clock
                return _STRAY if followers < _CONVINCING_ROWS or has_company else _REAL, has_company
            if followers >= _CONVINCING_ROWS and (math.isnan(old) or new - time > _LOOKAHEAD_S):
                return _REAL, False
        else:
            strangers += 1
            if strangers >= _CONVINCING_ROWS and followers == 0:
                return _STRAY, False
    if can_wait and len(rows) < index + LOOKAHEAD_ROWS:
        return _WAIT, False
    if abs(time - old - line.other_clock) < min(_LOOKAHEAD_S, abs(line.other_clock)):
        return _STRAY, has_company
    is_plausible = strangers == 0 if math.isnan(old) else 0 < time - old <= _MAX_SILENCE_S
    return _REAL if followers > returns or is_plausible else _STRAY, False


@subkernel
def _shift_radar(clock: SourceClock, step: float, line: Timeline) -> bool:
    """Move a radar that keeps straying by the same amount onto the others' clock, by whole seconds."""
    is_consistent = abs(step - clock.stray_step) <= MAX_STEP_S
    clock.doubt = _DOUBT_PER_STRAY + (clock.doubt if is_consistent else 0)
    clock.stray_step = step
    if clock.is_believed and clock.doubt < _DOUBT_TO_SHIFT:
        return False
    # Its tracks feel the move, so a radar that is only just out of step is moved as little as will do.
    is_marginal = clock.is_believed and abs(step) < 1.25 * MAX_STEP_S
    clock.shift -= np.sign(step) if is_marginal else np.floor(step + 0.5)
    clock.doubt = 0
    line.shifted_radars += 1
    return True


@subkernel
def _give_time(row: Frame | Plot, time: float, flags: int, line: Timeline) -> None:
    if line.break_due or time < line.last_given - MAX_STEP_S:
        flags |= CLOCK_BREAK
        line.break_due = False
        line.last_given = time
    elif not time <= line.last_given:
        line.last_given = time
    row.time = time
    row.flags |= flags


@subkernel
def _borrow_time(row: Frame | Plot, arrival: float, line: Timeline) -> None:
    line.borrowed_run += 1
    if math.isnan(arrival):
        is_fresh = line.borrowed_run <= _MAX_UNSTAMPED_ROWS or not math.isnan(row.time)
        time = line.latest if is_fresh else np.nan
    elif math.isnan(line.latest):
        time = arrival
    else:
        waited = arrival - line.latest_arrival if arrival > line.latest_arrival else 0.0
        # The first rows after a pause may be a backlog, with older stamps to come.
        time = line.latest + (waited if line.borrowed_run > _CONVINCING_ROWS else min(waited, MAX_STEP_S / 2))
    if math.isnan(time):
        row.time = time
    else:
        _give_time(row, time, ROUGH_TIME, line)


@subkernel
def _believe(row: Frame | Plot, time: float, arrival: float, clock: SourceClock, line: Timeline) -> None:
    if not time < line.latest:
        line.latest, line.latest_arrival = time, arrival
    line.borrowed_run = 0
    clock.is_believed = True
    clock.doubt = max(clock.doubt - 1, 0)
    _give_time(row, time, 0, line)


@subkernel
def _take_jump(time: float, arrival: float, line: Timeline) -> None:
    is_early = line.in_pace and time - line.latest > arrival - line.latest_arrival + _MAX_EARLY_S
    if time < line.latest or is_early:
        line.breaks += 1
        line.break_due = True
    elif math.isnan(line.latest) and not math.isnan(
        line.last_given
    ):  # rows have had their arrival time until now
        line.break_due = True
    line.latest = time
    line.latest_arrival = arrival


@kernel
def place_rows(
    rows: Rows,
    radars: Radars,
    arrivals: Floats,
    overdue: int,
    lines: Array[Timeline],
    clocks: Array[SourceClock],
) -> int:
    """Turn stamps in seconds into times, in place, and return how many rows are done. The rest must wait.

    `radars` is empty for frames, and `arrivals` for a file. The first `overdue` rows cannot wait.
    """
    line = lines[0]
    for index in range(len(rows)):
        row, clock = rows[index], clocks[_radar(radars, index)]
        arrival = arrivals[index] if len(arrivals) else np.nan
        time = row.time + clock.shift + line.turns
        if abs(time - line.latest) <= MAX_STEP_S:
            _believe(row, time, arrival, clock, line)
            continue
        if math.isnan(time):
            if len(radars) and row.flags & SITE_REPORT:
                row.time = line.last_given
            else:
                _borrow_time(row, arrival, line)
            continue
        if len(radars) and row.time < _MAX_RETURN_S and line.period > 0:
            overflowed = time + _RADAR_OVERFLOW_S
            if (
                abs(overflowed + _nearest_turn(overflowed, line.latest, line.period) - line.latest)
                < _MAX_RETURN_S
            ):
                clock.shift += _RADAR_OVERFLOW_S
                time = overflowed
        turn = _nearest_turn(time, line.latest, line.period)
        time += turn
        step = time - line.latest
        if abs(step) > MAX_STEP_S or math.isnan(step):
            verdict, by_another_radar = _REAL, False
            if not (step > 0 and abs(step - (arrival - line.latest_arrival)) <= MAX_STEP_S / 2):
                verdict, by_another_radar = _judge_jump(
                    rows, radars, clocks, index, time, line, index >= overdue
                )
            if verdict == _WAIT:
                return index
            if verdict == _REAL:
                _take_jump(time, arrival, line)
            elif by_another_radar and _shift_radar(clock, step, line):
                time = row.time + clock.shift + line.turns + turn
            else:
                line.strays += 1
                row.flags |= DOUBTFUL_CLOCK
                _borrow_time(row, arrival, line)
                continue
        line.turns += turn
        _believe(row, time, arrival, clock, line)
    return len(rows)
