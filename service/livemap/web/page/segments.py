"""What the page shows of segments: the picker, their tables, and what goes with a finding."""

from decimal import Decimal
from typing import Any, Final

from livemap.analyses.segments.attributes import OTHER_VALUES, REST
from livemap.analyses.segments.numbers import number_of
from livemap.analyses.segments.results import Association, Breakdown, Segment
from livemap.render.text import cases, segments
from livemap.render.text.words import statistic, visible
from livemap.web.exchange import segments_in
from livemap.web.page.address import NO_SUBJECT, Choices, Context, to_link
from livemap.web.page.sections import Card, Cell, Row, Section, listing, to_list

_MOST_OPTIONS: Final = 50
"""For each attribute. The tab and the search have the others."""


def text_of(breakdown: Breakdown, segment: Segment) -> str:
    return f"{breakdown.name}={segment.value}"


def words(breakdown: Breakdown, segment: Segment) -> str:
    return f"{visible(breakdown.name)}={segments.value_words(breakdown, segment)}"


def picker(context: Context) -> dict[str, Any] | None:
    """Groups of options, each a segment and its words. None if there are no attributes."""
    whole, chosen = context.whole, context.address.segment
    groups: list[tuple[str, list[tuple[str, str]]]] = []
    for each in whole.segments:
        options = [(text_of(each, it), words(each, it)) for it in _in_order(each, _MOST_OPTIONS)]
        ranges = (f"{each.name}>=", f"{each.name}<")
        named = {it.segment for it in whole.associations if it.segment.startswith(ranges)}
        groups.append((visible(each.name), [(it, visible(it)) for it in sorted(named)] + options))
    if not groups:
        return None
    known = {text for _, options in groups for text, _ in options}
    own = [] if chosen in known or not chosen else [(chosen, _chosen_words(context))]
    name = next(iter(segments_in(chosen)), "").replace(">", "=").replace("<", "=").partition("=")[0]
    peers = next((options for group, options in groups if group == visible(name)), [])
    others = [(REST, "the rest"), *(each for each in peers if each[0] != chosen)]
    left_out = sum(max(len(each.values) - _MOST_OPTIONS, 0) for each in whole.segments)
    return {"groups": groups, "left_out": left_out, "own": own, "others": others if chosen else []}


def _chosen_words(context: Context) -> str:
    return visible(context.snapshot.segment or context.address.segment)


def _in_order(breakdown: Breakdown, most: int | None = None) -> list[Segment]:
    """Text by size, and numbers by value."""
    values = breakdown.values[:most]
    if not breakdown.is_number:
        return values
    return sorted(
        values, key=lambda it: (it.value == OTHER_VALUES, number_of(it.value) or Decimal())
    )


def tables(context: Context) -> list[Section]:
    """A table for each attribute."""
    snapshot = context.snapshot if context.snapshot.segments else context.whole
    about = (
        "" if not context.snapshot.period else "in the period" if snapshot.period else "all time"
    )

    def table(place: int, breakdown: Breakdown) -> Section:
        def row(segment: Segment) -> Row:
            text = text_of(breakdown, segment)
            return [
                Cell(segments.value_words(breakdown, segment), {"segment": text}),
                Cell(f"{segment.open:,}", to_list(context, segment.open, "open", segment=text)),
                Cell(
                    cases.overdue(segment.overdue, snapshot),
                    to_list(context, segment.overdue, "overdue", segment=text),
                ),
                Cell(f"{segment.ended:,}"),
                Cell(statistic(segment.seconds, "median")),
            ]

        omitted = [f"Left out to fit in one message: {breakdown.omitted:,}."] * bool(
            breakdown.omitted
        )
        return listing(
            f"segments{place}",
            visible(breakdown.name),
            _in_order(breakdown),
            row,
            context,
            about=about,
            columns=["Value", "Open", "Overdue", "Ended", "Cycle"],
            notes=segments.warnings(breakdown) + omitted,
        )

    return [table(*each) for each in enumerate(snapshot.segments)]


def associations(context: Context, about: str, *outcomes: str) -> list[Association]:
    """Each outcome's strongest comes first."""
    return [
        it for it in context.snapshot.associations if it.about == about and it.outcome in outcomes
    ]


def subject_of(association: Association) -> Choices:
    if association.outcome == "backlog":
        return {"activity": association.about}
    if association.outcome == "violations":
        return {"rule": association.about}
    return to_link((association.source, association.target)) if association.source else NO_SUBJECT


def goes_with(association: Association, context: Context) -> Card:
    """It opens the segment's map, on the same subject."""
    return Card(
        f"Goes with {visible(association.segment)}",
        text=segments.counts(association, context.snapshot),
        go={"segment": association.segment, **subject_of(association)},
    )


def for_whom(context: Context, about: str, *outcomes: str) -> list[Section]:
    """The section in a subject's details, if anything stands out."""
    found = associations(context, about, *outcomes)
    section = listing("whom", "For whom", found, lambda it: goes_with(it, context), context, 2)
    return [section] if found else []


def of_chosen(context: Context) -> list[Section]:
    """What goes with the chosen segment, among all cases."""
    whole, chosen = context.whole, context.snapshot.segment
    found = [it for it in whole.associations if it.segment == chosen]

    def row(it: Association) -> Row:
        return Card(segments.subject(it), text=segments.counts(it, whole), go=subject_of(it))

    links = (
        [] if context.snapshot.comparison else [Cell("Compare with the rest", {"compare": REST})]
    )
    title = f"What goes with {_chosen_words(context)}"
    notes = [] if found else ["Nothing stands out."]
    about = "over all time" if context.snapshot.period else ""
    section = listing("own", title, found, row, context, 4, links=links, notes=notes, about=about)
    return [section] if chosen else []
