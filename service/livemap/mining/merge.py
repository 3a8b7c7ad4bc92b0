"""Building the snapshot of all time. Miners have whole cases, so they add up."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from livemap.analyses import reports
from livemap.analyses.analysis import Analysis, Fields, Findings, Part, microseconds
from livemap.analyses.cases.analysis import CaseAnalysis
from livemap.analyses.cases.report import more_variants, usual_times
from livemap.analyses.cases.state import Section
from livemap.analyses.cases.waiting import UsualTimes
from livemap.analyses.history.analysis import HistoryAnalysis
from livemap.analyses.history.timeline import Timeline
from livemap.analyses.segments.analysis import SegmentAnalysis
from livemap.analyses.segments.results import in_order
from livemap.analyses.segments.sums import Segments
from livemap.core.arc_sums import sum_arcs
from livemap.core.results import Notice
from livemap.core.state import Summary
from livemap.mining.activities import sum_activities
from livemap.mining.budgets import budget_warnings
from livemap.mining.case_warnings import case_warnings
from livemap.mining.snapshot import Cases, Evictions, Snapshot
from livemap.throttle import ThrottledLog
from livemap.times.days import zone_named
from livemap.times.showing import moment_words

_log = ThrottledLog(logging.getLogger(__name__), burst=len(reports()), interval=60)


class InputFacts(NamedTuple):
    """What only the reader of the events knows. Most fields are the snapshot's."""

    name: str = "livemap"
    rejected: int = 0
    skipped: int = 0
    unkeyed: int = 0
    gaps: int = 0
    missed: int = 0
    warnings: Sequence[Notice] = ()
    complete_until: int | None = None
    """The watermark: no summary lacks an event before this time. By default none lacks any."""
    retired: Collection[int] = ()
    """Which summaries, by their index, are of partitions that the topic no longer has."""


_FLAWLESS = InputFacts()

Reporter = Callable[[type[Analysis], list[Part], list[str]], Findings]


def afresh(analysis: type[Analysis], parts: list[Part], activities: list[str]) -> Findings:
    """The analysis' report or, if that raises, a warning in its place."""
    try:
        return analysis.report(parts, activities)
    except Exception as error:  # noqa: BLE001 (the throttled log has its traceback)
        _log.exception("the report of %r failed", analysis.name)
        return Findings(warnings=[_failure(analysis.name, type(error).__name__)])


def _failure(analysis: str, error_type: str) -> Notice:
    """The error's own text could hold a case id."""
    return Notice(
        "analysis_failed",
        f"The report of the analysis {analysis!r} failed with {error_type}, so the map lacks its "
        "figures. Events are still counted, and the log has the details.",
    )


def _failed_summaries(summaries: list[Summary]) -> Iterator[Notice]:
    failed = {name: how for summary in summaries for name, how in summary.failed.items()}
    for name, (error_type, frames) in failed.items():
        _log.warning("the summary of %r failed with %s:\n%s", name, error_type, frames)
        yield _failure(name, error_type)


def merge(
    summaries: list[Summary], facts: InputFacts = _FLAWLESS, report: Reporter = afresh
) -> Snapshot:
    """The sum of one or more miners. The settings that it reports are those of the first."""
    settings, maps = summaries[0].settings, [summary.map for summary in summaries]
    held, observed = sum(m.held for m in maps), sum(m.observed for m in maps)
    dropped = sum(s.dropped for s in summaries)
    counts = sum_activities(maps)
    after_ends = [summary.after_ends for summary in summaries]
    returned = sum(each.returned for each in after_ends)
    findings = [
        report(analysis, parts, list(counts))
        for analysis in reports()
        if not analysis.builds_on and (parts := _parts(summaries, analysis.name, facts))
    ]
    snapshot = Snapshot(
        name=facts.name,
        nodes=settings.nodes,
        policy=settings.policy,
        budget=settings.budget,
        budget_used=sum(len(m.activities) + m.arc_count for m in maps),
        partitions=len(summaries),
        events=sum(s.events for s in summaries),
        late=sum(s.late for s in summaries),
        rejected=facts.rejected,
        skipped=facts.skipped + sum(s.repeats for s in summaries),
        waiting=sum(s.waiting for s in summaries),
        unkeyed=facts.unkeyed,
        gaps=facts.gaps,
        missed=facts.missed,
        accuracy=_share(held, observed),
        accuracy_floor=0.0 if facts.gaps else _share(held, observed + dropped + returned),
        accuracy_target=settings.accuracy,
        observed_arcs=observed,
        cases=Cases(
            sum(s.open for s in summaries),
            sum(s.ended for s in summaries),
            dropped,
            continued=sum(each.continued for each in after_ends),
            reopened=sum(each.reopened for each in after_ends),
            forgotten=sum(each.forgotten for each in after_ends),
            unfollowed_steps=sum(s.events - s.map.followed for s in summaries)
            if any(m.followed for m in maps)
            else 0,
            **_joined(each.cases for each in findings),
        ),
        evictions=Evictions(
            sum(m.evicted_activities for m in maps), sum(m.evicted_arcs for m in maps)
        ),
        warnings=[
            *facts.warnings,
            *budget_warnings(summaries),
            *_time_warnings(summaries),
            *_failed_summaries(summaries),
            *case_warnings(summaries),
            *(w for each in findings for w in each.warnings),
        ],
        activities=[
            replace(activity, **_joined(each.activities.get(name, {}) for each in findings))
            for name, activity in counts.items()
        ],
        arcs=sum_arcs(maps),
        duplicates=sum(s.duplicates for s in summaries),
        start_events=sum(s.start_events for s in summaries),
        timezone=settings.calendar.timezone,
        **_joined(each.snapshot for each in findings),
    )
    return _with_later_reports(snapshot, summaries, facts, report)


