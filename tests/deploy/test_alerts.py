import subprocess
from pathlib import Path

import yaml

from tests.deploy.files import DEPLOY, alert_rules
from tests.support import program

CASES = Path(__file__).with_name("alert_cases.yml")


def promtool(*arguments):
    return subprocess.run([program("promtool", "prometheus"), *arguments], capture_output=True, text=True)


def test_promtool_accepts_the_configuration_and_its_rules():
    done = promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"{len(alert_rules())} rules found" in done.stdout


def test_alerts_fire_when_they_should_and_not_otherwise():
    done = promtool("test", "rules", CASES)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_has_a_case_in_which_it_fires():
    cases = [case for test in yaml.safe_load(CASES.read_text())["tests"] for case in test["alert_rule_test"]]
    assert {case["alertname"] for case in cases if case["exp_alerts"]} == {
        rule["alert"] for rule in alert_rules()
    }
