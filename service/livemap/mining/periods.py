"""From the snapshot of all time to that of a period."""

from collections.abc import Callable, Iterator

from msgspec.structs import asdict, replace

from livemap.analyses.cases.results import Queue
from livemap.analyses.history.compare import compare
from livemap.analyses.history.period import PeriodMap, spelled
from livemap.analyses.history.store import MAX_RULES
from livemap.analyses.history.timeline import Span, Timeline
from livemap.analyses.rules.results import Check
from livemap.core.limits import NO_TIME
from livemap.core.quoting import quote
from livemap.core.results import Notice
from livemap.mining.moments import parse_moment, parse_other
from livemap.mining.snapshot import Activity, Snapshot
from livemap.mining.spans import NoPeriod, span_before, span_between
from livemap.times.showing import moment_words, span_words

__all__ = ["OTHER_PERIOD", "THIS_PERIOD", "WIDENED", "NoPeriod", "of_period", "with_map"]

WIDENED = "period_widened"
THIS_PERIOD, OTHER_PERIOD = "this period", "the period that it is compared with"


def of_period(
    whole: Snapshot,
    timeline: Timeline | None,
    since: str | None = None,
    until: str | None = None,
    other: str | None = None,
    recount: Callable[[tuple[int, ...]], Timeline | None] | None = None,
) -> Snapshot:
    """`other` is a period to compare with. With none of the three, it is `whole` itself.

    `recount` mines the same events again into panes with the given borders, where that can be done.
    """
    if (since, until, other) == (None, None, None):
        return whole
    if timeline is None:
        failed = any(warning.code == "analysis_failed" for warning in whole.warnings)
        cause = "is off or its report failed" if failed else "is off"
        raise NoPeriod(f"there are no periods, since history {cause}: see --history-budget")
    if timeline.last_event == NO_TIME:
        return _without_times(whole, timeline)
    zone = timeline.zone.tzinfo
    moments = [None if text is None else parse_moment(text, zone) for text in (since, until)]
    asked = [span_between(timeline, *moments)]
    if other is not None and (borders := parse_other(other, zone)):
        asked.append(span_between(timeline, *borders))
    elif other is not None:
        start, end = asked[0] if recount else _held(timeline, asked[0])
        if until is None and moments[0] and moments[0].ago and not timeline.midnights:
            end = start + max(moments[0].microseconds, 1)
        asked.append(span_before(Span(start, end), timeline.zone))
    strays = list(_stray_end(timeline)) if any(each and each.ago for each in moments) else []
    if recount and not all(_is_exact(timeline, span) for span in asked):
        timeline = recount(tuple(time for span in asked for time in span)) or timeline
    maps = [PeriodMap(timeline, _held(timeline, span)) for span in asked]
    warnings = [*whole.warnings, *_warnings(timeline, asked[0], maps[0], THIS_PERIOD), *strays]
    warnings += _unplaced_verdicts(whole.checks)
    if other is not None:
        warnings += _warnings(timeline, asked[1], maps[1], OTHER_PERIOD)
    return replace(
        with_map(whole, maps[0]),
        checks=[_in_period(check, timeline, maps[0]) for check in whole.checks],
        warnings=warnings,
        associations=[],
        comparison=None if other is None else compare(timeline, maps[1], maps[0]),
    )


def _is_exact(timeline: Timeline, span: Span) -> bool:
    return timeline.widened(span) == span and not any(pane.lost for pane in timeline.within(span))


def _held(timeline: Timeline, asked: Span) -> Span:
    """Widened to pane borders, and without the time before history began."""
    since, until = timeline.widened(asked)
    return Span(min(max(since, timeline.begins or since), until), until)


def _in_period(check: Check, timeline: Timeline, period: PeriodMap) -> Check:
    """Its pending and unknown cases stay: they are about now."""
    place = timeline.rule_places.get(check.rule)
    counts = (0, 0, 0) if place is None else period.totals.verdicts_of(place)
    return replace(check, fulfilled=counts[0], violated=counts[1], presumed=counts[2])


def _unplaced_verdicts(checks: list[Check]) -> Iterator[Notice]:
    if lacking := [check for check in checks if check.unplaced]:
        yield Notice(
            "verdicts_unplaced",
            f"Cases that fulfilled or violated a rule, and are in no period: "
            f"{sum(check.unplaced for check in lacking):,}, as for {quote(lacking[0].rule)}. They "
            f"had no time, came before history counted them, or are of a rule after the first "
            f"{MAX_RULES}.",
        )


def _warnings(timeline: Timeline, asked: Span, period: PeriodMap, called: str) -> Iterator[Notice]:
    totals = period.totals
    if timeline.begins is not None and asked.since < timeline.begins:
        yield Notice(
            "before_history",
            f"History begins at {moment_words(timeline.begins, timeline.zone)}, so {called} leaves "
            "out the time before that.",
        )
    elif not totals.events:
        yield Notice(
            "period_empty",
            f"There is no event in {called}. The events run from "
            f"{span_words(timeline.first_event, timeline.last_event, timeline.zone)}.",
        )
    if period.span.since < asked.since or period.span.until > asked.until:
        yield Notice(
            WIDENED,
            f"History has no finer panes, so {called} was widened: it covers "
            f"{span_words(*period.span, timeline.zone)}, not {span_words(*asked, timeline.zone)}.",
        )
    if totals.lost:
        yield Notice(
            "history_evicted",
            f"History has lost rare paths in {called}: {totals.lost_arcs:,} of its "
            f"{totals.observed_arcs():,} steps, and {totals.lost - totals.lost_arcs:,} starts and "
            "ends. Activities' counts may be low too. A larger --history-budget keeps more.",
        )
    if timeline.unplaced and called == THIS_PERIOD:
        yield Notice(
            "events_unplaced",
            f"Events with no time, or one in the future, are in no period: {timeline.unplaced:,}.",
        )


def _stray_end(timeline: Timeline) -> Iterator[Notice]:
    if (end := timeline.strays_after()) is not None:
        yield Notice(
            "last_event_apart",
            "This period counts back from the last event, at "
            f"{moment_words(timeline.last_event, timeline.zone)}, but nearly all are before "
            f"{moment_words(end, timeline.zone)}. If that time is wrong, give dates.",
        )


def _without_times(whole: Snapshot, timeline: Timeline) -> Snapshot:
    if timeline.unplaced:
        raise NoPeriod(
            "there are no periods, since no event has a time that is not in the future: "
            "name the times with --timestamp"
        )
    reason = "There is no event in this period: history holds none yet."
    empty = with_map(whole, PeriodMap(timeline, Span(0, 0)))
    return replace(empty, period=None, warnings=[*whole.warnings, Notice("period_empty", reason)])


def with_map(whole: Snapshot, period: PeriodMap) -> Snapshot:
    """What is said of waiting cases stays: it is about now. Variants and found rules go."""
    totals, cases = period.totals, whole.cases
    queues = {each.name: each.queue() for each in whole.activities if each.open is not None}
    queues |= {queue.name: queue for queue in cases.at_evicted}
    nothing = Queue("", overdue=0) if cases.untracked is not None and not cases.unlisted else None
    activities = []
    for name, figures in sorted(period.activities().items(), key=lambda e: (-e[1][0], e[0])):
        queue = queues.pop(name, nothing)
        waiting = asdict(queue) if queue else {}
        activities.append(replace(Activity(name, *figures), **waiting | {"name": name}))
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
