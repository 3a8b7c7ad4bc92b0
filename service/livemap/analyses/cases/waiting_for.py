"""What stuck cases are waiting for, by the ended cases that had once done the same steps."""

from collections import Counter
from collections.abc import Iterable

import msgspec

from livemap.analyses.cases.backlog import Backlog
from livemap.analyses.cases.state import PathSample
from livemap.core.packing import Unpacker

Paths = list[tuple[list[str], int]]
"""Each with its number of cases."""

_MOST_SETS = 5
_FEWEST_CASES = 10
_NEARLY_ALL = 0.9
_SOME = 0.1
_MANY = 0.25


def waiting_for(
    activity: str, backlog: Backlog, samples: Iterable[bytes], ended: Paths
) -> list[str]:
    """The steps that many of the stuck cases lack, the commonest first."""
    stuck = Counter[frozenset[str]]()
    for stored in filter(None, samples):
        sample = msgspec.msgpack.decode(stored, type=PathSample)
        for since, cases, path in sample.cases.get(activity, []):
            if backlog.since <= since < backlog.until:
                steps = Unpacker(path)
                stuck[frozenset(sample.names[steps.count()] for _ in range(steps.count()))] += cases
    lacking, known = Counter[str](), 0
    for done in sorted(stuck, key=lambda done: (-stuck[done], sorted(done)))[:_MOST_SETS]:
        if due := _due_after(done, ended):
            lacking.update(dict.fromkeys(due, stuck[done]))
            known += stuck[done]
    many = (name for name, cases in lacking.items() if cases >= _MANY * known)
    return sorted(many, key=lambda name: (-lacking[name], name))


def _due_after(done: frozenset[str], ended: Paths) -> list[str]:
    """Those that can come next and that nearly all did later, or else all that often come next."""
    later, first = Counter[str](), Counter[str]()
    for steps, cases in ended:
        at = next((place for place, step in enumerate(steps) if step not in done), None)
        if at is not None and len(set(steps[:at])) == len(done):  # One that ended says nothing.
            first[steps[at]] += cases
            later.update(dict.fromkeys(set(steps[at:]) - done, cases))
    total = first.total()
    often = [
        step for step, cases in first.items() if cases >= _SOME * total >= _SOME * _FEWEST_CASES
    ]
    return [step for step in often if later[step] >= _NEARLY_ALL * total] or often
