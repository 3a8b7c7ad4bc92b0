"""The metrics of segments. Their number has a cap, however many values there are."""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice, zip_longest
from typing import Final

from prometheus_client.core import Metric

from livemap.gauges import by, gauge, labelled
from livemap.mining.snapshot import Snapshot
from livemap.render.text.segments import by_question
from livemap.settings import ServiceSettings

_MOST_RULES: Final = 10
_MOST_FINDINGS: Final = 20
_STATES: Final = ("fulfilled", "violated", "pending")


def collect(snapshot: Snapshot, settings: ServiceSettings) -> Iterator[Metric]:
    if not snapshot.segments:
        return
    by_attribute = (
        [(f"{it.name}={row.value}", row) for row in it.values] for it in snapshot.segments
    )
    in_turn = (each for rank in zip_longest(*by_attribute) for each in rank if each)
    rows = dict(islice(in_turn, settings.metrics_segments))
    for name, text in (
        ("open", "Open cases."),
        ("overdue", "Overdue ones."),
        ("ended", "Ended ones."),
    ):
        counts = {
            segment: n for segment, row in rows.items() if (n := getattr(row, name)) is not None
        }
        yield by(f"map_segment_{name}_cases", text, "segment", counts)
    times = (
        ([segment, name], getattr(row.seconds, name))
        for segment, row in rows.items()
        for name in ("median", "p95")
        if row.seconds
    )
    yield labelled(
        "map_segment_cycle_time_seconds", "Of ended cases.", ["segment", "statistic"], times
    )
    verdicts = (
        ([segment, check.rule, state], getattr(check, state))
        for segment, row in rows.items()
        for check in row.checks[:_MOST_RULES]
        for state in _STATES
    )
    yield labelled("map_segment_rule_cases", "Its cases.", ["segment", "rule", "state"], verdicts)
    omitted = sum(len(each.values) + each.omitted for each in snapshot.segments) - len(rows)
    yield gauge("map_omitted_segments", "Segments that have no series of their own.", omitted)
    accuracy = {each.name: each.accuracy for each in snapshot.segments}
    yield by("map_segment_accuracy_ratio", "Steps that its segments hold.", "attribute", accuracy)
    if settings.metrics_segments:
        yield from _findings(snapshot, settings.metrics_segments)


def _findings(snapshot: Snapshot, most: int) -> Iterator[Metric]:
    """Of any segment, so that a small one's trouble is not cut off by the cap."""
    backlogs = [each for attribute in snapshot.segments for each in attribute.backlogs]
    largest = sorted(backlogs, key=lambda each: -each.queue.stuck)[:most]
    stuck = (([each.segment, each.queue.name], each.queue.stuck) for each in largest)
    yield labelled("map_segment_stuck_cases", "Of its backlog.", ["segment", "activity"], stuck)
    changes = {
        (change.segment, arc.source or "", arc.target or "", arc.kind): change.at
        for change in snapshot.changes
        for arc in change.arcs[:1]
        if change.segment
    }
    yield labelled(
        "map_segment_change_timestamp_seconds",
        "When each change that only it shows happened.",
        ["segment", "source", "target", "kind"],
        ((list(labels), datetime.fromisoformat(at).timestamp()) for labels, at in changes.items()),
    )
    firsts = [group[0] for group in by_question(snapshot)][:_MOST_FINDINGS]
    shares = {
        (it.outcome, it.about, it.segment, among): share
        for it in firsts
        for among, share in (("segment", it.bad / it.of), ("others", it.others_bad / it.others))
    }
    yield labelled(
        "map_association_ratio",
        "The share of bad outcomes in the segment that goes with them, and among the others.",
        ["outcome", "about", "segment", "among"],
        ((list(labels), share) for labels, share in shares.items()),
    )
