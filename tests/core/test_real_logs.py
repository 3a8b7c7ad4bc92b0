"""The public logs against the naive models, and against pm4py."""

import json
import zlib
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

from livemap import CaseAnalysis, DeclareAnalysis, HistoryAnalysis, Miner, RuleChecks
from livemap.mining.merge import merge, timeline_of
from livemap.mining.periods import of_period
from livemap.settings import MiningSettings
from livemap_producer.batch import events_of
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.reader import read_log
from tests.core.naive import NaiveMiner
from tests.support.answers import expected, true_events
from tests.support.declare import every_rule, found_counts
from tests.support.maps import arcs, codes, counts, real_events, right_counts, true_counts
from tests.support.needs import REAL_LOGS, needs_speed, public_log
from tests.support.periods import assert_period, iso, random_periods, steps_of

# One worker reads each log, once.
EVERY_LOG = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in REAL_LOGS]
UNDER_EVICTION = 15_000  # events: the naive miner scans its whole map for each eviction


def frame_of(events):
    import pandas as pd

    columns = ["case:concept:name", "concept:name", "time:timestamp", "end"]
    frame = pd.DataFrame(events, columns=columns).sort_values(columns[0], kind="stable")
    frame["time:timestamp"] = pd.to_datetime(frame["time:timestamp"], unit="us", utc=True)
    return frame


def by_pm4py(frame):
    """The cycle times of each variant's cases, in seconds."""
    from pm4py.statistics.traces.generic.pandas import case_statistics

    cases = case_statistics.get_variants_df_with_case_duration(frame)
    return cases.groupby("variant")["caseDuration"].agg(list).to_dict()


def assert_statistics(seconds, times):
    import numpy as np

    exact = (seconds.min, seconds.max, seconds.total, seconds.mean)
    assert exact == pytest.approx((min(times), max(times), sum(times), sum(times) / len(times)))
    assert [seconds.median, seconds.p95] == pytest.approx(np.quantile(times, [0.5, 0.95]), rel=0.04)


@pytest.mark.parametrize("name", EVERY_LOG)
def test_the_defaults_give_the_exact_map_variants_and_cycle_times(name):
    needs_speed(name != "sepsis")
    miner = Miner(analyses=[CaseAnalysis(top_variants=10**6)])
    miner.observe_many(real_events(name))
    got, frame = miner.snapshot(), frame_of(true_events(name))
    variants = by_pm4py(frame)
    assert codes(got) == []
    assert counts(got) == right_counts(expected(name))
    assert (got.cases.ended, got.late, got.accuracy) == (expected(name)["cases"], 0, 1)

    assert (got.variants.accuracy, got.variants.too_long) == (1, 0)
    found = {tuple(variant.path): variant for variant in got.variants.top}
    assert {path: each.count for path, each in found.items()} == {
        path: len(times) for path, times in variants.items()
    }
    for path, times in variants.items():
        assert_statistics(found[path].seconds, times)
    assert_statistics(got.cases.seconds, [time for times in variants.values() for time in times])
    assert_rework(got, frame, variants)


def assert_rework(got, frame, variants):
    import pm4py

    had = pm4py.get_event_attribute_values(frame, "concept:name", count_once_per_case=True)
    again = {it.name: it.repeated_in for it in got.activities if it.repeated_in}
    assert {it.name: it.cases for it in got.activities} == had
    assert again == pm4py.get_rework_cases_per_activity(frame)
    took = Counter()
    for path, times in variants.items():
        took.update(dict.fromkeys(pairwise(path), len(times)))
    assert {(arc.source, arc.target): arc.cases for arc in got.arcs} == took


@pytest.mark.xdist_group("bpic2012")
def test_applications_go_on_after_their_outcome():
    needs_speed(True)
    outcomes = ["A_DECLINED", "A_CANCELLED", "A_ACTIVATED"]
    miner = MiningSettings(end_activity=outcomes).new_miner()
    miner.observe_many((*event[:3], False) for event in real_events("bpic2012"))
    got = miner.snapshot()
    assert (got.cases.open, got.cases.ended, codes(got)) == (399, 12_688, [])
    assert counts(got)["arcs"] == right_counts(expected("bpic2012"))["arcs"]


