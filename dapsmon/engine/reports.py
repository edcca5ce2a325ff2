"""What Python is told of a flight. Reading many at a time is far quicker than reading each as it ends."""

from typing import Annotated

from dapsmon.checks.declaring import MAX_DYNAMIC_CHECKS
from dapsmon.checks.samples import FlightTally
from dapsmon.engine.parts import Activity, FlightState
from dapsmon.kernels import UNSET, Array, Int32, Row, kernel, subkernel
from dapsmon.reference.doubts import SHARED_ADDRESS
from dapsmon.reference.gnss.spells import Spells
from dapsmon.reference.track.fixes import TrackPoint
from dapsmon.traffic.events import NEVER
from dapsmon.verdicts.biases import MeasuredBias

_MOST_ENDED = 256


class FlightReport(Row):
    """Its findings are read from its slot, so that must happen before another flight gets it."""

    slot: int
    raised: int
    activity: Activity
    last_heard: float
    identity: int
    position: TrackPoint
    tally: FlightTally
    was_disturbed: bool
    spells: Spells
    biases: Annotated[Array[MeasuredBias], MAX_DYNAMIC_CHECKS]


class EndedFlights(Row):
    count: int
    reports: Annotated[Array[FlightReport], _MOST_ENDED] = UNSET


@subkernel
def identity_of(flight: FlightState) -> int:
    return flight.identities.replied or flight.identities.squittered


@subkernel
def _report(report: FlightReport, flight: FlightState, slot: int) -> None:
    report.activity, report.position, report.tally = flight.activity, flight.position, flight.tally
    report.last_heard, report.identity = flight.findings.last_heard, identity_of(flight)
    report.slot, report.raised, report.spells = slot, flight.findings.raised, flight.gnss.spells
    # Two aircraft with one address seem to jump.
    is_shared = flight.doubts.spells[SHARED_ADDRESS].end > NEVER
    report.was_disturbed = report.spells.by_number[0].weight >= 1 and not is_shared
    for check, measured in enumerate(flight.biases.by_check):
        report.biases[check] = measured


@subkernel
def report_ended(ended: EndedFlights, flight: FlightState, slot: int) -> bool:
    """True if the reports must be read now."""
    _report(ended.reports[ended.count], flight, slot)
    ended.count += 1
    return ended.count == _MOST_ENDED or flight.findings.raised != 0


@kernel
def report_flights(reports: Array[FlightReport], flights: Array[FlightState], slots: Array[Int32]) -> None:
    for place, slot in enumerate(slots):
        _report(reports[place], flights[slot], slot)
