"""Ends, duplicates, starts and rework at once: against the naive model, and across restores."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import CaseAnalysis, DeclareAnalysis, HistoryAnalysis, Miner, RuleChecks
from livemap.analyses.analysis import iso_time
from livemap.core.duplicates import RecentIds
from livemap.core.hashing import with_bytes, with_word
from livemap.mining.merge import merge
from tests.core.naive_cases import ACTIVITY_COUNTS, NaiveCases, Sent
from tests.core.test_against_model import restored

RULES = ["Precedence[a, b]", "Response[b, z]", "Chain Response[a, c]", "Init[a]", "End[z]"]


def _stream(chance):
    """Each stream has its own mixture, so that some are plain and some have everything."""
    starts, running, ids, sources = (chance.choice([0, 0.4]) for _ in range(4))
    events, time = [], 0
    for _ in range(chance.randint(10, 70)):
        time += chance.choice([-2, 0, 1, 3, 8])
        event = Sent(
            chance.choice("1234"),
            chance.choice("aabbcrzzy"),
            time,
            chance.random() < 0.05,
            chance.choice("PQR"),
            time - chance.choice([-1, 0, 1, 4, 20]) if chance.random() < starts else None,
            chance.random() < running,
            chance.choice("12345") if chance.random() < 2 * ids else None,
            chance.choice("ST") if chance.random() < 2 * sources else None,
        )
        events.append(event)
    return events


streams = st.randoms(use_true_random=True).map(_stream)
meanings = st.fixed_dictionaries(
    {
        "end_activities": st.sampled_from([("z",), ("y", "z"), ()]),
        "after_end": st.sampled_from(["continue", "continue", "new"]),
        "reopen_activities": st.sampled_from([(), ("r",)]),
        "skip_repeats": st.booleans(),
        "nodes": st.sampled_from(["activity", "activity", "resource"]),
    }
)


def assert_total(seconds, times, extremes=True):
    assert (seconds is None) == (not times)
    if times:
        assert (seconds.total, seconds.mean) == pytest.approx(
            (sum(times) / 1e6, sum(times) / len(times) / 1e6)
        )
        assert not extremes or (seconds.min, seconds.max) == (min(times) / 1e6, max(times) / 1e6)


@settings(max_examples=200)
@given(streams, meanings, st.integers(1, 3), st.integers(3, 40))
def test_partitions_that_are_restored_on_the_way_follow_the_model(events, rules, partitions, every):
    options = rules | {"analyses": [CaseAnalysis(top_variants=100)]}
    miners, model = [Miner(**options) for _ in range(partitions)], NaiveCases(**rules)
    for index, event in enumerate(events):
        if index % every == 0:
            miners = [restored(miner, **options) for miner in miners]
        miners[int(event.case_id) % partitions].observe(**event._asdict())
        model.observe(event)
    got = merge([miner.summary() for miner in miners])

    counts = {name: getattr(got, name) for name in ("duplicates", "skipped", "start_events")}
    assert +Counter(counts) == model.counts
    assert got.events + sum(counts.values()) == len(events) == sum(m.taken() for m in miners)
    assert (got.cases.open, got.cases.ended) == (len(model.open()), len(model.ended()))
    assert got.cases.continued == sum(case.continued for case in model.cases)
    assert got.cases.reopened == sum(case.reopened for case in model.cases)
    cycles = [case.cycle for case in model.ended() if case.cycle >= 0]
    assert_total(got.cases.seconds, cycles, extremes=not got.cases.reopened)
    assert {tuple(each.path): each.count for each in got.variants.top} == model.variants()

    activities, arcs = model.activities(), model.arcs()
    assert {each.name for each in got.activities} == activities.keys()
    for each in got.activities:
        true = activities[each.name]
        assert_total(each.seconds, true.pop("work"))
        assert {name: getattr(each, name) for name in ACTIVITY_COUNTS} == true
    assert {(arc.source, arc.target) for arc in got.arcs} == arcs.keys()
    for arc in got.arcs:
        true = arcs[arc.source, arc.target]
        assert (arc.count, arc.cases, arc.rework) == (true["count"], true["cases"], true["rework"])
        assert_total(arc.seconds, true["times"])
        assert_total(arc.waiting, true["waits"])

    places = {case.id: (*case.place(), case.began) for case in model.open()}
    assert {
        each.case_id: (each.activity, each.since, each.running, each.started)
        for miner in miners
        for each in miner.waiting_cases()
    } == {id: (at, iso_time(t), runs, iso_time(b)) for id, (at, t, runs, b) in places.items()}
    queues = [*got.activities, *got.cases.at_evicted]
    assert {q.name: q.open for q in queues if q.open} == Counter(p[0] for p in places.values())
    running = Counter(place[0] for place in places.values() if place[2])
    assert {q.name: q.running for q in queues if q.running} == running


budgets = st.fixed_dictionaries(
    {
        "budget": st.sampled_from([4, 12, 100]),
        "max_cases": st.sampled_from([2, 100]),
        "max_ended_cases": st.sampled_from([0, 1, 100]),
        "event_id_window": st.sampled_from([3, 100]),
        "case_timeout": st.sampled_from([None, 15]),
        "grace": st.sampled_from([None, 5]),
    }
)


@settings(max_examples=80)
@given(streams, meanings, budgets, st.sampled_from([2, 100]), st.integers(2, 9))
def test_within_small_budgets_restoring_changes_nothing(events, rules, limits, max_path, every):
    analyses = [
        CaseAnalysis(variant_budget=3, max_path=max_path),
        HistoryAnalysis(),
        DeclareAnalysis(max_path=max_path),
        RuleChecks([*RULES, "r -> z within 0.00001s"]),
    ]
    options = rules | limits | {"analyses": analyses}
    steady, disturbed = Miner(**options), Miner(**options)
    for index, event in enumerate(events):
        if index % every == 0:
            disturbed = restored(disturbed, **options)
        steady.observe(**event._asdict())
        disturbed.observe(**event._asdict())
        assert steady.cases.ended <= limits["max_ended_cases"]
        assert steady.cases.ended + steady.cases.size() <= limits["max_cases"]
    got = steady.snapshot()
    assert disturbed.snapshot() == got
    assert disturbed.dump().cases == steady.dump().cases
    assert disturbed.dump().endings == steady.dump().endings
    assert all(min(c.pending, c.fulfilled) >= 0 for c in got.checks)
    assert all((a.repeated_in or 0) <= (a.cases or 0) <= a.count for a in got.activities)


@settings(max_examples=40)
@given(streams, meanings, meanings, st.booleans(), st.booleans())
def test_any_setting_may_change_between_runs(events, before, after, had_analyses, has_analyses):
    analyses = [CaseAnalysis(), HistoryAnalysis(), RuleChecks(RULES)]
    miner = Miner(**before, analyses=analyses * had_analyses)
    for index, event in enumerate(events):
        if index == len(events) // 2:
            miner = restored(miner, **after, analyses=analyses * has_analyses)
        miner.observe(**event._asdict())
    got = miner.snapshot()
    assert miner.taken() == len(events)
    assert min(got.cases.ended, got.cases.untracked or 0) >= 0
    assert all(min(c.pending, c.fulfilled) >= 0 for c in got.checks)


@settings(max_examples=30)
@given(streams, meanings)
def test_no_name_outlives_the_cases_that_hold_it(events, rules):
    miner = Miner(budget=3, max_cases=3, analyses=[CaseAnalysis(variant_budget=0)], **rules)
    bare = Miner(budget=3, max_cases=3, **rules)
    for event in events:
        miner.observe(**event._asdict())
        bare.observe(**event._asdict())
    for each in (miner, bare):
        assert len(each.cases.names) == len(
            restored(
                each, budget=3, analyses=[CaseAnalysis()] * (each is miner), **rules
            ).cases.names
        )


@settings(max_examples=40)
@given(st.randoms(use_true_random=True), st.sampled_from([1, 5, 64, 150]))
def test_exactly_the_last_ids_are_remembered(chance, window):
    ids, recent = RecentIds(window), []
    for step in range(500):
        if step % 170 == 0:
            stored, ids = ids.dump(), RecentIds(window)
            ids.load(stored)
        key = with_word(0, chance.randrange(2 * window))
        assert ids.add(key) == (key not in recent)
        recent = recent if key in recent else [*recent, key][-window:]


def test_stored_hashes_never_change():
    texts = [b"", b"1", b"12345678", "déjà vu, again and again".encode(), b"\xff" * 9]
    assert [with_bytes(1, text) for text in texts] == [
        1558447294407682798,
        3426030872885582729,
        745520185804242228,
        3855843596804910392,
        3309165887964432265,
    ]
