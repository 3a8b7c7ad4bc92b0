"""From the partitions' summaries to the snapshot's `segments`."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from livemap.analyses.analysis import Findings, Part
from livemap.analyses.history.links import Links
from livemap.analyses.history.timeline import Span
from livemap.analyses.segments.attributes import OTHER_VALUES
from livemap.analyses.segments.results import (
    Association,
    Breakdown,
    Segment,
    SegmentBacklog,
    SegmentCheck,
)
from livemap.analyses.segments.selection import by_size
from livemap.analyses.segments.sums import AttributeSum, Segments
from livemap.analyses.segments.tables import Table, about_rule
from livemap.analyses.segments.values import MAX_VALUES, NONE, OTHER, Value
from livemap.analyses.segments.waiting import Place, Waiting, waiting_in
from livemap.core.quoting import quote
from livemap.core.results import Notice
from livemap.core.verdicts import FULFILLED, PRESUMED, VIOLATED

_VALUES_WITH_CHECKS = 100
_MOST_CHECKS = 20
_MOST_BACKLOGS = 100
_BACKLOGS_EXPLAINED = 10
_ENOUGH_CASES = 500
_MOSTLY_DISTINCT = 0.8
_SETTLED = 1000
"""Events after which an attribute should have come."""


def report(parts: list[Part], backlogs: Mapping[Place, int]) -> Findings:
    """`backlogs` are those of all cases, each with the time at which its first case came."""
    segments = Segments(parts)
    waiting, now = waiting_in(segments), min(part.now for part in parts)
    windows = {
        place: Span(since, now - limit)
        for place, since in backlogs.items()
        if segments.usual and (limit := segments.usual.limit(*place)) is not None
    }
    breakdowns, largest = [], dict.fromkeys(windows, float("inf"))
    for name, attribute in segments.attributes.items():
        own, listed = waiting.get(name), []
        found = sorted(own.backlogs() if own else (), key=lambda each: -each[2].stuck)
        for segment, place, backlog in found[:_MOST_BACKLOGS]:
            if backlog.learning and place not in backlogs:
                # Its rhythm is not known yet, so it must also stand out from the others.
                came = Span(backlog.since, backlog.until)
                named = _of_backlog({name: waiting[name]}, place, came)
                if segment.text not in (each.segment for each in named):
                    continue
            queue = waiting[name].queues(segment.values, place[0])[place[0]]
            listed.append(SegmentBacklog(segment.text, queue))
            if backlog.stuck > largest.get(place, 0):
                largest[place], windows[place] = backlog.stuck, Span(backlog.since, backlog.until)
        distinct = list({(each.segment, each.queue.name): each for each in listed}.values())
        breakdowns.append(replace(_breakdown(attribute, own), backlogs=distinct))
    worst = sorted(windows, key=lambda place: -largest[place])[:_BACKLOGS_EXPLAINED]
    associations = [it for place in worst for it in _of_backlog(waiting, place, windows[place])]
    return Findings(
        {"segments": breakdowns, "associations": associations},
        warnings=[it for each in segments.attributes.values() for it in _warnings(each)],
    )


def _of_backlog(waiting: dict[str, Waiting], place: Place, came: Span) -> list[Association]:
    # Only now, since NumPy takes a while to import.
    from livemap.analyses.segments.stuck import of_backlog

    return of_backlog(waiting.values(), place, came)


def _breakdown(attribute: AttributeSum, waiting: Waiting | None) -> Breakdown:
    values, held = attribute.values, [it for it in by_size(attribute) if it != OTHER]
    rows = [
        Segment(
            values[value].text,
            attribute.open[value],
            waiting.overdue(value) if waiting else None,
            int(values[value].ended),
            values[value].cycle_times.seconds(),
            attribute.missed[value],
            _checks(attribute, value) if rank < _VALUES_WITH_CHECKS else [],
        )
        for rank, value in enumerate(held[:MAX_VALUES])
    ]
    others = [OTHER, *held[MAX_VALUES:]]
    if any(map(attribute.cases, others)):
        rows.append(_together(attribute, waiting, others))
    arcs = sum(int(value.arcs) for value in values[OTHER:])
    lost = int(values[OTHER].arcs) + attribute.lost_arcs
    return Breakdown(
        attribute.name,
        max(arcs - lost, 0) / arcs if arcs else 1.0,
        rows,
        attribute.is_number,
        without=attribute.cases(NONE),
        steps_without=int(values[NONE].events) / (sum(int(it.events) for it in values) or 1),
        late=attribute.late,
    )


def _together(attribute: AttributeSum, waiting: Waiting | None, values: list[int]) -> Segment:
    total = Value(OTHER_VALUES)
    for value in values:
        total.add(attribute.values[value].dump())
    has_overdue = waiting is not None and waiting.has_times
    return Segment(
        OTHER_VALUES,
        sum(attribute.open[value] for value in values),
        sum(waiting.overdue(value) or 0 for value in values) if waiting and has_overdue else None,
        int(total.ended),
        total.cycle_times.seconds(),
    )


def _checks(attribute: AttributeSum, value: int) -> list[SegmentCheck]:
    found = []
    for place, rule in enumerate(attribute.rules[:_MOST_CHECKS]):
        counts, pending = attribute.verdicts(place, value), attribute.pending[place][value]
        violated = counts[VIOLATED] + counts[PRESUMED]
        found.append(SegmentCheck(rule.text, counts[FULFILLED], violated, pending))
    return found


def in_period(breakdown: Breakdown, attribute: AttributeSum, span: Span) -> Breakdown:
    """With the cases that ended in the period, and its verdicts. Open cases are those of now."""
    ends, columns = Links(), list(range(len(attribute.values)))
    rules = [about_rule(place) for place in range(min(len(attribute.rules), _MOST_CHECKS))]
    table = Table(rules, [[]] * len(rules), [columns] * len(rules), len(columns))
    for page in attribute.pages(span):
        page.sum_ends_into(ends)
        page.count_into(table)

    def row(segment: Segment) -> Segment:
        value = attribute.places.get(segment.value, OTHER)
        checks = [
            replace(
                check,
                fulfilled=max(int(table.counts[at := table.place(rule, value)]), 0),
                violated=int(table.counts[at + 1]),
            )
            for rule, check in enumerate(segment.checks[: len(rules)])
        ]
        link = ends.at(value)
        seconds = link.durations().seconds()
        return replace(segment, ended=int(link.count), seconds=seconds, checks=checks)

    return replace(breakdown, values=list(map(row, breakdown.values)))


def _warnings(attribute: AttributeSum) -> Iterator[Notice]:
    name, values = quote(attribute.name), attribute.values
    given, others = sum(int(it.cases) for it in values[OTHER:]), int(values[OTHER].cases)
    if others > given / 2:
        yield Notice(
            "too_many_values",
            f"The attribute {name} looks like an id: a partition holds {MAX_VALUES:,} values, and "
            f"{others:,} of {given:,} cases count as {OTHER_VALUES}. Name a coarser one with --by.",
        )
    elif given >= _ENOUGH_CASES and len(values) > _MOSTLY_DISTINCT * given:
        yield Notice(
            "too_many_values",
            f"The attribute {name} looks like an id: {given:,} cases have "
            f"{len(values) - OTHER - 1:,} values. Name a coarser one with --by.",
        )
    totals = [share.section.totals for share in attribute.shares]
    if unreadable := sum(each.unreadable for each in totals):
        yield Notice(
            "not_a_number",
            f"In {unreadable:,} events, {name} is no number, or not clearly one, such as "
            f"{quote(max(each.example for each in totals))}. They give their cases no value. "
            "If it is a code, name it with --by and not with --by-number.",
        )
    elif not given and sum(int(it.events) for it in values) >= _SETTLED:
        yield Notice(
            "attribute_unseen",
            f"No event so far has the attribute {name}, so it has no segments. Check its path, "
            "and that replay or gather is given it too.",
        )
