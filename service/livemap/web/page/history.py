"""What the page shows of the history: the timeline, changes, differences and an arc's course."""

from itertools import accumulate
from typing import Any, Final, NamedTuple

from livemap.analyses.history.grid import wider
from livemap.analyses.history.links import source_of
from livemap.analyses.history.period import span_of, spelled
from livemap.analyses.history.results import ArcChange, Change, Period
from livemap.analyses.history.sums import SummedPane, sum_links, sum_totals
from livemap.analyses.history.timeline import Span, Timeline
from livemap.mining.snapshot import Snapshot
from livemap.render.simplify import Link
from livemap.render.text import history, times
from livemap.render.text.words import counted, statistic, visible
from livemap.times.days import DAY, HOUR, MINUTE, Zone
from livemap.web.page.address import NO_SUBJECT, Choices, Context, to_link
from livemap.web.page.sections import Card, Row, Section, listing

_MOST_BARS: Final = 160
_STRAY: Final = 0.002
"""Up to this share of the events, far from the rest, is left off the timeline."""


class _Bar(NamedTuple):
    span: Span
    panes: list[SummedPane]


def panel(snapshot: Snapshot, timeline: Timeline | None) -> dict[str, Any] | None:
    """The timeline, which `timeline.js` draws. It always has all time, whatever the period."""
    if timeline is None or not timeline.panes:
        return None
    zone, other = timeline.zone, _other_period(snapshot)
    label, other_label = history.period_words(snapshot)

    def typed(period: Period | None) -> list[str] | None:
        return [times.minute(it, zone) for it in (period.since, period.until)] if period else None

    bars = _bars(snapshot, timeline)
    return {
        "bars": [_row(bar, sum_totals(bar.panes).events, "event", zone) for bar in bars],
        "zone": visible(zone.name),
        "period": snapshot.period,
        "other": other,
        "label": label,
        "other_label": other_label,
        "typed": [typed(snapshot.period), typed(other)],
        "changes": [
            {
                "at": change.at,
                "tone": change.arcs[0].kind,
                "text": f"{times.short_moment(change.at, zone)}: {history.sentence(change)}",
                "go": opening(change) | {"tab": None},
            }
            for change in snapshot.changes
        ],
    }


def _other_period(snapshot: Snapshot) -> Period | None:
    other = snapshot.comparison
    return other.period if other and not other.segment else None


def changes_in_view(snapshot: Snapshot) -> list[Change]:
    if snapshot.period is None:
        return snapshot.changes
    since, until = span_of(snapshot.period)
    return [each for each in snapshot.changes if since <= times.microseconds(each.at) < until]


def opening(change: Change, arc: ArcChange | None = None) -> Choices:
    """The comparison that shows a change, with one of its arcs selected."""
    choices: Choices = {
        "since": change.after.since,
        "until": change.after.until,
        "compare": f"{change.before.since}..{change.before.until}",
    }
    choices |= {"segment": change.segment} if change.segment else {}
    return choices | (_selecting(arc) if arc else NO_SUBJECT)


def _selecting(arc: ArcChange) -> Choices:
    return {"rule": arc.rule} if arc.rule else to_link((arc.source, arc.target))


def _is_about(arc: ArcChange, subject: Link | str | None) -> bool:
    return subject is None or subject == (arc.rule or (arc.source, arc.target))


def changes_about(context: Context, subject: Link | str | None = None) -> list[Section]:
    """Every arc of every change, the latest first. A link or a rule narrows them."""
    snapshot, zone = context.snapshot, times.zone_of(context.snapshot)
    found = [
        (change, arc)
        for change in reversed(snapshot.changes)
        for arc in change.arcs
        if _is_about(arc, subject)
    ]

    def row(item: tuple[Change, ArcChange]) -> Row:
        change, arc = item
        return Card(
            history.verdict(arc).capitalize(),
            ("" if subject else history.subject(arc)) + history.among(change),
            history.figures(arc),
            times.short_moment(change.at, zone),
            arc.kind,
            opening(change, arc),
        )

    if subject:
        return [listing("changed", "Changes", found, row, context, 3)] if found else []
    about = "over all time" if snapshot.period else ""
    notes = history.warnings(snapshot)
    return [listing("changes", "Changes", found, row, context, about=about, notes=notes)]