@pytest.mark.xdist_group("bpic2012")
def test_working_times_equal_pm4pys():
    needs_speed(True)
    from pm4py.objects.log.importer.xes.variants import line_by_line
    from pm4py.objects.log.util.interval_lifecycle import to_interval

    path, miner, work = public_log("real/bpic2012.xes.gz"), Miner(), defaultdict(list)
    for batch in read_log(path, LogOptions(lifecycle="pair")).batches():
        for event in events_of(batch):
            miner.process_sorted(event)
    miner.flush()
    steps = [step for trace in to_interval(line_by_line.apply(str(path))) for step in trace]
    for step in steps:
        work[step["concept:name"]].append(step["@@duration"])
    got = miner.snapshot()
    assert {it.name: it.count for it in got.activities} == {n: len(w) for n, w in work.items()}
    totals = {it.name: it.seconds.total if it.seconds else 0 for it in got.activities}
    assert totals == pytest.approx({name: sum(times) for name, times in work.items()})


@pytest.mark.parametrize("name", EVERY_LOG)
def test_random_periods_are_exact_on_one_partition_and_on_four(name):
    needs_speed(name != "sepsis")
    events, steps = true_events(name), steps_of(true_events(name))
    for partitions in (1, 4):
        miners = [Miner(analyses=[HistoryAnalysis()]) for _ in range(partitions)]
        for event in events:
            miners[zlib.crc32(event[0].encode()) % partitions].observe(*event)
        summaries = [miner.summary() for miner in miners]
        whole, timeline = merge(summaries), timeline_of(summaries)
        for since, until in random_periods(steps, 8, seed=partitions):
            got = of_period(whole, timeline, iso(since), iso(until))
            assert_period(got.to_dict(), steps, since, until)


@pytest.mark.parametrize("policy", ["lru", "lfu", "lfu-da"])
@pytest.mark.parametrize("name", EVERY_LOG)
def test_eviction_follows_the_rules_and_knows_its_accuracy(name, policy):
    needs_speed(name != "sepsis")
    events = true_events(name)[:UNDER_EVICTION]
    truth = true_counts(events)
    true = {(source, target): count for source, target, count in truth["arcs"]}
    budget = min((len(truth["activities"]) + len(true)) // 2, 200)
    miner, model = Miner(policy, budget), NaiveMiner(policy, budget, 10**6, None, ())
    for event in events:
        miner.observe(*event)
        model.observe(*event)
    got = miner.snapshot()
    held = arcs(got)
    assert held == {pair: entry["count"] for pair, entry in model.arcs.items()}
    loss = sum(abs(true.get(arc, 0) - held.get(arc, 0)) for arc in true.keys() | held.keys())
    assert loss > 0
    assert got.accuracy == pytest.approx(1 - loss / sum(true.values()), abs=1e-12)


@pytest.mark.parametrize("name", EVERY_LOG)
def test_the_default_budget_holds_every_pair_and_gives_the_published_counts(name):
    needs_speed(name != "sepsis")
    published = public_log(f"expected/declare/{name}.json")
    least = 0 if published.exists() else 0.5
    miner = Miner(analyses=[DeclareAnalysis(min_confidence=least, min_support=least)])
    miner.observe_many(true_events(name))
    got = miner.snapshot()
    assert (got.declare.accuracy, got.declare.cases) == (1, expected(name)["cases"])
    if published.exists():
        right, found = json.loads(published.read_text()), found_counts(got)
        assert found.keys() == set(every_rule([each.name for each in got.activities]))
        for (template, a, *b), figures in found.items():
            true = right["binary"][template][a][b[0]] if b else right["unary"][template][a]
            assert list(figures) == true


@pytest.mark.parametrize(
    ("name", "deadline", "fulfilled", "violated"),
    [
        pytest.param(*row, marks=pytest.mark.xdist_group(row[0]))
        for row in [
            ("sepsis", "ER Sepsis Triage -> IV Antibiotics within 1h", 342, 707),
            ("road_fines", "Create Fine -> Send Fine within 90d", 53_951, 96_419),
            ("road_fines", "Create Fine -> Send Fine | Payment within 90d", 100_091, 50_279),
        ]
    ],
)
def test_deadlines(name, deadline, fulfilled, violated):
    needs_speed(name != "sepsis")
    miner = Miner(analyses=[RuleChecks([deadline])])
    miner.observe_many(true_events(name))
    (got,) = miner.snapshot().checks
    assert (got.fulfilled, got.violated, got.pending, got.unknown) == (fulfilled, violated, 0, 0)
