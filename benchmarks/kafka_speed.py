"""The service and the replay on Apache Kafka, against loops that do nothing else."""

import bisect
import gc
import json
import re
import sys
import threading
import time
from datetime import datetime
from functools import cache, partial
from itertools import islice, pairwise

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from benchmarks.harness import FIRST_RELEASE, Run, medians
from benchmarks.miner_speed import run_script
from livemap.kafka import topics
from livemap.kafka.reader import Reader
from livemap.stream.output.positions import POSITIONS_HEADER
from livemap.wire.avro_event import encode_event
from livemap.wire.schemas import EVENT_PREFIX
from livemap.wire.snapshots import decode_snapshot
from livemap_producer.logs.reader import read_log
from livemap_producer.replay import PaceSettings, replay
from tests.support import company
from tests.support.answers import expected, true_events
from tests.support.deadlines import busy_deadlines
from tests.support.maps import counts, real_events
from tests.support.needs import REAL_LOGS, public_log
from tests.support.periods import micros
from tests.support.registry import MockRegistry
from tests.support.rig import Rig

# Long enough that starting, and waiting for the last snapshot, are a small part of a run.
EVENTS = 10_000_000
QUIX_EVENTS = 400_000
SCRAPE_SECONDS = 5  # as in the compose stack
MAP_ALONE = ["--no-case-analysis", "--history-budget", 0]
LEAST_SHARES = {"JSON": 0.75, "Avro": 0.75, "Protobuf": 0.6}


@cache
def log_of(name):
    return read_log(public_log(f"real/{name}.xes.gz"))


def repeats_of(name, events=EVENTS):
    """Every case ends, so playing a log again multiplies its counts."""
    return round(events / len(log_of(name)))


def right_arcs(name, repeats):
    return sorted([source, target, n * repeats] for source, target, n in expected(name)["arcs"])


def fill(rig, name, repeats, event_format="avro", rate=None):
    batches = (batch for _ in range(repeats) for batch in log_of(name).batches())
    return replay(rig.cluster, batches, PaceSettings(rate=rate), threading.Event(), event_format)


def fill_as_a_company(rig, name, repeats, form, registry):
    once = list(company.messages(real_events(name), form, registry))
    filled(rig, (message for _ in range(repeats) for message in once))


def filled(rig, messages):
    topic = rig.create_topic().name
    config = {
        "linger.ms": 10,
        "queue.buffering.max.messages": 0,
        "delivery.report.only.error": True,
    }
    producer = rig.cluster.producer(config, {})
    while some := list(islice(messages, 200_000)):
        for key, value in some:
            producer.produce(topic, value, key)
        assert producer.flush(60) == 0


def bare_consume(rig, total):
    config = {"group.id": "bare", "enable.auto.commit": False, "fetch.queue.backoff.ms": 10}
    consumer = Consumer({"bootstrap.servers": rig.settings.brokers, **config})
    gc.freeze()  # The logs that this process holds are not the loop's garbage.
    started, busy, seen = time.perf_counter(), time.process_time(), 0
    numbers = range(rig.settings.partitions)
    consumer.assign([TopicPartition(rig.settings.topic, n, OFFSET_BEGINNING) for n in numbers])
    while seen < total:
        messages = consumer.consume(2000, 0.02)
        for message in messages:
            message.value()
        seen += len(messages)
    rate = Run(total, time.perf_counter() - started, time.process_time() - busy)
    consumer.close()
    assert seen == total
    return rate


def whole_service(source, name, repeats, *flags, python=sys.executable):
    def check(snapshot):
        assert counts(snapshot)["arcs"] == right_arcs(name, repeats)

    return timed_service(source, repeats * len(log_of(name)), check, *flags, python=python)


def timed_service(source, total, check, *flags, python=sys.executable):
    """From owning its partitions until the snapshot with the last event is on its topic."""
    with Rig(source.settings.brokers, source.folder, source.settings.topic) as rig:
        usual = ["--log-format", "json", "--port", 0]
        service = rig.start("serve", *usual, *flags, program=[python, "-m", "livemap_cli"])
        started = datetime.fromisoformat(
            json.loads(service.wait_for_log(".*restored in.*")[0])["time"]
        )
        busy_before = service.processor_seconds()
        while _scraped_events(service) < total:
            time.sleep(SCRAPE_SECONDS)
        busy = service.processor_seconds() - busy_before
        service.stop()
        final = next(
            record
            for record in rig.read(rig.settings.snapshot_topic)
            if decode_snapshot(record.value()).events == total
        )
        check(decode_snapshot(final.value()))
    return Run(total, final.timestamp()[1] / 1000 - started.timestamp(), busy)


