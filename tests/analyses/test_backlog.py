"""The backlog rule on firms that sleep. `benchmarks.alarms` has more of them, and every hour."""

import pytest

from livemap import CaseAnalysis, Miner
from livemap.analyses.cases.flows import MAX_PLACES
from livemap.render.formats import render
from livemap.times.days import DAY, HOUR, MINUTE, WEEK
from tests.core.test_against_model import restored
from tests.support.alarms import backlogs, snapshots_at
from tests.support.needs import WHEEL_ONLY
from tests.support.offices import BEGIN, FIRMS, HOLIDAY, Firm, fault_begins, office_events

SMALL = Firm(6)
FAULT = fault_begins(0)


def alarms(events, times, **mining):
    return [backlogs(each) for each in snapshots_at(events, times, **mining)]


@WHEEL_ONLY
@pytest.mark.parametrize("name", ["office in India", "nightly batch", "holiday, web shop"])
def test_a_healthy_firm_raises_nothing(name):
    times = range(BEGIN, BEGIN + 6 * WEEK, 5 * HOUR)
    assert not any(alarms(office_events(FIRMS[name], 6), times, holidays=HOLIDAY))


def test_a_holiday_is_quiet_only_with_the_calendar():
    events = office_events(Firm(3, web_shop=True, holiday=True), 6)
    evening = [BEGIN + 37 * DAY + 20 * HOUR]
    assert any(alarms(events, evening))
    assert not any(alarms(events, evening, holidays=HOLIDAY))


@pytest.mark.parametrize("hours", [None, "8-18"])
def test_a_log_of_dates_sleeps_on_weekends_too(hours):
    events = [(*e[:2], e[2] - e[2] % DAY, e[3]) for e in office_events(Firm(4, slowness=2), 5)]
    times = range(BEGIN + DAY, BEGIN + 5 * WEEK, DAY)
    assert not any(alarms(events, times, working_hours=hours))


def test_cases_that_time_out_as_usual_are_no_backlog():
    events = office_events(Firm(6, unpaid=0.15), 5)
    assert not any(alarms(events, [BEGIN + 5 * WEEK], case_timeout=10 * DAY))


def test_a_stop_is_raised_within_hours_and_for_as_long_as_it_lasts():
    times = [FAULT, FAULT + 7 * HOUR, FAULT + 5 * DAY + 9 * HOUR, FAULT + 7 * WEEK]
    before, *during = alarms(office_events(SMALL, 12, faults=["stop"]), times)
    assert not before
    assert all(during)
    assert {name: each.waiting_for for name, each in during[-1].items()} == {
        "Packed": ["Shipped"],
        "Paid": ["Shipped"],
    }


@pytest.mark.parametrize("partitions", [1, 5])
def test_unpaid_orders_are_counted_and_said_to_wait_for_their_payment(partitions):
    events, now = office_events(SMALL, 6, faults=["partial"]), FAULT + 12 * DAY
    (snapshot,) = snapshots_at(events, [now], partitions)
    (found,) = backlogs(snapshot).values()
    ended = {
        case for case, name, *_ in office_events(SMALL, 7, faults=["partial"]) if name == "Paid"
    }
    unpaid = sum(e[1] == "Packed" and e[0] not in ended and e[2] < now for e in events)
    assert (found.name, found.waiting_for, found.learning) == ("Packed", ["Paid"], False)
    assert unpaid - 8 <= found.stuck <= unpaid
    assert f"{found.stuck} stuck, the first since 2024-03-04 " in render(snapshot, "table").decode()


def test_the_first_night_and_weekend_are_not_taken_for_a_stop():
    events = office_events(Firm(6, web_shop=True), 2)
    young = list(snapshots_at(events, range(BEGIN + 20 * HOUR, BEGIN + 9 * DAY, 9 * HOUR)))
    assert not any(map(backlogs, young))
    assert young[-1].cases.learning_until.startswith("2024-02-19")
    assert "Still learning the week's rhythm" in render(young[-1], "table").decode()


def test_with_working_hours_a_stop_is_sure_on_the_first_day():
    events = [e for e in office_events(Firm(), 1) if e[1] == "Placed" or e[2] < BEGIN + 12 * HOUR]
    noon = [BEGIN + DAY + 12 * HOUR]
    assert not any(alarms(events, noon))
    assert "Placed" in alarms(events, noon, working_hours="Mon-Fri 08:00-18:00")[0]


def test_a_step_that_has_started_and_hangs_is_a_backlog():
    miner = Miner(analyses=[CaseAnalysis()])
    for case in range(300):
        miner.observe(str(case), "Scan", case * 10 * MINUTE, running=True)
        if case < 250:
            miner.observe(str(case), "Scan", case * 10 * MINUTE + MINUTE, end=True)
    (found,) = backlogs(miner.snapshot()).values()
    assert (found.stuck, found.running) == (49, 50)


def test_the_rule_comes_through_restores():
    events, options = office_events(SMALL, 5, faults=["stop"]), {"analyses": [CaseAnalysis()]}
    steady, disturbed = Miner(**options), Miner(**options)
    steady.observe_many(events)
    for start in range(0, len(events), 701):
        disturbed = restored(disturbed, **options)
        disturbed.observe_many(events[start : start + 701])
    assert disturbed.dump() == steady.dump()
    assert backlogs(disturbed.snapshot())


def test_a_busy_step_finds_room_after_a_flood_of_names():
    miner = Miner(analyses=[CaseAnalysis()])
    miner.observe_many((f"x{n}", f"name {n}", 0, True) for n in range(2 * MAX_PLACES))
    for case in range(1200):
        miner.observe(str(case), "Order", case * 15 * MINUTE)
        if case < 1100:
            miner.observe(str(case), "Ship", case * 15 * MINUTE + MINUTE, end=True)
    assert backlogs(miner.snapshot())["Order"].stuck == 99
