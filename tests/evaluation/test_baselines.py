"""The earlier methods against models that scan."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import POLICIES
from livemap_evaluation.baselines import LossyCounting, LossyCountingWithBudget, SlidingWindow
from livemap_evaluation.experiment import limit
from livemap_evaluation.method import Livemap, Stream, feed, feed_and_weigh
from tests.support.answers import true_events
from tests.support.needs import REAL_LOGS, needs_speed

# Cases and activities share names here, as they may in a log.
streams = st.lists(
    st.tuples(
        st.sampled_from("ab123"),
        st.sampled_from("aaabbcde"),
        st.sampled_from([False] * 7 + [True]),
    ),
    min_size=30,
    max_size=80,
)


class NaiveLossy:
    def __init__(self, budget=None):
        self.budget, self.bucket = budget, 0
        self.entries, self.last = {}, {}

    def observe(self, case, activity):
        self.count(("activity", activity))
        if self.count(("case", case)):
            self.count(("arc", self.last[case], activity))
        self.last[case] = activity

    def count(self, key):
        held = key in self.entries
        if not held and len(self.entries) == self.budget:
            self.clean(min(map(sum, self.entries.values())))
        f, delta = self.entries.get(key, (0, self.bucket))
        self.entries[key] = (f + 1, delta)
        return held

    def clean(self, bucket):
        self.bucket = bucket
        self.entries = {key: entry for key, entry in self.entries.items() if sum(entry) > bucket}

    def check(self, miner):
        kinds = Counter(key[0] for key in self.entries)
        assert miner.arcs() == {k[1:]: f for k, (f, _) in self.entries.items() if k[0] == "arc"}
        assert miner.map_words() == 3 * kinds["activity"] + 4 * kinds["arc"]
        assert miner.case_words() == 4 * kinds["case"]


@settings(max_examples=50)
@given(streams, st.integers(3, 25))
def test_lossy_counting_with_budget(events, budget):
    miner, model = LossyCountingWithBudget(budget), NaiveLossy(budget)
    for case, activity, end in events:
        miner.observe(case, activity, end)
        model.observe(case, activity)
        model.check(miner)


@settings(max_examples=50)
@given(streams, st.integers(3, 25))
def test_lossy_counting(events, width):
    miner, model = LossyCounting(width), NaiveLossy()
    for index, (case, activity, end) in enumerate(events):
        if index % width == 0:
            model.clean(index // width)
        miner.observe(case, activity, end)
        model.observe(case, activity)
        model.check(miner)


@settings(max_examples=50)
@given(streams, st.integers(3, 25))
def test_a_window_holds_the_map_of_its_events(events, length):
    miner = SlidingWindow(length)
    for index, event in enumerate(events):
        miner.observe(*event)
        recent = events[: index + 1][-length:]
        window = Stream("window", recent)
        ended = {case: end for case, _, end in recent}
        assert miner.arcs() == window.arcs
        assert miner.map_words() == (
            2 * window.activity_count + 3 * len(window.arcs) + 3 * len(recent)
        )
        assert miner.case_words() == 3 * list(ended.values()).count(False)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in REAL_LOGS]
)
@pytest.mark.parametrize("budget", [12, 200])
def test_lcb_on_real_logs(name, budget):
    needs_speed(name != "sepsis")
    events = [(case, activity, end) for case, activity, _, end in true_events(name)[:15_000]]
    miner, model = LossyCountingWithBudget(budget), NaiveLossy(budget)
    feed(miner, Stream(name, events))
    for case, activity, _ in events:
        model.observe(case, activity)
    model.check(miner)


# Three activities and the arcs a>b (twice) and b>c. Two cases are open, but only before any arc.
WORKED = Stream(
    "worked",
    [("1", "a", False), ("2", "a", False), ("1", "b", True), ("2", "b", False), ("2", "c", True)],
)


@pytest.mark.parametrize("policy", POLICIES)
def test_words_follow_the_papers_table(policy):
    peaks = {"lru": (17, 17), "lfu": (12, 12), "lfu-da": (17, 17), "lfu-lanes": (24, 24)}
    assert feed_and_weigh(Livemap(policy, 100), WORKED) == (*peaks[policy], 6)


def test_lcb_is_charged_for_every_case():
    assert feed_and_weigh(LossyCountingWithBudget(100), WORKED) == (25, 17, 8)


def test_accuracy_counts_too_much_as_it_does_too_little():
    assert WORKED.accuracy({("a", "b"): 2}) == 2 / 3
    assert WORKED.accuracy({("a", "b"): 3, ("b", "c"): 1, ("c", "a"): 1}) == 1 / 3


def test_the_limit_holds_the_heaviest_arcs_and_their_ends():
    assert limit(WORKED, 0.6) == (3, 2 / 3, (10, 7, 6))
    assert limit(WORKED, 0.7) == (5, 1, (12, 12, 6))
