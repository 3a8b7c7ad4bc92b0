"""Every alert rule, in promtool, on the metrics of an office's fifth week."""

import re
import subprocess
import zlib
from collections import defaultdict, deque
from pathlib import Path

import pytest
import yaml
from prometheus_client import CollectorRegistry

from livemap import CaseAnalysis, HistoryAnalysis, Miner, RuleChecks, SegmentAnalysis
from livemap.mining.merge import InputFacts, merge
from livemap.settings import MiningSettings, ServiceSettings
from livemap.stream.health import Report, ServiceState
from livemap.times.days import HOUR, WEEK
from livemap.web.metrics import register_metrics
from livemap_producer.gather.health import GatherReport, GatherState
from tests.support.fake_kafka import FakeClock
from tests.support.needs import WHEEL_ONLY, tool
from tests.support.offices import BEGIN, Firm, office_events

RULES = Path(__file__).parents[2] / "deploy/prometheus/alerts.yml"
READ = set(re.findall(r"livemap_\w+", RULES.read_text().split("groups:")[1]))
DEADLINE = "Placed -> Delivered | Cancelled within 5 working days"
STEP = 2  # hours
REGIONS = ("north", "south", "east")
OWNED = "region=north"
FIRED = 'group by (alertname, segment) (count_over_time(ALERTS{alertstate="firing"}[1w]))'
OF_A_STOP = [
    *(f'{{alertname="Livemap{it}"}}' for it in ("Backlog", "ProcessChanged", "RuleViolated")),
    *(
        f'{{alertname="LivemapSegment{it}", segment="{OWNED}"}}'
        for it in ("Backlog", "RuleViolated")
    ),
]


def snapshots(faults):
    """Of two partitions, with a region for each case."""
    analyses = [
        CaseAnalysis(),
        HistoryAnalysis(),
        RuleChecks([DEADLINE]),
        SegmentAnalysis(["region"]),
    ]
    miners = [Miner(analyses=analyses, working_hours="Mon-Fri 08:00-18:00") for _ in range(2)]
    events = deque(office_events(Firm(10, web_shop=True), 5, faults=faults))
    for now in range(BEGIN + 4 * WEEK, BEGIN + 5 * WEEK, STEP * HOUR):
        while events and events[0][2] < now:
            event = events.popleft()
            lot = zlib.crc32(event[0].encode())
            miners[lot % 2].observe(*event, attributes={"region": REGIONS[lot % 3]})
        yield merge([miner.summary() for miner in miners], InputFacts(complete_until=now))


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
    for snapshot in snapshots(faults):
        state.snapshot = lambda snapshot=snapshot: snapshot
        yield {
            (sample.name, tuple((sample.labels | {"job": job}).items())): sample.value
            for job, registry in registries.items()
            for family in registry.collect()
            for sample in family.samples
            if sample.name in READ
        } | {("up", (("job", "livemap"),)): 1, ("livemap:segment_owner", (("segment", OWNED),)): 1}


@WHEEL_ONLY
@pytest.mark.parametrize(("faults", "alerts"), [([], []), (["stop"], OF_A_STOP)])
def test_a_healthy_week_raises_no_alert_and_a_stop_reaches_only_the_segment_with_an_owner(
    faults, alerts, tmp_path
):
    every, values = list(scrapes(faults)), defaultdict(list)
    for series in {series for scrape in every for series in scrape}:
        for scrape in every:
            minutes = 60 * STEP
            known = series in scrape
            values[series].append(f"{scrape[series]:g}x{minutes - 1}" if known else f"_x{minutes}")
    absent = READ - {name for name, _ in values}
    assert absent <= {
        "livemap_map_accuracy_target_ratio",
        "livemap_map_change_timestamp_seconds",
        "livemap_map_report_age_seconds",
        "livemap_map_segment_change_timestamp_seconds",
        *([] if faults else ["livemap_map_segment_stuck_cases"]),
    }
    test = {
        "interval": "1m",
        "input_series": [
            {"series": f"{name}{{{_spelt(labels)}}}", "values": " ".join(own)}
            for (name, labels), own in values.items()
        ],
        "promql_expr_test": [
            {
                "expr": FIRED,
                "eval_time": "10075m",
                "exp_samples": [{"labels": it, "value": 1} for it in alerts],
            }
        ],
    }
    file = {"rule_files": [str(RULES)], "evaluation_interval": "5m", "tests": [test]}
    (tmp_path / "week.yml").write_text(yaml.safe_dump(file))
    subprocess.run([tool("promtool"), "test", "rules", tmp_path / "week.yml"], check=True)


def _spelt(labels):
    return ", ".join(f'{name}="{value}"' for name, value in labels)