def _scraped_events(service):
    """Parsing a whole scrape here would take a core from the service."""
    found = re.search(r"^livemap_map_events (.+)", service.get("/metrics")[1], re.MULTILINE)
    return float(found[1]) if found else 0


def service(report, rounds, broker, folder):
    for name in REAL_LOGS:
        repeats, avro = repeats_of(name), Rig(broker.address, folder)
        sides = {
            "bare": partial(bare_consume, avro, fill(avro, name, repeats)),
            "default": partial(whole_service, avro, name, repeats),
        }
        rates = medians(sides, rounds)
        what = f"With cases and history / bare consume loop, {name}"
        report.ratio(what, rates["default"], rates["bare"], 0.5)
        avro.delete_events()


def formats(report, rounds, broker, folder):
    """A company's messages, against the same events as livemap's own Avro."""
    name = "bpic2011"
    repeats, own = repeats_of(name), Rig(broker.address, folder)
    fill(own, name, repeats)
    with MockRegistry() as registry:
        sides = {"own": partial(whole_service, own, name, repeats)}
        for form in company.FORMATS:
            theirs = Rig(broker.address, folder)
            fill_as_a_company(theirs, name, repeats, form, registry)
            flags = [*company.FLAGS, "--schema-registry", registry.url]
            sides[form] = partial(whole_service, theirs, name, repeats, *flags)
        rates = medians(sides, rounds)
    for form, least in LEAST_SHARES.items():
        what = f"A company's {form} / livemap's own Avro, {name}"
        report.ratio(what, rates[form], rates["own"], least)


def beside_quix(report, rounds, broker, folder):
    """On short cases, since Quix Streams writes a case's whole path back at each step."""
    name = "road_fines"
    repeats, fewer = repeats_of(name), repeats_of(name, QUIX_EVENTS)
    with MockRegistry() as registry:
        for form, schema in (("JSON", []), ("Avro", [json.dumps(company.AVRO)])):
            long, short = (Rig(broker.address, folder) for _ in range(2))
            fill_as_a_company(long, name, repeats, form, registry)
            fill_as_a_company(short, name, fewer, form, registry)
            flags = [*company.FLAGS, "--schema-registry", registry.url]
            quix = [broker.address, short.settings.topic, fewer * len(log_of(name)), *schema]
            sides = {
                "livemap": partial(whole_service, long, name, repeats, *flags),
                "quix": partial(run_script, right_arcs(name, fewer), "quix.py", *quix),
            }
            rates = medians(sides, rounds)
            what = f"The defaults / Quix Streams, on a company's {form}, {name}"
            report.ratio(what, rates["livemap"], rates["quix"], 10)
            long.delete_events()


