"""The longest gap between snapshots under loads that could hold the loop up, with the defaults.

The exit status is 1 if a gap is too long, or a scrape is slow, or readiness blames Kafka.
"""

import argparse
import json
import random
import sys
import threading
import time
from itertools import pairwise

from benchmarks.bounds import NOW, case_id, send
from benchmarks.harness import Report, local_kafka
from benchmarks.memory import new_names, text
from livemap.kafka import topics
from livemap.kafka.reader import Reader
from livemap.settings import ServiceSettings
from livemap.stream.output.positions import POSITIONS_HEADER
from tests.support.rig import Rig

MOST_INTERVALS = 5
INTERVAL = ServiceSettings().snapshot_interval


def long_names(rig, length=1020):
    send(rig, range(400_000), new_names(lambda n: text(n, length)))
    return [], 400_000, None


def large_messages(rig, count=6000):
    def message(n):
        steps = [
            {
                "case": case_id(n * 200 + at // 10),
                "step": f"step {at % 10}",
                "at": NOW + n * 2000 + at,
            }
            for at in range(2000)
        ]
        return None, json.dumps({"records": steps, "padding": text(n, 39_000)})

    rig.write(map(message, range(count)), **{"queue.buffering.max.kbytes": 2**21})
    return ["--each=records", "--case=case", "--activity=step", "--timestamp=at"], count, None


def slow_reports(rig, events=100_000, trickle=150):
    chance = random.Random(0)

    def row(n):
        return case_id(n // 50), f"step {chance.randrange(500)}", NOW + n * 1000, None, n % 50 == 49

    def later():
        send(rig, range(events, events + trickle), row, rate=4)

    send(rig, range(events), row)
    return ["--declare"], events + trickle, later


LOADS = {
    "names": ("400,000 ever new activities of 1,020 characters", long_names),
    "shorter": ("The same, of 200 characters", lambda rig: long_names(rig, 200)),
    "messages": ("A backlog of 171 kB messages under --each", large_messages),
    "reports": ("--declare on 500 activities, 50 to a case, and then a trickle", slow_reports),
}


def read_so_far(record):
    return sum(at[2] for at in json.loads(dict(record.headers())[POSITIONS_HEADER]).values())


def measure(report, what, load, rig):
    """From the instance's having its partitions to the snapshot with the last record."""
    flags, records, later = load(rig)
    service = rig.start("serve", "--port", 0, *flags)
    service.wait_for_log("restored in")
    times, read, slowest, reasons = [time.time()], 0, 0, set()
    sender = threading.Thread(target=later)
    sender.start()
    with Reader(rig.cluster, topics.describe(rig.cluster, rig.settings.snapshot_topic)) as reader:
        for record in reader.read_all():
            times.append(record.timestamp()[1] / 1000)
        while read < records:
            assert time.time() - times[-1] < 120, service.log
            time.sleep(INTERVAL)
            asked = time.perf_counter()
            assert service.get("/metrics")[0] == 200
            slowest = max(slowest, time.perf_counter() - asked)
            reasons.add(service.get("/readyz")[1].strip())
            for record in reader.follow(0.1):
                times.append(record.timestamp()[1] / 1000)
                read = read_so_far(record)
    sender.join()
    gap = max(after - before for before, after in pairwise(times)) / INTERVAL
    print("  gaps:", *(f"{b - a:.1f}" for a, b in pairwise(times)), file=sys.stderr)
    reasons -= {"ok", "restoring", "summing the shards"}
    measured = (
        f"{gap:.1f} intervals, in {times[-1] - times[0]:.0f} s; slowest scrape {slowest:.1f} s"
    )
    met = gap <= MOST_INTERVALS and slowest <= MOST_INTERVALS * INTERVAL and not reasons
    report.row(what, "; ".join([measured, *reasons]), f"≤ {MOST_INTERVALS}, and ready", met)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=LOADS)
    report = Report()
    for name in parser.parse_args().only or LOADS:
        with local_kafka() as (broker, folder), Rig(broker.address, folder) as rig:
            measure(report, *LOADS[name], rig)
    return bool(report.missed)


if __name__ == "__main__":
    sys.exit(main())
