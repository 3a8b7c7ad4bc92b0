"""What goes with a bad outcome is named, and nothing is when nothing stands out."""

import random

import pytest

from livemap import CaseAnalysis, HistoryAnalysis, Miner, RuleChecks, SegmentAnalysis
from livemap.render.text.segments import counts, own_backlogs
from livemap.times.days import DAY, HOUR, WEEK
from tests.support import drifts
from tests.support.alarms import backlogs, segment_backlogs, snapshots_at
from tests.support.answers import true_attributes, true_events
from tests.support.maps import SECOND
from tests.support.needs import WHEEL_ONLY
from tests.support.offices import BEGIN, fault_begins
from tests.support.regions import analyses, regional_events

SEPSIS = "ER Sepsis Triage -> IV Antibiotics within 1h"
LOANS = "A_SUBMITTED -> A_APPROVED | A_DECLINED | A_CANCELLED within 14d"
RULE = "Order -> Bill within 4h"


# The slow cases are cut at the bucket of 58.1 days. Six more of the others are beyond it than 60.
@WHEEL_ONLY
@pytest.mark.parametrize(
    ("log", "about", "right"),
    [
        ("sepsis", SEPSIS, ("Infusion=false", 245, 254, 462, 795)),
        ("bpic2013_incidents", "", ("organization country=nl", 55, 58, 157, 7496)),
        ("bpic2012", LOANS, ("AMOUNT_REQ>=5000", 3288, 11245, 189, 1842)),
    ],
)
def test_the_right_answer_comes_first_among_all_of_a_real_logs_attributes(log, about, right):
    names = {name for each in true_attributes(log) for name in each or ()}
    numbers = names & {"Age", "CRP", "Leucocytes", "LacticAcid", "AMOUNT_REQ"}
    by = SegmentAnalysis(sorted(names - numbers), sorted(numbers))
    miner = Miner(analyses=[CaseAnalysis(), RuleChecks([about] if about else []), by])
    for event, attributes in zip(true_events(log), true_attributes(log), strict=True):
        miner.observe(*event, attributes=attributes)
    first = next(each for each in miner.snapshot().associations if each.about == about)
    assert (first.segment, first.bad, first.of, first.others_bad, first.others) == right


def snapshot_of(events, attributes, *period):
    by = SegmentAnalysis(["carrier", "desk"], ["weight"])
    miner = Miner(analyses=[CaseAnalysis(), HistoryAnalysis(), RuleChecks(RULE), by])
    for event in events:
        chance = random.Random(event[0])
        idle = {"desk": chance.choice("abcdef"), "weight": chance.randrange(1, 99)}
        miner.observe(*event, attributes=idle | attributes(event[0]))
    return miner.snapshot(*period)


def firsts(snapshot):
    return {(it.outcome, it.about): it.segment for it in reversed(snapshot.associations)}


def two_carriers(share, **later):
    """From the middle on, the cases of `x` go otherwise."""
    own = [(f"x{case}", *rest) for case, *rest in drifts.orders(round(2400 * share), 1, **later)]
    others = [(f"y{case}", *rest) for case, *rest in drifts.orders(round(2400 * (1 - share)), 2)]
    return sorted(own + others, key=lambda event: event[2])


def by_first_letter(case):
    return {"carrier": case[0]}


def test_a_healthy_process_has_none():
    snapshot = snapshot_of(two_carriers(0.3), by_first_letter)
    assert (snapshot.associations, snapshot.changes) == ([], [])


def test_a_slowed_carrier_is_named_for_each_outcome_with_its_counts():
    snapshot = snapshot_of(two_carriers(0.6, hours=5), by_first_letter)
    assert firsts(snapshot) == {
        ("violations", RULE): "carrier=x",
        ("slowed_arc", "Check -> Ship"): "carrier=x",
        ("slow_cases", ""): "carrier=x",
        ("slow_arc", "Check -> Ship"): "carrier=x",
    }
    missed, [rule] = snapshot.associations[0], snapshot.checks
    assert (missed.bad + missed.others_bad, missed.of, missed.others) == (rule.violated, 1440, 960)
    assert counts(missed, snapshot) == (
        f"missed in {missed.bad} of 1,440 cases with carrier=x, "
        f"and in {missed.others_bad} of 960 others"
    )


