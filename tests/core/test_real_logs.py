"""The public logs against their right answers."""

import pytest

from livemap import Miner
from tests.support.maps import arcs, counts, real_events, right_counts
from tests.support.needs import REAL_LOGS, expected


@pytest.mark.parametrize("name", REAL_LOGS)
def test_exact_map_and_expected_accuracies(name):
    answer, events = expected(name), real_events(name)
    miner = Miner()
    miner.observe_many(events)
    assert counts(miner.snapshot()) == right_counts(answer)
    assert (miner.snapshot().cases.ended, miner.snapshot().late) == (answer["cases"], 0)

    true = {(source, target): count for source, target, count in answer["arcs"]}
    for policy in ("lru", "lfu", "lfu-da"):
        for budget, accuracy in answer["accuracy_by_policy_and_budget"][policy].items():
            miner = Miner(policy=policy, budget=int(budget))
            miner.observe_many(events)
            got = miner.snapshot()
            held = arcs(got)
            loss = sum(
                abs(true.get(arc, 0) - held.get(arc, 0)) for arc in true.keys() | held.keys()
            )
            assert round(got.accuracy, 6) == accuracy, (policy, budget)
            assert got.accuracy == pytest.approx(1 - loss / sum(true.values()), abs=1e-12)
