"""Finding changes. `benchmarks.changes` scores it on all the public logs."""

import random

import pytest

from livemap import HistoryAnalysis, Miner, RuleChecks
from livemap.mining.merge import InputFacts, merge
from livemap.render.formats import render
from livemap.times.days import DAY, WEEK
from tests.support.alarms import snapshots_at
from tests.support.drifts import HOUR, MIDDLE, orders, score
from tests.support.needs import WHEEL_ONLY
from tests.support.offices import BEGIN, FIRMS, Firm, fault_begins, office_events
from tests.support.periods import micros


def mined(events):
    miner = Miner(analyses=[HistoryAnalysis()])
    miner.observe_many(events)
    return miner


@pytest.mark.parametrize(
    ("later", "arc"),
    [
        ({"express": 0}, ("Check", "Express", "vanished")),
        ({"audit": 0.5}, ("Ship", "Audit", "appeared")),
        ({"express": 0.6}, ("Check", "Express", "shifted")),
        ({"rework": 0.35}, ("Check", "Fix", "shifted")),
        ({"hours": 10}, ("Check", "Ship", "slower")),
        ({"hours": 0.3}, ("Check", "Ship", "faster")),
    ],
)
def test_each_kind_is_found_once_and_placed_within_half_a_day(later, arc):
    (change,) = mined(orders(**later)).snapshot().changes
    assert abs(micros(change.at) - MIDDLE) <= 12 * HOUR
    assert arc in [(each.source, each.target, each.kind) for each in change.arcs]


def test_a_change_has_the_figures_of_its_two_periods():
    miner = mined(orders(hours=10))
    (change,) = miner.snapshot().changes
    for period, figures in [
        (change.before, change.arcs[0].before),
        (change.after, change.arcs[0].after),
    ]:
        arcs = miner.snapshot(period.since, period.until).arcs
        (arc,) = (arc for arc in arcs if (arc.source, arc.target) == ("Check", "Ship"))
        assert (figures.count, figures.seconds) == (arc.count, arc.seconds)


@pytest.mark.parametrize("ending", [1, 0.6, 0])
def test_it_does_not_matter_how_many_cases_are_seen_to_end(ending):
    def found(**later):
        chance = random.Random(0)
        events = [(*event[:3], event[3] and chance.random() < ending) for event in orders(**later)]
        return len(mined(events).snapshot().changes)

    assert (found(), found(express=0.6)) == (0, 1)


@pytest.mark.parametrize("ends", ["stop", "time out"])
def test_a_change_is_found_though_its_cases_are_not_seen_to_end(ends):
    stop = ends == "stop"
    events = [(*event[:3], stop and event[3] and event[2] < MIDDLE) for event in orders(express=0)]
    miner = Miner(analyses=[HistoryAnalysis()], case_timeout=None if stop else 72 * HOUR)
    miner.observe_many(event for event in events if stop or event[2] < MIDDLE + 48 * HOUR)
    (change,) = miner.snapshot().changes
    assert abs(micros(change.at) - MIDDLE) <= 12 * HOUR


def test_a_new_path_is_named_though_it_begins_inside_a_busy_pane():
    chance, events = random.Random(0), []
    for case in range(8000):
        time = MIDDLE + case * HOUR // 400
        path = "AXE" if time > MIDDLE + 16.6 * HOUR and chance.random() < 0.3 else "AE"
        path = "AYE" if chance.random() < 0.02 else path
        events += [(str(case), name, time, name == "E") for name in path]
    events += [(f"later {n}", "Z", MIDDLE + 45 * HOUR, True) for n in range(100)]
    change, *_ = mined(events).snapshot().changes
    assert ("A", "X") in [(arc.source, arc.target) for arc in change.arcs]