@WHEEL_ONLY
def test_a_period_has_its_own_and_a_comparison_says_who_slowed():
    events = two_carriers(0.3, hours=5)
    assert snapshot_of(events, by_first_letter, None, "2024-03-10").associations == []
    later = snapshot_of(events, by_first_letter, "2024-03-12", "2024-03-20", "previous")
    assert firsts(later)["slowed_arc", "Check -> Ship"] == "carrier=x"


@pytest.mark.parametrize("share", [0.5, pytest.param(1, marks=WHEEL_ONLY)])
def test_a_value_that_only_came_when_all_were_slow_is_not_named(share):
    def version(case):
        is_new = int(case) >= 1200 and random.Random(-int(case)).random() < share
        return {"carrier": "new" if is_new else "old"}

    snapshot = snapshot_of(drifts.orders(2400, hours=5), version)
    assert [change.segment for change in snapshot.changes if change.segment] == []
    assert snapshot.changes
    assert snapshot.associations == []


def test_a_batch_of_two_bad_days_is_not_named():
    events = [
        (str(n), step, 1800 * SECOND * n + took, took > 0)
        for n in range(6000)
        for step, took in [("a", 0), ("b", (60 + n % 7 + 900 * (n // 96 == 30)) * SECOND)]
    ]
    assert snapshot_of(events, lambda case: {"carrier": f"b{int(case) // 96}"}).associations == []


@pytest.mark.parametrize(("late", "named"), [(10, []), (3, [("carrier=x", 100, 300, 30, 300)])])
@pytest.mark.parametrize("ending", ["", "y"])
def test_a_deadline_that_an_open_case_has_met_counts_as_kept(late, named, ending):
    miner = Miner(analyses=[RuleChecks("a -> b within 1m"), SegmentAnalysis("carrier")])
    for n in range(600):
        carrier, began = "xy"[n % 2], 600 * n * SECOND
        took = 99 if n // 2 % (late if carrier == "x" else 10) == 0 else 9
        miner.observe(str(n), "a", began, attributes={"carrier": carrier})
        miner.observe(str(n), "b", began + took * SECOND, carrier == ending)
    found = (it for it in miner.snapshot().associations if it.outcome == "violations")
    assert [(it.segment, it.bad, it.of, it.others_bad, it.others) for it in found] == named


def test_a_change_in_a_small_segment_is_found_though_the_whole_shows_none():
    snapshot = snapshot_of(two_carriers(0.12, hours=4), by_first_letter)
    slower = [
        (it.segment, arc.target)
        for it in snapshot.changes
        for arc in it.arcs
        if arc.kind == "slower"
    ]
    assert slower == [("carrier=x", "Ship")]
    assert firsts(snapshot)["slowed_arc", "Check -> Ship"] == "carrier=x"


@WHEEL_ONLY
def test_a_backlog_in_a_small_region_is_found_and_sleeping_regions_raise_none():
    events, attributes = regional_events(5, islands="stop")
    healthy = range(BEGIN + 3 * WEEK, fault_begins(0), WEEK // 9)
    *before, after = snapshots_at(
        events, [*healthy, fault_begins(0) + 3 * DAY], 2, analyses(), attributes
    )
    assert not any(segment_backlogs(each) or backlogs(each) for each in before)
    assert not any(it.outcome == "backlog" for each in before for it in each.associations)
    assert not backlogs(after)
    assert {segment for segment, _ in own_backlogs(after)} == {"region=islands"}
    assert {s for (outcome, _), s in firsts(after).items() if outcome == "backlog"} == {
        "region=islands"
    }


@WHEEL_ONLY
def test_a_segment_that_is_still_learning_raises_nothing_unless_it_stands_out():
    events, attributes = regional_events(2, 101)
    weekends = [BEGIN + hours * HOUR for hours in (133, 309, 320)]
    looks = snapshots_at(events, weekends, 2, analyses(), attributes)
    assert [segment_backlogs(each) for each in looks if segment_backlogs(each)] == []
