"""The series of single activities and arcs. Their counts restart after an eviction."""

from collections.abc import Iterable, Iterator
from hashlib import blake2b
from itertools import islice

from prometheus_client.core import Metric

from livemap.core.results import Seconds
from livemap.gauges import STATISTICS, by, labelled
from livemap.mining.snapshot import Snapshot
from livemap.settings import ServiceSettings

_ARC = ["source", "target"]


def collect(snapshot: Snapshot, settings: ServiceSettings) -> Iterator[Metric]:
    """The most frequent activities, and the most frequent arcs among them."""
    activities = snapshot.activities[: settings.metrics_activities]
    ids = {activity.name: _id(activity.name) for activity in activities}
    among = (arc for arc in snapshot.arcs if arc.source in ids and arc.target in ids)
    arcs = list(islice(among, settings.metrics_arcs))
    yield labelled(
        "map_activity_events",
        "Events of the activity.",
        ["activity", "id"],
        (([a.name, ids[a.name]], a.count) for a in activities),
    )
    starts, ends = {a.name: a.starts for a in activities}, {a.name: a.ends for a in activities}
    yield by("map_activity_starts", "Cases that began with the activity.", "activity", starts)
    yield by("map_activity_ends", "Cases that ended with the activity.", "activity", ends)
    had = {a.name: a.cases for a in activities if a.cases is not None}
    again = {a.name: a.repeated_in for a in activities if a.repeated_in is not None}
    yield by("map_activity_cases", "Cases that had the activity.", "activity", had)
    yield by("map_activity_repeated_cases", "Those that had it more than once.", "activity", again)
    work = (([a.name], a.seconds) for a in activities)
    yield _times("map_activity_working_seconds", "From start to completion.", ["activity"], work)
    yield labelled(
        "map_arc_traversals",
        "Times that the target directly followed the source.",
        ["source", "target", "source_id", "target_id"],
        (([a.source, a.target, ids[a.source], ids[a.target]], a.count) for a in arcs),
    )
    yield labelled(
        "map_arc_rework_traversals",
        "Those in which the case had already had the target.",
        _ARC,
        (([arc.source, arc.target], arc.rework) for arc in arcs if arc.rework),
    )
    durations = (([arc.source, arc.target], arc.seconds) for arc in arcs)
    yield _times("map_arc_duration_seconds", "The time on the arc.", _ARC, durations)
    waits = (([arc.source, arc.target], arc.waiting) for arc in arcs)
    yield _times("map_arc_waiting_seconds", "The part before the target's start.", _ARC, waits)
    omitted = {
        "activity": len(snapshot.activities) - len(activities),
        "arc": len(snapshot.arcs) - len(arcs),
    }
    yield by("map_omitted_entries", "Entries that have no series of their own.", "kind", omitted)


def _times(
    name: str, text: str, labels: list[str], times: Iterable[tuple[list[str], Seconds | None]]
) -> Metric:
    samples = (
        ([*values, statistic], getattr(seconds, statistic))
        for values, seconds in times
        if seconds
        for statistic in STATISTICS
    )
    return labelled(name, text, [*labels, "statistic"], samples)


def _id(name: str) -> str:
    """A name's digest, as a node's id.

    Grafana puts ids into URLs and object keys, where a space or "constructor" breaks a graph.
    """
    return blake2b(name.encode(), digest_size=8).hexdigest()
