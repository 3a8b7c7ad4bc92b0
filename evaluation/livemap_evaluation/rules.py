"""How many of a log's Declare rules each policy finds, under a budget of pairs."""

import csv
import io
from collections.abc import Callable, Sequence
from typing import Final

import msgspec

from livemap import POLICIES, DeclareAnalysis, Miner
from livemap.analyses.analysis import LARGEST_SETTING
from livemap.analyses.rules.results import Declare
from livemap.errors import LivemapError
from livemap.render.text.words import counted, visible

Events = Sequence[tuple[str, str, bool]]
"""Case, activity, and whether it ends the case."""

SHARES: Final = (0.5, 0.25, 0.1)
_SAME_AS_LFU: Final = "lfu-lanes"  # Its lanes are of the map's arcs.


class Row(msgspec.Struct):
    policy: str
    share: float
    budget: int
    recall: float
    precision: float


class Results(msgspec.Struct):
    log: str
    cases: int
    pairs: int
    """The lossless budget."""
    rules: int
    """Of two activities. Those of one are always exact."""
    rows: list[Row]


def evaluate_rules(name: str, events: Events, methods: Sequence[str]) -> Results:
    whole = _discover(events, LARGEST_SETTING, "lfu")
    if not (true := _binary(whole)):
        raise LivemapError(f"{name} has no rule of two activities in {whole.cases:,} ended cases")
    rows = []
    for policy in (each for each in methods if each in POLICIES and each != _SAME_AS_LFU):
        for share in SHARES:
            budget = max(int(whole.budget_used * share), 1)
            found = _binary(_discover(events, budget, policy))
            precision = len(found & true) / len(found) if found else 1.0
            rows.append(Row(policy, share, budget, len(found & true) / len(true), precision))
    return Results(name, whole.cases, whole.budget_used, len(true), rows)


def _discover(events: Events, budget: int, policy: str) -> Declare:
    analysis = DeclareAnalysis(budget, policy=policy, max_path=LARGEST_SETTING)
    miner = Miner(max_cases=len(events) + 1, analyses=[analysis])
    miner.observe_many((case, activity, None, end) for case, activity, end in events)
    return miner.snapshot().declare or Declare()


def _binary(declare: Declare) -> set[tuple[str, ...]]:
    return {(r.template, *r.activities) for r in declare.rules if len(r.activities) == 2}


def as_table(results: Results) -> bytes:
    columns = "{:<8} {:>6} {:>9} {:>7} {:>10}"
    lines = [
        f"{visible(results.log)}: {counted(results.rules, 'rule')} of two activities in "
        f"{counted(results.cases, 'case')}, lossless at --declare-budget {results.pairs}",
        "",
        columns.format("Policy", "Share", "Budget", "Recall", "Precision"),
        *(
            columns.format(
                r.policy, r.share, f"{r.budget:,}", f"{r.recall:.3f}", f"{r.precision:.3f}"
            )
            for r in results.rows
        ),
    ]
    return "".join(f"{line}\n" for line in lines).encode()


def as_csv(results: Results) -> bytes:
    text = io.StringIO()
    rows = [Row.__struct_fields__, *map(msgspec.structs.astuple, results.rows)]
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


REPORTS: Final[dict[str, Callable[[Results], bytes]]] = {
    "table": as_table,
    "csv": as_csv,
    "json": lambda results: msgspec.json.format(msgspec.json.encode(results)) + b"\n",
}