def test_a_steady_drift_is_not_taken_for_noise():
    chance, cases = random.Random(1), 3000
    paths = ["ABCE" if chance.random() > case / cases else "ABDE" for case in range(cases)]
    events = [
        (str(case), name, MIDDLE + case * HOUR // 2 + step, name == "E")
        for case, path in enumerate(paths)
        for step, name in enumerate(path)
    ]
    assert {change.arcs[0].source for change in mined(events).snapshot().changes} == {"B"}


def test_only_the_time_that_every_partition_has_reached_is_judged():
    """The partitions' cases differ, so one that is read further would look like a change."""
    express, plain = orders(seed=1, express=0.6), orders(seed=2, express=0)
    ahead, behind = mined(plain).summary(), mined(e for e in express if e[2] < MIDDLE).summary()
    assert merge([ahead, behind], InputFacts(complete_until=behind.clock)).changes == []
    # Once it is known to be idle, it holds nothing back.
    assert merge([ahead, behind], InputFacts(complete_until=ahead.clock)).changes != []


@pytest.mark.parametrize("pattern", ["noise20_1000_RIO", "noise10_1000_cb", "noise0_1000_pm"])
def test_public_logs_with_a_known_change(pattern):
    counts = score(f"sudden_trace_{pattern}.csv.gz", [499])
    assert (counts["right"], counts["prompt"], counts["wrong"]) == (1, 1, 0)


def office_changes(firm, weeks, faults=(), since=0):
    """The changes that are listed, every 31 hours."""
    analyses = [HistoryAnalysis(), RuleChecks(["Placed -> Delivered within 2d"])]
    times = range(BEGIN + weeks * WEEK, BEGIN + round(since * WEEK), -31 * HOUR)[::-1]
    events = office_events(firm, weeks, faults=faults)
    return [each.changes for each in snapshots_at(events, times, 2, analyses)]


@WHEEL_ONLY
@pytest.mark.parametrize("name", ["office", "weekly batch", "holiday, web shop"])
def test_nights_weekends_batches_and_a_holiday_are_no_change(name):
    assert not any(office_changes(FIRMS[name], 7))


@WHEEL_ONLY
@pytest.mark.parametrize("fault", ["slow", "carrier"])
def test_a_carrier_that_takes_three_times_as_long_is_a_change(fault):
    changes = office_changes(FIRMS["office"], 6, [fault], since=5.9)[-1]
    slower = [c for c in changes if not c.arcs[0].rule]
    assert [(a.source, a.target, a.kind) for c in slower for a in c.arcs] == [
        ("Shipped", "Delivered", "slower")
    ]
    assert abs(micros(slower[0].at) - fault_begins(0)) <= 3 * DAY


def test_more_missed_deadlines_show_in_a_comparison_and_as_a_change():
    rule = "Placed -> Delivered | Cancelled within 2 working days"
    miner = Miner(analyses=[HistoryAnalysis(), RuleChecks([rule])], working_hours="8-18")
    miner.observe_many(office_events(Firm(8), 6, faults=["partial"]))
    got = miner.snapshot("2024-03-11", "2024-03-18", "2024-02-26..2024-03-04")
    (change,) = got.changes
    for arc in (got.comparison.arcs[0], *change.arcs):
        assert (arc.rule, arc.kind) == (rule, "worse")
        assert (arc.before.share < 0.03, 0.12 < arc.after.share < 0.28) == (True, True)
    assert (got.checks[0].violated, got.checks[0].fulfilled) == (
        got.comparison.arcs[0].after.count,
        got.comparison.arcs[0].after.of - got.comparison.arcs[0].after.count,
    )
    assert render(got, "table").decode().count("broken more") == 2


def test_the_strays_between_two_batch_runs_are_no_change():
    chance, events = random.Random(0), []
    for case in range(6000):
        time = BEGIN + case * HOUR
        is_stray, run = chance.random() < 0.03, BEGIN + (case // 1500 + 1) * 1500 * HOUR
        events.append((str(case), "Fine", time, False))
        if case % 2:
            events.append((str(case), "Pay", time + HOUR, True))
        elif is_stray:
            events += [(str(case), name, time + HOUR, name == "Pay") for name in ("Collect", "Pay")]
        else:
            events.append((str(case), "Collect", run, True))
    changes = mined(sorted(events, key=lambda event: event[2])).snapshot().changes
    assert [arc for change in changes for arc in change.arcs if arc.source == "Collect"] == []