def with_rules(report, rounds, broker, folder):
    for name in ("bpic2011", "road_fines"):
        repeats, avro = repeats_of(name, EVENTS // 2), Rig(broker.address, folder)
        fill(avro, name, repeats)
        run = partial(whole_service, avro, name, repeats)
        sides = {
            "default": run,
            "deadlines": partial(run, *busy_deadlines(true_events(name), 10, kept=0.99)),
            "declare": partial(run, "--declare"),
        }
        rates = medians(sides, rounds)
        report.ratio(f"Ten deadlines / none, {name}", rates["deadlines"], rates["default"], 0.8)
        report.ratio(f"--declare / without, {name}", rates["declare"], rates["default"], 0)


def with_a_calendar(report, rounds, broker, folder):
    calendar = ["--timezone", "Europe/Rome", "--working-hours", "8-18", "--holidays", "IT"]
    for name in ("bpic2011", "road_fines"):
        repeats, avro = repeats_of(name, EVENTS // 2), Rig(broker.address, folder)
        fill(avro, name, repeats)
        run = partial(whole_service, avro, name, repeats)
        deadlines = busy_deadlines(true_events(name), 10, kept=0.99, working=True)
        rates = medians({"none": run, "ten": partial(run, *calendar, *deadlines)}, rounds)
        what = f"Ten deadlines in working time / none, {name}"
        report.ratio(what, rates["ten"], rates["none"], 0.7)


def map_alone(report, rounds, broker, folder):
    for name in ("bpic2011", "road_fines"):
        repeats, avro = repeats_of(name), Rig(broker.address, folder)
        run = partial(whole_service, avro, name, repeats)
        sides = {
            "bare": partial(bare_consume, avro, fill(avro, name, repeats)),
            "map": partial(run, *MAP_ALONE),
            "release": partial(run, python=FIRST_RELEASE),
        }
        rates = medians(sides, rounds)
        report.ratio(f"The map alone / bare consume loop, {name}", rates["map"], rates["bare"], 0.7)
        report.ratio(f"The map alone / first release, {name}", rates["map"], rates["release"], 1)


def producing(report, rounds, broker, folder):
    name = "road_fines"
    repeats = repeats_of(name, 1_500_000)
    encoded = [
        (encode_event(EVENT_PREFIX, *row), row[0].encode())
        for batch in log_of(name).batches()
        for row in zip(*batch, strict=True)
    ]

    def bare(rig):
        config = {"enable.idempotence": True, "partitioner": "murmur2_random", "linger.ms": 10}
        config["max.in.flight.requests.per.connection"] = 1
        producer, topic = (
            Producer({"bootstrap.servers": broker.address, **config}),
            rig.settings.topic,
        )
        for _ in range(repeats):
            for value, key in encoded:
                while True:
                    try:
                        producer.produce(topic, value, key)
                        break
                    except BufferError:
                        producer.poll(0.005)
        producer.flush()

    def timed(send):
        rig = Rig(broker.address, folder)
        topic, started = rig.create_topic(), time.perf_counter()
        send(rig)
        seconds = time.perf_counter() - started
        with Reader(rig.cluster, topic) as reader:
            stored = sum(reader.ends().values())
        assert stored == repeats * len(encoded)
        return stored / seconds

    sides = {"bare": bare, "replay": lambda rig: fill(rig, name, repeats)}
    rates = medians({side: partial(timed, send) for side, send in sides.items()}, rounds)
    report.ratio(f"Replay / bare produce loop, {name}", rates["replay"], rates["bare"], 0.6)


def latency(report, _, broker, folder):
    """From an event's `produce` to a subscriber getting a snapshot that holds it."""
    name, arrivals = "bpic2011", []
    repeats = repeats_of(name, 1_500_000)
    total = repeats * len(log_of(name))
    with Rig(broker.address, folder) as rig:
        service = rig.start("serve", "--port", 0, "--checkpoint-interval", "3s")
        rig.wait_for_snapshot(partitions=rig.settings.partitions)
        sender = threading.Thread(target=fill, args=[rig, name, repeats, "avro", 50_000])
        with Reader(
            rig.cluster, topics.describe(rig.cluster, rig.settings.snapshot_topic)
        ) as reader:
            list(reader.read_all())
            sender.start()
            while not arrivals or sum(arrivals[-1][1].values()) < total:
                for record in reader.follow(0.01):
                    positions = json.loads(dict(record.headers())[POSITIONS_HEADER])
                    arrivals.append((time.time(), {int(n): at[2] for n, at in positions.items()}))
        sender.join()
        assert counts(decode_snapshot(record.value()))["arcs"] == right_arcs(name, repeats)
        asked = time.perf_counter()
        period = json.loads(service.get("/api/map?since=2005-06&until=2008")[1])
        seconds = time.perf_counter() - asked
        assert_period_counts(period, name, repeats)
        reached = {n: [offsets[n] for _, offsets in arrivals] for n in arrivals[-1][1]}
        delays = sorted(
            arrivals[bisect.bisect_right(reached[r.partition()], r.offset())][0]
            - r.timestamp()[1] / 1000
            for r in rig.read(rig.settings.topic)
        )
    p99 = delays[len(delays) * 99 // 100]
    pause = max(after[0] - before[0] for before, after in pairwise(arrivals))
    print(f"  longest pause between snapshots: {pause:.2f} s", file=sys.stderr)
    what = f"99% of events show in a snapshot within, at 50,000 a second and a 1 s interval, {name}"
    report.row(what, f"**{p99:.2f} s**", "≤ 1.5 s", p99 <= 1.5)
    report.row(
        f"A period of 31 months then takes, {name}", f"{seconds:.2f} s", "≤ 1 s", seconds <= 1
    )


def assert_period_counts(got, name, repeats):
    since, until = map(micros, got["period"].values())
    assert got["events"] == repeats * sum(since <= event[2] < until for event in true_events(name))
