"""The one place where a snapshot is built. Miners have whole cases, so they add up."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from livemap.analyses import ANALYSES
from livemap.core.arc_sums import sum_arcs
from livemap.core.results import Notice
from livemap.core.state import Summary
from livemap.mining.snapshot import Activity, Cases, Evictions, Snapshot


class Source(NamedTuple):
    """What only the reader of the events knows. The fields are the snapshot's."""

    name: str = "livemap"
    rejected: int = 0
    skipped: int = 0
    unkeyed: int = 0
    gaps: int = 0
    missed: int = 0
    warnings: Sequence[Notice] = ()


_FLAWLESS = Source()


def merge(summaries: list[Summary], source: Source = _FLAWLESS) -> Snapshot:
    """The sum of one or more miners. The settings that it reports are those of the first."""
    settings, maps = summaries[0].settings, [summary.map for summary in summaries]
    held, observed = sum(m.held for m in maps), sum(m.observed for m in maps)
    dropped = sum(s.dropped for s in summaries)
    return Snapshot(
        name=source.name,
        nodes=settings.nodes,
        policy=settings.policy,
        budget=settings.budget,
        budget_used=sum(len(m.activities) + m.arc_count for m in maps),
        partitions=len(summaries),
        events=sum(s.events for s in summaries),
        late=sum(s.late for s in summaries),
        rejected=source.rejected,
        skipped=source.skipped,
        waiting=sum(s.waiting for s in summaries),
        unkeyed=source.unkeyed,
        gaps=source.gaps,
        missed=source.missed,
        accuracy=_share(held, observed),
        accuracy_floor=0.0 if source.gaps else _share(held, observed + dropped),
        accuracy_target=settings.accuracy,
        observed_arcs=observed,
        cases=Cases(sum(s.open for s in summaries), sum(s.ended for s in summaries), dropped),
        evictions=Evictions(
            sum(m.evicted_activities for m in maps), sum(m.evicted_arcs for m in maps)
        ),
        warnings=[*source.warnings, *_budget_warnings(summaries)],
        activities=_sum_activities(summaries),
        arcs=sum_arcs(maps),
        **_reports(summaries),
    )


def _share(held: int, observed: int) -> float:
    return held / observed if observed else 1.0


def _sum_activities(summaries: list[Summary]) -> list[Activity]:
    sums: dict[str, tuple[int, int, int]] = {}
    for summary in summaries:
        for held in summary.map.activities:
            count, starts, ends = sums.get(held.name, (0, 0, 0))
            sums[held.name] = (count + held.count, starts + held.starts, ends + held.ends)
    activities = [Activity(name, *counts) for name, counts in sums.items()]
    return sorted(activities, key=lambda activity: (-activity.count, activity.name))


def _reports(summaries: list[Summary]) -> dict[str, Any]:
    """The fields of each analysis that every partition runs. A part would pass for the whole."""
    fields: dict[str, Any] = {}
    for name, analysis in ANALYSES.items():
        if all(name in summary.sections for summary in summaries):
            fields |= analysis.report([summary.sections[name] for summary in summaries])
    return fields


def _budget_warnings(summaries: list[Summary]) -> Iterator[Notice]:
    for summary in summaries:
        target, budget, held = summary.settings.accuracy, summary.settings.budget, summary.map
        if target and held.capacity >= budget and _share(held.held, held.observed) < target:
            yield Notice(
                "budget_reached",
                f"The budget of {budget:,} is too small for an accuracy of {target:g}: "
                "raise --budget.",
            )
            return