def differences_about(context: Context, subject: Link | str | None = None) -> list[Section]:
    """A comparison's differences, under the names of both its sides."""
    snapshot, other = context.snapshot, context.snapshot.comparison
    if other is None:
        return []
    this, that = history.period_words(snapshot)
    warnings = []
    if other.segment:
        this, there = visible(snapshot.segment or ""), f"for {that}"
    else:
        own, others = span_of(snapshot.period or other.period), span_of(other.period)
        there = "before" if others.since < own.since else "later"
        if own.since < others.until and others.since < own.until:
            there, warnings = "in the other", ["The two periods overlap."]

    def row(arc: ArcChange) -> Row:
        was, now = history.sides(arc, by_share=False)
        verdict = history.verdict(arc)
        if there == "later":
            verdict = {"new": "only here", "gone": "only later"}.get(
                verdict, f"{verdict} than later"
            )
        return Card(
            verdict.capitalize(),
            "" if subject else history.subject(arc),
            f"{now}, against {was} {there}",
            tone=arc.kind,
            go=None if subject else _selecting(arc),
        )

    found = [arc for arc in other.arcs if _is_about(arc, subject)]
    return [
        listing(
            "differs" if subject else "differences",
            "Differences",
            found,
            row,
            context,
            6,
            about=f"in {this or 'all time'}, against {that}",
            warnings=warnings,
        )
    ]


def arc_course(context: Context, link: Link) -> list[Section]:
    """Charts of a link's rate and median time, over the timeline's bars."""
    snapshot, timeline = context.snapshot, context.timeline
    if timeline is None or not timeline.panes:
        return []
    key, bars = timeline.key(*link), _bars(snapshot, timeline)
    known = all(name is None or timeline.name(timeline.node(name)) is not None for name in link)
    unit, per = (
        (HOUR, "an hour") if bars[-1].span.until - bars[0].span.since < 14 * DAY else (DAY, "a day")
    )
    rates, medians, slowest = [], [], None
    for bar in bars:
        summed = sum_links(bar.panes, {source_of(key)}).get(key) if known else None
        row = _row(bar, summed.count if summed else 0, "step", timeline.zone)
        rates.append(row | {"value": row["value"] * unit})
        seconds = summed.durations().seconds() if summed and None not in link else None
        median = f", median {statistic(seconds, 'median')}" if seconds else ""
        medians.append(
            row | {"value": seconds.median if seconds else 0, "text": row["text"] + median}
        )
        if seconds and (slowest is None or seconds.median > slowest.median):
            slowest = seconds
    marks = [
        {"at": change.at, "tone": arc.kind}
        for change in snapshot.changes
        for arc in change.arcs
        if _is_about(arc, link)
    ]
    common = {"period": snapshot.period, "other": _other_period(snapshot), "changes": marks}
    most = max(row["value"] for row in rates)
    top = f"{most:,.0f}" if most >= 10 else f"{most:.2g}"
    charts = [Section("rate", f"Steps {per}", chart=common | {"bars": rates, "top": top})]
    if slowest:
        timed = {"bars": medians, "top": statistic(slowest, "median"), "style": "time"}
        charts.insert(0, Section("times", "Median time", chart=common | timed))
    return charts


def _row(bar: _Bar, count: int, what: str, zone: Zone) -> dict[str, Any]:
    period = spelled(bar.span)
    return {
        "since": period.since,
        "until": period.until,
        "shown": [times.minute(time, zone) for time in (period.since, period.until)],
        "value": count / max(bar.span.until - bar.span.since, 1),
        "text": f"{times.span(period, zone)}: {counted(count, what)}",
    }


def _bars(snapshot: Snapshot, timeline: Timeline) -> list[_Bar]:
    """Runs of whole panes, as alike in width as those allow."""
    since, until = _shown(timeline)
    width = MINUTE
    while (until - since) > _MOST_BARS * width:
        width = wider(width)

    def border(time: int, widths: int) -> int:
        local = int(timeline.zone.local(time))
        return int(timeline.zone.utc(local - local % width + widths * width))

    bars, start = [], timeline.widened(Span(min(border(since, 0), since), until)).since
    while start < until:
        end = timeline.widened(
            Span(start, max(timeline.border_after(start), border(start, 1)))
        ).until
        span = Span(start, min(end, timeline.panes[-1].end))
        bars.append(_Bar(span, timeline.within(span)))
        start = span.until
    # A wide first pane may begin long before the first event, which would lower its rate.
    first = times.microseconds(snapshot.first_event) if snapshot.first_event else since
    unit = DAY if width >= DAY else width
    local = int(timeline.zone.local(first))
    first = int(timeline.zone.utc(local - local % unit))
    if bars[0].span.since < first < bars[0].span.until:
        bars[0] = _Bar(Span(first, bars[0].span.until), bars[0].panes)
    return bars


def _shown(timeline: Timeline) -> Span:
    panes = timeline.panes
    so_far = list(accumulate(int(pane.events) for pane in panes))
    stray = _STRAY * so_far[-1]
    first = next((pane for pane, n in zip(panes, so_far, strict=True) if n > stray), panes[0])
    last = next(pane for pane, n in zip(panes, so_far, strict=True) if n >= so_far[-1] - stray)
    bulk = last.end - first.start
    since = panes[0].start if first.start - panes[0].start < bulk else first.start
    until = panes[-1].end if panes[-1].end - last.end < bulk else last.end
    return Span(since, until)
