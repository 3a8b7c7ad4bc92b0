"""What needs attention: backlogs, broken rules and recent changes, and for whom."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Final

from msgspec.structs import replace

from livemap.analyses.cases.results import Queue
from livemap.analyses.history.results import ArcChange, Change
from livemap.analyses.rules.results import Check
from livemap.analyses.segments.results import Association
from livemap.core.results import Arc
from livemap.mining.snapshot import Snapshot
from livemap.render.graph.scene import Edge, Scene
from livemap.render.simplify import Link
from livemap.render.text import cases, history, times
from livemap.render.text.segments import DEADLINE, by_question, own_backlogs
from livemap.render.text.words import ABOUT, counted, marks, share_words, statistic, terms, visible
from livemap.web.page import segments
from livemap.web.page.address import Context, to_link
from livemap.web.page.history import changes_in_view, opening
from livemap.web.page.sections import Card

_MOST_CHANGED_ARCS: Final = 4
_RECENT: Final = timedelta(days=14)
_TRIFLE: Final = 0.001
"""A step that is called slow from this share of a usual case's time is only in its own details."""


def findings(context: Context) -> list[Card]:
    """The most urgent first, each followed by the segment that it goes with most."""
    snapshot = context.snapshot
    told: set[tuple[str, str]] = set()

    def explained(card: Card, outcome: str, about: str) -> Card:
        told.add((outcome, about))
        found = segments.associations(context, about, outcome)[:1]
        return replace(card, then=[segments.goes_with(it, context) for it in found])

    piles = [(None, queue) for queue in cases.queues(snapshot) if queue.backlog]
    found = [
        explained(_of_backlog(snapshot, segment, queue), "backlog", queue.name)
        for segment, queue in [*piles, *own_backlogs(snapshot)]
    ]
    changed = _changed_arcs(snapshot)
    broken = sorted((each for each in snapshot.checks if each.violated), key=lambda c: -c.violated)
    for check in broken:
        own = next((it for it in changed if it[1].rule == check.rule and not it[0].segment), None)
        changed = [it for it in changed if it is not own]
        found.append(explained(_of_check(snapshot, check, own), "violations", check.rule))
    named = {(it.about, it.segment) for it in snapshot.associations}
    for change, arc in sorted(changed, key=lambda each: each[0].segment is not None):
        if (arc.rule, change.segment) in named:
            continue  # The rule's own finding has named that segment.
        card = _of_change(snapshot, change, arc)
        is_asked = arc.kind == "slower" and not change.segment
        found.append(explained(card, "slowed_arc", _about(arc)) if is_asked else card)
    if longest := _longest_if_calm(snapshot):
        found.append(explained(_where_time_goes(snapshot, longest), "slow_arc", _about(longest)))
    return found + list(_slow_for_some(context, told))


def _about(arc: Arc | ArcChange) -> str:
    return f"{arc.source} -> {arc.target}"


def _of_backlog(snapshot: Snapshot, segment: str | None, queue: Queue) -> Card:
    now = " now" if snapshot.period else ""  # Waiting cases follow no period.
    among = f", with {visible(segment)}" if segment else ""
    return Card(
        "Cases are piling up",
        f"{'at' if queue.running else 'after'} {visible(queue.name)}{among}",
        f"{cases.standing(queue.open, queue.running)}{now}; {cases.backlog_words(queue, snapshot)}",
        tone="alarm",
        go={"activity": queue.name, **({"segment": segment} if segment else {})},
    )


def _of_check(snapshot: Snapshot, check: Check, changed: tuple[Change, ArcChange] | None) -> Card:
    ever = " in the period" if snapshot.period else ""
    text = f"by {counted(check.violated, 'case')}{ever}; kept by {check.fulfilled:,}"
    if check.pending > check.fulfilled and not snapshot.period:
        text += f", with {check.pending:,} pending"
    return Card(
        "A deadline was missed" if DEADLINE.search(check.rule) else "A rule was broken",
        visible(check.words),
        f"{text}; {_since(snapshot, *changed)}" if changed else text,
        tone="alarm",
        go={"rule": check.rule},
    )


def _longest_if_calm(snapshot: Snapshot) -> Arc | None:
    """The arc that takes most time, in a process in which nothing is amiss."""
    if cases.backlogs(snapshot) or any(check.violated for check in snapshot.checks):
        return None
    if _changed_arcs(snapshot) or snapshot.comparison:
        return None
    return max(filter(_total, snapshot.arcs), key=_total, default=None)


def _total(arc: Arc) -> float:
    return (arc.seconds and arc.seconds.total) or 0


