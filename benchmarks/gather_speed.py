"""A backfill through `livemap gather` on Apache Kafka, and the map that it gives."""

import argparse
import json
import sys
import time
from datetime import datetime
from functools import partial

from benchmarks.gathered_log import GatheredLog, without_ties
from benchmarks.harness import LAST_RELEASE, Report, Run, local_kafka, medians
from livemap.kafka import topics
from livemap.kafka.reader import Reader
from tests.support import company
from tests.support.maps import counts, some_log, true_counts
from tests.support.processes import wait_for
from tests.support.registry import MockRegistry
from tests.support.rig import Rig

TARGET = 100_000


def repeated(events, total):
    """Copies of the log with their own case ids, side by side in time."""
    copies = range(max(1, round(total / len(events))))
    return without_ties((f"{case}/{n}", *rest) for case, *rest in events for n in copies)


def gather_once(source, right, python, *arguments):
    """From taking the work until the last event has arrived."""
    with Rig(source.settings.brokers, source.folder) as rig:
        usual = ["--port", 0, "--log-format", "json"]
        gather = rig.start("gather", *arguments, *usual, program=[python, "-m", "livemap_cli"])
        line = json.loads(gather.wait_for_log('.*"gathering .*')[0])
        total, busy_before = right["events"], gather.processor_seconds()
        with Reader(rig.cluster, topics.describe(rig.cluster, rig.settings.topic)) as reader:
            wait_for(lambda: sum(reader.ends().values()) >= total, "the events", 600, 0.1)
        seconds = time.time() - datetime.fromisoformat(line["time"]).timestamp()
        run = Run(total, seconds, gather.processor_seconds() - busy_before)
        run.memory = gather.metric("process_resident_memory_bytes")
        gather.stop()
        rig.serve()
        final = rig.wait_for_snapshot(events=total)
        assert (counts(final), final.late, final.warnings) == (right, 0, [])
    return run


def sources(source, events, registry):
    """Each kind of input with its file, once its topics are filled."""
    log = GatheredLog(source, events)
    log.send(events)
    yield "JSON on three unkeyed topics", log.file
    for form in company.FORMATS:
        topic, file = f"{source.settings.name}-{form}", source.folder / f"{form}.toml"
        messages = company.messages(events, form, registry)
        source.write(messages, topic, **{"queue.buffering.max.messages": 0})
        keys = company.PATHS | {"topic": topic}
        file.write_text("[[source]]\n" + "".join(f'{key} = "{it}"\n' for key, it in keys.items()))
        yield f"a company's {form}", file


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--log", default="bpic2012", help="a real log's name")
    parser.add_argument("--events", type=int, default=1_500_000, help="about this many")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    events, report = repeated(some_log(args.log), args.events), Report()
    with local_kafka() as (broker, folder), MockRegistry() as registry:
        source = Rig(broker.address, folder)
        run = partial(gather_once, source, true_counts(events))
        for what, file in sources(source, events, registry):
            flags = [file, "--schema-registry", registry.url]
            pythons = {"livemap": sys.executable, "release": LAST_RELEASE}
            sides = {side: partial(run, python, *flags) for side, python in pythons.items()}
            rates = medians(sides, args.rounds)
            rate = rates["livemap"]
            memory = max(each.memory for each in rate.runs) / 2**20
            measured = f"{rate:,.0f} events/s, in {memory:,.0f} MiB"
            report.row(f"gather, {what}", measured, f"≥ {TARGET:,}", rate >= TARGET)
            report.ratio("against the last release", rate, rates["release"], 0)
    sys.exit(report.missed)


if __name__ == "__main__":
    main()
