import json
import re
import sys
from pathlib import Path

import pytest

from tests.risk.tables import close
from tests.support import ROOT, run_dapsmon

# The plugin that the manual shows is the one that is tested.
MANUAL = (ROOT / "docs/risk/plugins.md").read_text("utf-8")
MANUAL_CALLS, MANUAL_PLUGIN = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
PARTS = "from dapsmon.risk import Job, JobConfig\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as an installer does, in a folder on the import path."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))

    def install(package, job, source, entry_points="[dapsmon.risk]\n{job} = {package}:JOB\n"):
        about = site / f"{package}-1.2.dist-info"
        about.mkdir()
        (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (about / "entry_points.txt").write_text(entry_points.format(job=job, package=package))
        (site / f"{package}.py").write_text(source, encoding="utf-8")
        monkeypatch.syspath_prepend(site)

    yield install
    for module in site.glob("*.py"):
        sys.modules.pop(module.stem, None)


def test_the_manuals_calls_give_the_values_beside_them():
    names = {}
    exec(MANUAL_CALLS, names)
    calls = re.findall(r"(?m)^(risk\..*)  # ([\d.e-]+)$", MANUAL_CALLS)
    assert len(calls) == 3
    assert [eval(call, names) for call, _ in calls] == close([float(value) for _, value in calls], 0.002)


def test_an_outside_plugin_gets_everything_that_ours_do(risk, install):
    install("outside", "wrong-level", "print('noise')\n" + MANUAL_PLUGIN)
    assert "wrong-level" in risk.text()
    risk.text("wrong-level", "--example")
    flags = (
        "--config=wrong-level-example.toml",
        "--sweep=minutes=30,600",
        "--report=r.html",
        "--textfile=m.prom",
    )
    result = json.loads(run_dapsmon("risk", "wrong-level", "--json", *flags).stdout)
    assert result["N_per_h"] == close(30 / 60 / 1e6 * 0.5 * 0.058 * 0.1)
    assert [point["verdict"] for point in result["sweeps"]["minutes"]] == ["meets", "exceeds"]
    assert result["versions"]["outside"] == "1.2"
    assert "Risk against minutes" in Path("r.html").read_text("utf-8")
    assert 'model="wrong-level"' in Path("m.prom").read_text()
    assert "does not take --fixes" in risk.error("wrong-level", "--fixes", "any.csv")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import a_module_that_is_absent", "ModuleNotFoundError"),
        ("import sys; sys.exit(0)", "SystemExit"),
        ("def (", "SyntaxError"),
        ("", "AttributeError"),
        ("JOB = 3", "not a Job"),
        (PARTS + "JOB = Job('', dict, print)", "JobConfig"),
    ],
)
def test_a_plugin_that_cannot_load_breaks_nothing_else(risk, install, source, cause):
    install("broken", "broken", source)
    jobs = {job["name"]: job for job in json.loads(risk.text("--json"))}
    assert cause in jobs["broken"]["error"]
    assert jobs["vertical"]["error"] is None
    assert cause in risk.error("broken")
    assert risk.json("longitudinal-ads", mu_nm=100)["meets_tls"] is True


@pytest.mark.parametrize(
    ("body", "cause"), [("1 / 0", "ZeroDivisionError"), ("sys.exit(0)", "SystemExit"), ("{}", "Result")]
)
def test_a_plugin_that_fails_when_run_gives_one_line(risk, install, body, cause):
    install(
        "failing", "failing", f"import sys\n{PARTS}JOB = Job('', JobConfig, lambda config, study: {body})"
    )
    assert cause in risk.error("failing")


def test_a_clashing_name_never_replaces_a_job(risk, install):
    install("rival", "longitudinal-ads", MANUAL_PLUGIN)
    install("first", "shared", MANUAL_PLUGIN)
    install("second", "shared", MANUAL_PLUGIN)
    assert risk.json("longitudinal-ads", mu_nm=100)["Q"] == close(1.646151e-7)
    assert "N_per_h" in risk.json("rival:longitudinal-ads")
    assert "first:shared or second:shared" in risk.error("shared")


def test_unreadable_entry_points_break_nothing_else(risk, install):
    install("garbled", "", "", entry_points="[dapsmon.risk]\nno equals sign\n")
    assert "vertical" in risk.text()