def _with_later_reports(
    snapshot: Snapshot, summaries: list[Summary], facts: InputFacts, report: Reporter
) -> Snapshot:
    """Those that build on the others. What they list is added to what the snapshot has."""
    queues = (each.queue() for each in snapshot.activities if each.backlog)
    backlogs = {
        (queue.name, queue.running == queue.open): microseconds(queue.stuck_since)
        for queue in (*queues, *snapshot.cases.at_evicted)
        if queue.stuck_since
    }
    known = {"arcs": snapshot.arcs, "changes": snapshot.changes, "backlogs": backlogs}
    for analysis in reports():
        if analysis.builds_on and (parts := _parts(summaries, analysis.stored_as(), facts)):
            found = {name: known[name] for name in analysis.builds_on}
            findings = report(analysis, [part._replace(found=found) for part in parts], [])
            lists = {**findings.snapshot, "warnings": findings.warnings}
            snapshot = replace(
                snapshot, **{name: [*getattr(snapshot, name), *it] for name, it in lists.items()}
            )
    changes = sorted(snapshot.changes, key=lambda change: microseconds(change.at))
    return replace(snapshot, changes=changes, associations=in_order(snapshot.associations))


def timeline_of(summaries: list[Summary], retired: Collection[int] = ()) -> Timeline | None:
    """None unless every partition keeps a history, `retired` ones aside."""
    parts = _parts(summaries, HistoryAnalysis.name, InputFacts(retired=retired))
    return Timeline(parts) if parts else None


def segments_of(summaries: list[Summary], facts: InputFacts = _FLAWLESS) -> Segments | None:
    """None unless every partition keeps segments, retired ones aside."""
    parts = _parts(summaries, SegmentAnalysis.name, facts)
    return Segments(parts) if parts else None


def with_more_variants(snapshot: Snapshot, summaries: list[Summary], facts: InputFacts) -> Snapshot:
    """`snapshot` is the sum of those summaries."""
    parts = _parts(summaries, CaseAnalysis.name, facts)
    return replace(snapshot, variants=more_variants(parts)) if parts else snapshot


def usual_times_of(summaries: list[Summary]) -> UsualTimes:
    """Of those that have the cases analysis."""
    stored = (summary.sections.get(CaseAnalysis.name) for summary in summaries)
    return usual_times([msgspec.msgpack.decode(it, type=Section) for it in stored if it])


def _share(held: int, observed: int) -> float:
    return held / observed if observed else 1.0


def _parts(summaries: list[Summary], analysis: str, facts: InputFacts) -> list[Part]:
    """Empty unless every partition runs the analysis, since a partial sum would look complete.

    Nobody mines a retired partition, so it cannot take up an analysis and need not have it.
    """
    lacking = {n for n, summary in enumerate(summaries) if analysis not in summary.sections}
    if not lacking.issubset(facts.retired):
        return []
    until = facts.complete_until
    if until is None:
        until = max(summary.clock for summary in summaries)
    first, *others = (
        Part(
            s.sections[analysis],
            s.clock,
            max(s.clock, until),
            s.ended,
            s.dropped,
            s.pages[analysis],
            n in facts.retired,
            s.settings.calendar,
        )
        for n, s in enumerate(summaries)
        if n not in lacking
    )
    # Their cases are among those that ended before the analysis was turned on.
    return [first._replace(ended=first.ended + sum(summaries[n].ended for n in lacking)), *others]


def _joined(several: Iterable[Fields]) -> Fields:
    return {name: value for fields in several for name, value in fields.items()}


def _time_warnings(summaries: list[Summary]) -> Iterator[Notice]:
    if strays := sum(summary.strays for summary in summaries):
        events = sum(s.events + s.start_events + s.repeats + s.waiting for s in summaries)
        zone = zone_named(summaries[0].settings.calendar.timezone)
        example = moment_words(max(summary.last_stray for summary in summaries), zone)
        yield Notice(
            "stray_times",
            f"The times of {strays:,} of {events:,} events cannot be right, such as {example}. "
            "Those events are counted as having no time, so they are in no duration and no period. "
            "Look for a wrong clock, time zone or placeholder where they come from.",
        )
