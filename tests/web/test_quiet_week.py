"""Every alert rule, in promtool, on the metrics of an office's fifth week."""

import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
import yaml
from prometheus_client import CollectorRegistry

from livemap import CaseAnalysis, HistoryAnalysis, RuleChecks
from livemap.settings import MiningSettings, ServiceSettings
from livemap.stream.health import Report, ServiceState
from livemap.times.days import HOUR, WEEK
from livemap.web.metrics import register_metrics
from livemap_producer.gather.health import GatherReport, GatherState
from tests.support.alarms import snapshots_at
from tests.support.fake_kafka import FakeClock
from tests.support.needs import WHEEL_ONLY, tool
from tests.support.offices import BEGIN, Firm, office_events

RULES = Path(__file__).parents[2] / "deploy/prometheus/alerts.yml"
READ = set(re.findall(r"livemap_\w+", RULES.read_text().split("groups:")[1]))
DEADLINE = "Placed -> Delivered | Cancelled within 5 working days"
STEP = 2  # hours


def scrapes(faults):
    clock, registries = FakeClock(), {"livemap": CollectorRegistry(), "gather": CollectorRegistry()}
    state, now = ServiceState("livemap", MiningSettings(), 60, clock), clock.now()
    state.report = Report(
        problem="", at=now, lags={0: 0}, publishing=True, saved_at=now, published_at=now
    )
    register_metrics(registries["livemap"], state, ServiceSettings())
    gather = GatherState(["orders"], stuck_after=60, clock=clock)
    gather.report = GatherReport(problem="", working=True, lags={("orders", 0): 0})
    registries["gather"].register(gather)
    events = office_events(Firm(10, web_shop=True), 5, faults=faults)
    times = range(BEGIN + 4 * WEEK, BEGIN + 5 * WEEK, STEP * HOUR)
    analyses = [CaseAnalysis(), HistoryAnalysis(), RuleChecks([DEADLINE])]
    for snapshot in snapshots_at(events, times, 2, analyses, working_hours="Mon-Fri 08:00-18:00"):
        state.snapshot = lambda snapshot=snapshot: snapshot
        yield {
            (sample.name, tuple((sample.labels | {"job": job}).items())): sample.value
            for job, registry in registries.items()
            for family in registry.collect()
            for sample in family.samples
            if sample.name in READ
        } | {("up", (("job", "livemap"),)): 1}


@WHEEL_ONLY
@pytest.mark.parametrize(
    ("faults", "alerts"), [([], []), (["stop"], ["Backlog", "ProcessChanged", "RuleViolated"])]
)
def test_a_healthy_week_raises_no_alert_and_a_stop_does(faults, alerts, tmp_path):
    every, values = list(scrapes(faults)), defaultdict(list)
    for series in {series for scrape in every for series in scrape}:
        for scrape in every:
            minutes = 60 * STEP
            known = series in scrape
            values[series].append(f"{scrape[series]:g}x{minutes - 1}" if known else f"_x{minutes}")
    absent = READ - {name for name, _ in values}
    assert absent <= {"livemap_map_accuracy_target_ratio", "livemap_map_change_timestamp_seconds"}
    test = {
        "interval": "1m",
        "input_series": [
            {"series": f"{name}{{{_spelt(labels)}}}", "values": " ".join(own)}
            for (name, labels), own in values.items()
        ],
        "promql_expr_test": [
            {
                "expr": 'group by (alertname) (count_over_time(ALERTS{alertstate="firing"}[1w]))',
                "eval_time": "10075m",
                "exp_samples": [
                    {"labels": f'{{alertname="Livemap{it}"}}', "value": 1} for it in alerts
                ],
            }
        ],
    }
    file = {"rule_files": [str(RULES)], "evaluation_interval": "5m", "tests": [test]}
    (tmp_path / "week.yml").write_text(yaml.safe_dump(file))
    subprocess.run([tool("promtool"), "test", "rules", tmp_path / "week.yml"], check=True)


def _spelt(labels):
    return ", ".join(f'{name}="{value}"' for name, value in labels)
