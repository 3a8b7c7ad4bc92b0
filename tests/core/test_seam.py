"""What a tracker hears, and how its state and its report get through."""

import re
from pathlib import Path

import msgspec

from livemap import Miner, Snapshot
from livemap.analyses import ANALYSES
from livemap.analyses.analysis import Analysis, Findings
from livemap.core.names import NO_ACTIVITY
from livemap.core.tracker import DROPPED, ENDED, TIMED_OUT, Tracker
from livemap.mining import merge
from livemap.wire.avro_schema import schema_of
from tests.core.test_against_model import restored


class Listening(Analysis):
    name = "listening"

    def __init__(self):
        self.heard = []

    def tracker(self, cases):
        return Listener(cases, self.heard)

    @staticmethod
    def report(parts, activities):
        return Findings()


class Listener(Tracker):
    def __init__(self, cases, heard):
        super().__init__(cases)
        self.heard = heard

    def event(self, case, activity, time):
        cases = self.cases
        last = None if cases.activity.values[case] == NO_ACTIVITY else cases.last_activity(case)
        self.heard.append((cases.id_of(case), last, cases.names.name(activity), time))

    def leave(self, case, how):
        self.heard.append((self.cases.id_of(case), self.cases.last_activity(case), how))

    def tick(self, clock):
        self.heard.append(clock)

    def load(self, state):
        self.heard.append(("loaded", state, self.cases.size()))


def test_a_tracker_hears_of_each_event_each_way_out_and_the_clock():
    analysis = Listening()
    miner = Miner(budget=3, max_cases=2, case_timeout=10, analyses=[analysis])
    events = [("1", "a", 0, False), ("1", "b", 1, True), ("2", "c", 1, False)]
    miner.observe_many([*events, ("3", "d", 0, False), ("4", "e", 5, False), ("4", "f", 12, False)])
    assert analysis.heard == [
        *(0, (b"1", None, "a", 0), 1, (b"1", "a", "b", 1), (b"1", "b", ENDED)),
        *((b"2", None, "c", 1), (b"3", None, "d", 0)),
        *(5, (b"4", None, "e", 5), (b"2", "c", DROPPED)),
        *(12, (b"3", "d", TIMED_OUT), (b"4", "e", "f", 12)),
    ]


def test_a_tracker_that_is_turned_on_learns_of_the_cases_before_any_is_dropped():
    miner, analysis = Miner(), Listening()
    miner.observe_many([("1", "a", 0, False), ("2", "a", 0, False)])
    restored(miner, max_cases=1, analyses=[analysis])
    assert analysis.heard == [("loaded", None, 2), (b"1", "a", DROPPED)]


def test_the_analysis_in_the_developers_guide(monkeypatch):
    guide = (Path(__file__).parents[2] / "docs" / "development.md").read_text()
    names = {}
    exec(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1], names)
    analysis = names["Longest"]
    field = ("longest_case", int | None, None)
    extended = msgspec.defstruct("Snapshot", [field], bases=(Snapshot,), frozen=True)
    monkeypatch.setitem(ANALYSES, analysis.name, analysis)
    monkeypatch.setattr(merge, "Snapshot", extended)

    one, other = Miner(analyses=[analysis()]), Miner(analyses=[analysis()])
    one.observe_many([("1", "a", 0, False), ("2", "a", 0, False), ("1", "b", 0, False)])
    one = restored(one, analyses=[analysis()])
    one.observe("1", "c", 0, True)
    other.observe("3", "a", 0, True)
    assert merge.merge([one.summary(), other.summary()]).longest_case == 3
    assert merge.merge([one.summary(), Miner().summary()]).longest_case is None
    described = {"name": "longest_case", "type": ["null", "long"], "default": None}
    assert described in schema_of(extended, "test")["fields"]
