"""Waiting cases, cycle times and variants."""

import random

import msgspec
import pytest
from hypothesis import given, settings

from livemap import CaseAnalysis, Miner
from livemap.analyses.cases.state import Listing, Section
from livemap.analyses.cases.tracker import EXACT_CASES, MAX_ACTIVITIES
from livemap.core.limits import NO_TIME
from livemap.mining.merge import InputFacts, merge
from livemap.wire.snapshots import as_container, decode_snapshot, encode_within
from tests.analyses.streams import SECOND, minings, streams
from tests.core.test_against_model import restored
from tests.support.maps import at
from tests.support.waiting import assert_waiting, longest_waiting

MINUTE = 60 * SECOND


def mined(events, analysis=None, **mining):
    miner = Miner(analyses=[analysis or CaseAnalysis()], **mining)
    miner.observe_many(events)
    return miner


def traces(*paths):
    """Ended cases, at an event a minute."""
    return [
        (str(case), activity, step * MINUTE, step == len(path) - 1)
        for case, path in enumerate(paths)
        for step, activity in enumerate(path)
    ]


def activity(snapshot, name):
    return next(each for each in snapshot.activities if each.name == name)


def variants(snapshot):
    return [("".join(each.path), each.count) for each in snapshot.variants.top]


@settings(max_examples=80)
@given(streams(), minings)
def test_waiting_cases_are_those_of_a_naive_model_at_every_cut(events, mining):
    miner = mined([], **mining)
    del mining["budget"]
    for cut, event in enumerate(events, 1):
        miner.observe(*event)
        assert_waiting(miner.snapshot(), events[:cut], **mining)
    for name in "abcde":
        assert msgspec.to_builtins(miner.waiting_cases(name)) == longest_waiting(
            events, name, **mining
        )
    everywhere = [case["since"] for case in longest_waiting(events, **mining)]
    assert [case.since for case in miner.waiting_cases()] == everywhere


