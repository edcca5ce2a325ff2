"""One unbroken event time, whatever the feed's clock does."""

import math

import numpy as np

from dapsmon.decoders import columns
from dapsmon.kernels import Record, kernel, subkernel
from dapsmon.traffic import events
from dapsmon.traffic.roster import FLIGHT_ENDS_AFTER_S, sweep
from dapsmon.traffic.state import NEVER, Arrays, Traffic
from dapsmon.units import EARLIEST_UNIX_TIME

SWEEP_PERIOD_S = 2.0
# No smoothing window reaches across a break of this length.
_BREAK_S = 60.0
# Without time stamps each frame counts for this long, so that aircraft still expire.
_UNTIMED_FRAME_S = 0.01
# A few frames without a time do not make a timed feed untimed.
_UNTIMED_TOLERATED = 1000
# The most events that one row can cause.
_EVENTS_PER_ROW = columns.MAX_PLOT_REGISTERS + 8


@subkernel
def _mend_break(intake: Record, time: float) -> None:
    known_gap = time - intake.feed_clock if intake.feed_clock > EARLIEST_UNIX_TIME else 0.0
    intake.clock += max(known_gap, _BREAK_S)
    intake.feed_offset = intake.clock - time
    intake.feed_clock = time


@subkernel
def _set_time(intake: Record, time: float, row_flags: int) -> None:
    """Place the row about to be read on the timeline."""
    intake.broken |= row_flags & columns.CLOCK_BREAK != 0
    if not abs(time) < 1e11:
        intake.untimed_run += 1
        if intake.feed_clock == NEVER or intake.untimed_run > _UNTIMED_TOLERATED:
            intake.clock = max(intake.clock, 0.0) + _UNTIMED_FRAME_S
            intake.broken = True
        intake.now, intake.shown, intake.flags = intake.clock, np.nan, events.UNTIMED
        return
    if intake.clock != NEVER and (intake.broken or time < intake.feed_clock - _BREAK_S):
        _mend_break(intake, time)
    intake.broken, intake.untimed_run = False, 0
    intake.now = time + intake.feed_offset
    intake.shown = time if time > EARLIEST_UNIX_TIME else time + intake.wall_offset
    intake.flags = 0
    intake.feed_clock = max(intake.feed_clock, time)
    intake.clock = max(intake.clock, intake.now)


@subkernel
def _catch_up(traffic: Traffic) -> bool:
    """Run the sweeps that are due. False if the events must be taken first, to make room."""
    intake = traffic.intake
    while max(intake.events + intake.in_view, intake.replies) + _EVENTS_PER_ROW <= len(traffic.events):
        if intake.clock < intake.next_sweep:
            return True
        if intake.in_view:
            sweep(traffic, intake.next_sweep)
            intake.next_sweep += SWEEP_PERIOD_S
        else:
            intake.next_sweep = (math.floor(intake.clock / SWEEP_PERIOD_S) + 1) * SWEEP_PERIOD_S
    return False


@subkernel
def begin_row(traffic: Traffic, time: float, row_flags: int) -> bool:
    """Move time on to a row. False if the events must be taken first; the same row then comes again."""
    intake = traffic.intake
    if not intake.time_is_set:
        _set_time(intake, time, row_flags)
    intake.time_is_set = not _catch_up(traffic)
    return not intake.time_is_set


@kernel
def pass_time(arrays: Arrays, until: float) -> bool:
    """Let the clock run on with no rows. Infinity ends every flight. False if it must be called again."""
    traffic = Traffic(arrays[0][0], *arrays[1:])
    intake = traffic.intake
    if until < np.inf:
        intake.clock = max(intake.clock, until + intake.feed_offset)
    elif intake.in_view:
        intake.clock += FLIGHT_ENDS_AFTER_S + 2 * SWEEP_PERIOD_S
    return _catch_up(traffic)
