import re
import subprocess

import yaml

from tests.deploy.compose import ROOT
from tests.support.needs import tool

FOLDER = ROOT / "deploy/prometheus"
(GROUP,) = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
ALERTS = {rule["alert"] for rule in GROUP["rules"]}


def test_promtool_accepts_the_configuration_and_passes_the_rules():
    for command in (["check", "config", "prometheus.yml"], ["test", "rules", "alerts.test.yml"]):
        subprocess.run([tool("promtool"), *command], cwd=FOLDER, check=True, timeout=60)


def test_every_alert_is_seen_to_fire():
    tests = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    assert {case["alertname"] for case in cases if case["exp_alerts"]} == ALERTS


def test_the_docs_list_every_alert():
    text = (ROOT / "docs/metrics.md").read_text()
    assert set(re.findall(r"`(Livemap\w+)`", text)) == ALERTS
