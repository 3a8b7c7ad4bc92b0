import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from msgspec.structs import replace
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from livemap.analyses.cases.results import Queue
from livemap.analyses.history.results import ArcChange, Change
from livemap.analyses.segments.results import (
    Association,
    Breakdown,
    Segment,
    SegmentBacklog,
    SegmentCheck,
)
from livemap.mining.snapshot import StaleReport
from livemap.settings import MiningSettings, ServiceSettings
from livemap.stream.health import Report, ServiceState
from livemap.web.metrics import register_metrics
from livemap_producer.gather.health import GatherReport, GatherState
from tests.support.fake_kafka import FakeClock
from tests.support.needs import tool

ROOT = Path(__file__).resolve().parents[2]
NAMES = ["start", 'a "b"', "c\\n", "d\ne", "<script>", "=1+1", "x: {y}", "発送"]


def mining(traces, open_at=None, **settings):
    """The state of a publisher that has mined these traces, at an event a minute."""
    settings = MiningSettings(**settings)
    miner = settings.new_miner()
    for case, trace in enumerate(traces):
        for step, activity in enumerate(trace):
            miner.observe(str(case), activity, step * 60_000_000, step == len(trace) - 1)
    if open_at:
        miner.observe("open", open_at, 0)
        miner.observe("busy", open_at, 0)
        miner.observe("busy", open_at, 2, start=1)
        miner.observe("busy", open_at, 3, running=True)
    state = ServiceState("livemap", settings, stuck_after=60, clock=FakeClock())
    state.snapshot = miner.snapshot
    state.report = Report(publishing=True, owned=2, lags={0: 4, 2: 0})
    return state


def exposition(state, **settings):
    registry = CollectorRegistry()
    register_metrics(registry, state, ServiceSettings(**settings))
    return generate_latest(registry).decode()


def samples(text):
    return [one for family in text_string_to_metric_families(text) for one in family.samples]


def values(text, name, *labels):
    return {
        tuple(one.labels[label] for label in labels): one.value
        for one in samples(text)
        if one.name == f"livemap_{name}"
    }


def arcs(text, name="traversals"):
    return values(text, f"map_arc_{name}", "source", "target")


def backlog(segment, stuck):
    return SegmentBacklog(segment, Queue("start", stuck, stuck=stuck, backlog=True))


@pytest.fixture
def everything():
    state = mining(
        [NAMES * 2], open_at="start", accuracy=0.9, declare=True, deadline=["start -> x within 1h"]
    )
    change = Change(
        "2024-03-01T00:00:00Z", None, None, [ArcChange(None, "a", "shifted", None, None)]
    )
    snapshot = state.snapshot()
    north = Segment("north", 1, 1, 1, snapshot.cases.seconds, checks=[SegmentCheck("a rule")])
    snapshot = replace(
        snapshot,
        changes=[change, replace(change, segment="region=north")],
        stale_reports=[StaleReport("declare")],
        segments=[Breakdown("region", values=[north], backlogs=[backlog("region=north", 9)])],
        associations=[Association("backlog", "start", "region=north", 9, 10, 1, 20)],
    )
    stuck = [replace(each, waiting_for=["b"]) for each in snapshot.activities]
    snapshot = replace(snapshot, activities=stuck)
    state.snapshot = lambda: snapshot
    return exposition(state)


def test_promtool_finds_no_fault(everything):
    subprocess.run(
        [tool("promtool"), "check", "metrics"], input=everything.encode(), check=True, timeout=100
    )


def test_the_docs_list_every_metric_with_its_labels(everything):
    named = re.findall(r"`(livemap_\w+)(\{.*?\})?`", (ROOT / "docs/metrics.md").read_text())
    documented = {name: set(re.findall(r"\w+", labels)) for name, labels in named}
    exported = {s.name: set(s.labels) for s in samples(everything) if s.name.startswith("livemap")}
    assert documented == exported


@pytest.mark.skipif(sys.platform != "linux", reason="process metrics come from /proc")
def test_dashboards_and_alerts_ask_only_for_metrics_that_exist(everything):
    files = [*ROOT.glob("deploy/grafana/dashboards/*.json"), ROOT / "deploy/prometheus/alerts.yml"]
    text = "".join(file.read_text() for file in files)
    asked = set(re.findall(r"\b(?:livemap|process)_\w+[a-z]\b", text))
    assert len(asked) > 30
    gather = GatherState(["orders"], 120, FakeClock())
    gather.report = GatherReport(working=True, lags={("orders", 0): 0})
    gathered = [one for family in gather.collect() for one in family.samples]
    assert asked <= {one.name for one in [*samples(everything), *gathered]}


def test_every_warning_has_a_series_before_it_is_raised(everything):
    # The metrics are of the whole map, which has no period's, segment's or message's own warnings.
    answers = (
        "mining/periods.py",
        "mining/questions.py",
        "mining/segments.py",
        "wire/snapshots.py",
    )
    files = [it for it in ROOT.glob("service/livemap/**/*.py") if not str(it).endswith(answers)]
    source = "".join(file.read_text() for file in files)
    codes = re.findall(r'Notice\(\s*"(\w+)"', source)
    assert values(everything, "map_warning", "code") == {(code,): 0 for code in codes}


