"""The public logs' right answers, worked out with nothing of livemap's."""

import gzip
import hashlib
import os
import pickle
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from tests.support.maps import true_counts
from tests.support.needs import cache_folder, public_log

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _attributes(element):
    return {child.get("key"): child.get("value") for child in element}


@cache
def true_events(name):
    """(case, activity, time, end) in order of time, and then of place in the file.

    Parsing is slow, so other test processes share its result until the log or this file changes.
    """
    log = public_log(f"real/{name}.xes.gz")
    digest = hashlib.sha256(log.read_bytes() + Path(__file__).read_bytes()).hexdigest()
    kept = cache_folder() / f"test-{name}-{digest[:12]}.pickle"
    if not kept.exists():
        draft = kept.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(_parse(log)))
        draft.replace(kept)
    return pickle.loads(kept.read_bytes())


def _parse(log):
    events = []
    with gzip.open(log) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] != "trace":
                continue
            case, trace = _attributes(element)["concept:name"], []
            for event in map(_attributes, element.iterfind("{*}event")):
                since = datetime.fromisoformat(event["time:timestamp"]) - EPOCH
                trace.append(
                    [case, event["concept:name"], since // timedelta(microseconds=1), False]
                )
            trace.sort(key=lambda event: event[2])
            trace[-1][3] = True
            events += map(tuple, trace)
            element.clear()
    return sorted(events, key=lambda event: event[2])


@cache
def expected(name):
    """Its events, activities, starts, ends and arcs, and how many cases it has."""
    answer = true_counts(true_events(name))
    return answer | {"cases": sum(answer["starts"].values())}
