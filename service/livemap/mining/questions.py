"""The snapshot that answers a question: of a segment, of a period, or one against another."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from livemap.analyses.history.analysis import changes_in
from livemap.analyses.history.compare import compare_segments
from livemap.analyses.history.period import PeriodMap, span_of
from livemap.analyses.history.results import Change, Period
from livemap.analyses.history.timeline import Span, Timeline
from livemap.analyses.segments.attributes import REST, parse_segment
from livemap.analyses.segments.report import in_period
from livemap.analyses.segments.results import in_order
from livemap.analyses.segments.selection import NoSegment, Selection, select
from livemap.analyses.segments.sums import Segments
from livemap.core.results import Notice
from livemap.core.state import Summary
from livemap.mining.merge import segments_of, timeline_of
from livemap.mining.moments import names_a_segment
from livemap.mining.periods import of_period
from livemap.mining.segments import EVICTED, of_segment
from livemap.mining.snapshot import Snapshot


class Question(NamedTuple):
    """Each part is spelt as its flag is."""

    since: str | None = None
    until: str | None = None
    compare: str | None = None
    segment: tuple[str, ...] = ()


class Panes(NamedTuple):
    """What the partitions hold beyond their snapshot."""

    timeline: Timeline | None
    segments: Segments | None = None

    @classmethod
    def of(cls, summaries: list[Summary]) -> "Panes":
        return cls(timeline_of(summaries), segments_of(summaries))


Recount = Callable[[tuple[int, ...]], Panes]
"""Mines the same events again, into panes with the given borders."""


def answer(
    whole: Snapshot, panes: Panes, question: Question, recount: Recount | None = None
) -> tuple[Snapshot, Timeline | None]:
    """The snapshot, and the timeline of its cases. A segment's lacks its `changes_of`.

    Raises:
        NoPeriod: there can be no map of the period.
        NoSegment: nor of the segment.
    """
    since, until, other, conditions = question
    against = other if other and names_a_segment(other) else None
    if not conditions:
        if against:
            raise NoSegment(f"to compare with {against}, give a segment too")
        return _of_all_cases(whole, panes, question, recount), panes.timeline
    segment = chosen(panes.segments, conditions)
    assert panes.segments is not None
    timeline = panes.timeline and Timeline(segment.attribute.history(segment.values))
    own = of_segment(whole, panes.segments, segment)
    own = of_period(own, timeline, since, until, None if against else other)
    if own.period:  # Panes have a budget of their own.
        own = replace(own, warnings=[each for each in own.warnings if each.code != EVICTED])
    if against:
        others = segment.rest() if against.strip() == REST else chosen(panes.segments, [against])
        own = compared(own, segment, others)
    return own, timeline


def chosen(segments: Segments | None, conditions: Sequence[str]) -> Selection:
    """Raises `NoSegment`."""
    try:
        return select(segments, [parse_segment(text) for text in conditions])
    except ValueError as error:
        raise NoSegment(str(error)) from None


def changes_of(segment: Selection) -> list[Change]:
    """All that a search of this segment alone finds, which takes a while."""
    parts = segment.attribute.history(segment.values)
    return changes_in(Timeline(parts), parts)


def compared(snapshot: Snapshot, segment: Selection, others: Selection) -> Snapshot:
    """The segment's snapshot, with what differs from the others in the same time."""

    def side(cases: Selection) -> PeriodMap:
        if snapshot.period is None:
            return cases.attribute.map_of(cases.values)
        timeline = Timeline(cases.attribute.history(cases.values))
        return PeriodMap(timeline, timeline.widened(span_of(snapshot.period)))

    comparison = compare_segments(side(others), side(segment), others.text)
    if snapshot.period is None and snapshot.last_event:
        times = Period(snapshot.first_event or comparison.period.since, snapshot.last_event)
        comparison = replace(comparison, period=times)
    return replace(snapshot, comparison=comparison)


def _of_all_cases(
    whole: Snapshot, panes: Panes, question: Question, recount: Recount | None
) -> Snapshot:
    recounted: list[Panes] = []

    def again(borders: tuple[int, ...]) -> Timeline | None:
        assert recount is not None
        recounted.append(recount(borders))
        return recounted[-1].timeline

    found = of_period(whole, panes.timeline, *question[:3], again if recount else None)
    if found.period is None or panes.segments is None or not whole.segments:
        return found
    other = found.comparison.period if found.comparison else None
    spans = [span_of(period) for period in (found.period, other) if period]
    segments = panes.segments
    if recount and not _have_borders(segments, spans):
        exact = recounted or [recount(tuple(time for span in spans for time in span))]
        segments = exact[-1].segments or segments
    return _with_segments(found, whole, segments, spans)


def _have_borders(segments: Segments, spans: list[Span]) -> bool:
    return all(
        span.since <= page.totals.start and page.totals.end <= span.until
        for each in segments.attributes.values()
        for span in spans
        for page in each.pages(span)
    ) and all(each.missed_until < min(spans).since for each in segments.attributes.values())


def _with_segments(
    period: Snapshot, whole: Snapshot, segments: Segments, spans: list[Span]
) -> Snapshot:
    """The period's own associations and counts by value. Backlogs stay: they are about now."""
    # Only now, since NumPy takes a while to import.
    from livemap.analyses.segments.associations import associations, of_slowed

    found = [each for each in whole.associations if each.outcome == "backlog"]
    found += associations(segments, whole.arcs, spans[0])
    if period.comparison:
        found += of_slowed(segments, whole.arcs, period.comparison.arcs, spans[1], spans[0])
    warnings = [] if _have_borders(segments, spans) else [_ROUGH]
    return replace(
        period,
        segments=[
            in_period(each, segments.attributes[each.name], spans[0])
            for each in whole.segments
            if each.name in segments.attributes
        ],
        associations=in_order(found),
        warnings=[*period.warnings, *warnings],
    )


_ROUGH = Notice(
    "segments_widened",
    "Segments keep wider or fewer panes than history does, so their counts and associations are "
    "not of exactly this period. A larger --segment-budget keeps more.",
)
