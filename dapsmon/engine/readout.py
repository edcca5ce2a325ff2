"""The engine's rows as flights, findings, counts and sensor estimates."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dapsmon.checks.catalog import CHECKS, DYNAMIC_CHECKS, Outcome, Reason
from dapsmon.checks.examples import Example, in_order
from dapsmon.checks.samples import SampleLog, binned_thresholds
from dapsmon.decoders.identity import identity_text
from dapsmon.decoders.registers import register_name
from dapsmon.engine.parts import FlightState
from dapsmon.engine.reports import FlightReport, identity_of
from dapsmon.kernels import Array, Integers
from dapsmon.reference.doubts import DOUBTS
from dapsmon.reference.gnss.spells import SIGNS, DisturbedSpell, Spells
from dapsmon.results.model import Bias, CheckCount, Disturbance, Evidence, Finding, Flight, Tallies
from dapsmon.traffic.events import NEVER
from dapsmon.verdicts.fault_kinds import describe_case

_PART_NAMES = {dtype.type: name for name, (dtype, *_) in (FlightState.dtype.fields or {}).items()}
_THRESHOLDS = [float(f"{threshold:.3g}") for threshold in binned_thresholds()]
_OUTCOMES = [outcome.name.lower() for outcome in Outcome]
_REASONS = [reason.name.lower() for reason in Reason]
_LEAST_ABSENCES = 3


def _known(number: float, digits: int) -> float | None:
    return None if math.isnan(number) else round(float(number), digits)


def _read_example(example: Example) -> Evidence:
    time, register = _known(example.feed_time, 3), register_name(int(example.register))
    payload = f"{example.payload:014X}" if register else ""
    return Evidence(time, register, payload, _known(example.value, 4), _known(example.reference, 4))


def _read_finding(flight: FlightState, number: int) -> Finding:
    check, verdict = CHECKS[number], flight.findings.by_check[number]
    if check.describe:
        examples = in_order(verdict.failures.examples)
        claim = check.describe(check.state and getattr(flight, _PART_NAMES[check.state]), examples[-1])
    else:
        case = flight.evidence.finding_cases[number]
        claim, examples = describe_case(flight.evidence, case)
    passed, failed, _ = flight.tally.outcomes.tolist()[number]
    return Finding(
        icao=f"{flight.tally.address:06X}",
        callsign=identity_text(int(identity_of(flight))),
        check=check.name,
        severity=claim.severity,
        fault=claim.fault,
        size=claim.size,
        summary=claim.summary,
        tested=passed + failed,
        failed=failed,
        flight=int(flight.tally.number),
        time=_known(verdict.feed_time, 3),
        evidence=tuple(map(_read_example, examples)),
        share=claim.share,
    )


def read_findings(flight: FlightState, raised: int) -> tuple[Finding, ...]:
    return tuple(_read_finding(flight, number) for number in range(len(CHECKS)) if raised >> number & 1)


def _read_disturbance(spell: DisturbedSpell) -> Disturbance:
    # A receiver's counter may have restarted in between.
    place, start = spell.place, max(spell.end - (spell.noted_at - spell.since), 0.0)
    return Disturbance(
        start=_known(start, 1),
        end=_known(spell.end, 1),
        lat=_known(place.lat, 3),
        lon=None if math.isnan(place.lat) else _known(place.lon, 3),
        altitude_ft=None if place.time == NEVER else _known(place.altitude_ft, 0),
        signs=tuple(name for bit, name in enumerate(SIGNS) if spell.signs >> bit & 1),
    )


def _read_interference(spells: Spells) -> tuple[Disturbance, ...]:
    return tuple(_read_disturbance(spell) for spell in spells.by_number if spell.weight >= 1)


def _read_flight(report: FlightReport, flights: Array[FlightState]) -> Flight:
    activity, position, tally, raised = report.activity, report.position, report.tally, int(report.raised)
    return Flight(
        number=int(tally.number),
        icao=f"{tally.address:06X}",
        callsign=identity_text(int(report.identity)),
        first_seen=_known(activity.first_heard, 6),
        last_seen=_known(report.last_heard, 6),
        messages=int(activity.messages),
        empty_replies=int(activity.empty_replies),
        lat=_known(position.lat, 5),
        lon=None if math.isnan(position.lat) else _known(position.lon, 5),
        altitude_ft=_known(activity.altitude_ft, 0),
        checks={
            check.name: CheckCount(passed + failed, failed, untestable)
            for check, (passed, failed, untestable) in zip(CHECKS, tally.outcomes.tolist(), strict=False)
            if passed or failed or untestable
        },
        findings=read_findings(flights[report.slot], raised) if raised else (),
        interference=_read_interference(report.spells) if report.was_disturbed else (),
    )


def _with_biases(flight: Flight, report: FlightReport) -> Flight:
    biases = {
        check.name: Bias(bias, sigma, _known(shared, 6), shared_sigma, abs(level), _known(scale, 3))
        for check, (bias, sigma, shared, shared_sigma, level, scale, _) in zip(
            DYNAMIC_CHECKS, report.biases.tolist(), strict=False
        )
        if math.isfinite(bias + sigma)
    }
    absent = (CHECKS[number].name for number in np.flatnonzero(report.tally.absences >= _LEAST_ABSENCES))
    untested = frozenset(name for name in absent if not flight.checks[name].tested)
    return replace(flight, biases=biases, not_supplied=untested)


def read_flights(
    reports: Array[FlightReport], flights: Array[FlightState], for_history: bool
) -> list[Flight]:
    """`for_history` adds what only the record of an airframe needs, and only an ended flight has."""
    read = [_read_flight(report, flights) for report in reports]
    return list(map(_with_biases, read, reports)) if for_history else read


def _cells(counts: Integers) -> Iterator[tuple[int, int, int]]:
    rows, columns = np.nonzero(counts)
    return zip(rows.tolist(), columns.tolist(), counts[rows, columns].tolist(), strict=True)


def read_tallies(log: SampleLog) -> Tallies:
    thresholds: Counter[tuple[str, float]] = Counter()
    for check, place, count in _cells(log.thresholds):
        thresholds[DYNAMIC_CHECKS[check].name, _THRESHOLDS[place]] += count
    return Tallies(
        outcomes=Counter(
            {(CHECKS[check].name, _OUTCOMES[each]): count for check, each, count in _cells(log.outcomes)}
        ),
        untestable=Counter(
            {(CHECKS[check].name, _REASONS[each]): count for check, each, count in _cells(log.untestable)}
        ),
        thresholds=thresholds,
        doubts=+Counter(
            dict(zip((doubt.name for doubt in DOUBTS), log.set_aside.by_doubt.tolist(), strict=True))
        ),
    )
