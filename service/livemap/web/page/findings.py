"""What needs attention: backlogs, broken rules and recent changes. `findings.js` lists them."""

import re
from datetime import datetime, timedelta
from typing import Any, Final

import msgspec
from msgspec.structs import replace

from livemap.analyses.history.results import ArcChange, Change
from livemap.mining.snapshot import Snapshot
from livemap.render.graph.scene import Edge, Scene
from livemap.render.simplify import Link
from livemap.render.text import cases, history, times
from livemap.render.text.words import ABOUT, counted, marks, percent, statistic, terms, visible
from livemap.web.page.history import opening

_OF_A_KIND: Final = 3
_MOST_CHANGED_ARCS: Final = 4
_DEADLINE: Final = re.compile(r"(->|→).*\swithin\s+\d[\w. ]*$")
_RECENT: Final = timedelta(days=14)


class Finding(msgspec.Struct, frozen=True):
    """One thing that needs attention.

    A click selects the activity `name` or the `arc`, opens the `change`, or lists the rules.
    """

    tone: str
    title: str
    subject: str
    text: str
    name: str | None = None
    arc: tuple[str, str] | None = None
    change: dict[str, Any] | None = None


def findings(snapshot: Snapshot) -> list[Finding]:
    # Waiting cases follow no period.
    now, ever = (" now", " in the period") if snapshot.period else ("", "")
    found = [
        Finding(
            "alarm",
            "Cases are piling up",
            f"{'at' if queue.running else 'after'} {visible(queue.name)}",
            f"{cases.standing(queue.open, queue.running)}{now}; "
            f"{cases.backlog_words(queue, snapshot)}",
            name=queue.name,
        )
        for queue in cases.backlogs(snapshot)
    ]
    broken = sorted((each for each in snapshot.checks if each.violated), key=lambda c: -c.violated)
    found += [
        Finding(
            "alarm",
            "A deadline was missed" if _DEADLINE.search(check.rule) else "A rule was broken",
            visible(check.words),
            f"by {counted(check.violated, 'case')}{ever}; kept by {check.fulfilled:,}",
        )
        for check in broken[:_OF_A_KIND]
    ]
    found += [_of_change(snapshot, *each) for each in _changed_arcs(snapshot)]
    return found or _where_time_goes(snapshot)


def _where_time_goes(snapshot: Snapshot) -> list[Finding]:
    """A finding about the arc that takes most time, for a process in which nothing is amiss."""
    totals = {arc: arc.seconds.total for arc in snapshot.arcs if arc.seconds and arc.seconds.total}
    if not totals:
        return []
    arc, mark = max(totals, key=totals.__getitem__), marks(snapshot).arc
    share = (mark and ABOUT) + percent(totals[arc] / sum(totals.values()))
    return [
        Finding(
            "",
            "Where most time goes",
            f"{visible(arc.source)} → {visible(arc.target)}",
            f"{share} of all time between events; median {statistic(arc.seconds, 'median', mark)}",
            arc=(arc.source, arc.target),
        )
    ]


def links_to_show(snapshot: Snapshot) -> frozenset[Link]:
    """The links that the findings speak of, and the main way into each backlog."""
    links = cases.ways_into_backlogs(snapshot)
    if snapshot.period is None:
        held = {(arc.source, arc.target) for arc in snapshot.arcs}
        links |= {
            (arc.source, arc.target) for _, arc in _changed_arcs(snapshot) if not arc.rule
        } & held
    return frozenset(links)


def marked(scene: Scene, snapshot: Snapshot) -> Scene:
    """The scene with its changed arcs labelled: the map of all time hardly moves at a change."""
    if snapshot.period:
        return scene
    arcs = (arc for _, arc in reversed(_changed_arcs(snapshot)) if not arc.rule)
    changed = {(arc.source, arc.target): arc for arc in arcs}

    def mark(edge: Edge) -> Edge:
        arc = changed.get((edge.source, edge.target))
        if arc is None or arc.kind == "shifted" or edge.tone == "traced":
            return edge
        news = "new" if arc.kind == "appeared" else f"now {history.verdict(arc)}"
        label = " · ".join(filter(None, [edge.label, news]))
        return replace(edge, label=label, differs=True, tone=arc.kind, width=max(edge.width, 2.5))

    return replace(scene, edges=[mark(edge) for edge in scene.edges])


def _changed_arcs(snapshot: Snapshot) -> list[tuple[Change, ArcChange]]:
    """Of each change in the last two weeks, the strongest arc of each kind; the latest first."""
    found: list[tuple[Change, ArcChange]] = []
    for change in reversed(snapshot.changes):
        last = snapshot.last_event or snapshot.changes[-1].after.until
        if datetime.fromisoformat(last) - datetime.fromisoformat(change.at) <= _RECENT:
            strongest = {arc.kind: arc for arc in reversed(change.arcs)}
            # Shares shift whenever a path comes or goes.
            if strongest.keys() & {"appeared", "vanished"}:
                strongest.pop("shifted", None)
            found += [(change, arc) for arc in change.arcs if strongest.get(arc.kind) is arc]
    return found[:_MOST_CHANGED_ARCS]


def _of_change(snapshot: Snapshot, change: Change, arc: ArcChange) -> Finding:
    path = terms(snapshot).arc
    title = {
        "slower": "A step has slowed",
        "faster": "A step has sped up",
        "worse": "A rule is broken more often",
        "better": "A rule is broken less often",
        "appeared": f"A new {path} has appeared",
        "vanished": f"A {path} has vanished",
    }.get(arc.kind, "The flow has shifted")
    return Finding(
        arc.kind,
        title,
        history.subject(arc),
        f"{history.figures(arc)}, since {times.short_moment(change.at, times.zone_of(snapshot))}",
        change=opening(change, arc),
    )
