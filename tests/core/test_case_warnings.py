"""What the map says when cases go on, come twice or are forgotten, and when it says nothing."""

import pytest

from livemap import CaseAnalysis, Miner
from livemap.settings import MiningSettings
from livemap.settings.hints import mining_hints
from tests.support.maps import SECOND, codes, synthetic_events

HOUR = 3600 * SECOND


def mined(traces, **settings):
    """The cases run side by side, with a step an hour."""
    options = {"end_activities": "z", "after_end": "continue", "analyses": [CaseAnalysis()]}
    miner = Miner(**options | settings)
    steps = [(n, case, step) for case, trace in enumerate(traces) for n, step in enumerate(trace)]
    for n, case, step in sorted(steps):
        miner.observe(str(case), step, n * HOUR + case)
    return miner.snapshot()


@pytest.mark.parametrize(
    ("traces", "warned"),
    [
        (["abz"] * 12 + ["abzs"] * 8, False),
        (["abzzz"] * 20, False),
        (["abzabz"] * 20, False),
        (["azbc"] * 5, False),
        (["abzs"] * 20, True),
        (["azbcd"] * 12 + ["az"] * 8, True),
    ],
    ids=["a survey", "edits", "ids used again", "too few", "always", "the rest of a process"],
)
def test_an_end_activity_that_looks_wrongly_chosen(traces, warned):
    assert codes(mined(traces)) == ["cases_go_on"] * warned


def test_a_case_that_returns_after_it_was_forgotten_is_owned_up_to():
    got = mined(["azs"] * 3 + ["az"] * 20, max_ended_cases=5)
    assert (codes(got), got.cases.forgotten, got.cases.open) == (["ended_forgotten"], 18, 3)
    assert got.accuracy_floor < 1
    assert codes(mined(["az"] * 20 + ["aza"], max_ended_cases=5)) == []


@pytest.mark.parametrize(("again", "warned"), [(0, False), (30, True)])
@pytest.mark.parametrize("count", [300, 30_000])
def test_a_replay_is_noticed_early_and_late(count, again, warned):
    events, miner = synthetic_events(count), Miner()
    miner.observe_many((*event[:3], False) for event in [*events, *events[count - again * 5 :]])
    assert codes(miner.snapshot()) == ["events_replayed"] * warned


def test_cases_that_begin_at_their_end_get_a_hint():
    mining = MiningSettings(end_activity=["z"])
    assert mining_hints(mining, mined(["abz"] * 40 + ["z"]), finished=True) == []
    [hint] = mining_hints(mining, mined(["abz"] * 40 + ["z"] * 10), finished=True)
    assert "begin with an --end-activity" in hint
