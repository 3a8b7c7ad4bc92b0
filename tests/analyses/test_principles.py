"""Every analysis is bounded, honest, deterministic and additive.

To hold a new one to that, give it a `Subject`.
"""

import tracemalloc
from collections import Counter
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap import (
    CaseAnalysis,
    DeclareAnalysis,
    HistoryAnalysis,
    Miner,
    RuleChecks,
    SegmentAnalysis,
)
from livemap.analyses import ANALYSES
from livemap.analyses.analysis import Analysis
from livemap.mining.merge import merge
from tests.analyses.streams import SECOND, minings, streams
from tests.core.test_against_model import restored
from tests.support.declare import found_counts
from tests.support.maps import arcs
from tests.support.needs import WHEEL_ONLY


class Subject(NamedTuple):
    ample: Analysis
    """With a budget that these streams never reach."""
    tight: Analysis
    counts: Callable
    """From a miner, what the analysis holds under its budget, by any key."""
    accuracy: Callable
    """From a miner, the share of all those counts that it claims to hold."""


RULES = ["Init[a]", "Alternate Response[a, b]", "Precedence[b, c] | | |1,9,s"]
SUBJECTS = {
    "cases": Subject(
        ample=CaseAnalysis(top_variants=1000),
        tight=CaseAnalysis(variant_budget=3, top_variants=1000, max_path=4),
        counts=lambda miner: {tuple(v.path): v.count for v in miner.snapshot().variants.top},
        accuracy=lambda miner: miner.snapshot().variants.accuracy,
    ),
    "history": Subject(
        ample=HistoryAnalysis(),
        tight=HistoryAnalysis(budget=12),
        counts=lambda miner: arcs(miner.snapshot("1970")) if miner.snapshot().last_event else {},
        accuracy=lambda miner: miner.snapshot().history.accuracy,
    ),
    "declare": Subject(
        ample=DeclareAnalysis(min_confidence=0, min_support=0),
        tight=DeclareAnalysis(budget=4, max_path=100, min_confidence=0, min_support=0),
        counts=lambda miner: {
            rule: both
            for rule, (_, both) in found_counts(miner.snapshot()).items()
            if rule[0] == "co_existence" and both
        },
        accuracy=lambda miner: miner.snapshot().declare.accuracy,
    ),
    # It has no budget of its own: it keeps a little for each open case.
    "checks": Subject(
        ample=RuleChecks(RULES),
        tight=RuleChecks(
            [
                *RULES,
                "a -> b | c within 40s",
                "Co-Existence[a, d] | | |2,9,s",
                "Exactly2[a]",
            ],
            pause_activities="d",
        ),
        counts=lambda miner: {c.rule: c.violated for c in miner.snapshot().checks[: len(RULES)]},
        accuracy=lambda miner: 1,
    ),
    "segments": Subject(
        ample=SegmentAnalysis("kind"),
        tight=SegmentAnalysis("kind", budget=12),
        counts=lambda miner: {
            (each.value, *arc): count
            for each in miner.snapshot().segments[0].values
            for arc, count in arcs(miner.snapshot(segment=f"kind={each.value}")).items()
        },
        accuracy=lambda miner: miner.snapshot().segments[0].accuracy,
    ),
}

every_analysis = pytest.mark.parametrize("subject", SUBJECTS.values(), ids=SUBJECTS)


def mined(events, analysis, **mining):
    miner = Miner(analyses=[analysis], **mining)
    for event in events:
        observe(miner, *event)
    return miner


def observe(miner, case, *rest):
    miner.observe(case, *rest, attributes={"kind": ord(case[-1]) % 3})


def test_no_analysis_is_left_out():
    assert SUBJECTS.keys() == ANALYSES.keys()


@every_analysis
@pytest.mark.parametrize(
    "way_out", [{"max_cases": 50}, pytest.param({"case_timeout": 200_000}, marks=WHEEL_ONLY)]
)
def test_bounded_on_ever_new_cases_activities_and_paths(subject, way_out):
    miner, numbers = Miner(budget=50, analyses=[subject.tight], **way_out), count()

    def churn(events):
        for n in (next(numbers) for _ in range(events)):
            case = "endless" if n % 7 == 0 else f"{n // 6:08}"
            observe(miner, case, f"step {n:08}", n * 1000, n % 35 == 1)
        stored = (
            len(msgspec.msgpack.encode(miner.dump())),
            len(msgspec.msgpack.encode(miner.summary())),
        )
        return tracemalloc.get_traced_memory()[0], *stored

    tracemalloc.start()
    try:
        settled, later = churn(7000), churn(7000)
    finally:
        tracemalloc.stop()
    assert later == pytest.approx(settled, rel=0.05)


@every_analysis
@settings(max_examples=60)
@given(streams(), minings)
def test_honest_about_what_it_holds(subject, events, mining):
    whole, part = (mined(events, each, **mining) for each in (subject.ample, subject.tight))
    true, held = Counter(subject.counts(whole)), Counter(subject.counts(part))
    assert subject.accuracy(whole) == 1
    assert held <= true
    assert subject.accuracy(part) == (held.total() / true.total() if true else 1)


@every_analysis
@settings(max_examples=60)
@given(streams(), minings, st.sampled_from([None, 6 * SECOND]), st.integers(1, 9), st.booleans())
def test_deterministic_through_any_restores(subject, events, mining, grace, every, tight):
    options = {"analyses": [subject.tight if tight else subject.ample], "grace": grace, **mining}
    steady, disturbed = Miner(**options), Miner(**options)
    for index, event in enumerate(events):
        if index % every == 0:
            disturbed = restored(disturbed, **options)
        observe(steady, *event)
        observe(disturbed, *event)
    assert (disturbed.dump(), disturbed.summary()) == (steady.dump(), steady.summary())


@every_analysis
@settings(max_examples=60)
@given(streams(), st.integers(2, 4))
def test_additive_over_partitions(subject, events, partitions):
    parts = [[e for e in events if int(e[0]) % partitions == n] for n in range(partitions)]
    summed = merge([mined(part, subject.ample).summary() for part in parts])
    whole = mined(events, subject.ample).snapshot()
    if whole.declare:  # Each partition has a budget of its own.
        declare = msgspec.structs.replace(summed.declare, budget_used=whole.declare.budget_used)
        summed = msgspec.structs.replace(summed, declare=declare)
    assert msgspec.structs.replace(summed, partitions=1, budget_used=whole.budget_used) == whole


@every_analysis
@settings(max_examples=30)
@given(streams(), minings)
def test_the_map_is_the_same_with_it_and_when_it_is_turned_on_or_off(subject, events, mining):
    def the_map(miner):
        got = miner.snapshot()
        arcs = [(arc.source, arc.target, arc.count, arc.seconds) for arc in got.arcs]
        return arcs, [(a.name, a.count, a.starts, a.ends) for a in got.activities]

    plain, switched = Miner(**mining), Miner(**mining)
    for index, event in enumerate(events):
        if index % 7 == 0:
            switched = restored(switched, analyses=[subject.tight] * (index // 7 % 2), **mining)
        plain.observe(*event)
        observe(switched, *event)
    assert the_map(switched) == the_map(plain) == the_map(mined(events, subject.tight, **mining))
