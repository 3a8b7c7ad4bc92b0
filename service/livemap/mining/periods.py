"""From the snapshot of all time to that of a period."""

from collections.abc import Iterator

from msgspec.structs import astuple, replace

from livemap.analyses.analysis import iso_time
from livemap.analyses.cases.results import Queue
from livemap.analyses.history.compare import compare
from livemap.analyses.history.period import PeriodMap, spelled
from livemap.analyses.history.timeline import Span, Timeline
from livemap.core.limits import NO_TIME
from livemap.core.results import Notice
from livemap.errors import LivemapError
from livemap.mining.moments import Moment, parse_moment, parse_other
from livemap.mining.snapshot import Activity, Snapshot


class NoPeriod(LivemapError, ValueError):
    """There can be no map of the period that was asked for."""


def of_period(
    whole: Snapshot,
    timeline: Timeline | None,
    since: str | None = None,
    until: str | None = None,
    other: str | None = None,
) -> Snapshot:
    """`other` is a period to compare with. With none of the three, it is `whole` itself."""
    if (since, until, other) == (None, None, None):
        return whole
    if timeline is None:
        failed = any(warning.code == "analysis_failed" for warning in whole.warnings)
        cause = "is off or its report failed" if failed else "is off"
        raise NoPeriod(f"there are no periods, since history {cause}: see --history-budget")
    if timeline.last_event == NO_TIME:
        return _without_times(whole, timeline)
    moments = [None if text is None else parse_moment(text) for text in (since, until)]
    asked = _span(timeline, *moments)
    period = PeriodMap(timeline, _held(timeline, asked))
    warnings, comparison = list(_warnings(timeline, asked, period, "this period")), None
    if any(moment and moment.ago for moment in moments):
        warnings += _stray_end(timeline)
    if other is not None:
        start, end = period.span
        borders = parse_other(other)
        asked = _span(timeline, *borders) if borders else Span(start - max(end - start, 1), start)
        before = PeriodMap(timeline, _held(timeline, asked))
        warnings += _warnings(timeline, asked, before, "the period that it is compared with")
        comparison = compare(timeline, before, period)
    return replace(
        _with_map(whole, period), warnings=[*whole.warnings, *warnings], comparison=comparison
    )


def _span(timeline: Timeline, since: Moment | None, until: Moment | None) -> Span:
    last = timeline.last_event
    start = timeline.first_event if since is None else since.time(last)
    end = max(last, start) + 1 if until is None else until.time(last)
    if since is not None and start >= end:
        raise NoPeriod(
            f"since must be before until, but {iso_time(start)} is not before {iso_time(end)}"
        )
    return Span(min(start, end - 1), end)


def _held(timeline: Timeline, asked: Span) -> Span:
    """Widened to pane borders, and without the time before history began."""
    since, until = timeline.widened(asked)
    return Span(min(max(since, timeline.begins or since), until), until)


def _warnings(timeline: Timeline, asked: Span, period: PeriodMap, called: str) -> Iterator[Notice]:
    totals = period.totals
    if timeline.begins is not None and asked.since < timeline.begins:
        yield Notice(
            "before_history",
            f"History begins at {iso_time(timeline.begins)}, when it was turned on, so {called} "
            "leaves out the time before that.",
        )
    elif not totals.events:
        yield Notice(
            "period_empty",
            f"There is no event in {called}. The events run from "
            f"{iso_time(timeline.first_event)} to {iso_time(timeline.last_event)}.",
        )
    if totals.lost:
        yield Notice(
            "history_evicted",
            f"History has lost rare paths in {called}: {totals.lost_arcs:,} of its "
            f"{totals.observed_arcs():,} steps, and {totals.lost - totals.lost_arcs:,} starts and "
            "ends. Activities' counts may be low too. A larger --history-budget keeps more.",
        )
    if timeline.unplaced and called == "this period":
        yield Notice(
            "events_unplaced",
            f"Events with no time, or one in the future, are in no period: {timeline.unplaced:,}.",
        )


def _stray_end(timeline: Timeline) -> Iterator[Notice]:
    if (end := timeline.strays_after()) is not None:
        yield Notice(
            "last_event_apart",
            f"This period counts back from the last event, at {iso_time(timeline.last_event)}, "
            f"but nearly all are before {iso_time(end)}. If that time is wrong, give dates.",
        )


def _without_times(whole: Snapshot, timeline: Timeline) -> Snapshot:
    if timeline.unplaced:
        raise NoPeriod(
            "there are no periods, since no event has a time that is not in the future: "
            "name the times with --timestamp"
        )
    reason = "There is no event in this period: history holds none yet."
    empty = _with_map(whole, PeriodMap(timeline, Span(0, 0)))
    return replace(empty, period=None, warnings=[*whole.warnings, Notice("period_empty", reason)])


def _with_map(whole: Snapshot, period: PeriodMap) -> Snapshot:
    """What is said of waiting cases stays: it is about now. Variants and found rules go."""
    totals, cases = period.totals, whole.cases
    queues = {each.name: each.queue() for each in whole.activities if each.open is not None}
    queues |= {queue.name: queue for queue in cases.at_evicted}
    nothing = Queue("", overdue=0) if cases.untracked is not None and not cases.unlisted else None
    activities = []
    for name, figures in sorted(period.activities().items(), key=lambda e: (-e[1][0], e[0])):
        queue = queues.pop(name, nothing)
        activities.append(Activity(name, *figures, *(astuple(queue)[1:] if queue else ())))
    return replace(
        whole,
        period=spelled(period.span),
        events=totals.events,
        observed_arcs=totals.observed_arcs(),
        accuracy=totals.accuracy(),
        # A dropped case that went on shows as a start.
        accuracy_floor=0.0 if whole.gaps else totals.accuracy(min(cases.dropped, totals.starts)),
        activities=activities,
        arcs=period.arcs(),
        cases=replace(
            cases,
            ended=totals.ends,
            seconds=period.cycle_time(),
            at_evicted=[queue for _, queue in sorted(queues.items()) if queue.open],
        ),
        variants=None,
        declare=None,
    )