def _where_time_goes(snapshot: Snapshot, arc: Arc) -> Card:
    mark = marks(snapshot).arc
    share = share_words(_total(arc) / sum(map(_total, snapshot.arcs)), mark and ABOUT)
    return Card(
        "Where most time goes",
        f"{visible(arc.source)} → {visible(arc.target)}",
        f"{share} of all time between events; median {statistic(arc.seconds, 'median', mark)}",
        go=to_link((arc.source, arc.target)),
    )


def _slow_for_some(context: Context, told: set[tuple[str, str]]) -> Iterator[Card]:
    """The associations about times that follow no other finding."""
    titles = {
        "slowed_arc": "A step has slowed for some",
        "slow_cases": "Some cases are slow",
        "slow_arc": "A step is slow for some",
    }
    cycle = context.snapshot.cases.seconds
    trifle = _TRIFLE * (cycle.median if cycle else 0)
    for first, *_ in by_question(context.snapshot):
        if first.outcome == "slow_arc" and first.over is not None and first.over < trifle:
            continue
        if first.outcome in titles and (first.outcome, first.about) not in told:
            told.add((first.outcome, first.about))
            yield Card(
                titles[first.outcome],
                _slow_subject(first),
                go=segments.subject_of(first) if first.source else {"tab": "segments"},
                then=[segments.goes_with(first, context)],
            )


def _slow_subject(it: Association) -> str:
    if it.source is None or it.target is None:
        return "from their first event to their last"
    return f"{visible(it.source)} → {visible(it.target)}"


def links_to_show(snapshot: Snapshot) -> frozenset[Link]:
    """The links that have changed, and the main way into each backlog."""
    links = cases.ways_into_backlogs(snapshot)
    if snapshot.period is None:
        links |= _marks(snapshot).keys() & {(arc.source, arc.target) for arc in snapshot.arcs}
    return frozenset(links)


def links_of_most_time(snapshot: Snapshot) -> frozenset[Link]:
    """The arc that takes most time, if a finding names it."""
    arc = _longest_if_calm(snapshot)
    return frozenset([(arc.source, arc.target)] if arc else [])


def _marks(snapshot: Snapshot) -> dict[Link, ArcChange]:
    changed = [arc for it, arc in _changed_arcs(snapshot) if not arc.rule and not it.segment]
    return {(arc.source, arc.target): arc for arc in reversed(changed[:_MOST_CHANGED_ARCS])}


def marked(scene: Scene, snapshot: Snapshot) -> Scene:
    """The scene with its changed arcs labelled: the map of all time hardly moves at a change."""
    if snapshot.period or snapshot.comparison:
        return scene
    changed = _marks(snapshot)

    def mark(edge: Edge) -> Edge:
        arc = changed.get((edge.source, edge.target))
        if arc is None or arc.kind == "shifted" or edge.tone == "traced":
            return edge
        news = "new" if arc.kind == "appeared" else f"now {history.verdict(arc)}"
        label = " · ".join(filter(None, [edge.label, news]))
        return replace(edge, label=label, differs=True, tone=arc.kind, width=max(edge.width, 2.5))

    return replace(scene, edges=[mark(edge) for edge in scene.edges])


def _changed_arcs(snapshot: Snapshot) -> list[tuple[Change, ArcChange]]:
    """Of each change in the period or the last two weeks, the strongest arc of each kind."""
    found: list[tuple[Change, ArcChange]] = []
    for change in reversed(changes_in_view(snapshot)):
        last = datetime.fromisoformat(snapshot.last_event or snapshot.changes[-1].after.until)
        if snapshot.period or last - datetime.fromisoformat(change.at) <= _RECENT:
            strongest = {arc.kind: arc for arc in reversed(change.arcs)}
            # Shares shift whenever a path comes or goes, among all cases and in their segments.
            at_once = (arc for it in snapshot.changes if it.at == change.at for arc in it.arcs)
            if any(arc.kind in ("appeared", "vanished") for arc in at_once):
                strongest.pop("shifted", None)
            found += [(change, arc) for arc in change.arcs if strongest.get(arc.kind) is arc]
    return found


def _of_change(snapshot: Snapshot, change: Change, arc: ArcChange) -> Card:
    path = terms(snapshot).arc
    title = {
        "slower": "A step has slowed",
        "faster": "A step has sped up",
        "worse": "A rule is broken more often",
        "better": "A rule is broken less often",
        "appeared": f"A new {path} has appeared",
        "vanished": f"A {path} has vanished",
    }.get(arc.kind, "The flow has shifted")
    subject = history.subject(arc) + history.among(change)
    return Card(
        title, subject, _since(snapshot, change, arc), tone=arc.kind, go=opening(change, arc)
    )


def _since(snapshot: Snapshot, change: Change, arc: ArcChange) -> str:
    return f"{history.figures(arc)}, since {times.short_moment(change.at, times.zone_of(snapshot))}"
