"""The lfu-lanes policy, against a model that scans."""

import zlib
from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import Miner
from livemap_evaluation.clicks import synthetic_clicks
from tests.core.test_against_model import restored
from tests.support.maps import arcs


class NaiveLanes:
    """Both tables are kept in order of recency, so that `min` takes the least recent of equals."""

    def __init__(self, budget):
        self.budget = budget
        self.activities, self.arcs, self.last = {}, {}, {}
        self.lost = Counter()

    def observe(self, case, activity):
        self.count(self.activities, activity, spared=())
        source = self.last.get(case)
        if source in self.activities:
            self.count(self.arcs, (source, activity), spared=(source, activity))
        self.last[case] = activity

    def count(self, table, key, spared):
        if key not in table and len(self.activities) + len(self.arcs) == self.budget:
            self.evict(spared)
        table[key] = table.pop(key, 0) + 1

    def evict(self, spared):
        degrees = Counter(name for arc in self.arcs for name in set(arc))
        loose = [name for name in self.activities if not degrees[name] and name not in spared]
        if loose:
            del self.activities[min(loose, key=self.activities.get)]
            return

        def lane(arc):
            return zlib.crc32("".join(arc).encode()) % 12

        def rank(arc):
            weight = 6 if any(degrees[name] == 1 for name in arc) else 10
            return weight * self.arcs[arc] + 5 * self.lost[lane(arc)], lane(arc)

        victim = min(self.arcs, key=rank)
        self.lost[lane(victim)] += self.arcs.pop(victim)


@settings(max_examples=80)
@given(
    st.lists(st.tuples(st.sampled_from("123"), st.sampled_from("aaabbcdefgh")), min_size=60),
    st.integers(3, 30),
    st.integers(1, 40),
)
def test_it_follows_its_rules_through_restarts(events, budget, every):
    miner, model, whole = Miner("lfu-lanes", budget), NaiveLanes(budget), NaiveLanes(10_000)
    for index, (case, activity) in enumerate(events):
        if index % every == 0:
            miner = restored(miner, policy="lfu-lanes", budget=budget)
        miner.observe(case, activity, None)
        model.observe(case, activity)
        whole.observe(case, activity)
        got = miner.snapshot()
        assert {a.name: a.count for a in got.activities} == model.activities
        assert arcs(got) == model.arcs
        assert Counter(model.arcs) <= Counter(whole.arcs)
        assert Counter(model.activities) <= Counter(whole.activities)


def test_it_beats_lfu_when_the_process_drifts():
    clicks = synthetic_clicks(20_000, 2_000, 100, open_cases=20, phases=5)
    events = [(case, activity, None, end) for case, activity, end in clicks]
    lfu, lanes = Miner("lfu", 300), Miner("lfu-lanes", 300)
    lfu.observe_many(events)
    lanes.observe_many(events)
    assert lanes.snapshot().accuracy > lfu.snapshot().accuracy + 0.05


def test_any_name_has_a_lane():
    miner = Miner("lfu-lanes")
    miner.observe_many(("1", name, None, False) for name in ("Prüfen", "\ud800", ""))
    assert arcs(miner.snapshot()) == {("Prüfen", "\ud800"): 1, ("\ud800", ""): 1}
