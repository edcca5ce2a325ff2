from collections import Counter

from dapsmon.checks.catalog import CHECKS
from dapsmon.results import summary
from dapsmon.results.model import CheckCount, Finding, Flight, Tallies
from dapsmon.results.summary import Ledger, summarise
from dapsmon.settings import Settings


def flight(icao, failed=0, size=None):
    findings = (
        (Finding(icao, None, "roll", "fault", "bias", size, "reads high", 10, failed, 1, None, ()),)
        if size
        else ()
    )
    return Flight(
        1, icao, None, None, None, 10, 0, None, None, None, {"roll": CheckCount(10, failed, 0)}, findings
    )


def test_an_airframes_flights_make_one_finding():
    ledger = Ledger()
    ledger.add([flight("A", 4, size=3.0), flight("A", 9, size=5.0), flight("B")])
    result = summarise(Settings(), Tallies(), ledger)
    (finding,) = result["findings"]
    assert (finding["tested"], finding["failed"], finding["size"], finding["unit"]) == (20, 13, 5.0, "deg")
    assert result["input"]["aircraft"] == 2
    assert (result["checks"]["roll"]["aircraft_tested"], result["checks"]["roll"]["aircraft_failed"]) == (
        2,
        1,
    )


def test_flights_under_way_leave_the_ledger_as_it_was():
    ledger = Ledger()
    assert ledger.with_flights([flight("A", 4, size=3.0)]).airframes == 1
    assert (ledger.airframes, ledger.findings) == (0, {})


def test_a_full_ledger_forgets_airframes_but_not_their_counts(monkeypatch):
    monkeypatch.setattr(summary, "MAX_AIRFRAMES", 20)
    monkeypatch.setattr(summary, "MAX_FINDINGS", 5)
    ledger = Ledger()
    ledger.add(flight(f"{number:06X}", 1, size=1.0) for number in range(100))
    result = summarise(Settings(), Tallies(), ledger)
    assert result["input"]["aircraft"] == result["checks"]["roll"]["aircraft_failed"] == 100
    assert len(result["findings"]) == 5
    assert any("95 oldest findings" in note for note in result["notes"])


def test_no_data_is_not_zero():
    checks = summarise(Settings(), Tallies(), Ledger())["checks"]
    assert list(checks) == [check.name for check in CHECKS]
    assert {each["median_threshold"] for each in checks.values()} == {None}


def test_tallies_add_and_subtract():
    first, second = (
        Tallies(totals=Counter(messages=3)),
        Tallies(totals=Counter(messages=4), rejected=Counter(x=1)),
    )
    assert (first + second).totals["messages"] == 7
    assert first + second - first == second
