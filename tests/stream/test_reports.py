"""An analysis' report outlasts partitions that are gone, and the map a slow or failed report."""

import logging
from concurrent.futures import Future

import pytest

from livemap.analyses import ANALYSES, reports
from livemap.analyses.analysis import Findings, Part
from livemap.core.tracker import Tracker
from livemap.mining import merge
from livemap.stream.output import pacing
from tests.support.fake_kafka import FakeClock
from tests.support.maps import SECOND, codes, counts, synthetic_events, true_counts
from tests.support.simulation import EVENTS, Simulation

LOG = synthetic_events(200)
DEADLINE = "a -> b within 1s"


def late_cases(name):
    steps = [("a", 0, False), ("b", 5 * SECOND, True)]
    return [(f"{name}{number}", *step) for step in steps for number in range(10)]


def with_fewer_partitions(before, after):
    """The map of ten cases on four partitions, and then of ten more on one."""
    sim = Simulation(partitions=4)
    sim.send(late_cases("old"))
    first = sim.start(**before)
    sim.run()
    first.stop()
    sim.kafka.create(EVENTS, 1)
    second = sim.start(**after)
    sim.run()
    sim.send(late_cases("new"))
    sim.run()
    assert (sim.published().partitions, sim.published().events) == (4, 40)
    return sim.published(), second


@pytest.mark.parametrize(
    ("before", "violated"), [([], 10), (["a -> b within 1h"], 10), ([DEADLINE], 20)]
)
def test_a_deadline_is_checked_after_the_topic_has_lost_partitions(before, violated):
    got, _ = with_fewer_partitions({"deadline": before}, {"deadline": [DEADLINE]})
    assert [(check.rule, check.violated) for check in got.checks] == [(DEADLINE, violated)]


def test_analyses_can_be_turned_on_after_the_topic_has_lost_partitions():
    off = {"case_analysis": False, "history_budget": 0}
    got, instance = with_fewer_partitions(off, {"declare": True})
    assert (got.cases.ended, got.cases.untracked, got.variants.observed) == (20, 10, 10)
    assert got.declare.rules
    assert not got.history.whole
    assert instance.state.history()[1] is not None
    assert instance.state.waiting_cases(None) == []


def test_variants_can_be_turned_on_after_the_topic_has_lost_partitions():
    got, _ = with_fewer_partitions({"variant_budget": 0}, {})
    assert (got.variants.top[0].count, got.variants.accuracy) == (10, 0.5)


@pytest.mark.parametrize("failing", ANALYSES)
def test_a_report_that_fails_is_all_that_is_lost(failing, monkeypatch, caplog):
    def present():
        got = sim.published()
        parts = [got.variants, got.history, got.checks, got.declare, got.segments]
        names = ["cases", "history", "checks", "declare", "segments"]
        return {name for name, part in zip(names, parts, strict=True) if part}

    sim = Simulation()
    instance = sim.start(declare=True, deadline=[DEADLINE], by=["region"])
    sim.send(LOG[:50])
    sim.run()
    with monkeypatch.context() as patch:
        patch.setattr(ANALYSES[failing], "report", lambda *_: 1 / 0)
        sim.send(LOG[50:150])
        sim.run()
    assert counts(sim.published()) == true_counts(LOG[:150])
    assert (codes(sim.published()), present()) == (["analysis_failed"], set(ANALYSES) - {failing})
    assert repr(failing) in sim.published().warnings[0].message
    assert "ZeroDivisionError" in caplog.text
    assert instance.state.status().ready

    sim.send(LOG[150:])
    sim.run()
    assert (codes(sim.published()), present()) == ([], set(ANALYSES))


@pytest.mark.parametrize("slow", [each.name for each in reports()])
def test_snapshots_go_on_without_a_report_that_is_not_ready_and_the_last_is_whole(
    slow, monkeypatch
):
    flags = {"declare": True, "deadline": [DEADLINE], "by": ["region"]}
    calm, sim, held = Simulation(), Simulation(), []
    calm.send(LOG)
    calm.start(**flags)
    calm.run(6)

    def run_report(name, make):
        made = Future()
        if name == slow:
            held.append(lambda: made.set_result(make()))
        else:
            made.set_result(make())
        return made

    for name in ("_PATIENCE_SECONDS", "_LEAST_PATIENCE_SECONDS"):  # They are waited in real time.
        monkeypatch.setattr(pacing, name, 0.001)
    sim.run_report = run_report
    sim.send(LOG[:50])
    instance = sim.start(**flags)
    sim.run()
    (stale,) = sim.published().stale_reports
    assert (sim.published().events, stale.analysis, stale.events) == (50, slow, None)
    for _ in range(3):
        if held:
            held.pop()()
        sim.run(1)
    for end in (100, 150, 200):
        sim.send(LOG[end - 50 : end])
        sim.run(2)
        (stale,) = sim.published().stale_reports
        assert (sim.published().events, stale.events, len(held)) == (end, 50, 1)
        assert (instance.map().events, instance.problem, codes(sim.published())) == (end, "", [])
    while held:
        held.pop()()
        sim.run(2)
    assert sim.published() == calm.published()


@pytest.mark.parametrize(
    ("cost", "caught_up", "made"),
    [(0.01, False, 100), (0.1, True, 100), (5, True, 5), (0.6, False, 5)],
)
def test_a_report_is_made_as_often_as_its_cost_allows(cost, caught_up, made):
    clock, asked = FakeClock(), []

    class Costly:
        name, slow = "costly", True

        @staticmethod
        def report(parts, activities):
            asked.append(parts)
            clock.seconds += cost
            return Findings()

    reports = pacing.PacedReports(clock, Simulation().run_report)
    reports.caught_up = caught_up
    for second in range(100):
        if clock.seconds <= second:
            clock.seconds = second
            reports.begin_sum(second)
            reports(Costly, [Part(b"", 0, 0, second, 0)], [])
            reports.renew()
    assert len(asked) == made


def test_a_report_that_mining_held_up_is_made_again_soon_after_catching_up():
    clock, asked = FakeClock(), []
    clock.busy = lambda: len(asked)

    class HeldUp:
        name, slow = "held up", False

        @staticmethod
        def report(parts, activities):
            asked.append(clock.seconds)
            clock.seconds += 30
            return Findings()

    reports = pacing.PacedReports(clock, Simulation().run_report)
    for events, caught_up, made in [(1, False, 1), (2, False, 1), (2, True, 2)]:
        reports.caught_up = caught_up
        reports.begin_sum(events)
        reports(HeldUp, [Part(b"", 0, 0, events, 0)], [])
        reports.renew()
        assert len(asked) == made


class Failing(Tracker):
    def summary(self, held_back):
        return 1 / 0


def test_a_summary_that_fails_is_all_that_is_lost(sim, monkeypatch, caplog):
    monkeypatch.setattr(ANALYSES["history"], "tracker", lambda _, cases: Failing(cases))
    monkeypatch.setattr(merge, "_log", logging.getLogger(__name__))
    instance = sim.start()
    sim.send(LOG)
    sim.run()
    got = sim.published()
    assert (counts(got), codes(got), got.history) == (true_counts(LOG), ["analysis_failed"], None)
    assert "'history' failed with ZeroDivisionError" in got.warnings[0].message
    assert "return 1 / 0" in caplog.text
    assert (bool(got.variants), instance.problem, instance.state.history()[1]) == (True, "", None)
