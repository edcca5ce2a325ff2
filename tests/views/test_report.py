import base64
import re
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import ActionChains

from dapsmon.errors import InputError
from dapsmon.results.model import SensorEstimate
from dapsmon.settings import Settings
from dapsmon.views import report
from dapsmon.views.report import render_report, write_report
from tests.browser import PHONE
from tests.views import made_up
from tests.views.canvas import FAIL_COLOUR, PASS_COLOUR, painted, sticks_out
from tests.views.made_up import MARKUP, NOON, PAYLOAD, finding, flight, output, results, samples, whole_flight

TIMES = NOON + np.arange(0, 600, 4.0)
GROUND_SPEED = 'figure[data-check="ground_speed"]'


def three_flights():
    notice = finding(2, "bds10_subnet_version", "notice", summary="reports version 2")
    return [
        whole_flight(1, [finding(1, callsign="KLM12")], "KLM12"),
        whole_flight(2, [notice]),
        whole_flight(3),
    ]


def one_flight(rows, track=(), **times):
    return [output([rows], track, [flight(1, rows, **times)])]


@pytest.fixture
def show(browser, tmp_path):
    def show(outputs, fragment="", inputs=("day.beast",), **options):
        path = tmp_path / "report.html"
        write_report(path, *results(outputs, **options), inputs)
        browser.get(path.as_uri() + fragment)
        return browser

    yield show
    assert browser.errors() == []


def test_the_findings_lead_and_can_be_read_without_scripts(browser, show):
    browser.allow_scripts(False)
    show(three_flights())
    assert [each.text for each in browser.all("h2")][:3] == ["Findings", "Method", "Checks"]
    findings = browser.one("#findings").text
    for expected in ("1 sent wrong data", "A00001", "KLM12", "reads 9 kt high", PAYLOAD, "reports version 2"):
        assert expected in findings
    assert findings.index("A00001") < findings.index("A00002")
    assert "2023-11-15 12:00:00 to 2023-11-15 12:10:00 UTC" in browser.one("#cover").text
    assert not browser.all("canvas")


def test_a_fault_has_its_plot_beside_it_and_nothing_is_fetched(show):
    page = show(three_flights())
    page.wait(lambda: painted(page, ".finding.fault", FAIL_COLOUR))
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_list_is_searched_and_leads_to_an_aircraft(show):
    page = show(three_flights())
    page.wait(lambda: page.texts("#list .address") == ["A00001", "A00002", "A00003"])
    page.one("#search").send_keys("klm")
    page.wait(lambda: page.texts("#list .address") == ["A00001"])
    page.one("#search").send_keys("\n")
    page.wait(lambda: len(page.all("#airframe canvas")) == 12)  # track, altitude and ten parameters
    assert PAYLOAD in page.text(GROUND_SPEED)
    page.back()
    page.wait(lambda: page.texts("#list .address") == ["A00001"])
    assert page.execute_script("return scrollY") > 0


def test_failures_are_marked_where_and_when_they_happened(show):
    rows = samples(1, "ground_speed", TIMES, error=np.where(TIMES > NOON + 300, 20.0, 0.0))
    page = show(one_flight(rows), "#aircraft/a00001")
    passed = page.wait(lambda: painted(page, GROUND_SPEED, PASS_COLOUR))
    failed = painted(page, GROUND_SPEED, FAIL_COLOUR)
    assert passed["right"] < failed["left"] + 5
    assert failed["top"] < passed["top"] - 50
    assert "74 of 150 failed" in page.text(GROUND_SPEED)


def test_the_cursor_reads_a_sample_and_dragging_zooms(show):
    rows = samples(1, "ground_speed", TIMES, error=np.where(TIMES > NOON + 300, 20.0, 0.0))
    page = show(one_flight(rows), "#aircraft/A00001")
    page.wait(lambda: painted(page, GROUND_SPEED, PASS_COLOUR))
    area = page.one(f"{GROUND_SPEED} .u-over")
    ActionChains(page, duration=0).move_to_element_with_offset(area, 60, 0).perform()
    page.wait(lambda: "270.0 kt against 250.0 kt ± 5.0 kt: fail" in page.text(".readout"))
    ActionChains(page, duration=0).click_and_hold().move_by_offset(50, 0).move_by_offset(
        50, 0
    ).release().perform()
    page.wait(lambda: not painted(page, GROUND_SPEED, PASS_COLOUR))
    ActionChains(page, duration=0).double_click(area).perform()
    page.wait(lambda: painted(page, GROUND_SPEED, PASS_COLOUR))


