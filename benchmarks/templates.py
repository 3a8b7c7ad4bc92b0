"""Each template that Declare4Py has too, case by case: python -m benchmarks.templates.

It needs the public logs, and `pip install declare4py`.
"""

import sys
from collections import Counter
from datetime import UTC, datetime
from itertools import permutations

from Declare4Py.ProcessModels.DeclareModel import DeclareModel
from Declare4Py.Utils.Declare.Checkers import ConstraintChecker
from Declare4Py.Utils.Declare.TraceStates import TraceState

from livemap import Miner, RuleChecks
from tests.support.answers import true_events
from tests.support.declare import traces_of

UNARY = ["Init", "End", *(f"{it}{n}" for it in ("Existence", "Absence", "Exactly") for n in "123")]
FAMILIES = ("", "Alternate ", "Chain ", "Not ", "Not Chain ")
BINARY = [
    *("Choice", "Exclusive Choice", "Responded Existence", "Not Responded Existence"),
    *(family + way for family in FAMILIES for way in ("Response", "Precedence")),
]


def theirs(lines, events):
    model, broken = DeclareModel().parse_from_string("\n".join(lines)), set()
    for case, steps in traces_of(events):
        trace = [
            {"concept:name": name, "time:timestamp": datetime.fromtimestamp(time / 1e6, UTC)}
            for name, time in steps
        ]
        results = ConstraintChecker().check_trace_conformance(trace, model, consider_vacuity=True)
        verdicts = zip(lines, results, strict=True)
        broken |= {(line, case) for line, it in verdicts if it.state == TraceState.VIOLATED}
    return broken


def main():
    events, found = true_events("sepsis"), []
    names = [name for name, _ in Counter(event[1] for event in events).most_common(9)[::2]]
    lines = [f"{title}[{name}] | |" for title in UNARY for name in names]
    lines += [f"{title}[{a}, {b}] | | |" for title in BINARY for a, b in permutations(names, 2)]
    Miner(analyses=[RuleChecks(lines, found.append)]).observe_many(events)
    ours = {(violation.rule.text, violation.case.decode()) for violation in found}
    differing = Counter(line.partition("[")[0] for line, _ in ours ^ theirs(lines, events))
    print(f"{len(lines)} rules, {len(ours):,} violations; differences: {dict(differing) or 'none'}")
    return bool(differing)


if __name__ == "__main__":
    sys.exit(main())
