"""The checking stage's records as flights, findings, counts and sensor estimates."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from dapsmon.checks.catalog import CHECKS, DYNAMIC_CHECKS, Outcome, Reason
from dapsmon.checks.evidence import EXHIBITS
from dapsmon.checks.outcomes import binned_thresholds
from dapsmon.checks.state import NO_CASE
from dapsmon.decoders.identity import identity_text
from dapsmon.decoders.registers import register_name
from dapsmon.kernels import Record
from dapsmon.results import wording
from dapsmon.results.model import CheckCount, Evidence, Finding, Flight, SensorEstimate, Tallies
from dapsmon.traffic import sensors
from dapsmon.traffic.events import RECEIVER
from dapsmon.units import METRES_PER_FT

_THRESHOLDS = [float(f"{threshold:.3g}") for threshold in binned_thresholds()]
_OUTCOMES = [outcome.name.lower() for outcome in Outcome]
_REASONS = [reason.name.lower() for reason in Reason]

# For each poll: its name, unit and scale, the size that is worth a warning, and the warning.
_COMMON_ERRORS = {
    sensors.SPEED_SCALE: (
        "common_speed_error",
        "%",
        100.0,
        0.8,
        "ground speeds read {:+.1f} %: check its clock and range scale",
    ),
    sensors.NORTH: (
        "common_track_error",
        "deg",
        1.0,
        0.4,
        "tracks read {:+.1f}°: check its north alignment and site",
    ),
    sensors.DECLINATION: (
        "common_heading_error",
        "deg",
        1.0,
        2.0,
        "headings read {:+.1f}°: check the date, site and weather",
    ),
}


def _known(number: float, digits: int) -> float | None:
    return None if math.isnan(number) else round(float(number), digits)


def _callsign(flight: Record) -> str | None:
    return identity_text(int(flight["identity"] or flight["adsb_identity"]))


def _exhibits(file: Record) -> tuple[Evidence, ...]:
    """In the order in which they were filed. The first keeps its place, and the rest are a ring."""
    count, entries = int(file["count"]), file["exhibits"].tolist()
    places = [0, *(1 + (filed - 1) % (EXHIBITS - 1) for filed in range(max(1, count - EXHIBITS + 1), count))]
    return tuple(
        Evidence(
            _known(shown, 3),
            register_name(register),
            f"{payload:014X}",
            _known(value, 4),
            _known(reference, 4),
        )
        for shown, payload, value, reference, register in (entries[place] for place in places[:count])
    )


def read_finding(flight: Record, number: int) -> Finding:
    check, ledger = CHECKS[number], flight["ledger"]
    verdict = ledger["verdicts"][number]
    if verdict["case"] == NO_CASE:
        evidence = _exhibits(verdict["file"])
        claim = wording.describe(check, verdict, evidence[-1])
    else:
        evidence = _exhibits(ledger["cases"][verdict["case"]]["file"])
        claim = wording.describe_dynamic(check, verdict, ledger["cases"])
    passed, failed, _ = ledger["outcomes"][number].tolist()
    return Finding(
        icao=f"{flight['address']:06X}",
        callsign=_callsign(flight),
        check=check.name,
        severity=claim.severity,
        fault=claim.fault,
        size=claim.size,
        summary=claim.summary,
        tested=passed + failed,
        failed=failed,
        flight=int(flight["number"]),
        time=_known(verdict["raised_shown"], 3),
        evidence=evidence,
    )


def read_flight(flight: Record) -> Flight:
    ledger, position = flight["ledger"], flight["position"]
    located = not math.isnan(position["lat"])
    return Flight(
        number=int(flight["number"]),
        icao=f"{flight['address']:06X}",
        callsign=_callsign(flight),
        first_seen=_known(flight["first_shown"], 6),
        last_seen=_known(flight["last_shown"], 6),
        messages=int(flight["messages"]),
        empty_replies=int(flight["empty_replies"]),
        lat=_known(position["lat"], 5),
        lon=_known(position["lon"], 5) if located else None,
        altitude_ft=_known(flight["altitude_ft"], 0),
        checks={
            check.name: CheckCount(passed + failed, failed, untestable)
            for check, (passed, failed, untestable) in zip(CHECKS, ledger["outcomes"].tolist(), strict=True)
            if passed or failed or untestable
        },
        findings=tuple(
            read_finding(flight, number) for number in ledger["verdicts"]["raised"].nonzero()[0].tolist()
        ),
    )


def _cells(counts: Record) -> Iterator[tuple[int, int, int]]:
    rows, columns = np.nonzero(counts)
    return zip(rows.tolist(), columns.tolist(), counts[rows, columns].tolist(), strict=True)


def read_tallies(monitor: Record) -> Tallies:
    thresholds: Counter[tuple[str, float]] = Counter()
    for check, place, count in _cells(monitor["thresholds"]):
        thresholds[DYNAMIC_CHECKS[check].name, _THRESHOLDS[place]] += count
    return Tallies(
        outcomes=Counter(
            {
                (CHECKS[check].name, _OUTCOMES[each]): count
                for check, each, count in _cells(monitor["outcomes"])
            }
        ),
        untestable=Counter(
            {
                (CHECKS[check].name, _REASONS[each]): count
                for check, each, count in _cells(monitor["untestable"])
            }
        ),
        thresholds=thresholds,
    )


def sensor_name(number: int, sensor: Record) -> str:
    return "receiver" if number == RECEIVER else f"radar {sensor['code'] >> 8}/{sensor['code'] & 255}"


def read_sensor(number: int, sensor: Record) -> Iterator[SensorEstimate]:
    name, noise = sensor_name(number, sensor), sensor["noise"]
    if noise["evidence"] >= 30:
        first, second = np.sqrt(noise["variance"]).tolist()
        if number == RECEIVER:
            yield SensorEstimate(name, "time_jitter", round(first, 3), "s")
            yield SensorEstimate(name, "position_noise", round(second, 1), "m")
        else:
            yield SensorEstimate(name, "scan_period", round(float(sensor["scan_s"]), 1), "s")
            yield SensorEstimate(name, "range_noise", round(first / METRES_PER_FT, 1), "ft")
            yield SensorEstimate(name, "azimuth_noise", round(math.degrees(second), 4), "deg")
    for poll, (quantity, unit, scale, notable, warning) in _COMMON_ERRORS.items():
        if sensor["polls"][poll]["cast"] >= sensors.LEAST_VOTERS:
            value = scale * float(sensor["polls"][poll]["median"])
            is_notable = abs(scale * sensor["polls"][poll]["common"]) >= notable
            text = f"all aircraft's {warning.format(value)}. No aircraft is blamed for this."
            yield SensorEstimate(name, quantity, round(value, 2), unit, text if is_notable else None)
