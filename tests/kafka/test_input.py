"""Input topics that change, and messages that are not as they should be."""

import json
import random
import signal
import time

import pytest
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import NewPartitions

from livemap.kafka import topics
from livemap.stream import map_topics
from tests.support.maps import SECOND, arcs, codes, counts, some_log, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.rig import Rig

pytestmark = WHEEL_ONLY
EVENTS = synthetic_events(2000)


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_a_recreated_topic_is_read_from_its_start(rig, running):
    rig.send(EVENTS[:500])
    service = rig.serve()
    rig.wait_for_snapshot(events=500)
    if not running:
        service.stop()
    topic = rig.settings.topic
    rig.cluster.admin.delete_topics([topic])[topic].result(30)
    wait_for(lambda: topics.describe(rig.cluster, topic) is None, "the topic to go")
    rig.send(EVENTS[500:])  # more than before, so that the old offsets exist again
    service = service if running else rig.serve()
    snapshot = rig.wait_for_snapshot(lambda snapshot: snapshot.events >= 2000)
    assert (counts(snapshot), codes(snapshot)) == (true_counts(EVENTS), ["topic_recreated"])
    service.wait_for_log("was re-created")


def test_added_partitions_are_read_and_reported(rig):
    service = rig.serve("-X", "topic.metadata.refresh.interval.ms=500")
    rig.wait_for_snapshot(partitions=4)
    topic = rig.settings.topic
    rig.cluster.admin.create_partitions([NewPartitions(topic, 6)])[topic].result(30)
    wait_for(lambda: topics.describe(rig.cluster, topic).partitions == 6, "the new partitions")
    rig.send(EVENTS)
    assert codes(rig.wait_for_snapshot(events=2000, partitions=6)) == ["partitions_changed"]
    service.wait_for_log("went from 4 partitions to 6")


def test_retention_that_overtakes_a_running_instance(rig):
    flags = ["-X", "session.timeout.ms=30000", "-X", "max.partition.fetch.bytes=1"]
    service = rig.serve(*flags)
    rig.wait_for_snapshot(partitions=4)
    service.popen.send_signal(signal.SIGSTOP)
    # A fetch that is already waiting at the broker can take only the first of these.
    for start in (0, 10):
        rig.send(EVENTS[start : start + 10], partition=0)
    wanted = [TopicPartition(rig.settings.topic, 0, 20)]
    next(iter(rig.cluster.admin.delete_records(wanted).values())).result(30)
    rig.send(EVENTS[20:30], partition=0)
    service.popen.send_signal(signal.SIGCONT)
    snapshot = rig.wait_for_snapshot(lambda s: s.events + s.missed == 30)
    assert (codes(snapshot), snapshot.gaps) == (["gap"], 1)


def test_input_that_is_not_keyed_by_case(rig):
    message = json.dumps({"case_id": "1", "activity": "a", "timestamp": 0}).encode()
    rig.write((None, message, {"partition": number}) for number in range(4))
    service = rig.serve()
    snapshot = rig.wait_for_snapshot(events=4, unkeyed=4)
    assert codes(snapshot) == ["not_keyed_by_case", "cases_split"]
    service.wait_for_log("not keyed by their case id")
    assert service.metric("livemap_unkeyed_events_total") == 4


def test_a_flood_of_bad_messages_becomes_dead_letters(rig):
    large = random.Random(0).randbytes(1_500_000)
    rig.create_topic(config={"max.message.bytes": "2000000"})
    first = (b"key", large, {"partition": 2, "headers": [("trace", b"7")]})
    flood = ((None, b"bad %d" % n) for n in range(30_000))
    rig.write([first, *flood], **{"message.max.bytes": 2_000_000})
    rig.send(EVENTS)
    service = rig.serve()
    assert counts(rig.wait_for_snapshot(events=2000, rejected=30_001)) == true_counts(EVENTS)
    service.stop()
    assert len(service.log.splitlines()) < 40

    letters = {letter.value(): letter for letter in rig.read(rig.settings.dead_letter_topic)}
    assert len(letters) == 30_001
    headers = {name: value.decode() for name, value in letters[large].headers()}
    assert (letters[large].key(), headers.pop("trace")) == (b"key", "7")
    assert headers == {
        "livemap.topic": rig.settings.topic,
        "livemap.partition": "2",
        "livemap.offset": "0",
        "livemap.reason": "the message has 1,500,000 bytes, and the limit is 1,048,576",
    }


