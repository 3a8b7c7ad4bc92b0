"""Periods, comparisons and changes in words, for every view of them."""

from collections import defaultdict
from datetime import datetime
from typing import Final

from msgspec.structs import replace

from livemap.analyses.history.results import ArcChange, ArcFigures, Change, Period
from livemap.core.results import Arc
from livemap.mining.snapshot import Activity, Snapshot
from livemap.render.simplify import Link, SimplifiedMap, simplify
from livemap.render.text.words import ABOUT, counted, percent, statistic, visible
from livemap.render.view import View

TIMED: Final = ("slower", "faster")
_ALWAYS_SHOWN: Final = 8
_MANY_TIMES: Final = 3


def minute(time: str) -> str:
    """An ISO time without what is zero at its end."""
    return f"{time[:10]} {time[11:16]}".removesuffix(" 00:00")


def span(period: Period) -> str:
    since, until = period.since, period.until
    if since[:10] == until[:10]:
        return f"{since[:10]}, {since[11:16]} to {until[11:16]} UTC"
    return f"{minute(since)} to {minute(until)} UTC"


def period_lines(snapshot: Snapshot) -> list[str]:
    """A caption's lines about the period and the one that it is compared with."""
    lines = [f"Period: {span(snapshot.period)}."] if snapshot.period else []
    if other := snapshot.comparison:
        lines.append(f"Compared with {span(other.period)}: {counted(other.events, 'event')}.")
    return lines


def is_past(snapshot: Snapshot) -> bool:
    """Whether the snapshot's period ended before the last event, so that no case waits in it."""
    if snapshot.period is None or snapshot.last_event is None:
        return False
    until, last = map(datetime.fromisoformat, (snapshot.period.until, snapshot.last_event))
    return until <= last


def ends(arc: ArcChange) -> tuple[str, str]:
    return (
        "(start)" if arc.source is None else visible(arc.source),
        "(end)" if arc.target is None else visible(arc.target),
    )


def verdict(arc: ArcChange) -> str:
    """What happened to an arc, short enough to be its label."""
    was, now = arc.before, arc.after
    if arc.kind in TIMED and was.seconds and now.seconds:
        quick, slow = sorted([was.seconds.median, now.seconds.median])
        return f"{ABOUT}{_times(slow / quick)} {arc.kind}" if quick else arc.kind
    if arc.kind in ("grew", "shrank"):
        factor = now.per_day / was.per_day
        if factor >= _MANY_TIMES:
            return f"{_times(factor)} as many"
        return f"{max(factor - 1, -0.99):+.0%}".replace("-", "\N{MINUS SIGN}")
    return {"appeared": "new", "vanished": "gone"}.get(arc.kind, arc.kind)


def _times(factor: float) -> str:
    return f"{round(factor, 1 if factor < 9.5 else 0):,g}\N{MULTIPLICATION SIGN}"


def sides(arc: ArcChange, by_share: bool) -> tuple[str, str]:
    """The figure that differs, before and after. A change of flow is one of shares."""

    def figure(side: ArcFigures) -> str:
        if arc.kind in TIMED:
            return statistic(side.seconds, "median")
        return percent(side.share) if by_share else _rate(side.per_day)

    return figure(arc.before), figure(arc.after)


def _rate(per_day: float) -> str:
    return f"{per_day:,.0f} a day" if per_day >= 10 or not per_day else f"{per_day:.2g} a day"


def sentence(change: Change) -> str:
    lead, others = change.arcs[0], len({(a.source, a.target) for a in change.arcs}) - 1
    more = f", and {others} more" if others else ""
    return f"{' → '.join(ends(lead))} {lead.kind}: {figures(lead)}{more}"


def figures(arc: ArcChange) -> str:
    """An arc's median or share, before and after a change."""
    return f"{'median' if arc.kind in TIMED else 'share'} {' to '.join(sides(arc, by_share=True))}"


def differences(snapshot: Snapshot) -> dict[Link, list[ArcChange]]:
    """A comparison's differences by link, the largest first."""
    found: dict[Link, list[ArcChange]] = defaultdict(list)
    for arc in snapshot.comparison.arcs if snapshot.comparison else []:
        found[arc.source, arc.target].append(arc)
    return dict(found)


def for_drawing(
    snapshot: Snapshot, view: View, keep: frozenset[Link] = frozenset()
) -> SimplifiedMap:
    """The simplified map to draw.

    In a comparison the largest differences always show, and what has vanished counts 0.
    """
    differing = differences(snapshot)
    if not differing:
        return simplify(snapshot, view, keep)
    gone = [link for link, arcs in differing.items() if arcs[0].kind == "vanished"]
    names = {name for link in gone for name in link if name is not None}
    names -= {activity.name for activity in snapshot.activities}
    both = replace(
        snapshot,
        activities=[*snapshot.activities, *(Activity(name, 0) for name in sorted(names))],
        arcs=[*snapshot.arcs, *(Arc(a, b, 0) for a, b in gone if a is not None and b is not None)],
    )
    # Where the period begins at a change, that is what the viewer has come to see.
    since = snapshot.period.since if snapshot.period else None
    changed = [arc for each in snapshot.changes if each.at == since for arc in each.arcs]
    first = [link for arc in changed if (link := (arc.source, arc.target)) in differing]
    return simplify(both, view, keep.union([*dict.fromkeys([*first, *differing])][:_ALWAYS_SHOWN]))


def warnings(snapshot: Snapshot) -> list[str]:
    """What the history leaves out."""
    history, lines = snapshot.history, []
    if history and not history.whole:
        when = f"at {minute(history.since)} UTC" if history.since else "with the next event"
        lines.append(f"History begins {when}: earlier events are in no period.")
    if history and history.accuracy < 1:
        lines.append(
            f"History holds {percent(history.accuracy)} of the steps, so changes may be missed."
        )
    return lines


def why_empty(snapshot: Snapshot) -> str:
    if snapshot.events:
        return f"no activity is left of its {counted(snapshot.events, 'event')}"
    return "no event is in this period" if snapshot.period else "no event has been counted"
