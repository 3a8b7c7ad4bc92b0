"""The work of livemap's defaults as a Quix Streams application, on a company's messages.

`quix.py BROKERS TOPIC EVENTS [AVRO_SCHEMA]` prints JSON. Open cases are in its state store, with a
changelog. The sums are in plain dictionaries, which is the quickest form: they have no budget, are
not published, and would not survive a crash. It seeks no backlogs or changes.
"""

import io
import json
import math
import sys
import tempfile
import time
import uuid
from collections import Counter, defaultdict
from datetime import datetime

import fastavro
from quixstreams import Application

FRAMING_BYTES = 5


class Durations:
    def __init__(self):
        self.count, self.total, self.histogram = 0, 0.0, Counter()

    def add(self, seconds):
        self.count += 1
        self.total += seconds
        self.histogram[int(13 * math.log(seconds)) if seconds > 0 else None] += 1


class Sums:
    def __init__(self):
        self.activities, self.history = Counter(), Counter()
        self.arcs, self.variants = defaultdict(Durations), defaultdict(Durations)
        self.started = self.ended = None

    def count(self, message, state):
        self.started = self.started or time.perf_counter()
        activity, moment = message["type"], message["occurred_at"]
        at = (datetime.fromisoformat(moment) if isinstance(moment, str) else moment).timestamp()
        case = state.get("case") or {"path": [], "first": at}
        self.activities[activity] += 1
        if case["path"]:
            self.arcs[case["path"][-1], activity].add(at - case["last"])
            self.history[at // 86_400, case["path"][-1], activity] += 1
        case["path"].append(activity)
        case["last"] = at
        if message["order"]["closed"]:
            self.variants[tuple(case["path"])].add(at - case["first"])
            state.delete("case")
        else:
            state.set("case", case)
        self.ended = time.perf_counter()


def main(brokers, topic, events, schema=None):
    sums = Sums()
    with tempfile.TemporaryDirectory() as folder:
        app = Application(
            brokers,
            consumer_group=uuid.uuid4().hex,
            auto_offset_reset="earliest",
            state_dir=folder,
            consumer_extra_config={"fetch.queue.backoff.ms": 10},
            loglevel="ERROR",
        )
        stream = app.dataframe(app.topic(topic, value_deserializer="bytes" if schema else "json"))
        if schema:
            parsed = fastavro.parse_schema(json.loads(schema))
            stream = stream.apply(
                lambda value: fastavro.schemaless_reader(io.BytesIO(value[FRAMING_BYTES:]), parsed)
            )
        stream.update(sums.count, stateful=True)
        app.run(count=int(events), collect=False)
    arcs = sorted([*arc, durations.count] for arc, durations in sums.arcs.items())
    print(json.dumps({"rate": sums.activities.total() / (sums.ended - sums.started), "arcs": arcs}))


if __name__ == "__main__":
    main(*sys.argv[1:])