def test_a_letter_too_large_for_its_topic_is_cut(rig):
    rig.create_topic(rig.settings.dead_letter_topic, 1, {"max.message.bytes": "20000"})
    rig.write([(None, b"x" * 100_000)])
    service = rig.serve()
    rig.wait_for_snapshot(rejected=1)
    service.stop()
    (letter,) = rig.read(rig.settings.dead_letter_topic)
    assert (letter.value(), dict(letter.headers())["livemap.truncated"]) == (
        b"x" * 12_500,
        b"100000",
    )


def test_no_checkpoint_passes_a_letter_that_did_not_arrive(rig):
    # A compacted topic refuses a record that has no key.
    rig.create_topic(rig.settings.dead_letter_topic, 1, map_topics.COMPACTED)
    rig.write([(None, b"bad", {"partition": 0})])
    result = rig.run("serve", "--port", 0, "--checkpoint-interval", "10ms", status=1)
    assert f"cannot write to {rig.settings.dead_letter_topic}" in result.stderr
    assert not any(r.key().startswith(b"0/0/1/") for r in rig.read(rig.settings.checkpoint_topic))


def test_users_own_json_from_a_transactional_producer(rig):
    topic = rig.create_topic().name
    producer = Producer({"bootstrap.servers": rig.settings.brokers, "transactional.id": topic})
    producer.init_transactions(60)
    start = round(time.time() * 1000)
    for state, finish in [
        ("new", "commit"),
        ("wrong", "abort"),
        ("paid", "commit"),
        (None, "commit"),
    ]:
        producer.begin_transaction()
        value = state and json.dumps({"order": {"state": state}})
        stamp = start + (1500 if state == "paid" else 0)
        producer.produce(topic, value, "7", timestamp=stamp)
        producer.flush(30)
        getattr(producer, f"{finish}_transaction")(30)
    service = rig.serve("--case", "@key", "--activity", "order.state", "--timestamp", "@record")
    snapshot = rig.wait_for_snapshot(events=2, skipped=1, rejected=0, warnings=[])
    assert (arcs(snapshot), snapshot.arcs[0].seconds.mean) == ({("new", "paid"): 1}, 1.5)
    wait_for(lambda: service.metric("livemap_lag_records") == 0, "the markers to count as read")


def test_a_log_shuffled_within_the_grace_gives_the_exact_map_across_a_kill(rig):
    events, chance, delays = some_log("sepsis"), random.Random(0), {}
    hour = 3600 * SECOND
    # Events of one case at one instant have no order but their arrival, so they share a delay.
    shuffled = sorted(
        events, key=lambda e: e[2] + delays.setdefault((e[0], e[2]), chance.randrange(hour))
    )
    assert true_counts(shuffled) != true_counts(events)
    half = len(events) // 2
    rig.send(shuffled[:half])
    service = rig.serve("--grace", "1h", "--checkpoint-interval", "50ms")
    rig.wait_for_snapshot(lambda s: s.waiting and s.events + s.waiting == half)
    service.kill()
    rig.send(shuffled[half:])
    for partition in range(4):
        rig.send([(f"later {partition}", "z", events[-1][2] + hour, False)], partition=partition)
    rig.serve("--grace", "1h")
    snapshot = rig.wait_for_snapshot(events=len(events), waiting=4, late=0)
    assert counts(snapshot) == true_counts(events)


def test_reading_ends_on_a_topic_that_is_written_without_a_pause(rig):
    with Rig(rig.settings.brokers, rig.folder, partitions=1) as busy:
        busy.start("replay", "--rate", 500)
        busy.create_topic()
        assert (
            wait_for(lambda: busy.read(busy.settings.topic), "the events so far")[0].offset() == 0
        )
