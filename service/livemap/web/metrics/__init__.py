"""Every metric. Values are read from the service when Prometheus asks.

Each instance exports its own work. Only the publisher exports the map (`livemap_map_*`), so that
no sum counts it twice.
"""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

import livemap
from livemap.gauges import by, gauge
from livemap.mining.snapshot import Snapshot
from livemap.settings import ServiceSettings
from livemap.stream.health import ServiceState
from livemap.throttle import contained
from livemap.web.metrics import cases, graph, history, rules, segments

_TOTALS = {
    "events": ("livemap_events", "Events that this process has counted."),
    "late": ("livemap_late_events", "Events older than their case's last."),
    "rejected": ("livemap_rejected_messages", "Messages sent to the dead-letter topic."),
    "skipped": ("livemap_skipped_messages", "Tombstones, deletes, and what a flag left out."),
    "resent": ("livemap_resent_events", "Events that gather sent again, and that counted once."),
    "unkeyed": ("livemap_unkeyed_events", "Events whose key did not hold their case id."),
    "checkpoints": ("livemap_checkpoints", "Checkpoints written, one for each partition."),
    "snapshots": ("livemap_snapshots", "Snapshots published."),
}
_WARNINGS = (
    "analysis_failed",
    "attribute_unseen",
    "budget_reached",
    "cases_go_on",
    "cases_split",
    "cases_too_large",
    "clock_ahead",
    "earlier_limits",
    "ended_forgotten",
    "events_replayed",
    "gap",
    "gather_stalled",
    "gathered_twice",
    "input_compacted",
    "maps_mixed",
    "not_a_number",
    "not_keyed_by_case",
    "partitions_changed",
    "settings_changed",
    "settings_differ",
    "source_gap",
    "sources_apart",
    "sources_changed",
    "sources_forgotten",
    "starts_unused",
    "state_lost",
    "state_unwritable",
    "stray_times",
    "too_many_names",
    "too_many_values",
    "topic_recreated",
)


def register_metrics(
    registry: CollectorRegistry, state: ServiceState, settings: ServiceSettings
) -> None:
    ProcessCollector(registry=registry)
    registry.register(_Collector(state, settings))


class _Collector(Collector):
    def __init__(self, state: ServiceState, settings: ServiceSettings) -> None:
        self._state = state
        self._settings = settings
        self._events = self._ended = 0

    def collect(self) -> Iterator[Metric]:
        yield from _instance(self._state, self._settings)
        if self._state.report.publishing:
            snapshot = self._state.snapshot()
            yield from _map(snapshot, self._most_ended(snapshot))
            yield from graph.collect(snapshot, self._settings)
            yield _report_ages(snapshot, self._state.clock.wall())
            for metrics in (
                cases.collect(snapshot, self._settings),
                history.collect(snapshot),
                rules.collect(snapshot),
                segments.collect(snapshot, self._settings),
            ):
                with contained("an analysis' metrics"):
                    yield from metrics

    def _most_ended(self, snapshot: Snapshot) -> int:
        """A late event takes a time-out back, and a counter that dips is read as begun anew."""
        least = self._ended if snapshot.events >= self._events else 0
        self._events, self._ended = snapshot.events, max(least, snapshot.cases.ended)
        return self._ended


def _instance(state: ServiceState, settings: ServiceSettings) -> Iterator[Metric]:
    build = {"version": livemap.__version__, "compiled": str(livemap.COMPILED).lower()}
    yield InfoMetricFamily("livemap_build", "The release, and whether it is compiled.", build)
    report = state.report
    for total, (name, text) in _TOTALS.items():
        yield CounterMetricFamily(name, text, report.totals.get(total, 0))
    yield gauge("ready", "1 while the map is keeping up with the input.", state.status().ready)
    yield gauge("publisher", "1 if this instance publishes the snapshots.", report.publishing)
    yield gauge("owned_partitions", "Partitions that this instance mines.", report.owned)
    lags = {str(partition): lag for partition, lag in report.lags.items()}
    yield by("lag_records", "Records not yet read.", "partition", lags)
    yield gauge(
        "checkpoint_age_seconds",
        "Since the checkpoints last held everything that had been read.",
        state.seconds_since(report.saved_at),
    )
    yield gauge(
        "checkpoint_interval_seconds", "--checkpoint-interval.", settings.checkpoint_interval
    )
    yield gauge("snapshot_interval_seconds", "--snapshot-interval.", settings.snapshot_interval)
    if report.publishing:
        yield gauge(
            "snapshot_age_seconds",
            "Since the published snapshot last held all that had been read.",
            state.seconds_since(report.published_at),
        )


def _map(snapshot: Snapshot, ended: int) -> Iterator[Metric]:
    about = {"name": snapshot.name, "policy": snapshot.policy, "nodes": snapshot.nodes}
    yield InfoMetricFamily("livemap_map", "The map's name and settings.", about)
    yield gauge("map_events", "Events in the map.", snapshot.events)
    yield gauge("map_late_events", "Late events in the map.", snapshot.late)
    yield gauge("map_rejected_messages", "Messages left out of the map.", snapshot.rejected)
    yield gauge("map_duplicate_events", "Events that --event-id left out.", snapshot.duplicates)
    yield gauge("map_waiting_events", "Events waiting out the grace.", snapshot.waiting)
    yield gauge("map_missed_records", "Records that retention deleted unread.", snapshot.missed)
    yield gauge("map_activities", "Activities held.", len(snapshot.activities))
    yield gauge("map_arcs", "Arcs held.", len(snapshot.arcs))
    yield gauge("map_accuracy_ratio", "Arc counts held, of arcs observed.", snapshot.accuracy)
    yield gauge(
        "map_accuracy_floor_ratio",
        "The least that the accuracy can be, given dropped cases and gaps.",
        snapshot.accuracy_floor,
    )
    if snapshot.accuracy_target:
        yield gauge(
            "map_accuracy_target_ratio", "The accuracy asked for.", snapshot.accuracy_target
        )
    budget = snapshot.budget * snapshot.partitions
    yield gauge("map_budget_entries", "The budget of all partitions together.", budget)
    yield gauge("map_budget_used_entries", "The part of it in use.", snapshot.budget_used)
    yield gauge("map_open_cases", "Cases that have not ended.", snapshot.cases.open)
    yield gauge("map_continued_cases", "Ended cases with a later event.", snapshot.cases.continued)
    yield gauge("map_reopened_cases", "Cases that were reopened.", snapshot.cases.reopened)
    yield CounterMetricFamily("livemap_map_ended_cases", "Cases ended.", ended)
    yield CounterMetricFamily(
        "livemap_map_dropped_cases", "Cases dropped past --max-cases.", snapshot.cases.dropped
    )
    evictions = CounterMetricFamily("livemap_map_evictions", "Entries evicted.", labels=["kind"])
    evictions.add_metric(["activity"], snapshot.evictions.activities)
    evictions.add_metric(["arc"], snapshot.evictions.arcs)
    yield evictions
    warnings = dict.fromkeys(_WARNINGS, 0) | {warning.code: 1 for warning in snapshot.warnings}
    yield by("map_warning", "1 while the snapshot carries this warning.", "code", warnings)


def _report_ages(snapshot: Snapshot, now: float) -> Metric:
    ages = {
        each.analysis: max(now - datetime.fromisoformat(each.summed_at).timestamp(), 0)
        if each.summed_at
        else float("inf")
        for each in snapshot.stale_reports
    }
    return by("map_report_age_seconds", "Of a report that is older than the map.", "analysis", ages)
