"""Periods, comparisons and changes in words, for every view of them."""

from collections import defaultdict
from datetime import datetime
from typing import Final

from msgspec.structs import replace

from livemap.analyses.history.results import ArcChange, ArcFigures, Change, Period
from livemap.analyses.history.shifts import FACTOR
from livemap.core.results import Arc
from livemap.mining.periods import OTHER_PERIOD, THIS_PERIOD, WIDENED
from livemap.mining.snapshot import Activity, Snapshot
from livemap.render.simplify import Link, SimplifiedMap, simplify
from livemap.render.text import times
from livemap.render.text.words import ABOUT, counted, percent, statistic, visible
from livemap.render.view import View

TIMED: Final = ("slower", "faster")
_ALWAYS_SHOWN: Final = 8
_MANY_TIMES: Final = 3
_RULES_NAMED: Final = 3
_SHORTEST: Final = 0.001
_VERDICTS: Final = {
    "appeared": "new",
    "vanished": "gone",
    "worse": "broken more",
    "better": "broken less",
}
_OF_SEGMENTS: Final = {"appeared": "only here", "vanished": "not here"}


def period_words(snapshot: Snapshot) -> tuple[str, str]:
    """The snapshot's period, and what it is compared with. Either may be empty."""
    zone, other = times.zone_of(snapshot), snapshot.comparison
    widened = [it.message for it in snapshot.warnings if it.code == WIDENED]

    def words(period: Period | None, called: str) -> str:
        mark = " (widened)" if any(called in message for message in widened) else ""
        return times.span(period, zone) + mark if period else ""

    this = words(snapshot.period, THIS_PERIOD)
    if other and other.segment:
        return this, visible(other.segment)
    return this, words(other.period if other else None, OTHER_PERIOD)


def period_lines(snapshot: Snapshot) -> list[str]:
    """A caption's lines about the segment, the period and what they are compared with."""
    this, that = period_words(snapshot)
    lines = [f"Cases with {visible(snapshot.segment)}."] if snapshot.segment else []
    lines += [f"Period: {this}."] if this else []
    if other := snapshot.comparison:
        lines.append(f"Compared with {that}: {counted(other.events, 'event')}.")
        lines += [
            f"{subject(arc)}: {figures(arc)}." for arc in other.arcs[:_RULES_NAMED] if arc.rule
        ]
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


def subject(arc: ArcChange) -> str:
    return visible(arc.rule) if arc.rule else " → ".join(ends(arc))


def _statistic_of(arc: ArcChange) -> str:
    """The one that shows a change of speed. The median hardly moves if only some steps do."""
    was, now = arc.before.seconds, arc.after.seconds
    if not was or not now:
        return "median"
    quick, slow = (was, now) if arc.kind == "slower" else (now, was)
    factors = {
        name: (getattr(slow, name) or 0) / max(getattr(quick, name) or 0, _SHORTEST)
        for name in ("median", "mean", "p95")
    }
    return "median" if factors["median"] >= FACTOR else max(factors, key=factors.__getitem__)


def verdict(arc: ArcChange) -> str:
    """What happened to an arc or a rule, short enough to be its label."""
    was, now = arc.before, arc.after
    if arc.kind in TIMED and was.seconds and now.seconds:
        name = _statistic_of(arc)
        quick, slow = sorted(getattr(each, name) for each in (was.seconds, now.seconds))
        label = f"{ABOUT}{_times(slow / quick)} {arc.kind}" if quick else arc.kind
        return label if name == "median" else f"{label} ({name})"
    if arc.kind in ("grew", "shrank"):
        factor = now.share / was.share if arc.of_segments else now.per_day / was.per_day
        if factor >= _MANY_TIMES:
            return f"{_times(factor)} as many"
        return f"{max(factor - 1, -0.99):+.0%}".replace("-", "\N{MINUS SIGN}")
    return (_VERDICTS | (_OF_SEGMENTS if arc.of_segments else {})).get(arc.kind, arc.kind)


def _times(factor: float) -> str:
    return f"{round(factor, 1 if factor < 9.5 else 0):,g}\N{MULTIPLICATION SIGN}"


def sides(arc: ArcChange, by_share: bool) -> tuple[str, str]:
    """The figure that differs, before and after. A change of flow is one of shares."""

    # A period of hours has no rate by the day.
    both = (arc.before, arc.after)
    hourly = all(side.count < side.per_day * 0.9 for side in both if side.count)

    def figure(side: ArcFigures) -> str:
        if arc.rule:
            return f"{percent(side.share)} ({side.count:,} of {side.of:,})"
        if arc.kind in TIMED:
            return statistic(side.seconds, _statistic_of(arc))
        if by_share or arc.of_segments:
            return percent(side.share)
        return f"{_rate(side.per_day / 24)} an hour" if hourly else f"{_rate(side.per_day)} a day"

    return figure(arc.before), figure(arc.after)


def _rate(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 10 or not rate else f"{rate:.2g}"


def among(change: Change) -> str:
    """What follows the words for a change that shows in one segment only."""
    return f" with {visible(change.segment)}" if change.segment else ""


def sentence(change: Change) -> str:
    lead, others = change.arcs[0], len({(a.source, a.target) for a in change.arcs}) - 1
    more = f", and {others} more" if others else ""
    how = "" if lead.rule else f" {lead.kind}"
    return f"{subject(lead)}{how}{among(change)}: {figures(lead)}{more}"


def figures(arc: ArcChange) -> str:
    """An arc's time or share, or a rule's violations, before and after a change."""
    was, now = sides(arc, by_share=True)
    if arc.rule and arc.of_segments:
        return f"violated in {now}, and among the others in {was}"
    if arc.rule:
        return f"violations went from {was} to {now}"
    return f"{_statistic_of(arc) if arc.kind in TIMED else 'share'} {was} to {now}"


def differences(snapshot: Snapshot) -> dict[Link, list[ArcChange]]:
    """A comparison's differences by link, the largest first."""
    found: dict[Link, list[ArcChange]] = defaultdict(list)
    for arc in snapshot.comparison.arcs if snapshot.comparison else []:
        if not arc.rule:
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
        when = "with the next event"
        if history.since:
            when = f"at {times.short_moment(history.since, times.zone_of(snapshot))}"
        lines.append(f"History begins {when}: earlier events are in no period.")
    if history and history.accuracy < 1:
        lines.append(
            f"History holds {percent(history.accuracy)} of the steps, so changes may be missed."
        )
    return lines


def why_empty(snapshot: Snapshot) -> str:
    if snapshot.events:
        return f"no activity is left of its {counted(snapshot.events, 'event')}"
    if snapshot.segment and not snapshot.period:
        return "no case is in this segment"
    return "no event is in this period" if snapshot.period else "no event has been counted"
