"""Changes that show in one segment, and neither in the whole nor in the other cases."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from msgspec.structs import replace

from livemap.analyses.history.analysis import changes_in
from livemap.analyses.history.period import PeriodMap, span_of
from livemap.analyses.history.results import ArcChange, Change
from livemap.analyses.history.timeline import Timeline
from livemap.analyses.segments.selection import Selection, watched
from livemap.analyses.segments.sums import Segments

MOST_SEARCHED = 64
MOST_CHANGES = 10
_FEWEST_EVENTS = 1000
_THRESHOLD = 30
_NEARBY = timedelta(weeks=2)
_FEWEST = 10
_LEAST_VARIANCE = 0.01

_Level = tuple[float, float]
"""A mean, and its variance."""


def segment_changes(segments: Segments, known: Sequence[Change]) -> list[Change]:
    """The latest, the earliest first. `known` are those of all cases."""
    sizes = [
        (sum(int(each.values[value].events) for value in segment.values), segment)
        for each in segments.attributes.values()
        for segment in watched(each)
    ]
    largest = sorted((it for it in sizes if it[0] >= _FEWEST_EVENTS), key=lambda it: -it[0])
    searched = [segment for _, segment in largest[:MOST_SEARCHED]]
    threshold = _THRESHOLD + 2 * math.log(len(searched) or 1)
    found = [each for segment in searched for each in _changes(segment, known, threshold)]
    kept: list[Change] = []
    for _, change in sorted(found, key=lambda each: -each[0]):
        # Other attributes' segments have some of the same cases, and show it less clearly.
        alike = [it for it in kept if not _are_apart(it.segment, change.segment)]
        if arcs := [arc for arc in change.arcs if not _is_known(change, arc, alike)]:
            kept.append(replace(change, arcs=arcs))
    return sorted(kept, key=lambda change: datetime.fromisoformat(change.at))[-MOST_CHANGES:]


def _are_apart(one: str | None, other: str | None) -> bool:
    """Whether they are two values of one attribute."""
    names = [(text or "").partition("=")[0] for text in (one, other)]
    return names[0] == names[1] and "<" not in names[0] and ">" not in names[0]


def _changes(
    segment: Selection, known: Sequence[Change], threshold: float
) -> Iterator[tuple[float, Change]]:
    parts = segment.attribute.history(segment.values)
    own, rest = Timeline(parts), None
    for change in changes_in(own, parts):
        if arcs := [arc for arc in change.arcs if not _is_known(change, arc, known)]:
            rest = rest or Timeline(segment.attribute.history(segment.rest().values))
            strengths = [_against_the_rest(own, rest, change, arc) for arc in arcs]
            if max(strengths) >= threshold:
                clear = [arc for arc, it in zip(arcs, strengths, strict=True) if it >= threshold]
                yield max(strengths), replace(change, arcs=clear, segment=segment.text)


def _is_known(change: Change, arc: ArcChange, known: Sequence[Change]) -> bool:
    at = datetime.fromisoformat(change.at)
    nearby = (it for it in known if abs(datetime.fromisoformat(it.at) - at) <= _NEARBY)
    return any(_subject(each) == _subject(arc) for it in nearby for each in it.arcs)


def _subject(arc: ArcChange) -> tuple[str | None, ...]:
    """The shares of the arcs from one activity add up, so they change together."""
    if arc.rule or arc.kind in ("slower", "faster"):
        return arc.source, arc.target, arc.rule, arc.kind
    return (arc.source,)


def _against_the_rest(own: Timeline, rest: Timeline, change: Change, arc: ArcChange) -> float:
    """How much further the segment has moved than the others: the square of that in errors."""
    spans = (span_of(change.before), span_of(change.after))
    levels = [
        _level(PeriodMap(side, side.widened(span), {side.node(arc.source)}), arc)
        for side in (own, rest)
        for span in spans
    ]
    was, now, others_were, others_are = levels
    if not (was and now and others_were and others_are):
        return 0.0
    moved = now[0] - was[0]
    further = moved - (others_are[0] - others_were[0])
    if further * moved < moved**2 / 2:
        return 0.0
    return further**2 / (was[1] + now[1] + others_were[1] + others_are[1])


def _level(period: PeriodMap, arc: ArcChange) -> _Level | None:
    """Of a share, or of the logarithms of an arc's times. None if too few cases say."""
    key = period.key(arc.source, arc.target)
    figures = period.figures(key)
    if arc.rule:
        figures = period.violations(period.timeline.rule_places[arc.rule])
    elif arc.kind in ("slower", "faster"):
        buckets = period.durations(key).buckets() if figures.seconds else []
        if (count := sum(n for _, n in buckets)) < _FEWEST:
            return None
        mean = sum(n * math.log(time) for time, n in buckets) / count
        squares = sum(n * (math.log(time) - mean) ** 2 for time, n in buckets)
        return mean, max(squares / count, _LEAST_VARIANCE) / count
    if figures.of < _FEWEST:
        return None
    smoothed = (figures.count + 1) / (figures.of + 2)
    return figures.share, smoothed * (1 - smoothed) / figures.of
