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
    """(case, activity, time, end) in order of time, and then of place in the file."""
    return _kept(name, "events")


@cache
def true_attributes(name):
    """For each of `true_events`, the attributes that its case first has with it."""
    return _kept(name, "attributes")


def _kept(name, part):
    """Parsing is slow, so test processes share its result until the log or this file changes."""
    log = public_log(f"real/{name}.xes.gz")
    digest = hashlib.sha256(log.read_bytes() + Path(__file__).read_bytes()).hexdigest()
    kept = {
        it: cache_folder() / f"test-{name}-{digest[:12]}.{it}" for it in ("events", "attributes")
    }
    if not kept[part].exists():
        for file, content in zip(kept.values(), zip(*_parse(log), strict=True), strict=True):
            draft = file.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps(list(content)))
            draft.replace(file)
    return pickle.loads(kept[part].read_bytes())


def _parse(log):
    events = []
    with gzip.open(log) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] != "trace":
                continue
            own, known = _attributes(element), {None, "concept:name", "time:timestamp"}
            trace = [(_time(it), it) for it in map(_attributes, element.iterfind("{*}event"))]
            trace.sort(key=lambda each: each[0])
            for place, (time, event) in enumerate(trace, 1):
                new = {key: it for key, it in (own | event).items() if key not in known and it}
                known.update(new)
                step = (own["concept:name"], event["concept:name"], time, place == len(trace))
                events.append((step, new or None))
            element.clear()
    return sorted(events, key=lambda event: event[0][2])


def _time(event):
    return (datetime.fromisoformat(event["time:timestamp"]) - EPOCH) // timedelta(microseconds=1)


@cache
def expected(name):
    """Its events, activities, starts, ends and arcs, and how many cases it has."""
    answer = true_counts(true_events(name))
    return answer | {"cases": sum(answer["starts"].values())}
