"""The metrics of the cases analysis. None holds a case id or a path."""

from collections.abc import Iterator
from typing import Final

from prometheus_client.core import Metric

from livemap.gauges import STATISTICS, by, gauge, labelled
from livemap.mining.snapshot import Snapshot
from livemap.render.text.cases import is_analysed, queues, seconds_since
from livemap.settings import ServiceSettings

_VARIANTS: Final = 10


def collect(snapshot: Snapshot, settings: ServiceSettings) -> Iterator[Metric]:
    if not is_analysed(snapshot):
        return
    cases = snapshot.cases
    if cases.overdue is not None:
        yield gauge("map_overdue_cases", "Open cases that are overdue.", cases.overdue)
    yield gauge(
        "map_untracked_cases", "Ended cases whose start was not seen.", cases.untracked or 0
    )
    times = {name: getattr(cases.seconds, name) for name in STATISTICS if cases.seconds}
    yield by("map_cycle_time_seconds", "The time of ended cases.", "statistic", times)

    waiting = queues(snapshot)[: settings.metrics_activities]
    series: list[tuple[str, str, list[float | None]]] = [
        ("open_cases", "Open cases at the activity.", [q.open for q in waiting]),
        ("running_cases", "Those that are at work on it.", [q.running or None for q in waiting]),
        ("overdue_cases", "Those that are overdue.", [q.overdue for q in waiting]),
        ("backlog", "1 if many more are stuck than usual.", [q.backlog for q in waiting]),
        ("stuck_cases", "Those that make the backlog.", [q.stuck for q in waiting]),
        ("learning", "1 while its rhythm is not known.", [q.learning for q in waiting]),
        (
            "longest_wait_seconds",
            "Of the case that has waited there longest.",
            [seconds_since(q.open_since, snapshot) for q in waiting],
        ),
    ]
    for name, text, values in series:
        known = {q.name: v for q, v in zip(waiting, values, strict=True) if v is not None}
        yield by(f"map_activity_{name}", text, "activity", known)
    yield labelled(
        "map_activity_waiting_for",
        "1, with the steps that a backlog's cases lack.",
        ["activity", "steps"],
        (([q.name, ", ".join(q.waiting_for)], 1) for q in waiting if q.waiting_for),
    )

    if variants := snapshot.variants:
        yield gauge("map_variants", "Variants held.", variants.held)
        yield gauge("map_variant_accuracy_ratio", "Ended cases that they cover.", variants.accuracy)
        counts = {str(rank): each.count for rank, each in enumerate(variants.top[:_VARIANTS], 1)}
        yield by("map_variant_cases", "Cases of the commonest variants.", "rank", counts)
