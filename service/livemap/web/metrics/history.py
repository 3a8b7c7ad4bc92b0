"""The metrics of the history analysis."""

from collections.abc import Iterator
from datetime import datetime
from typing import Final

from prometheus_client.core import Metric

from livemap.gauges import gauge, labelled
from livemap.mining.snapshot import Snapshot

_RECENT: Final = 5


def collect(snapshot: Snapshot) -> Iterator[Metric]:
    if snapshot.history is None:
        return
    yield gauge("map_history_accuracy_ratio", "Steps that it holds.", snapshot.history.accuracy)
    yield gauge("map_unplaced_events", "Events that are in no period.", snapshot.history.unplaced)
    yield gauge("map_changes", "Changes in the snapshot.", len(snapshot.changes))
    if snapshot.last_event:
        yield gauge("map_last_event_timestamp_seconds", "Its time.", _epoch(snapshot.last_event))
    latest = {
        (change.arcs[0].source or "", change.arcs[0].target or "", change.arcs[0].kind): change.at
        for change in [each for each in snapshot.changes if not each.segment][-_RECENT:]
    }
    yield labelled(
        "map_change_timestamp_seconds",
        "When each of the latest changes happened, by its strongest arc.",
        ["source", "target", "kind"],
        ((list(labels), _epoch(at)) for labels, at in latest.items()),
    )


def _epoch(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()
