"""The whole of the traffic stage, as only its dispatching kernels see it. All of it is allocated once."""

import math
from typing import Annotated, NamedTuple

from dapsmon.decoders.columns import MAX_PLOT_REGISTERS
from dapsmon.kernels import Array, Int32, Row, kernel, reset, subkernel
from dapsmon.traffic import events
from dapsmon.traffic.context import Context
from dapsmon.traffic.counts import Counts, Rejection, reject
from dapsmon.traffic.duplicates import RecentMessages
from dapsmon.traffic.event_time import Stamp, Timeline, set_time
from dapsmon.traffic.outbox import Filled, Outbox, emit
from dapsmon.traffic.positions import Coverage, Positions, Quality
from dapsmon.traffic.reporting import Reported, Status, report_register, status_flag
from dapsmon.traffic.roster import FLIGHT_ENDS_AFTER_S, NOBODY, AddressIndex, Entry, Roster, enrol, sweep
from dapsmon.traffic.sharing import Sharing
from dapsmon.traffic.strays import Strays
from dapsmon.traffic.trust import Beliefs, Candidates

_SWEEP_PERIOD_S = 2.0
# The most events that one row can cause.
_EVENTS_PER_ROW = MAX_PLOT_REGISTERS + 10


class Aircraft(Row):
    announced: bool  # by a frame whose parity can be checked
    status: Status
    beliefs: Beliefs
    reported: Reported
    context: Context
    positions: Positions
    quality: Quality
    strays: Strays
    sharing: Sharing
    overlaid_replies: int  # those with data parity whose payloads bore their labels out


class Source(Row):
    timeline: Timeline
    next_sweep: float = events.NEVER
    row_is_waiting: bool  # for room among the events, with its time set
    stamp: Stamp
    filled: Filled
    coverage: Coverage
    counts: Counts
    unchecked_context: Context  # for replies that must leave no trace on an aircraft
    radar_count: int
    radar_codes: Annotated[Array[Int32], events.MAX_SENSORS]
    addresses: AddressIndex
    candidates: Candidates
    recent: RecentMessages


class Traffic(NamedTuple):
    source: Source
    aircraft: Array[Aircraft]
    roster: Roster
    outbox: Outbox


# Python hands a kernel no rows, so the source comes as an array of one.
Arrays = tuple[
    Array[Source], Array[Aircraft], Array[Entry], Array[Int32], Array[events.Event], Array[events.ListedReply]
]


@subkernel
def assemble(arrays: Arrays) -> Traffic:
    sources, aircraft, entries, slots, waiting_events, replies = arrays
    source = sources[0]
    outbox = Outbox(source.stamp, source.filled, waiting_events, replies)
    return Traffic(source, aircraft, Roster(source.addresses, entries, slots), outbox)


@subkernel
def open_flight(traffic: Traffic, address: int) -> int:
    slot = enrol(traffic.roster, address, traffic.source.timeline.clock, traffic.source.stamp.feed_time)
    if slot == NOBODY:
        reject(traffic.source.counts, Rejection.TOO_MANY_AIRCRAFT)
    else:
        reset(traffic.aircraft[slot])
        emit(traffic.outbox, events.OPENED, slot, address)
    return slot


@subkernel
def pass_on_register(traffic: Traffic, slot: int, register: int, payload: int) -> events.Event:
    aircraft = traffic.aircraft[slot]
    traffic.source.counts.registers[register] += 1
    event = report_register(traffic.outbox, slot, aircraft.context, register, payload)
    event.flags |= status_flag(aircraft.status, event.time)
    return event


@subkernel
def _catch_up(traffic: Traffic) -> bool:
    """Run the sweeps that are due. False if the events must be taken first, to make room."""
    source, room = traffic.source, len(traffic.outbox.events) - _EVENTS_PER_ROW
    while max(source.filled.events + source.addresses.in_view, source.filled.replies) <= room:
        if source.timeline.clock < source.next_sweep:
            return True
        if source.addresses.in_view:
            sweep(traffic.roster, traffic.outbox, source.next_sweep)
            source.next_sweep += _SWEEP_PERIOD_S
        else:
            source.next_sweep = (math.floor(source.timeline.clock / _SWEEP_PERIOD_S) + 1) * _SWEEP_PERIOD_S
    return False


@subkernel
def begin_row(traffic: Traffic, time: float, row_flags: int) -> bool:
    """Move time on to a row. False if the events must be taken first; the same row then comes again."""
    source = traffic.source
    if not source.row_is_waiting:
        set_time(source.timeline, source.stamp, time, row_flags)
    source.row_is_waiting = not _catch_up(traffic)
    return not source.row_is_waiting


@kernel
def pass_time(arrays: Arrays, until: float) -> bool:
    """Let the clock run on with no rows. Infinity ends every flight. False if it must be called again."""
    traffic = assemble(arrays)
    timeline = traffic.source.timeline
    if until < math.inf:
        timeline.clock = max(timeline.clock, until + timeline.feed_offset)
    elif traffic.source.addresses.in_view:
        timeline.clock += FLIGHT_ENDS_AFTER_S + 2 * _SWEEP_PERIOD_S
    return _catch_up(traffic)
