"""The status page in Chromium, against a small server whose state each test sets."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from dapsmon.results.summary import finding_json
from dapsmon.views.aircraft import aircraft_detail, aircraft_list
from dapsmon.views.assets import static_files
from dapsmon.views.status_page import HEADERS, MAX_FINDINGS, render_status
from tests.browser import PHONE
from tests.views.canvas import FAIL_COLOUR, painted, sticks_out
from tests.views.made_up import MARKUP, NOON, PAYLOAD, finding, flight, output, results, whole_flight

PREFIX = "/behind/a/proxy/"


def source(name="roof", **changes):
    healthy = {"url": "beast://127.0.0.1:30005", "state": "up", "up": True, "last_data": NOON - 3}
    return {"name": name, **healthy, "messages": 1_234, "fail_ratio": {"roll": 0.04}, **changes}


class Site(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}{PREFIX}"
        self.status = {"now": NOON, "started": NOON - 600, "window_s": 900, "sources": [source()]}
        self.history = None
        self.live = {}
        self.answers = True
        self.hear(
            [whole_flight(1, [finding(1, callsign="KLM12")], "KLM12"), whole_flight(2, callsign="AFR3")]
        )

    def hear(self, outputs, name="roof"):
        self.summary, self.traces = results(outputs, name)

    def answer(self, path, query):
        if path == "":
            return render_status(self.summary, self.status).encode(), "text/html"
        if path.startswith("static/"):
            body, kind = static_files()[path.removeprefix("static/")]
            return body.replace(b"REFRESH_MS = 5000", b"REFRESH_MS = 150"), kind
        if path == "api/aircraft":
            data = aircraft_list(self.traces, self.live, query.get("q", [""])[0], int(query["limit"][0]))
        else:
            data = aircraft_detail(self.traces, self.live, path.removeprefix("api/aircraft/"), self.history)
        return data and json.dumps(data).encode(), "application/json"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if not self.server.answers:
            return
        url = urlsplit(self.path)
        body, kind = self.server.answer(url.path.removeprefix(PREFIX), parse_qs(url.query))
        self.send_response(200 if body else 404)
        for name, value in {**HEADERS, "Content-Type": f"{kind}; charset=utf-8"}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body or b"{}")

    def log_message(self, *_):
        pass


@pytest.fixture
def site(browser):
    with Site() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        errors = browser.errors()
        browser.get("about:blank")
        server.shutdown()
    assert [error for error in errors if "Failed to load resource" not in error] == []


def wait_for_refresh(browser, site):
    """Two rounds, since the list and an aircraft's page are renewed after the time in the header."""
    for _ in range(2):
        before = browser.text("#updated")
        site.status["now"] += 1
        browser.wait(lambda before=before: browser.text("#updated") != before)


def test_it_shows_sources_findings_and_rates(browser, site):
    down = source(
        "mast", state="down", up=False, error="connection refused", last_data=None, dropped_bytes=2_000
    )
    site.status["sources"].append({**down, "fail_ratio": {"roll": 0.3}})
    site.status["outputs"] = [{"name": "history", "up": False, "error": "the disk is full"}]
    browser.get(site.url)
    roof, mast = browser.texts("#sources tbody tr")
    assert all(text in roof for text in ("up", "1,234", "3 s ago"))
    assert all(text in mast for text in ("down", "connection refused", "never", "2.0 kB"))
    assert "the disk is full" in browser.text("#banners")
    assert "Simulated" not in browser.text()
    assert "reads 9 kt high" in browser.text("#findings")
    assert "about 5.0 % of samples" in browser.text("#checks")
    assert browser.text('[data-check="ground_speed"] td.rate').startswith("▲")
    assert not browser.text('[data-check="roll"] td.rate').startswith("▲")
    assert browser.text('[data-check="roll"] .recent') == "4.0–30.0 %"
    assert browser.text('[data-check="mach"] .recent') == "–"
    assert browser.errors() == []


def test_simulated_traffic_is_called_so_on_every_view(browser, site):
    site.status["simulated"] = True
    browser.get(f"{site.url}#aircraft/A00001")
    browser.one("#airframe canvas")
    assert "Simulated traffic" in browser.text()
    assert "simulated" in browser.title


def test_a_refresh_keeps_the_search_the_scroll_and_what_is_open(browser, site):
    browser.get(site.url)
    browser.one("#finding-A00001-ground_speed .what").click()
    search = browser.one("#search")
    search.send_keys("afr")
    browser.wait(lambda: browser.texts("#list .address") == ["A00002"])
    place = "arguments[0].scrollIntoView({block: 'center'}); return arguments[0].getBoundingClientRect().top"
    top = browser.execute_script(place, search)

    more = [whole_flight(number, [finding(number)], f"AFR{number}") for number in (3, 4)]
    site.hear([whole_flight(1, [finding(1)]), whole_flight(2, callsign="AFR3"), *more])
    wait_for_refresh(browser, site)
    assert sorted(browser.texts("#list .address")) == ["A00002", "A00003", "A00004"]
    assert len(browser.texts(".finding")) == 3
    assert browser.switch_to.active_element == search
    assert search.get_property("value") == "afr"
    now = browser.execute_script("return arguments[0].getBoundingClientRect().top", search)
    assert now == pytest.approx(top, abs=1.5)
    assert browser.texts(".finding code") == [PAYLOAD]


