"""Periods and comparisons, against naive counts."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import CaseAnalysis, HistoryAnalysis, Miner, RuleChecks
from livemap.mining.merge import merge, timeline_of
from livemap.mining.moments import Moment, parse_moment
from livemap.mining.periods import of_period
from livemap.render.formats import render
from tests.analyses.streams import streams
from tests.core.test_against_model import restored
from tests.support.drifts import BEGIN, HOUR, MIDDLE, orders
from tests.support.maps import arcs, codes
from tests.support.offices import Firm, office_events
from tests.support.periods import MINUTE, assert_period, iso, micros, random_periods, steps_of

ORDERS = orders(600)


def mined(events, budget=100_000, **mining):
    miner = Miner(analyses=[HistoryAnalysis(budget)], **mining)
    miner.observe_many(events)
    return miner


@settings(max_examples=40)
@given(streams(least=150, most=260), st.sampled_from([7, 900, 40_000]), st.integers(1, 3))
def test_any_period_of_a_disorderly_stream_is_exact(events, stretch, partitions):
    events = [(case, name, time and time * stretch, end) for case, name, time, end in events]
    parts = [[e for e in events if int(e[0]) % partitions == n] for n in range(partitions)]
    summaries, steps = [mined(part).summary() for part in parts], steps_of(events)
    whole, timeline = merge(summaries), timeline_of(summaries)
    assert whole.history.unplaced == sum(time is None for _, _, time, _ in events)
    for since, until in random_periods(steps, 4 if steps else 0):
        got = of_period(whole, timeline, iso(since), iso(until))
        assert_period(got.to_dict(), steps, since, until)


@pytest.mark.parametrize("budget", [40, 100_000])
def test_merging_and_eviction_come_through_restores_unchanged(budget):
    options = {"analyses": [HistoryAnalysis(budget)]}
    disturbed = Miner(**options)
    for start in range(0, len(ORDERS), 97):
        disturbed = restored(disturbed, **options)
        disturbed.observe_many(ORDERS[start : start + 97])
    assert disturbed.dump() == mined(ORDERS, budget).dump()


def years_of_events(budget, **mining):
    """An event every seven hours, from 1970 to 1973."""
    hours = range(0, 4 * 8766, 7)
    return mined(
        [(str(h // 21), "abc"[h % 3], h * HOUR, h % 21 == 14) for h in hours], budget, **mining
    )


def test_days_merge_only_when_the_budget_demands_it_and_the_oldest_first():
    ample, tight, tighter = (years_of_events(budget) for budget in (100_000, 2000, 400))
    periods = [("1970-03-02", "1970-03-09"), ("1970-03", "1970-04"), ("1970", "1971")]
    periods.append(("1973-12-20", "1973-12-27"))
    for miner, exact in [(ample, periods), (tight, periods[1:]), (tighter, periods[2:])]:
        for period in periods:
            got = miner.snapshot(*period)
            assert codes(got) == ([] if period in exact else ["period_widened"])
            assert got.arcs == ample.snapshot(got.period.since, got.period.until).arcs
    assert (
        "1970-03-01 to 1970-04-01 UTC (widened)"
        in render(tight.snapshot(*periods[0]), "table").decode()
    )


@pytest.mark.parametrize("zone", ["Asia/Kathmandu", "America/New_York"])
def test_a_day_and_the_month_before_are_those_of_the_zone(zone):
    miner = years_of_events(100_000, timezone=zone)
    for since, until, before in [
        ("1972-10-29", "1972-10-30", "1972-10-28"),
        ("1972-03-01", "1972-04-01", "1972-02-01"),
        ("1973-01-01", "1974-01-01", "1972-01-01"),
    ]:
        got = miner.snapshot(since, until, "previous")
        times = (
            datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
            for day in (before, since, until)
        )
        a, b, c = (round(time.timestamp() * 1e6) for time in times)
        counts = [
            sum(x <= h * HOUR < y for h in range(0, 4 * 8766, 7)) for x, y in ((a, b), (b, c))
        ]
        assert ([got.comparison.events, got.events], codes(got)) == (counts, [])


def test_panes_of_another_zone_stay_as_they_are():
    miner = restored(mined(ORDERS[:1500]), analyses=[HistoryAnalysis()], timezone="Asia/Tokyo")
    miner.observe_many(ORDERS[1500:])
    for period in [("2024-03-02T00:00Z", "2024-03-03T00:00Z"), ("2024-03-17", "2024-03-18")]:
        got = miner.snapshot(*period)
        assert codes(got) == []
        assert got.events == sum(got.period.since <= iso(e[2]) < got.period.until for e in ORDERS)


@pytest.mark.parametrize("zone", ["UTC", "Europe/Rome"])
@pytest.mark.parametrize("days", [1, 7, 90])
def test_the_last_days_of_a_log_of_dates_are_so_many_dates(zone, days):
    dates = [
        datetime(2023, 8, 1, tzinfo=ZoneInfo("Europe/Rome")) + timedelta(n) for n in range(120)
    ]
    events = [
        (f"{day}", "a", round(day.timestamp() * 1e6), True) for day in dates for _ in range(9)
    ]
    got = mined(events, timezone=zone).snapshot(f"{days}d", compare="2020..2023-07")
    assert got.events == 9 * days
    assert got.comparison.arcs == [] or round(got.comparison.arcs[0].after.per_day) == 9


def test_one_step_against_none_is_no_difference():
    def differences(steps):
        events = [(str(n), "a", n * MINUTE, True) for n in range(121)]
        events += [(f"x{n}", "b", n * MINUTE, True) for n in range(steps)]
        return mined(sorted(events, key=lambda e: e[2])).snapshot("1h", compare="previous")

    assert differences(1).comparison.arcs == []
    assert "6 an hour  0 an hour" in render(differences(6), "table").decode()


@pytest.mark.parametrize("reopen", [[], ["Order"]])
def test_a_periods_checks_are_the_verdicts_in_it(reopen):
    found = []
    rules = ["Order -> Bill within 3h", "Absence[Fix]"]
    options = {"end_activities": "Bill", "reopen_activities": reopen}
    miner = Miner(analyses=[HistoryAnalysis(), RuleChecks(rules, found.append)], **options)
    miner.observe_many((str(int(e[0]) % 400), *e[1:3], False) for e in ORDERS)
    analyses = [HistoryAnalysis(), RuleChecks(["Order->Bill within 180m", "Absence[Fix]"][::-1])]
    miner, middle = restored(miner, analyses=analyses, **options), iso(MIDDLE)
    halves = [miner.snapshot(until=middle), miner.snapshot(since=middle)]
    for whole, early, late in zip(*(it.checks for it in [miner.snapshot(), *halves]), strict=True):
        assert early.fulfilled + late.fulfilled == whole.fulfilled > 0
        assert early.violated + late.violated == whole.violated
        assert late.violated == sum(
            v.time >= MIDDLE and v.rule.words() == whole.words for v in found
        )
    assert codes(halves[0]) == []


def test_verdicts_from_before_history_are_said_to_be_in_no_period():
    rules = RuleChecks(["Absence[Fix]"])
    miner = Miner(analyses=[rules])
    miner.observe_many(ORDERS[:1000])
    miner = restored(miner, analyses=[rules, HistoryAnalysis()])
    miner.observe_many(ORDERS[1000:])
    assert "verdicts_unplaced" in codes(miner.snapshot("2024-03-15"))


def test_old_panes_lose_their_rarest_arcs_first_and_a_period_says_how_much():
    tight, ample = mined(ORDERS, 750), mined(ORDERS)
    old, true = (each.snapshot(until=iso(MIDDLE)) for each in (tight, ample))
    assert (old.events, old.cases.seconds) == (true.events, true.cases.seconds)
    assert old.accuracy == sum(arcs(old).values()) / sum(arcs(true).values()) < 1
    kept = {link: arcs(old).get(link, 0) / count for link, count in arcs(true).items()}
    assert kept["Check", "Fix"] < kept["Order", "Check"] <= 1
    assert codes(old) == ["history_evicted"]
    assert tight.snapshot("6h").arcs == ample.snapshot("6h").arcs


@pytest.mark.parametrize("budget", [100, 200, 400])
def test_no_cycle_time_is_lost_however_often_a_pane_is_trimmed(budget):
    tight, ample = (mined(ORDERS, it, case_timeout=HOUR).snapshot("2024") for it in (budget, 10**5))
    assert tight.cases.seconds.total == pytest.approx(ample.cases.seconds.total)


@pytest.mark.filterwarnings("ignore:an event from the future")
@pytest.mark.parametrize(("year", "unplaced"), [(2025, 0), (2999, 3)])
def test_wrong_times_in_the_future_age_nothing(year, unplaced):
    wrong = [(f"wrong {n}", "Order", micros(f"{year}-06-01T00:00Z"), True) for n in range(3)]
    since = iso(ORDERS[-20][2] // HOUR * HOUR)
    got = mined([*ORDERS[:-500], *wrong, *ORDERS[-500:]]).snapshot(since, "2025")
    right = mined(ORDERS).snapshot(since, "2025")
    assert (got.period.since, got.arcs) == (right.period.since, right.arcs)
    assert got.history.unplaced == unplaced
    assert codes(got) == ["stray_times", "events_unplaced"] * bool(unplaced)


@pytest.mark.parametrize(("days", "warned"), [(3, False), (365, True)])
def test_a_period_that_counts_back_from_a_stray_event_says_so(days, warned):
    miner = Miner(analyses=[HistoryAnalysis()])
    miner.observe_many((str(n), "a", n * MINUTE, True) for n in range(2000))
    miner.observe("stray", "a", days * 24 * 60 * MINUTE)
    assert ("last_event_apart" in codes(miner.snapshot(since="1d"))) == warned
    assert codes(miner.snapshot(since="1970-01-01")) == []


def test_a_period_whose_entries_are_all_evicted_does_not_pass_for_an_empty_one():
    miner = Miner(analyses=[HistoryAnalysis(budget=1)])
    miner.observe_many((str(n), name, n * MINUTE, False) for n in range(50) for name in "ab")
    table = render(miner.snapshot(until="40m"), "table").decode()
    assert "no activity is left of its 18 events" in table


def test_a_case_that_times_out_ends_at_its_last_event():
    miner = mined([("1", "a", 0, False), ("1", "b", HOUR, False)], case_timeout=2 * HOUR)
    miner.observe("2", "a", 9 * HOUR)
    got = miner.snapshot(iso(HOUR), iso(2 * HOUR))
    assert [(a.name, a.count, a.ends) for a in got.activities] == [("b", 1, 1), ("a", 0, 0)]
    assert got.cases.seconds.max == 3600


def test_what_has_no_period_says_so():
    empty = mined(ORDERS).snapshot("2030")
    assert (empty.events, empty.activities, codes(empty)) == (0, [], ["period_empty"])
    assert codes(mined([]).snapshot("1h")) == ["period_empty"]
    with pytest.raises(ValueError, match="no event has a time"):
        mined([("1", "a", None, False)]).snapshot("1h")
    with pytest.raises(ValueError, match="history is off"):
        Miner().snapshot("1h")
    with pytest.raises(ValueError, match="since must be before until"):
        mined(ORDERS).snapshot("1h", "2h")


@pytest.mark.parametrize("earlier", [[], [CaseAnalysis()]], ids=["no clock", "clock"])
def test_history_begins_when_it_is_turned_on(earlier):
    miner = Miner(analyses=earlier)
    miner.observe_many(ORDERS[:1000])
    miner = restored(miner, analyses=[HistoryAnalysis()])
    miner.observe_many(ORDERS[1000:])
    got = miner.snapshot("2024-01")
    assert (got.history.whole, got.period.since) == (False, got.history.since)
    assert 0 < micros(got.period.since) - ORDERS[999][2] < 24 * HOUR
    assert codes(got) == ["before_history"]
    assert got.arcs == mined(ORDERS).snapshot(got.period.since).arcs


def test_a_comparison_names_what_differs_by_the_day():
    miner = mined(orders(express=0, audit=0.5, hours=5))
    got = miner.snapshot(iso(MIDDLE + 48 * HOUR), compare=f"..{iso(MIDDLE)}").comparison
    assert micros(got.period.since) == BEGIN
    assert {(arc.source, arc.target, arc.kind) for arc in got.arcs} == {
        ("Check", "Express", "vanished"),
        ("Express", "Bill", "vanished"),
        ("Check", "Ship", "grew"),
        ("Check", "Ship", "slower"),
        ("Ship", "Audit", "appeared"),
        ("Audit", "Bill", "appeared"),
        ("Ship", "Bill", "shrank"),
    }
    recent = miner.snapshot("3d", compare="previous")
    assert recent.comparison.period.until == recent.period.since


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2024", "2024-01-01T00:00Z"),
        ("2024-03", "2024-03-01T00:00Z"),
        ("20240331", "2024-03-31T00:00Z"),
        ("2024-03-31 14:00", "2024-03-31T14:00Z"),
        ("2024-03-31T14:00+02:00", "2024-03-31T12:00Z"),
        ("202403311400", "2024-03-31T14:00Z"),
        ("20240331140000", "2024-03-31T14:00Z"),
        ("1711886400", "2024-03-31T12:00Z"),
        ("1711886400000", "2024-03-31T12:00Z"),
    ],
)
def test_spellings_of_a_time(text, time):
    assert parse_moment(text) == Moment(micros(time))


def test_a_duration_needs_its_unit():
    assert parse_moment("1h 30m") == Moment(90 * MINUTE, ago=True)
    for text in ("24", "yesterday", "", "-1h", "2024-13"):
        with pytest.raises(ValueError, match="expected a time such as"):
            parse_moment(text)


@pytest.mark.parametrize("days", [3, 5])
def test_an_offices_unfinished_week_is_no_busier_than_the_last(days):
    events = [e for e in office_events(Firm(6), 3) if e[2] < micros(f"2024-02-{19 + days}T00:00Z")]
    got = mined(events).snapshot("2024-02-19", "2024-02-26", "previous")
    assert [arc for arc in got.comparison.arcs if arc.kind in ("grew", "shrank")] == []
