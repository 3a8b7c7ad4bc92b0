"""Adding up miners. Each has seen whole cases of its own, so the process map is their sum."""

from livemap.core.durations import Durations
from livemap.core.snapshot import Activity, Arc, Cases, Evictions, Notice, Snapshot
from livemap.core.state import Summary


class _ArcSum:
    def __init__(self) -> None:
        self.count = 0
        self.durations = Durations()


def merge(summaries: list[Summary]) -> Snapshot:
    """The sum of one or more miners. The settings that it reports are those of the first."""
    rules = summaries[0].rules
    arcs = _sum_arcs(summaries)
    held = sum(arc.count for arc in arcs)
    observed = sum(s.map.observed for s in summaries)
    dropped = sum(s.dropped for s in summaries)
    return Snapshot(
        nodes=rules.nodes,
        policy=rules.policy,
        budget=rules.budget,
        budget_used=sum(len(s.map.activities) + len(s.map.arcs) for s in summaries),
        partitions=len(summaries),
        events=sum(s.events for s in summaries),
        late=sum(s.late for s in summaries),
        waiting=sum(s.waiting for s in summaries),
        accuracy=_share(held, observed),
        accuracy_floor=_share(held, observed + dropped),
        accuracy_target=rules.accuracy,
        observed_arcs=observed,
        cases=Cases(sum(s.open for s in summaries), sum(s.ended for s in summaries), dropped),
        evictions=Evictions(
            sum(s.map.evicted_activities for s in summaries),
            sum(s.map.evicted_arcs for s in summaries),
        ),
        warnings=_budget_warnings(summaries),
        activities=_sum_activities(summaries),
        arcs=arcs,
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


def _sum_arcs(summaries: list[Summary]) -> list[Arc]:
    sums: dict[tuple[str, str], _ArcSum] = {}
    for summary in summaries:
        for held in summary.map.arcs:
            ends = (held.source, held.target)
            total = sums.get(ends)
            if total is None:
                total = sums[ends] = _ArcSum()
            total.count += held.count
            if held.durations is not None:
                total.durations.merge(held.durations)
    arcs = [
        Arc(source, target, total.count, total.durations.seconds())
        for (source, target), total in sums.items()
    ]
    return sorted(arcs, key=lambda arc: (-arc.count, arc.source, arc.target))


def _budget_warnings(summaries: list[Summary]) -> list[Notice]:
    for summary in summaries:
        target, budget = summary.rules.accuracy, summary.rules.budget
        if target is None or summary.map.capacity < budget:
            continue
        if _share(sum(arc.count for arc in summary.map.arcs), summary.map.observed) < target:
            message = (
                f"The budget of {budget:,} is too small for an accuracy of {target:g}: "
                "raise --budget."
            )
            return [Notice("budget_reached", message)]
    return []