def test_an_aircraft_page_follows_its_flight_and_keeps_its_place(browser, site):
    whole = whole_flight(7, [finding(7)])
    early = whole.samples["time"] < NOON + 100
    site.live = {"roof": whole.flights}
    whole.samples["outcome"][early] = 0
    site.traces.add(output([whole.samples[early]], [whole.track]), "roof")
    browser.get(f"{site.url}#aircraft/A00007")
    browser.one("#airframe canvas")
    assert "in view" in browser.text(".flight h2")
    assert not painted(browser, ".flagged", FAIL_COLOUR)
    browser.all(".modes button")[1].click()
    browser.execute_script("scrollTo(0, 500)")

    site.traces.add(output([whole.samples[~early]]), "roof")
    browser.wait(lambda: painted(browser, ".flagged", FAIL_COLOUR))
    assert browser.execute_script("return scrollY") == 500
    assert browser.text('[aria-pressed="true"]') == "Differences"


def test_it_says_when_the_daemon_is_gone_and_recovers(browser, site):
    browser.get(site.url)
    site.answers = False
    browser.wait(lambda: "The daemon does not answer" in browser.text("#trouble"))
    assert "reads 9 kt high" in browser.text("#findings")
    site.answers = True
    browser.wait(lambda: not browser.text("#trouble"))


def test_an_airframe_that_is_only_in_history_can_be_found(browser, site):
    checks = {"roll": {"tested": 40, "failed": 10, "untestable": 0}}
    earlier = {
        "id": "f",
        "source": MARKUP,
        "callsign": "OLD1",
        "first_seen": NOON - 9e5,
        "last_seen": NOON - 9e5,
    }
    retired = {**finding_json(finding(9)), "check": "a_retired_check", "flight_id": "f"}
    site.history = {"flight_count": 70, "flights": [{**earlier, "checks": checks}], "findings": [retired]}
    browser.get(site.url)
    browser.one("#search").send_keys("abc123")
    browser.one('#list a[href="#aircraft/ABC123"]').click()
    history = browser.wait(lambda: browser.text(".history"))
    for text in ("70 ended flights", "OLD1", "2023-11-05", "25.0 %", "fault: a_retired_check", MARKUP):
        assert text in history


def test_an_unknown_address_says_so(browser, site):
    browser.get(f"{site.url}#aircraft/FFFFFF")
    browser.wait(lambda: "Nothing is known of this address" in browser.text())
    assert not browser.text("#trouble")


def test_a_long_list_grows_on_request(browser, site):
    site.live = {"roof": [flight(number) for number in range(10, 130)]}
    browser.get(site.url)
    browser.wait(lambda: browser.text("#list-count") == "122 aircraft, the first 50 shown")
    browser.one("#more").click()
    browser.wait(lambda: len(browser.all("#list tbody tr")) == 122)


def test_names_stay_text_through_a_refresh(browser, site):
    site.status["sources"] = [
        source(MARKUP, url=MARKUP + "2", up=False, state="down", error=MARKUP),
        source(),
    ]
    site.status["selected_source"] = MARKUP
    site.hear([whole_flight(1, [finding(1, callsign=MARKUP)], MARKUP)], MARKUP)
    browser.get(site.url)
    wait_for_refresh(browser, site)
    assert browser.text("#sources").count(MARKUP) == 4
    assert MARKUP in browser.text("#findings")
    assert browser.text("#list").count(MARKUP) == 2
    link = browser.execute_script("return document.querySelector('#sources a').href")
    assert parse_qs(urlsplit(link).query) == {"source": [MARKUP]}
    assert not browser.all("img")


@pytest.mark.parametrize("fragment", ["", "#aircraft/A00001"])
def test_it_fits_a_phone(browser, site, fragment):
    browser.resize(*PHONE)
    browser.get(site.url + fragment)
    browser.one("#list a, canvas")
    assert not sticks_out(browser, "canvas, #search, .what, nav, .modes")


def test_a_year_of_findings_keeps_the_page_small():
    ended = [flight(number, findings=[finding(number, time=NOON + number)]) for number in range(2_000)]
    page = render_status(results([output(flights=ended)])[0], {})
    assert len(page) < 200_000
    assert page.index("A007CF") < page.index("A007CE")  # the latest first
    assert f"The {2_000 - MAX_FINDINGS:,} oldest" in page