def test_differences_take_the_reference_away(show):
    rows = samples(1, "ground_speed", TIMES, reference=np.linspace(150, 450, len(TIMES)))
    page = show(one_flight(rows), "#aircraft/A00001")

    def height():
        box = page.wait(lambda: painted(page, GROUND_SPEED, PASS_COLOUR))
        return box["bottom"] - box["top"]

    assert height() > 80
    page.all(".modes button")[1].click()
    assert height() < 6


def test_a_turn_through_north_and_a_track_over_the_date_line_are_unbroken(show):
    rows = samples(1, "true_track", TIMES, reference=np.linspace(340, 380, len(TIMES)) % 360)
    page = show(one_flight(rows, [made_up.track(1, TIMES, lon=179.75)]), "#aircraft/A00001")
    turn = page.wait(lambda: painted(page, 'figure[data-check="true_track"]', PASS_COLOUR))
    assert turn["bottom"] - turn["top"] > 70
    assert turn["widest_empty_rows"] < 4
    path = painted(page, "#airframe figure", PASS_COLOUR)
    # Half a degree each way at 41° N is about three miles across for every four up.
    assert (path["right"] - path["left"]) / (path["bottom"] - path["top"]) == pytest.approx(0.76, abs=0.05)


@pytest.mark.parametrize("sited", [True, False])
def test_a_single_position_and_sample_are_drawn(show, sited):
    page = show(one_flight(samples(1, "ground_speed", TIMES[:1]), [made_up.track(1, TIMES[:1], sited=sited)]))
    page.one("#list a").click()
    for figure in ("#airframe figure", "#airframe figure:nth-child(2)", GROUND_SPEED):
        assert page.wait(lambda figure=figure: painted(page, figure, PASS_COLOUR))


def test_no_line_is_drawn_across_a_gap(show):
    times = np.concatenate([TIMES[:50], TIMES[100:]])
    page = show(one_flight(samples(1, "roll", times), [made_up.track(1, times)]), "#aircraft/A00001")
    altitude = page.wait(lambda: painted(page, "#airframe figure:nth-child(2)", PASS_COLOUR))
    assert altitude["widest_empty_columns"] > 100


def test_a_feed_without_time_stamps_is_plotted_by_reply(show):
    page = show(one_flight(samples(1, "ground_speed", np.full(40, np.nan)), first=None, last=None))
    assert "the input has no time stamps" in page.text("#cover")
    page.one("#list a").click()
    page.wait(lambda: painted(page, GROUND_SPEED, PASS_COLOUR))
    assert "replies are numbered" in page.text()


def test_an_undated_radar_without_a_site_is_given_no_date_or_place(show):
    times = TIMES - NOON + 8 * 3_600
    track = made_up.track(1, times, sited=False)
    page = show(one_flight(samples(1, "roll", times), [track], first=times[0], last=times[-1]))
    assert "08:00:00 to 08:09:56 on the recording's own clock" in page.text("#cover")
    page.one("#list a").click()
    page.wait(lambda: painted(page, "#airframe figure", PASS_COLOUR))
    assert "NM east and north of the radar" in page.text()
    assert "1970" not in page.text()


def test_no_data_is_not_shown_as_zero(show):
    rows = np.concatenate([samples(1, "roll", TIMES, reference=np.nan), samples(1, "mach", TIMES)])
    page = show(one_flight(rows), settings=Settings(alpha=3.0))
    assert page.text('[data-check="roll"] td.rate') == "no data"
    assert page.text('[data-check="roll"] .why') == "150 no track"
    assert page.text('[data-check="mach"] td.rate') == "0.0 %"
    assert "about 0.3 % of samples" in page.text("#checks")


