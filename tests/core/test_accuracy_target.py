"""The accuracy target holds after every event, until the budget binds and says so."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import POLICIES, Miner
from livemap.mining.merge import merge
from livemap_evaluation.clicks import synthetic_clicks
from tests.core.test_against_model import restored
from tests.support.maps import arcs

streams = st.lists(
    st.tuples(
        st.integers(0, 5), st.sampled_from("aaaabbbcdefghij"), st.sampled_from([False] * 9 + [True])
    ),
    min_size=30,
    max_size=90,
)
targets = st.sampled_from([0.1, 0.5, 2 / 3, 0.8, 0.9, 0.99, 1.0]) | st.floats(0.01, 1)
AMPLE = 1000


class Truth:
    """The exact arcs, counted apart from any miner."""

    def __init__(self):
        self.arcs = Counter()
        self._last = {}

    def observe(self, case, activity, end):
        if case in self._last:
            self.arcs[self._last.pop(case), activity] += 1
        if not end:
            self._last[case] = activity

    def accuracy(self, snapshot):
        held = Counter(arcs(snapshot))
        assert held <= self.arcs
        return held.total() / self.arcs.total() if self.arcs else 1


def codes(snapshot):
    return [warning.code for warning in snapshot.warnings]


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=40)
@given(streams, targets, st.integers(1, 3), st.integers(1, 20))
def test_the_target_holds_across_partitions_and_restarts(policy, events, target, partitions, every):
    rules = {"policy": policy, "budget": AMPLE, "accuracy": target}
    steady = [Miner(**rules) for _ in range(partitions)]
    disturbed = [Miner(**rules) for _ in range(partitions)]
    truth = Truth()
    for index, (case, activity, end) in enumerate(events):
        partition = case % partitions
        if index % every == 0:
            disturbed[partition] = restored(disturbed[partition], **rules)
        for miners in (steady, disturbed):
            miners[partition].observe(str(case), activity, index, end)
        truth.observe(case, activity, end)
        whole = merge([miner.summary() for miner in disturbed])
        assert whole.accuracy == truth.accuracy(whole) >= target
        assert codes(whole) == []
    assert [miner.dump() for miner in disturbed] == [miner.dump() for miner in steady]


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=40)
@given(streams, targets, st.integers(3, 30), st.integers(1, 20))
def test_only_the_budget_breaks_the_target_and_is_reported(policy, events, target, budget, every):
    rules = {"policy": policy, "budget": budget, "accuracy": target}
    miner, truth = Miner(**rules), Truth()
    uncapped = Miner(policy, AMPLE, accuracy=target)
    for index, (case, activity, end) in enumerate(events):
        if index % every == 0:
            miner = restored(miner, **rules)
        miner.observe(str(case), activity, index, end)
        uncapped.observe(str(case), activity, index, end)
        truth.observe(case, activity, end)
        got = miner.snapshot()
        missed = truth.accuracy(got) < target
        assert got.budget_used <= budget
        assert codes(got) == ["budget_reached"] * missed
        assert not missed or uncapped.summary().map.capacity > budget


def test_a_full_map_brings_back_an_evicted_source_for_the_target():
    miner = Miner("lfu", 3, accuracy=0.5)
    miner.observe_many((case, activity, None, False) for case, activity in ("1a", "2b", "3c", "1d"))
    assert arcs(miner.snapshot()) == {("a", "d"): 1}


@pytest.mark.parametrize("policy", POLICIES)
def test_the_map_stays_small_if_the_target_allows(policy):
    loose, strict = (Miner(policy, 100_000, accuracy=target) for target in (0.5, 1))
    for case, activity, end in synthetic_clicks(5_000, 500, 60, open_cases=10):
        loose.observe(case, activity, None, end)
        strict.observe(case, activity, None, end)
    assert loose.snapshot().accuracy >= 0.5
    assert strict.snapshot().accuracy == 1
    assert loose.snapshot().budget_used < strict.snapshot().budget_used / 2


@pytest.mark.parametrize("policy", POLICIES)
def test_a_larger_budget_lets_the_accuracy_recover(policy):
    events = [("1", activity, None, False) for activity in "abcdefgh"]
    miner = Miner(policy, 5, accuracy=0.9)
    miner.observe_many(events * 2)
    assert codes(miner.snapshot()) == ["budget_reached"]

    miner = restored(miner, policy=policy, budget=100, accuracy=0.9)
    miner.observe_many(events * 20)
    assert miner.snapshot().accuracy >= 0.9
    assert codes(miner.snapshot()) == []
