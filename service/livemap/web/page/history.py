"""What the page shows of the history. `static/timeline.js` draws it."""

from itertools import accumulate
from typing import Any, Final, NamedTuple

from livemap.analyses.history.grid import wider
from livemap.analyses.history.links import source_of
from livemap.analyses.history.period import spelled
from livemap.analyses.history.results import ArcChange, Change
from livemap.analyses.history.sums import SummedPane, sum_links, sum_totals
from livemap.analyses.history.timeline import Span, Timeline
from livemap.mining.moments import parse_moment
from livemap.mining.snapshot import Snapshot
from livemap.render.text import history, times
from livemap.render.text.words import counted, statistic, visible
from livemap.times.days import MINUTE, Zone

_MOST_BARS: Final = 160
_MOST_DIFFERENCES: Final = 50
_STRAY: Final = 0.002
"""Up to this share of the events, far from the rest, is left off the timeline."""
_CONTEXT: Final = 4
"""A short period is shown with this many times its length on either side."""


class _Bar(NamedTuple):
    span: Span
    panes: list[SummedPane]


def panel(snapshot: Snapshot, timeline: Timeline | None) -> dict[str, Any] | None:
    if timeline is None or not timeline.panes:
        return None
    other, zone, bars = snapshot.comparison, timeline.zone, _bars(snapshot, timeline)
    label, other_label = history.period_words(snapshot)
    return {
        "bars": [_row(bar, sum_totals(bar.panes).events, "event", zone) for bar in bars],
        "zone": visible(zone.name),
        "period": snapshot.period,
        "other": other and other.period,
        "label": label,
        "other_label": other_label,
        "changes": [
            {
                "at": change.at,
                "when": times.minute(change.at, zone),
                "tone": change.arcs[0].kind,
                "text": history.sentence(change),
                **opening(change, change.arcs[0]),
            }
            for change in reversed(snapshot.changes)
        ],
        "differences": other
        and [
            {
                "source": arc.source,
                "target": arc.target,
                "tone": arc.kind,
                "title": history.verdict(arc),
                "subject": history.subject(arc),
                "rule": arc.rule is not None,
                "text": " to ".join(history.sides(arc, by_share=False)),
            }
            for arc in other.arcs[:_MOST_DIFFERENCES]
        ],
        "differing": len(other.arcs) if other else 0,
        "warnings": history.warnings(snapshot),
    }


def opening(change: Change, arc: ArcChange) -> dict[str, Any]:
    """The comparison that shows a change, and the activity to look at for one of its arcs."""
    return {
        "near": arc.source or arc.target,
        "choice": {
            "since": change.after.since,
            "until": change.after.until,
            "compare": f"{change.before.since}..{change.before.until}",
        },
    }


def arc_course(
    snapshot: Snapshot, timeline: Timeline, source: str, target: str
) -> list[dict[str, Any]]:
    """An arc's count and median time in each of the timeline's bars."""
    key, rows = timeline.key(source, target), []
    known = timeline.name(timeline.node(source)) is not None
    for bar in _bars(snapshot, timeline):
        link = sum_links(bar.panes, {source_of(key)}).get(key) if known else None
        row = _row(bar, link.count if link else 0, "step", timeline.zone)
        if seconds := link and link.durations().seconds():
            row |= {"seconds": seconds.median, "time": statistic(seconds, "median")}
        rows.append(row)
    return rows


def arc_facts(snapshot: Snapshot, source: str, target: str) -> list[list[str]]:
    """The rows that say how an arc differs in a comparison."""
    return [
        [history.verdict(each).capitalize(), " to ".join(history.sides(each, by_share=False))]
        for each in history.differences(snapshot).get((source, target), [])
    ]


def _row(bar: _Bar, count: int, what: str, zone: Zone) -> dict[str, Any]:
    period = spelled(bar.span)
    return {
        "since": period.since,
        "until": period.until,
        "shown": [times.minute(time, zone) for time in (period.since, period.until)],
        "count": count,
        "text": f"{times.span(period, zone)}: {counted(count, what)}",
    }


def _bars(snapshot: Snapshot, timeline: Timeline) -> list[_Bar]:
    """Runs of whole panes, as alike in width as those allow."""
    since, until = _shown(snapshot, timeline)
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
    return bars


def _shown(snapshot: Snapshot, timeline: Timeline) -> Span:
    """All time, or the surroundings of a period that would be too thin to see in that."""
    panes = timeline.panes
    so_far = list(accumulate(int(pane.events) for pane in panes))
    stray = _STRAY * so_far[-1]
    first = next((pane for pane, n in zip(panes, so_far, strict=True) if n > stray), panes[0])
    last = next(pane for pane, n in zip(panes, so_far, strict=True) if n >= so_far[-1] - stray)
    bulk = last.end - first.start
    since = panes[0].start if first.start - panes[0].start < bulk else first.start
    until = panes[-1].end if panes[-1].end - last.end < bulk else last.end
    periods = filter(
        None, [snapshot.period, snapshot.comparison.period if snapshot.comparison else None]
    )
    borders = [parse_moment(t).microseconds for each in periods for t in (each.since, each.until)]
    if borders:
        start, end = max(min(borders), panes[0].start), min(max(borders), panes[-1].end)
        if start < end:
            margin = _CONTEXT * (end - start)
            since = min(start, max(since, start - margin))
            until = max(end, min(until, end + margin))
    return Span(since, until)