def test_an_empty_input_clears_nobody(show):
    assert "Nothing has been tested" in show([]).text("#findings")


def test_text_from_a_feed_or_user_stays_text(show):
    outputs = [whole_flight(1, [finding(1, callsign=MARKUP, summary=MARKUP)], MARKUP)]
    sensors = [SensorEstimate(MARKUP, MARKUP, 1.0, MARKUP, MARKUP)]
    page = show(outputs, inputs=["<img src=x>\udcff.csv"], source=MARKUP, notes=[MARKUP], sensors=sensors)
    page.one("#list a")
    for part in ("#findings .callsign", "#findings .what", ".notes", ".sensors", "#list"):
        assert MARKUP in page.text(part)
    assert "<img src=x>?.csv" in page.text("#cover")
    page.one("#list a").click()
    page.wait(lambda: MARKUP in page.text("#airframe h1"))
    assert not page.all("img")


def test_the_policy_stops_a_script_that_is_not_ours(browser, tmp_path):
    page = render_report(*results([]), []).replace("<footer", "<script>document.title='run'</script><footer")
    (tmp_path / "report.html").write_text(page, encoding="utf-8")
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.title != "run"
    assert "Content Security Policy" in "".join(browser.errors())


def test_it_fits_a_phone_and_paper(show):
    page = show(three_flights())
    page.wait(lambda: painted(page, ".finding.fault", FAIL_COLOUR))
    assert base64.b64decode(page.print_page()).startswith(b"%PDF")
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    page.resize(680, 1_000)  # A4 less its margins
    assert not sticks_out(page, "#overview table, canvas")
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    page.resize(*PHONE)
    page.wait(lambda: not sticks_out(page, "canvas, #search, .what"))


def test_an_aircraft_printed_alone_takes_the_method_with_it(show):
    page = show(three_flights(), "#aircraft/A00001")
    page.one("#airframe canvas")
    assert "It does not mean" not in page.text()
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert "It does not mean" in page.text()
    assert "A00002" not in page.text()


def test_plots_with_findings_come_first_and_what_is_left_out_is_said(show, monkeypatch):
    monkeypatch.setattr(report, "MAX_PLOT_BYTES", 40_000)
    page = show([whole_flight(number) for number in range(9)] + [whole_flight(9, [finding(9)], seconds=500)])
    assert re.search(r"\b[1-5] of 10 flights have plots", page.text("#left-out"))
    page.wait(lambda: painted(page, ".finding.fault", FAIL_COLOUR))
    page.one('#list a[href$="A00000"]').click()
    page.wait(lambda: "plots were left out" in page.text())
    assert "ground_speed" in page.text("#airframe table")


def test_a_day_of_traffic_makes_a_few_megabytes_and_names_every_finding():
    outputs = [whole_flight(number, seconds=1_000) for number in range(200)]
    for number in range(200, 5_000):
        ended = flight(number, findings=[finding(number)] * (number % 8 == 0))
        outputs.append(output(flights=[ended]))
        ended.checks.update(outputs[number % 200].flights[0].checks)
    page = render_report(*results(outputs), ["day.beast"])
    assert len(page.encode()) < 4_000_000
    assert len(set(re.findall(r'href="#aircraft/(\w{6})"', page))) == 600


def test_no_local_folder_is_named():
    inputs = ["/home/someone/secret place/a.beast", "secret/b.beast", r"C:\secret\c.beast", "-"]
    notes = [f"{inputs[0]} is cut off", "cannot read '/mnt/secret/d.gz' at 5 ft/min from radar 20/129"]
    settings = Settings(weather=Path("/secret/wind.csv"))
    page = render_report(*results([], notes=notes), inputs, settings)
    assert "secret" not in page
    assert "a.beast, b.beast, c.beast, standard input" in page
    assert "d.gz&#39; at 5 ft/min from radar 20/129" in page


def test_a_report_that_cannot_be_written_is_a_clear_error(tmp_path):
    for path in (tmp_path / "missing" / "report.html", tmp_path):
        with pytest.raises(InputError, match="cannot write the report"):
            write_report(path, *results([]), [])
    assert list(tmp_path.iterdir()) == []