def test_an_instance_reports_its_own_work():
    state = mining([])
    totals = {"events": 12, "rejected": 3}
    state.report = replace(state.report, totals=totals, saved_at=70.0, published_at=98.0)
    state.clock.seconds = 100
    text = exposition(state)
    assert values(text, "lag_records", "partition") == {("0",): 4, ("2",): 0}
    right = {
        "events_total": 12,
        "rejected_messages_total": 3,
        "late_events_total": 0,
        "owned_partitions": 2,
        "checkpoint_age_seconds": 30,
        "snapshot_age_seconds": 2,
    }
    assert {name: values(text, name)[()] for name in right} == right


def test_only_the_publisher_exports_the_map():
    state = mining(["AB"])
    assert values(exposition(state), "map_events") == {(): 2}
    state.report = Report(publishing=False)
    text = exposition(state)
    assert values(text, "publisher") == {(): 0}
    assert "livemap_map_" not in text
    assert "livemap_snapshot_age" not in text


def test_names_stay_as_they_are_and_get_plain_ids():
    text = exposition(mining([NAMES]))
    ids = dict(values(text, "map_activity_events", "activity", "id").keys())
    assert ids.keys() == set(NAMES)
    assert len({one for one in ids.values() if re.fullmatch("[0-9a-f]+", one)}) == len(NAMES)
    assert values(text, "map_arc_traversals", "source", "target", "source_id", "target_id") == {
        (source, target, ids[source], ids[target]): 1 for source, target in pairwise(NAMES)
    }


def test_series_are_limited_to_the_busiest_and_no_arc_lacks_an_end():
    state = mining(["ABC", "ABC", "AB", "AD", "BA"])
    text = exposition(state, metrics_activities=3, metrics_arcs=2)
    assert values(text, "map_activity_events", "activity") == {("A",): 5, ("B",): 4, ("C",): 2}
    assert arcs(text) == {("A", "B"): 3, ("B", "C"): 2}
    assert values(text, "map_omitted_entries", "kind") == {("activity",): 1, ("arc",): 2}
    assert not arcs(exposition(state, metrics_activities=0))


def test_segments_share_their_cap_among_attributes_and_a_small_ones_backlog_passes_it():
    state = mining(["AB"])
    ids = [Segment(str(n), open=1000 - n) for n in range(1000)]
    backlogs = [backlog(f"id={n}", n) for n in range(1000)]
    segments = [
        Breakdown("id", values=ids, omitted=7, backlogs=backlogs),
        Breakdown("region", values=[Segment("north", open=2)]),
    ]
    snapshot = replace(state.snapshot(), segments=segments)
    state.snapshot = lambda: snapshot
    text = exposition(state, metrics_segments=3)
    held = {("id=0",): 1000, ("region=north",): 2, ("id=1",): 999}
    assert values(text, "map_segment_open_cases", "segment") == held
    assert values(text, "map_omitted_segments") == {(): 1005}
    stuck = {(f"id={n}",): n for n in (997, 998, 999)}
    assert values(text, "map_segment_stuck_cases", "segment") == stuck
    assert "segment=" not in exposition(state, metrics_segments=0)


@pytest.mark.parametrize(
    ("traces", "rework", "repeated"),
    [
        (["ABD", "ACD", "ABCD"], {}, ""),
        (["ABBBC"], {("B", "B"): 2}, "B"),
        (["ABCD", "ABCBCD"], {("C", "B"): 1, ("B", "C"): 1}, "BC"),
        (["ABCD", "ABCD", "ACBD"], {}, ""),
    ],
    ids=["choices", "repeat", "back one", "either order"],
)
def test_rework_is_a_step_that_its_case_has_had(traces, rework, repeated):
    text = exposition(mining(traces))
    assert arcs(text, "rework_traversals") == rework
    again = values(text, "map_activity_repeated_cases", "activity")
    assert {name: count for (name,), count in again.items() if count} == dict.fromkeys(repeated, 1)
    assert values(text, "map_activity_cases", "activity")["B",] == sum("B" in t for t in traces)


def test_work_waiting_and_what_came_twice_or_after_the_end():
    state, hour = mining([]), 3_600_000_000
    miner = MiningSettings(end_activity=["Paint"]).new_miner()
    for _ in range(2):
        miner.observe("1", "Cut", 4 * hour, start=0, event_id="a")
    miner.observe("1", "Paint", 7 * hour, start=5 * hour)
    miner.observe("1", "Survey", 8 * hour)
    miner.observe("2", "Cut", 8 * hour, running=True)
    state.snapshot = miner.snapshot
    text = exposition(state)
    work = values(text, "map_activity_working_seconds", "activity", "statistic")
    assert (work["Cut", "mean"], work["Paint", "total"], len(work)) == (14_400, 7200, 12)
    waits = values(text, "map_arc_waiting_seconds", "source", "statistic")
    assert (waits["Cut", "mean"], len(waits)) == (3600, 6)
    assert values(text, "map_activity_running_cases", "activity") == {("Cut",): 1}
    assert values(text, "map_duplicate_events") == values(text, "map_continued_cases") == {(): 1}


def test_the_counter_of_ended_cases_does_not_dip_when_a_time_out_is_taken_back():
    state, registry = mining([["a"]] * 5), CollectorRegistry()
    register_metrics(registry, state, ServiceSettings())
    whole, seen = state.snapshot(), []
    for events, ended in [(5, 5), (6, 4), (9, 6), (1, 1)]:
        snapshot = replace(whole, events=events, cases=replace(whole.cases, ended=ended))
        state.snapshot = lambda snapshot=snapshot: snapshot
        seen.append(registry.get_sample_value("livemap_map_ended_cases_total"))
    assert seen == [5, 5, 6, 1]
