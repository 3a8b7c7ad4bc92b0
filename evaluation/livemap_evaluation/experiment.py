"""For each method and accuracy: find the size that reaches it, then measure memory and time."""

import gc
import logging
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Final

import msgspec

import livemap
from livemap.errors import LivemapError
from livemap.mining.miner import DEFAULT_MAX_CASES, DEFAULT_POLICY
from livemap_evaluation.hindsight import Hindsight
from livemap_evaluation.method import CASE_WORDS, Method, Stream, feed
from livemap_evaluation.search import METHODS, TOLERANCE, Search, Trial, try_out

log = logging.getLogger(__name__)

LIMIT: Final = "hindsight"


class Row(msgspec.Struct, frozen=True):
    """A method at the least size found that reaches `level`. docs/evaluation.md has each field."""

    method: str
    level: float
    size: int
    accuracy: float
    words: int
    map_words: int
    bytes: int | None = None
    ns_per_event: int | None = None


class Recommendation(msgspec.Struct, frozen=True):
    """Settings that reached `level` at the end of the log, in one partition."""

    level: float
    policy: str
    budget: int
    accuracy: float
    words: int
    open_cases: int

    def flags(self) -> str:
        cases = f" --max-cases {self.open_cases}" if self.open_cases > DEFAULT_MAX_CASES else ""
        return f"--policy {self.policy} --budget {self.budget}{cases}"


class Results(msgspec.Struct, frozen=True):
    log: str
    events: int
    cases: int
    activities: int
    arcs: int
    end_marks: bool
    compiled: bool
    rows: list[Row]
    recommendation: Recommendation


def evaluate(
    stream: Stream, methods: Iterable[str], levels: Iterable[float], wanted: float, repeats: int
) -> Results:
    """Measure `methods` at `levels` and at `wanted`, and recommend a policy for `wanted`.

    The recommendation is the best of livemap's policies among `methods`, which must have one.
    """
    if not stream.arcs:
        raise LivemapError(f"{stream.name} has no arcs to compare: no case has a second event")
    levels = sorted({*levels, wanted})
    rows: list[Row] = []
    offers: list[Recommendation] = []
    for method in dict.fromkeys(methods):
        log.info("measuring %s", method)
        search = Search(method, stream)
        trials = {level: search.cheapest(level) for level in levels}
        rows += _measured(method, trials, stream, repeats)
        if method in livemap.POLICIES:
            size, accuracy, peaks = trials[wanted]
            cases = peaks.case_words // CASE_WORDS
            offers.append(Recommendation(wanted, method, size, accuracy, peaks.words, cases))
    rows += [_row(LIMIT, level, limit(stream, level)) for level in levels]
    return Results(
        log=stream.name,
        events=len(stream),
        cases=stream.case_count,
        activities=stream.activity_count,
        arcs=len(stream.arcs),
        end_marks=any(stream.ends),
        compiled=livemap.COMPILED,
        rows=sorted(rows, key=lambda row: row.level),
        recommendation=min(offers, key=_cost),
    )


def _cost(offer: Recommendation) -> float:
    """A saving that the search cannot resolve is no reason to leave the default policy."""
    return offer.words * (1 - TOLERANCE if offer.policy == DEFAULT_POLICY else 1)


def limit(stream: Stream, accuracy: float) -> Trial:
    hindsight = Hindsight(stream, accuracy)
    return try_out(hindsight, hindsight.entries, stream)


def _row(method: str, level: float, trial: Trial, *measured: int) -> Row:
    size, accuracy, peaks = trial
    return Row(method, level, size, accuracy, peaks.words, peaks.map_words, *measured)


def _measured(
    method: str, trials: dict[float, Trial], stream: Stream, repeats: int
) -> Iterator[Row]:
    for level, trial in trials.items():
        start = partial(METHODS[method].start, trial.size)
        took = statistics.median(_nanoseconds(start(), stream) for _ in range(repeats))
        yield _row(method, level, trial, _peak_bytes(start, stream), round(took / len(stream)))


def _nanoseconds(miner: Method, stream: Stream) -> int:
    """Processor time, which other programs disturb less than they do the clock."""
    gc.disable()  # It would charge the miner for walking the stream.
    try:
        began = time.process_time_ns()
        feed(miner, stream)
        return time.process_time_ns() - began
    finally:
        gc.enable()


def _peak_bytes(start: Callable[[], Method], stream: Stream) -> int:
    """The most that it had allocated at once. The text of ids and names belongs to the stream."""
    gc.collect()  # This also empties the free lists, whose reuse would go unseen.
    tracemalloc.start()
    try:
        feed(start(), stream)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
