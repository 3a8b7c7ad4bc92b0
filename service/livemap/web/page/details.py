"""What the page shows of one activity or arc. It sees the whole map, shown or not."""

from typing import Final

from msgspec.structs import replace

from livemap.core.results import Arc, Seconds
from livemap.mining.snapshot import Activity, Snapshot
from livemap.render.simplify import Link
from livemap.render.text.words import (
    ABOUT,
    Marks,
    marks,
    percent,
    share_words,
    statistic,
    terms,
    visible,
)
from livemap.web.page import cases, history, rules, segments
from livemap.web.page.address import Context, to_link
from livemap.web.page.lists import list_section
from livemap.web.page.sections import Cell, Details, Row, Section, fact, listing

_ARCS_BROUGHT: Final = 8
"""With an activity that was hidden."""
_TIMES: Final = {
    "median": "Median",
    "mean": "Mean",
    "p95": "95th percentile",
    "min": "Shortest",
    "max": "Longest",
    "total": "In all",
}


def of_activity(context: Context, name: str) -> Details:
    snapshot = context.snapshot
    sections = []
    if waiting := cases.facts(context, name):
        sections += [
            Section("waiting", rows=waiting),
            *segments.for_whom(context, name, "backlog"),
            list_section(context, "open", activity=name),
        ]
    activity = next((each for each in snapshot.activities if each.name == name), None)
    if activity is None:
        return Details(visible(name), [_gone(snapshot), *sections])
    arcs = [arc for arc in snapshot.arcs if name in (arc.source, arc.target)]
    events, mark = sum(each.count for each in snapshot.activities), marks(snapshot)
    repeats = sum(arc.count for arc in arcs if arc.source == arc.target)
    starts, ends = activity.starts, activity.ends
    facts = [
        fact(
            "Events",
            f"{mark.activity}{activity.count:,} ({percent(activity.count / (events or 1))})",
        ),
        *_work_and_rework(activity, mark),
        fact(
            "Cases started here",
            f"{mark.outer}{starts:,}",
            to_link((None, name)) if starts else None,
        ),
        fact("Cases ended here", f"{mark.outer}{ends:,}", to_link((name, None)) if ends else None),
        fact("Repeated at once", f"{mark.arc}{repeats:,}"),
    ]
    sections += [
        Section("facts", "Figures" if waiting else "", facts),
        *_neighbours(
            context, "from", "Comes from", [(a.source, a) for a in arcs if a.target == name]
        ),
        *_neighbours(context, "to", "Goes to", [(a.target, a) for a in arcs if a.source == name]),
        *rules.found(context, name),
    ]
    links: list[Link] = [(arc.source, arc.target) for arc in arcs[:_ARCS_BROUGHT]]
    near = sorted({end for arc in arcs for end in (arc.source, arc.target)})
    return Details(visible(name), sections, [name], links, near)


def _work_and_rework(activity: Activity, mark: Marks) -> list[Row]:
    facts = _times(activity.seconds, "work", mark.activity)
    if activity.cases is not None:
        facts.append(fact("Cases that had it", f"{mark.cases}{activity.cases:,}"))
        facts.append(fact("More than once", f"{mark.cases}{activity.repeated_in:,}"))
    return facts


def _times(seconds: Seconds | None, what: str, mark: str) -> list[Row]:
    labels = {"median": f"Median {what}", "total": f"{what.capitalize()} in all"}
    return [
        fact(label, statistic(seconds, time, mark)) for time, label in labels.items() if seconds
    ]


def _neighbours(
    context: Context, name: str, title: str, arcs: list[tuple[str, Arc]]
) -> list[Section]:
    mark = marks(context.snapshot).arc

    def row(neighbour: tuple[str, Arc]) -> Row:
        other, arc = neighbour
        return [
            Cell(visible(other), {"activity": other}),
            Cell(f"{mark}{arc.count:,}", to_link((arc.source, arc.target))),
            Cell(statistic(arc.seconds, "median", mark)),
        ]

    columns = [terms(context.snapshot).node.capitalize(), "Count", "Median"]
    return [listing(name, title, arcs, row, context, 6, columns=columns)] if arcs else []


def of_arc(context: Context, source: str | None, target: str | None) -> Details:
    """A `source` of None is the start, and a `target` of None the end."""
    snapshot, link = context.snapshot, (source, target)
    ends = (
        "(start)" if source is None else visible(source),
        "(end)" if target is None else visible(target),
    )
    facts = _outer_facts(snapshot, link) if None in link else _arc_facts(snapshot, link)
    names = [name for name in dict.fromkeys(link) if name is not None]
    links = [Cell(visible(name), {"activity": name}) for name in names]
    sections = [
        *history.differences_about(context, link),
        *segments.for_whom(context, f"{source} -> {target}", "slowed_arc", "slow_arc"),
        Section("facts", rows=facts, links=links) if facts else _gone(snapshot),
        *history.arc_course(context, link),
        *history.changes_about(context, link),
    ]
    if source is not None and target is not None and cases.facts(context, source):
        waiting = list_section(context, "open", 3, activity=source)
        sections.append(replace(waiting, title=f"Waiting after {ends[0]}"))
    return Details(" → ".join(ends), sections, links=[link], near=names)


def _outer_facts(snapshot: Snapshot, link: Link) -> list[Row]:
    side, name = ("starts", link[1]) if link[0] is None else ("ends", link[0])
    counts = {each.name: getattr(each, side) for each in snapshot.activities}
    count, mark = counts.get(name or "", 0), marks(snapshot).outer
    share = share_words(count / (sum(counts.values()) or 1), mark and ABOUT)
    return [fact("Count", f"{mark}{count:,}"), fact(f"Of all {side}", share)] if count else []


def _arc_facts(snapshot: Snapshot, link: Link) -> list[Row]:
    leaving = [arc for arc in snapshot.arcs if arc.source == link[0]]
    arc = next((each for each in leaving if each.target == link[1]), None)
    if arc is None:
        return []
    share, mark = arc.count / (sum(each.count for each in leaving) or 1), marks(snapshot).arc
    facts: list[Row] = [
        fact("Count", f"{mark}{arc.count:,}"),
        fact(f"Of steps from this {terms(snapshot).node}", share_words(share, mark and ABOUT)),
    ]
    if arc.cases is not None:
        facts.append(fact("Cases that took it", f"{marks(snapshot).cases}{arc.cases:,}"))
    if arc.seconds is None:
        facts.append(fact("Time", "not known"))
    else:
        facts += [fact(label, statistic(arc.seconds, time, mark)) for time, label in _TIMES.items()]
    return facts + _times(arc.waiting, "waiting", mark)


def _gone(snapshot: Snapshot) -> Section:
    where = "this period" if snapshot.period else "this segment" if snapshot.segment else "the map"
    return Section("absent", notes=[f"Not in {where}."])
