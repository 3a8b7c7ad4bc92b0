"""A program written against the library of 0.2.0. It prints what it sees, as JSON.

`begin FOLDER` mines the first half of the folder's events, and stores its miners' states there.
`finish FOLDER` loads those states, and mines the rest.
"""

import json
import pickle
import sys
from pathlib import Path

import msgspec

import livemap
from livemap.analyses import ANALYSES
from livemap.analyses.analysis import Analysis, Findings
from livemap.core.results import Notice
from livemap.core.tracker import DROPPED, ENDED, TIMED_OUT, Tracker

HOUR = 3_600_000_000
RULES = ["Order -> Pay | Cancel within 4h", "Init[Order]", "Response[Pay, Ship] | | |1,7,h"]
PERIODS = [
    {"since": "24h"},
    {"since": "2024-03-02", "until": "2024-03-04T02:00+02:00"},
    {"since": "2024-03-04", "until": "2024-03-06", "compare": "previous"},
    {"since": "2022-12-18", "until": "2023-01-03"},
]


class LongestTracker(Tracker):
    """The example of docs/development.md, with every other method that a tracker may have."""

    def __init__(self, cases):
        super().__init__(cases)
        self.lengths = cases.add_column(initial=0)
        self.longest, self.clock, self.gaps, self.left, self.last = 0, 0, 0, {}, None

    def event(self, case, activity, time):
        self.lengths.values[case] += 1
        self.longest = max(self.longest, self.lengths.values[case])
        self.last = [self.cases.id_of(case).decode(), time]

    def leave(self, case, how):
        way = {ENDED: "ended", TIMED_OUT: "timed out", DROPPED: "dropped"}[how]
        key = f"{way} at {self.cases.last_activity(case)}"
        self.left[key] = self.left.get(key, 0) + 1

    def tick(self, clock):
        self.clock = clock

    def gap(self):
        self.gaps += 1

    def summary(self, held_back):
        return msgspec.msgpack.encode([self.longest, self.clock, self.last, len(held_back)])

    def pages(self):
        return [msgspec.msgpack.encode([self.gaps, self.left])]

    def dump(self):
        lengths = self.cases.dump_column(self.lengths)
        return msgspec.msgpack.encode([self.longest, self.gaps, self.left, lengths])

    def load(self, state):
        if state is not None:
            self.longest, self.gaps, self.left, lengths = msgspec.msgpack.decode(state)
            self.cases.load_column(self.lengths, lengths)


class Longest(Analysis):
    name = "longest"

    def tracker(self, cases):
        return LongestTracker(cases)

    @staticmethod
    def report(parts, activities):
        """The snapshot has no field for these figures, so a warning carries them."""
        figures = [
            [*map(msgspec.msgpack.decode, [p.section, *p.pages]), p.clock, p.ended, p.dropped]
            for p in parts
        ]
        message = json.dumps({"parts": figures, "activities": activities})
        return Findings(warnings=[Notice("longest", message)])


def roomy(on_violation):
    analyses = [livemap.CaseAnalysis(), livemap.HistoryAnalysis(), livemap.DeclareAnalysis()]
    analyses.append(livemap.RuleChecks(RULES, on_violation))
    return livemap.Miner(case_timeout=20 * HOUR, grace=2 * HOUR, analyses=analyses)


def tight(on_violation):
    analyses = [
        livemap.CaseAnalysis(variant_budget=4, top_variants=3, max_path=6, hide_case_ids=True),
        livemap.HistoryAnalysis(budget=200),
        livemap.DeclareAnalysis(
            budget=20, min_confidence=0.8, min_support=0.1, policy="lru", max_path=6
        ),
        livemap.RuleChecks(rules=RULES, on_violation=on_violation, hide_case_ids=True),
    ]
    return livemap.Miner("lfu-da", 16, max_cases=12, skip_repeats=True, analyses=analyses)


def own():
    return livemap.Miner(max_cases=8, case_timeout=9 * HOUR, grace=HOUR, analyses=[Longest()])


def fields(record, names):
    return {name: getattr(record, name) for name in names.split()}


def answers(miner, violations):
    snapshot = miner.snapshot()
    waiting = [*miner.waiting_cases(), *miner.waiting_cases(activity="Pay")]
    return {
        "snapshot": snapshot.to_dict(),
        "periods": [miner.snapshot(**period).to_dict() for period in PERIODS],
        "waiting": [fields(c, "case_id activity since started path path_cut") for c in waiting],
        "violations": [each.to_dict() | fields(each, "id time presumed") for each in violations],
        "attributes": [
            fields(snapshot.cases, "open ended overdue as_of"),
            fields(snapshot.variants.top[0], "path count"),
            fields(snapshot.checks[0], "rule pending fulfilled violated"),
            fields(snapshot.declare, "cases accuracy"),
            fields(snapshot.history, "since"),
            fields(miner.settings, "policy budget max_cases case_timeout grace skip_repeats"),
        ],
    }


def refusal(call):
    try:
        call()
    except ValueError as error:
        return str(error)


def store(miner, path):
    path.with_suffix(".pickle").write_bytes(pickle.dumps(miner.dump()))
    path.with_suffix(".msgpack").write_bytes(msgspec.msgpack.encode(miner.dump()))


def restore(miner, path):
    state = pickle.loads(path.with_suffix(".pickle").read_bytes())
    packed = path.with_suffix(".msgpack").read_bytes()
    assert msgspec.msgpack.decode(packed, type=type(miner.dump())) == state
    miner.load(state)


def run(step, folder):
    events = json.loads((folder / "events.json").read_text())
    half = len(events) // 2

    def mine(name, miner):
        if step == "begin":
            miner.observe_many(map(tuple, events[:half]))
            store(miner, folder / name)
        else:
            restore(miner, folder / name)
            miner.observe_many(map(tuple, events[half:]))
        return miner

    seen = {}
    for new_miner in (roomy, tight):
        violations = []
        miner = mine(new_miner.__name__, new_miner(violations.append))
        seen[new_miner.__name__] = answers(miner, violations)
    ANALYSES[Longest.name] = Longest
    miner = mine("own", own())
    miner.note_gap()
    return seen | {
        "own": json.loads(miner.snapshot().warnings[-1].message),
        "refusals": [
            refusal(lambda: livemap.Miner().snapshot(since="7d")),
            refusal(lambda: livemap.Miner().waiting_cases()),
            refusal(lambda: livemap.RuleChecks(["a -> b"])),
            refusal(lambda: livemap.HistoryAnalysis(budget=-1)),
        ],
    }


if __name__ == "__main__":
    print(json.dumps(run(sys.argv[1], Path(sys.argv[2]))))
