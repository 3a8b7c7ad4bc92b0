"""Which times are believed, and what one that is not does to every answer."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import CaseAnalysis, HistoryAnalysis, Miner, RuleChecks
from livemap.core.event import event_of
from tests.core.test_against_model import restored
from tests.support.maps import SECOND, at

MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
START = at("2025-06-02 09:00")
FAR_TIMES = {"2100": at("2100-01-01"), "1970": 0, "1900": at("1900-01-01")}


def options(found):
    checks = RuleChecks(["a -> b within 90s"], found.append)
    return {"analyses": [CaseAnalysis(), HistoryAnalysis(), checks], "case_timeout": 10 * MINUTE}


def healthy(cases=100, start=START, name=""):
    """[case, activity, time, end, received] for cases of a minute that overlap."""
    times = [(n, start + n * 5 * SECOND) for n in range(cases)]
    events = [[f"{name}{n}", "a", time, False, time] for n, time in times]
    events += [[f"{name}{n}", "b", time + MINUTE, True, time + MINUTE] for n, time in times]
    return sorted(events, key=lambda event: event[2])


def from_topic(events, miner):
    for case, activity, time, end, received in events:
        miner.accept(case, activity, None, time, end, received)


def from_file(events, miner):
    for case, activity, time, end, _ in sorted(events, key=lambda event: event[2]):
        miner.process_sorted(event_of(case, activity, time, None, end))
    miner.flush()


def mined(events, read=from_topic):
    found = []
    miner = Miner(**options(found))
    read(events, miner)
    return miner.snapshot(), found


def assert_only_those_times_are_lost(got, found, strays=1, cases=100):
    (arc,), (check,), (warning,) = got.arcs, got.checks, got.warnings
    assert (got.events, got.cases.ended, arc.count, found) == (2 * cases, cases, cases, [])
    timed = (cases - strays) * 60
    assert (arc.seconds.total, got.cases.seconds.total) == (timed, timed)
    assert (check.fulfilled, check.unknown, got.history.unplaced) == (
        cases - strays,
        strays,
        strays,
    )
    assert {got.first_event[:13], got.last_event[:13], got.cases.as_of[:13]} == {"2025-06-02T09"}
    assert (warning.code, f"{strays} of {2 * cases} events" in warning.message) == (
        "stray_times",
        True,
    )


@pytest.mark.parametrize("place", [0, 1, 101, 102, 199])
@pytest.mark.parametrize("year", FAR_TIMES)
def test_one_far_time_on_a_topic_is_in_no_answer(year, place):
    events = healthy()
    events[place][2] = FAR_TIMES[year]
    assert_only_those_times_are_lost(*mined(events))


@pytest.mark.parametrize(("year", "place"), [("2100", 199), ("1970", 0), ("1900", 5)])
def test_one_far_time_in_a_file_is_in_no_answer(year, place):
    events = healthy()
    chosen = next(e for e in events[place:] if e[1] == ("b" if year == "2100" else "a"))
    chosen[2] = FAR_TIMES[year]
    miner = Miner(analyses=options(found := [])["analyses"])
    from_file(events, miner)
    assert_only_those_times_are_lost(miner.snapshot(), found)


@pytest.mark.parametrize("record_too", [False, True])
@pytest.mark.parametrize("places", [[0], [101], [102], range(20, 180, 28)])
def test_a_host_that_is_an_hour_fast_accuses_nobody(places, record_too):
    events = healthy()
    for place in places:
        events[place][2] += HOUR
        events[place][4] += HOUR * record_too
    assert_only_those_times_are_lost(*mined(events), len(places))


def test_a_far_time_in_the_middle_of_a_file_is_in_no_duration():
    events, miner = healthy(), Miner(analyses=[CaseAnalysis(), HistoryAnalysis()])
    next(event for event in events[100:] if event[1] == "b")[2] = FAR_TIMES["2100"]
    from_file(events, miner)
    for got in (miner.snapshot(), miner.snapshot(since="2025")):
        assert (got.arcs[0].seconds.mean, got.cases.seconds.mean) == (60, 60)
        assert "stray_times" in [warning.code for warning in got.warnings]


def test_a_state_from_before_times_were_judged_loses_its_far_ones():
    miner = Miner(**options([]))
    from_topic(healthy(), miner)
    miner.accept("open", "a", None, START + 9 * MINUTE, False, START + 9 * MINUTE)
    state = miner.dump()
    state.judge, state.cases.times = None, FAR_TIMES["2100"].to_bytes(8, "little")
    successor = Miner(**options([]))
    successor.load(state)
    successor.observe("other", "z", START + HOUR, True)
    got = successor.snapshot()
    assert (got.cases.open, got.cases.seconds.max, got.waiting) == (0, 60, 0)


def test_a_map_with_no_analysis_judges_times_too():
    miner = Miner()
    miner.observe_many([*(tuple(event[:4]) for event in healthy()), ("z", "a", START, False)])
    miner.observe("z", "b", FAR_TIMES["2100"], True)
    got = miner.snapshot()
    assert (got.arcs[0].count, got.arcs[0].seconds.mean) == (101, 60)
    assert [warning.code for warning in got.warnings] == ["stray_times"]


def test_placeholders_in_a_file_do_not_vouch_for_each_other():
    events = healthy()
    for event in [event for event in events if event[1] == "b"][:80]:
        event[2] = at("9999-12-31")
    miner = Miner()
    from_file(events, miner)
    assert (miner.snapshot().arcs[0].seconds.total, miner.judge.strays) == (20 * 60, 80)


@pytest.mark.parametrize("read", [from_topic, from_file])
@pytest.mark.parametrize("after", [1, 3, 50])
@pytest.mark.parametrize("pause", [HOUR, 3 * DAY, 400 * DAY])
def test_a_long_pause_costs_nothing(pause, after, read):
    got, found = mined(healthy(start=START - pause) + healthy(after, name="later "), read)
    assert (got.arcs[0].seconds.total, got.waiting) == ((100 + after) * 60, 0)
    assert (got.warnings, found) == ([], [])


def test_a_batch_of_whole_cases_out_of_order_keeps_its_durations():
    batch = sorted(healthy(start=START + HOUR, name="later "), key=lambda e: e[0], reverse=True)
    miner = Miner()
    from_topic(healthy() + [[*event[:4], START + 2 * HOUR] for event in batch], miner)
    assert (miner.snapshot().arcs[0].seconds.total, miner.snapshot().warnings) == (200 * 60, [])


def test_one_prompt_event_among_late_ones_keeps_its_time_and_moves_no_clock():
    events = [[*event[:4], event[2] + 55 * MINUTE] for event in healthy()]
    events.insert(100, ["prompt", "z", events[100][4], False, events[100][4]])
    got, found = mined(events)
    assert (got.history.unplaced, got.warnings, found) == (0, [], [])


@pytest.mark.parametrize("ahead", [2 * HOUR, 20 * 365 * DAY], ids=["wrong zone", "simulation"])
def test_a_stream_that_is_all_ahead_of_its_records_is_believed(ahead):
    got, found = mined([[*event[:4], event[2] - ahead] for event in healthy()])
    assert (got.arcs[0].seconds.total, got.warnings, found) == (100 * 60, [], [])


def test_a_stream_in_the_wrong_zone_is_not_doubted_anew_after_each_night():
    events = healthy(start=START - DAY) + healthy(2, name="later ")
    got, found = mined([[*event[:4], event[2] - 2 * HOUR] for event in events])
    assert (got.arcs[0].seconds.total, got.warnings, found) == (102 * 60, [], [])


@pytest.mark.parametrize("later", [2, 50])
def test_a_file_may_run_into_the_future(later):
    events = healthy() + healthy(later, at("2144-01-01"), "later ")
    events[-1][2] += HOUR
    miner = Miner(analyses=options(found := [])["analyses"])
    from_file(events, miner)
    got = miner.snapshot()
    assert (got.cases.seconds.total, got.last_event[:4]) == ((100 + later) * 60 + 3600, "2144")
    assert (got.warnings, len(found)) == ([], 1)


def test_few_events_are_held_even_if_no_other_case_comes():
    miner = Miner()
    from_topic([["1", "a", START + n * HOUR, False, START + n * HOUR] for n in range(500)], miner)
    assert 0 < miner.summary().waiting < 64
    assert miner.snapshot().arcs[0].seconds.total == 499 * 3600


offsets = st.sampled_from([0] * 6 + [-HOUR, HOUR, 500 * DAY, -START, 30_000 * DAY])
steps = st.tuples(st.sampled_from("0123456789xyz"), st.sampled_from([0, 1, 300]), offsets, offsets)


@settings(max_examples=30)
@given(st.lists(steps, min_size=10, max_size=50), st.integers(0, 50))
def test_neither_a_restore_nor_a_snapshot_changes_a_verdict(steps, cut):
    events, now = [], START
    for number, (case, pause, wrong_time, wrong_record) in enumerate(steps):
        now += pause * SECOND
        events.append([case, "ab"[number % 2], now + wrong_time, False, now + wrong_record])
    calm, first = Miner(**options(expected := [])), Miner(**options(found := []))
    from_topic(events, calm)
    from_topic(events[:cut], first)
    assert first.snapshot().events == len(events[:cut])
    second = restored(first, **options(found))
    from_topic(events[cut:], second)
    assert (second.dump(), found) == (calm.dump(), expected)


def test_the_library_does_not_warn_of_a_simulation():
    with warnings.catch_warnings(action="error"):
        miner = Miner(**options([]))
        miner.observe_many(tuple(event[:4]) for event in healthy(start=at("2144-01-01")))
    assert miner.snapshot().cases.seconds.total == 100 * 60
