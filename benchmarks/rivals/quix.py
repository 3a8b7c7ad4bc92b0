"""A Quix Streams application that counts arcs: `quix.py BROKERS TOPIC EVENTS`. Prints JSON.

It is given the quickest form: no changelog, no durations, and arcs in a plain Counter.
"""

import json
import sys
import tempfile
import time
import uuid
from collections import Counter

from quixstreams import Application


def main(brokers, topic, events):
    arcs, times = Counter(), []

    def count(event, state):
        times.append(time.perf_counter())
        if (last := state.get("last")) is not None:
            arcs[last, event["activity"]] += 1
        if event["end"]:
            state.delete("last")
        else:
            state.set("last", event["activity"])

    with tempfile.TemporaryDirectory() as folder:
        app = Application(
            brokers,
            consumer_group=uuid.uuid4().hex,
            auto_offset_reset="earliest",
            state_dir=folder,
            use_changelog_topics=False,
            consumer_extra_config={"fetch.queue.backoff.ms": 10},
            loglevel="ERROR",
        )
        app.dataframe(app.topic(topic)).update(count, stateful=True)
        app.run(count=int(events), collect=False)
    rate = len(times) / (times[-1] - times[0])
    print(json.dumps({"rate": rate, "arcs": sorted([*arc, n] for arc, n in arcs.items())}))


if __name__ == "__main__":
    main(*sys.argv[1:])
