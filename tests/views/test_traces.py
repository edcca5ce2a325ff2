import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dapsmon.views import traces as traces_module
from dapsmon.views.aircraft import MAX_FLIGHTS_SHOWN, aircraft_detail, aircraft_list
from dapsmon.views.traces import Traces
from tests.views.made_up import NOON, finding, flight, output, samples, track, whole_flight

TIMES = NOON + np.arange(0, 400, 4.0)


def with_plots(traces):
    return {visit.flight.number for visit in traces.ended() if visit.plots}


def addresses(listing):
    return [row["icao"] for row in listing["aircraft"]]


def test_a_flight_under_way_has_the_plots_it_will_end_with():
    whole = whole_flight(1)
    traces = Traces()
    traces.add(output([whole.samples], [whole.track]), "roof")
    live = aircraft_detail(traces, {"roof": whole.flights}, "a00001")["flights"]
    traces.add(output(flights=whole.flights), "roof")
    # The list of flights under way is stale now, and must not double the flight.
    ended = aircraft_detail(traces, {"roof": whole.flights}, "A00001")["flights"]
    assert [each["in_view"] for each in live + ended] == [True, False]
    assert len(live[0]["plots"]["series"]["roll"]["time"]) == 150
    assert live[0]["plots"] == ended[0]["plots"]


def test_sources_that_use_the_same_flight_number_stay_apart():
    traces = Traces()
    for source, error in (("north", 1.0), ("south", 9.0)):
        traces.add(output([samples(1, "roll", TIMES, error)]), source)
    flights = aircraft_detail(traces, {"north": [flight(1)], "south": [flight(1)]}, "A00001")["flights"]
    values = {each["source"]: set(each["plots"]["series"]["roll"]["value"]) for each in flights}
    assert values == {"north": {251}, "south": {259}}


def test_traces_survive_pickling_and_merge():
    first, second = Traces(), Traces()
    first.add(whole_flight(1))
    second.add(whole_flight(1, seconds=1_000))
    second.add(whole_flight(2))
    first.merge(pickle.loads(pickle.dumps(second)))
    assert [row["flights"] for row in aircraft_list(first, {})["aircraft"]] == [2, 1]
    assert (first.flights_ended, first.period) == (3, (NOON, NOON + 1_000))
    flights = aircraft_detail(first, {}, "A00001")["flights"]
    assert [sum(each["plots"]["series"]["mach"]["tested"]) for each in flights] == [250, 150]
    assert len({each["id"] for each in flights}) == 2


def test_flights_with_findings_are_kept_longest():
    traces = Traces(max_flights=30, max_plot_bytes=500_000)
    traces.add(whole_flight(0, [finding(0)]))
    traces.add(whole_flight(1, [finding(1, severity="notice")]))
    for number in range(2, 60):
        traces.add(whole_flight(number))
    assert {0, 1, 59} <= with_plots(traces)
    assert len(with_plots(traces)) < 10
    assert addresses(aircraft_list(traces, {}))[:2] == ["A00000", "A00001"]
    assert len(traces.ended()) + traces.flights_dropped == traces.flights_ended == 60
    assert len(traces.ended()) <= 30
    assert aircraft_detail(traces, {}, f"{0xA00000 + 45:X}")["flights"][0]["plots"] is None


def test_old_findings_leave_room_for_the_latest_flight():
    traces = Traces(max_flights=100, max_plot_bytes=1_000_000)
    for number in range(50):
        traces.add(whole_flight(number, [finding(number)]))
    traces.add(whole_flight(50))
    assert {49, 50} <= with_plots(traces)


def test_a_crowded_sky_gets_coarser_plots_with_the_same_counts():
    traces = Traces(max_plot_bytes=1_000_000)
    for number in range(100):
        traces.add(output([whole_flight(number).samples]))
    series = aircraft_detail(traces, {"": [flight(0)]}, "A00000")["flights"][0]["plots"]["series"]["roll"]
    assert len(series["time"]) < 40
    assert sum(series["tested"]) == 150


def test_memory_is_flat_under_a_flood_of_flights_that_end_or_never_do(monkeypatch):
    monkeypatch.setattr(traces_module, "_MAX_WAITING_PARTS", 50)
    traces = Traces(max_flights=40, max_plot_bytes=100_000)

    def flood(numbers):
        for number in numbers:
            rows = samples(number, "roll", TIMES[:3], 9.0)
            ended = [flight(number, rows, [finding(number)] * (number % 3 == 0))] * (number % 2)
            traces.add(output([rows], [track(number, TIMES[:3])], ended))
        traces.ended()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = flood(range(150)), flood(range(150, 600))
    finally:
        tracemalloc.stop()
    assert late < early + 80_000


def test_threads_may_add_and_read_at_once():
    traces = Traces()

    def feed(source):
        for number in range(20):
            traces.add(whole_flight(number), source)
            aircraft_detail(traces, {source: [flight(99)]}, "A00063")

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(feed, "abc"))
    assert [visit.plots.bins["tested"].sum() for visit in traces.ended()] == [1_500] * 60


def test_the_list_leads_with_findings_and_searches_every_word():
    traces = Traces()
    traces.add(
        output(flights=[flight(1, callsign="KLM1"), flight(2, findings=[finding(2)], callsign="KLM2")]),
        "roof",
    )
    live = {"mast": [flight(3, callsign="AFR3")]}
    assert addresses(aircraft_list(traces, live)) == ["A00002", "A00003", "A00001"]
    assert addresses(aircraft_list(traces, live, "klm")) == ["A00002", "A00001"]
    assert addresses(aircraft_list(traces, live, "KLM ground_sp")) == ["A00002"]
    assert addresses(aircraft_list(traces, live, "mast")) == ["A00003"]
    limited = aircraft_list(traces, live, "klm", limit=1)
    assert (limited["total"], limited["matching"], addresses(limited)) == (3, 2, ["A00002"])


def test_an_airframe_with_many_flights_shows_those_with_findings():
    traces = Traces()
    for hour in range(30):
        start = NOON + 3_600 * hour
        traces.add(
            output(flights=[flight(1, findings=[finding(1)] * (hour == 0), first=start, last=start + 9)])
        )
    detail = aircraft_detail(traces, {}, "A00001")
    assert (len(detail["flights"]), detail["flights_left_out"]) == (MAX_FLIGHTS_SHOWN, 30 - MAX_FLIGHTS_SHOWN)
    assert detail["flights"][-1]["findings"]


def test_an_unknown_airframe_has_a_page_only_if_history_knows_it():
    assert aircraft_detail(Traces(), {}, "ABCDEF") is None
    assert aircraft_detail(Traces(), {}, "not hex", {"flights": [], "findings": []}) is None
    history = {"flights": [{"source": "roof"}], "findings": []}
    assert aircraft_detail(Traces(), {}, "abcdef", history)["history"] == history


def test_missing_values_are_null_in_json():
    traces = Traces()
    rows = samples(1, "roll", TIMES, reference=np.nan)
    traces.add(output([rows], [track(1, TIMES, sited=False)], [flight(1, rows)]))
    detail = json.loads(json.dumps(aircraft_detail(traces, {}, "A00001"), allow_nan=False))
    series = detail["flights"][0]["plots"]["series"]["roll"]
    assert (set(series["reference"]), series["untestable_reason"]) == ({None}, "no_track")
