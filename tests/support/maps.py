"""Events to mine, and maps in a form that is easy to compare."""

import os
from collections import Counter, defaultdict
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise

from livemap_producer.batches import first
from livemap_producer.logs.reader import read_log
from livemap_producer.synthetic import synthetic_batches
from tests.support.needs import public_log

SECOND = 1_000_000


def at(text):
    """Microseconds since 1970, of a time in UTC."""
    return round(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp() * SECOND)


def rows(batches):
    """(case, activity, time, end) tuples."""
    return [
        row
        for b in batches
        for row in zip(b.case_ids, b.activities, b.timestamps, b.ends, strict=True)
    ]


@cache
def real_events(name):
    return rows(read_log(public_log(f"real/{name}.xes.gz")).batches())


def synthetic_events(count, seed=0):
    return rows(first(synthetic_batches(seed), count))


def some_log(name):
    """A real log's events if the public logs are at hand, and synthetic ones otherwise."""
    return real_events(name) if os.environ.get("LIVEMAP_TEST_LOGS") else synthetic_events(30_000)


def counts(snapshot):
    """A snapshot or its JSON, in the shape of the public logs' right answers."""
    plain = snapshot if isinstance(snapshot, dict) else snapshot.to_dict()
    activities = plain["activities"]
    return {
        "events": plain["events"],
        "activities": {a["name"]: a["count"] for a in activities},
        "starts": {a["name"]: a["starts"] for a in activities if a["starts"]},
        "ends": {a["name"]: a["ends"] for a in activities if a["ends"]},
        "arcs": sorted([a["source"], a["target"], a["count"]] for a in plain["arcs"]),
    }


def right_counts(answer):
    return {key: answer[key] for key in ("events", "activities", "starts", "ends")} | {
        "arcs": sorted(answer["arcs"])
    }


def codes(snapshot):
    return [warning.code for warning in snapshot.warnings]


def arcs(snapshot):
    return {(arc.source, arc.target): arc.count for arc in snapshot.arcs}


def true_counts(events):
    """The same shape again, from whole cases and with no miner."""
    traces, ends = defaultdict(list), Counter()
    for case, activity, _, end in events:
        traces[case].append(activity)
        ends.update([activity] if end else [])
    pairs = Counter(pair for trace in traces.values() for pair in pairwise(trace))
    return {
        "events": len(events),
        "activities": dict(Counter(event[1] for event in events)),
        "starts": dict(Counter(trace[0] for trace in traces.values())),
        "ends": dict(ends),
        "arcs": sorted([*pair, count] for pair, count in pairs.items()),
    }
