import subprocess
import sys

from tests.support import ROOT
from tests.views.canvas import PASS_COLOUR, painted

# The catalog is read at import, so the new check is declared in a process of its own.
_WITH_A_NEW_CHECK = """
import sys
from dapsmon.checks import catalog
catalog.CHECK_NUMBER["sideslip"] = len(catalog.CHECKS)
catalog.CHECKS += (catalog.Check("sideslip", "dynamic", "5,3", "the ball is centred", unit="mrad"),)
from dapsmon.views.report import write_report
from tests.views.made_up import results, whole_flight
write_report(sys.argv[1], *results([whole_flight(1)]), [])
"""


def test_a_check_added_to_the_catalog_gets_its_row_and_its_plot(browser, tmp_path):
    path = tmp_path / "report.html"
    subprocess.run([sys.executable, "-c", _WITH_A_NEW_CHECK, path], cwd=ROOT, check=True)
    browser.get(path.as_uri())
    assert "150" in browser.text('tr[data-check="sideslip"]')
    browser.one("#list a").click()
    browser.wait(lambda: painted(browser, 'figure[data-check="sideslip"]', PASS_COLOUR))
    assert "mrad" in browser.text('figure[data-check="sideslip"]')