@pytest.mark.parametrize("disorder", [0, 30, 10**6])
@pytest.mark.parametrize("leaving", ["oldest", "newest", "any"])
def test_long_queues_stay_in_order(disorder, leaving):
    chance, events, waiting = random.Random(disorder), [], []
    miner = mined([])
    for n in range(6000):
        time = (n // 5 + chance.randint(0, disorder)) * SECOND
        if waiting and chance.random() < (0.25 if n % 3000 < 1500 else 0.72):
            place = {"oldest": 0, "newest": -1, "any": chance.randrange(len(waiting))}[leaving]
            events.append((waiting.pop(place), "b", time, n % 3 > 0))
        else:
            waiting.append(str(n))
            events.append((str(n), "a", None if n % 50 == 0 else time, False))
        miner.observe(*events[-1])
        if n % 500 == 499:
            assert_waiting(miner.snapshot(), events)
            assert (
                msgspec.to_builtins(miner.waiting_cases("a")) == longest_waiting(events, "a")[:100]
            )


def test_a_summary_of_many_cases_is_a_sample_that_never_overstates():
    events = [("left", "a", 0, False), ("left", "b", 10_000 * SECOND, True)]
    events += [(str(n), "a", n * SECOND, False) for n in range(3 * EXACT_CASES + 7)]
    miner = mined(events)
    got, true = activity(miner.snapshot(), "a"), 3 * EXACT_CASES + 6 - 10_000
    assert (got.open, got.open_since) == (3 * EXACT_CASES + 7, "1970-01-01T00:00:00Z")
    assert true - 4 < got.overdue <= true
    section = msgspec.msgpack.decode(miner.summary().sections["cases"], type=Section)
    assert len(section.queues[0].times) <= EXACT_CASES
    assert len(msgspec.msgpack.decode(section.listing, type=Listing).cases["a"]) == 100


def test_cases_at_more_activities_than_a_summary_lists_are_still_counted():
    events = [(str(n), f"step {9999 - n}", n, False) for n in range(MAX_ACTIVITIES + 130)]
    miner = mined([*events, ("another", "step 9880", 5000, False)])
    got = miner.snapshot()
    listed = {each.name: each.open for each in got.activities if each.open is not None}
    assert (got.cases.unlisted, listed["step 9880"], set(listed.values())) == (30, 2, {1, 2})
    assert sum(listed.values()) + got.cases.unlisted == got.cases.open
    assert (activity(got, "step 9899").open, miner.waiting_cases()[0].case_id) == (None, "0")
    with pytest.raises(ValueError, match="too many activities"):
        miner.waiting_cases("step 9899")


def test_one_case_that_moved_on_does_not_show_what_is_usual():
    events = [*traces("ab"), *((f"x{n}", "a", MINUTE, False) for n in range(9))]
    got = activity(mined([*events, ("y", "c", 9 * MINUTE, False)]).snapshot(), "a")
    assert (got.overdue, got.backlog) == (9, False)


def steady_work(chance, cases, spread):
    events = []
    for n in range(cases):
        took = round(chance.lognormvariate(0, spread) * 100 * MINUTE)
        events += [(str(n), "a", n * MINUTE, False), (str(n), "b", n * MINUTE + took, True)]
    return sorted((event for event in events if event[2] < cases * MINUTE), key=lambda e: e[2])


@pytest.mark.parametrize("spread", [0.2, 1, 1.5])
def test_a_backlog_is_cases_that_stop_and_not_a_long_tail(spread):
    events = steady_work(random.Random(0), 20_000, spread)
    assert not activity(mined(events).snapshot(), "a").backlog
    stopped = [
        event for event in events if event[1] == "a" or int(event[0]) % 10 or int(event[0]) < 12_000
    ]
    assert activity(mined(stopped).snapshot(), "a").backlog


def test_a_partition_that_is_behind_is_judged_by_its_own_clock():
    slow = mined([*traces("ab"), ("x", "a", MINUTE, False)]).summary()
    quick = mined([("y", "c", 60 * MINUTE, False)]).summary()
    assert merge([slow, quick]).cases.overdue == 1
    assert merge([slow, quick], InputFacts(complete_until=NO_TIME)).cases.overdue == 0


def test_a_case_whose_next_event_is_held_back_is_not_overdue():
    events = [
        *traces("ab"),
        ("y", "a", 2 * MINUTE, False),
        ("x", "a", 2 * MINUTE + 5 * SECOND, False),
    ]
    summary = mined(
        [*events, ("x", "b", 2 * MINUTE + 20 * SECOND, True)], grace=10 * SECOND
    ).summary()
    for now, overdue in [(NO_TIME, 0), (3 * MINUTE + SECOND, 1), (60 * MINUTE, 1)]:
        got = activity(merge([summary], InputFacts(complete_until=now)), "a")
        assert (got.open, got.overdue) == (2, overdue)


def test_cycle_times_and_variants_are_of_ended_cases_only():
    events = [
        *traces("abc", "abc", "ac", "a"),
        ("dropped", "a", 0, False),
        ("timed out", "z", 0, False),
    ]
    events.append(("open", "a", 60 * MINUTE, False))
    got = mined(events, max_cases=1, case_timeout=5 * MINUTE).snapshot()
    assert (got.cases.open, got.cases.ended, got.cases.dropped, got.cases.untracked) == (1, 5, 1, 0)
    assert variants(got) == [("abc", 2), ("a", 1), ("z", 1), ("ac", 1)]
    assert (got.variants.accuracy, got.variants.accuracy_floor) == (1, 0.8)
    seconds = got.cases.seconds
    assert (seconds.min, seconds.max, seconds.total, seconds.mean) == (0, 120, 300, 60)
    assert got.variants.top[0].seconds.total == 240
    assert (got.first_event, got.last_event) == ("1970-01-01T00:00:00Z", "1970-01-01T01:00:00Z")


def test_a_case_past_the_length_is_counted_as_such_and_keeps_its_cycle_time():
    miner = mined([*traces("abc", "abcd"), *traces("abcde")[:4]], CaseAnalysis(max_path=3))
    got, (waiting,) = miner.snapshot(), miner.waiting_cases()
    assert (variants(got), got.variants.too_long, got.variants.accuracy) == ([("abc", 1)], 1, 0.5)
    assert got.cases.seconds.max == 180
    assert (waiting.activity, waiting.path, waiting.path_cut) == ("d", ["a", "b", "c"], True)


def test_a_path_that_a_lower_limit_cuts_on_restoring_is_in_no_variant():
    first = mined([*traces("abcde")[:4], ("short", "a", 0, False)])
    miner = restored(first, analyses=[CaseAnalysis(max_path=3)])
    (waiting,) = miner.waiting_cases("d")
    assert (waiting.path, waiting.path_cut) == (["a", "b", "c"], True)
    miner = restored(first, analyses=[CaseAnalysis(max_path=3)], case_timeout=MINUTE)
    miner.observe_many([("short", "b", 1, True), ("next", "a", 60 * MINUTE, False)])
    got = miner.snapshot()
    assert (variants(got), got.variants.too_long, got.variants.accuracy) == ([("ab", 1)], 1, 0.5)


def test_paths_among_many_activities():
    path = [f"step {n}" for n in range(0, 20_000, 11)]
    miner = mined([(str(n), f"step {n}", 0, False) for n in range(20_000)])
    miner.observe_many(("long", name, 1, name == path[-1]) for name in path)
    assert miner.snapshot().variants.top[0].path == path


def test_a_variant_that_becomes_common_late_gets_into_a_full_cache():
    early = [name for name in ("a", "b", "c") for _ in range(5)]
    late = [path for n in range(60) for path in ("new", f"{n:02}")]
    assert (
        variants(mined(traces(*early, *late), CaseAnalysis(variant_budget=4)).snapshot())[0][0]
        == "new"
    )


def test_variants_that_are_turned_on_later_say_how_much_they_missed():
    miner = mined(traces("ab", "ab", "ab"), CaseAnalysis(variant_budget=0))
    assert (miner.snapshot().variants, miner.snapshot().cases.seconds.total) == (None, 180)
    miner = restored(miner, analyses=[CaseAnalysis()])
    miner.observe_many(traces("ab"))
    assert miner.snapshot().variants.accuracy == 0.25


def test_cases_from_before_the_analysis_are_mined_on_and_left_out_with_a_count():
    before = Miner()
    before.observe_many([("old", "a", 0, False), ("older", "a", 0, False)])
    miner = restored(before, analyses=[CaseAnalysis()])
    miner.observe_many([("old", "b", MINUTE, True), *traces("ab")])
    miner = restored(miner, analyses=[CaseAnalysis()])
    got, (waiting,) = miner.snapshot(), miner.waiting_cases()
    assert (got.arcs[0].count, variants(got), got.cases.untracked) == (2, [("ab", 1)], 1)
    assert (got.cases.seconds.total, got.first_event) == (60, None)
    assert (waiting.case_id, waiting.started, waiting.path) == ("older", None, None)


def test_a_far_future_time_makes_nothing_overdue_and_is_not_the_last_event():
    miner = mined([*traces("ab"), ("x", "a", MINUTE, False)])
    with pytest.warns(UserWarning, match="future"):
        miner.observe("wrong", "a", at("2999-01-01"))
    assert (miner.snapshot().cases.overdue, miner.snapshot().last_event) == (
        0,
        "1970-01-01T00:01:00Z",
    )


@pytest.mark.filterwarnings("ignore:an event from the future")
def test_a_far_future_time_is_in_no_limit_and_no_cycle_time():
    events = [*traces("ab"), ("wrong", "a", 0, False), ("wrong", "b", at("2999-01-01"), True)]
    got = mined(events).snapshot()
    assert (activity(got, "a").overdue_after, got.cases.seconds.max) == (60, 60)
    assert variants(got) == [("ab", 2)]


def test_a_log_with_no_times_has_variants_and_does_not_claim_that_none_is_overdue():
    got = mined(
        [("1", "a", None, False), ("1", "b", None, True), ("2", "a", None, False)]
    ).snapshot()
    assert (variants(got), activity(got, "a").open) == ([("ab", 1)], 1)
    assert {got.cases.overdue, got.cases.seconds, got.cases.as_of, got.first_event} == {None}


def test_ids_are_in_no_snapshot_and_can_be_kept_out_of_shards():
    events = [("jane.doe", "a", 0, False)]
    assert "jane" not in str(mined(events).snapshot().to_dict())
    hidden = mined(events, CaseAnalysis(hide_case_ids=True))
    assert b"jane" not in msgspec.msgpack.encode(hidden.summary())
    assert [(case.case_id, case.path) for case in hidden.waiting_cases()] == [(None, ["a"])]


def test_long_variants_do_not_crowd_the_arcs_out_of_a_message():
    chance = random.Random(0)
    whole = mined(traces(*(chance.choices("abcdef", k=900) for _ in range(20)))).snapshot()
    value = encode_within(whole, as_container, 6000)
    assert (len(value) <= 6000, decode_snapshot(value).arcs) == (True, whole.arcs)


def test_the_library_says_how_to_turn_it_on():
    assert (Miner().snapshot().variants, Miner().snapshot().cases.untracked) == (None, None)
    with pytest.raises(ValueError, match="CaseAnalysis"):
        Miner().waiting_cases()
    with pytest.raises(ValueError, match="max_path"):
        CaseAnalysis(max_path=-1)
