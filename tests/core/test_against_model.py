"""Every policy against the naive model, and a restored miner against an undisturbed one."""

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import POLICIES, Miner
from livemap.core.state import MinerState
from tests.core.naive import NaiveMiner

streams = st.lists(
    st.tuples(
        st.sampled_from("12345"),
        st.sampled_from("aaabbcdefg"),
        st.integers(-3, 8),
        st.sampled_from([False] * 7 + [True]),
    ),
    min_size=20,
    max_size=80,
).map(lambda steps: list(_timed(steps)))
budgets = st.integers(3, 16)
case_budgets = st.sampled_from([1, 3, 100])
timeouts = st.sampled_from([None, 12])


def _timed(steps):
    time = 0
    for case, activity, step, end in steps:
        time += step
        yield case, activity, time, end


def restored(miner, **settings):
    stored = msgspec.msgpack.encode(miner.dump())
    successor = Miner(**settings)
    successor.load(msgspec.msgpack.decode(stored, type=MinerState))
    return successor


@pytest.mark.parametrize("policy", ["lru", "lfu", "lfu-da"])
@settings(max_examples=120)
@given(streams, budgets, case_budgets, timeouts, st.sampled_from([(), ("g",)]))
def test_the_miner_follows_the_rules(policy, events, budget, max_cases, timeout, ends):
    miner = Miner(policy, budget, max_cases=max_cases, case_timeout=timeout, end_activities=ends)
    model = NaiveMiner(policy, budget, max_cases, timeout, ends)
    for event in events:
        miner.observe(*event)
        model.observe(*event)
        got = miner.snapshot()
        activities = {a.name: (a.count, a.starts, a.ends) for a in got.activities}
        assert activities == {
            name: (e["count"], e["starts"], e["ends"]) for name, e in model.activities.items()
        }
        assert {(a.source, a.target): a.count for a in got.arcs} == {
            pair: e["count"] for pair, e in model.arcs.items()
        }
        assert len(got.activities) + len(got.arcs) == got.budget_used <= budget
        assert all(arc.source in activities and arc.target in activities for arc in got.arcs)

    held = sum(e["count"] for e in model.arcs.values())
    assert got.accuracy == (held / model.observed if model.observed else 1)
    possible = model.observed + model.dropped
    assert got.accuracy_floor == (held / possible if possible else 1)
    assert (got.cases.open, got.cases.ended, got.cases.dropped) == (
        len(model.cases),
        model.ended,
        model.dropped,
    )
    assert got.late == model.late
    for arc in got.arcs:
        times = [time / 1e6 for time in model.arcs[arc.source, arc.target]["times"]]
        if times:
            assert (arc.seconds.min, arc.seconds.max) == (min(times), max(times))
            assert arc.seconds.total == pytest.approx(sum(times))
            assert arc.seconds.mean == pytest.approx(sum(times) / len(times))
        else:
            assert arc.seconds is None


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=60)
@given(streams, budgets, case_budgets, timeouts, st.sampled_from([None, 6]), st.integers(1, 9))
def test_restoring_changes_nothing(policy, events, budget, max_cases, timeout, grace, every):
    rules = {
        "policy": policy,
        "budget": budget,
        "max_cases": max_cases,
        "case_timeout": timeout,
        "grace": grace,
    }
    steady, disturbed = Miner(**rules), Miner(**rules)
    for index, event in enumerate(events):
        if index % every == 0:
            disturbed = restored(disturbed, **rules)
        steady.observe(*event)
        disturbed.observe(*event)
    assert disturbed.snapshot() == steady.snapshot()
    assert disturbed.dump().cases == steady.dump().cases


@settings(max_examples=60)
@given(streams, st.sampled_from(list(POLICIES)), st.sampled_from(list(POLICIES)), budgets)
def test_other_settings_keep_the_map_and_fit_it(events, before, after, budget):
    miner = Miner(before, 100)
    miner.observe_many(events)
    whole = miner.snapshot()
    fitted = restored(miner, policy=after, budget=budget, max_cases=2).snapshot()

    assert (fitted.policy, fitted.budget, fitted.events) == (after, budget, whole.events)
    assert fitted.budget_used <= budget
    assert set(fitted.arcs) <= set(whole.arcs)
    assert set(fitted.activities) <= set(whole.activities)
    assert fitted.arcs == whole.arcs or whole.budget_used > budget
    assert fitted.cases.open == min(2, whole.cases.open)
    assert fitted.cases.open + fitted.cases.dropped == whole.cases.open
