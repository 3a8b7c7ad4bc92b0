"""Stopping, starting again, and finding the checkpoint topic in a poor state."""

import signal
import struct
import zlib

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions

from livemap.stream import map_topics
from livemap.wire.chunks import CHUNK_VERSION
from tests.support.maps import counts, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.rig import Rig

pytestmark = WHEEL_ONLY
EVENTS = synthetic_events(3000)
SMALL_CHUNKS = ["-X", "message.max.bytes=3000"]


@pytest.fixture
def rig(kafka, tmp_path):
    with Rig(kafka.address, tmp_path, partitions=1) as rig:
        yield rig


def mine_and_stop(rig, start, stop, *flags):
    rig.send(EVENTS[start:stop])
    service = rig.serve(*flags)
    wait_for(lambda: service.map()["events"] == stop, f"{stop} events")
    service.stop()
    return service


def live_records(rig):
    last = {record.key(): record.value() for record in rig.read(rig.settings.checkpoint_topic)}
    return {key: value for key, value in last.items() if value is not None}


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_checkpoints_publishes_and_leaves(rig, how):
    service = rig.serve("--snapshot-interval", "1d", "--checkpoint-interval", "1d")
    service.wait_until_ready()
    rig.send(EVENTS)
    wait_for(lambda: service.metric("livemap_events_total") == 3000, "the events to be counted")
    service.stop(how)
    assert counts(rig.snapshots()[-1]) == true_counts(EVENTS)
    assert any(key.startswith(b"0/0/3000/") for key in live_records(rig))
    name = rig.settings.name
    assert rig.cluster.admin.describe_consumer_groups([name])[name].result(30).members == []
    consumer = rig.cluster.consumer({}, {})
    assert consumer.committed([TopicPartition(rig.settings.topic, 0)], 30)[0].offset == 3000
    consumer.close()


def test_other_settings_fit_the_map_and_another_map_is_refused(rig):
    mine_and_stop(rig, 0, 3000)
    rig.delete_events(3000)
    assert "nothing is sent" in rig.run("replay", "--if-empty", "--limit", 1).stderr
    service = rig.serve("--policy", "lru", "--budget", "20")
    snapshot = rig.wait_for_snapshot(policy="lru", budget=20, events=3000, warnings=[])
    assert 0 < snapshot.accuracy < 1
    assert 10 < snapshot.budget_used <= 20
    service.stop()
    refused = rig.run("serve", "--port", 0, "--nodes", "resource", status=1)
    assert "was mined with --nodes activity" in refused.stderr


def test_an_accuracy_target_holds_across_partitions_and_a_kill(kafka, tmp_path):
    flags = ["--accuracy", "0.9", "--checkpoint-interval", "50ms"]
    with Rig(kafka.address, tmp_path) as rig:
        for stop in (1500, 3000):
            rig.send(EVENTS[stop - 1500 : stop])
            service = rig.serve(*flags)
            snapshot = rig.wait_for_snapshot(events=stop, accuracy_target=0.9, warnings=[])
            service.kill()
        assert all(seen.accuracy >= 0.9 for seen in rig.snapshots())
        assert snapshot.accuracy < 1
        rig.serve(*flags, "--budget", "10")
        assert (
            rig.wait_for_snapshot(lambda s: s.budget_used <= 40).warnings[0].code
            == "budget_reached"
        )


@pytest.mark.parametrize("damage", ["flipped", "half-written"])
def test_a_bad_newest_checkpoint_gives_way_to_the_one_before(rig, damage):
    mine_and_stop(rig, 0, 1000, *SMALL_CHUNKS)
    mine_and_stop(rig, 1000, 2000, *SMALL_CHUNKS)
    newest = {key: value for key, value in live_records(rig).items() if b"/2000/" in key}
    assert len(newest) > 1
    [before] = {int(key.split(b"/")[2]) for key in live_records(rig)} - {2000}
    key, value = newest.popitem()
    spoiled = value[:-1] + bytes([value[-1] ^ 1]) if damage == "flipped" else None
    rig.write([(key, spoiled), (b"junk", b"junk")], rig.settings.checkpoint_topic)
    rig.delete_events(1000)

    service = mine_and_stop(rig, 2000, 3000)
    assert "passing over the checkpoint of partition 0 at offset 2000" in service.log
    assert f"s: partition 0 at offset {before}" in service.log
    assert counts(rig.snapshots()[-1]) == true_counts(EVENTS)
    assert not any(key in live_records(rig) for key in newest)


def test_reading_ends_though_the_last_batch_is_damaged_on_the_brokers_disk(
    rig, tmp_path_factory, caplog
):
    topic = rig.settings.topic
    for batch in ([b"sound"], [b"first", b"second", b"doomed"]):
        rig.write([(None, value) for value in batch], **{"linger.ms": 1000})
    (segment,) = tmp_path_factory.getbasetemp().glob(f"kafka*[0-9]/data/{topic}-0/*.log")
    with segment.open("r+b") as file:
        file.seek(segment.read_bytes().index(b"doomed"))
        file.write(b"D")
    values = [record.value() for record in rig.read(topic)]
    assert values == [b"sound", b"first", b"second"][: max(1, len(values))]
    assert caplog.text.count("failed CRC32C check") == 1


def test_compaction_keeps_the_state_and_bounds_the_topics(rig):
    eager = {**map_topics.COMPACTED, "segment.ms": "100", "delete.retention.ms": "100"}
    internal = [rig.settings.checkpoint_topic, rig.settings.shard_topic]
    for name in internal:
        rig.create_topic(name, config=eager)
    service = rig.serve("--checkpoint-interval", "50ms")
    for start in range(0, 2000, 100):
        rig.send(EVENTS[start : start + 100])
        rig.wait_for_snapshot(events=start + 100)
    service.stop()
    for name in internal:
        assert rig.read(name)[-1].offset() >= 19
        wait_for(lambda name=name: len(rig.read(name)) <= 9, f"{name} to be compacted")
    assert len(live_records(rig)) == 2
    rig.delete_events(2000)

    # More partitions on the checkpoint topic must not hide what is already there.
    more = [NewPartitions(rig.settings.checkpoint_topic, 3)]
    rig.cluster.admin.create_partitions(more)[rig.settings.checkpoint_topic].result(30)
    mine_and_stop(rig, 2000, 3000)
    assert counts(rig.snapshots()[-1]) == true_counts(EVENTS)


@pytest.mark.parametrize(("what", "key"), [("checkpoint", b"0/anything"), ("shard", b"0/0")])
def test_a_newer_format_is_refused_and_left_untouched(rig, what, key):
    sealed = struct.pack(">H", CHUNK_VERSION + 1) + b"from a later release"
    value = b"LMAP" + struct.pack(">I", zlib.crc32(sealed)) + sealed
    topic = f"{rig.settings.name}.{what}s"
    rig.write([(key, value)], topic)
    result = rig.run("serve", "--port", 0, status=1)
    assert f"the {what} of partition 0 has format version {CHUNK_VERSION + 1}" in result.stderr
    assert [record.value() for record in rig.read(topic)] == [value]


def test_retention_that_passed_the_resume_offset_is_a_gap(rig):
    mine_and_stop(rig, 0, 1000)
    rig.send(EVENTS[1000:])
    rig.delete_events(1500)
    service = rig.serve()
    snapshot = rig.wait_for_snapshot(events=2500, gaps=1, missed=500, accuracy_floor=0)
    assert [warning.code for warning in snapshot.warnings] == ["gap"]
    service.wait_for_log("retention deleted 500 records")


def test_a_first_start_on_a_trimmed_topic_is_no_gap(rig):
    rig.send(EVENTS)
    rig.delete_events(1000)
    rig.serve()
    assert rig.wait_for_snapshot(events=2000).warnings == []


def test_reset_asks_and_then_starts_afresh(rig):
    rig.send(EVENTS[:1000])
    service = rig.serve("--budget", "5")
    rig.wait_for_snapshot(events=1000)
    assert "stop every instance" in rig.run("reset", "--yes", status=1).stderr
    service.stop()
    assert "nothing was deleted" in rig.run("reset", input="\n", status=1).stderr
    assert live_records(rig)

    rig.run("reset", input="y\n")
    assert (live_records(rig), rig.snapshots()[-1].events) == ({}, 0)
    mine_and_stop(rig, 1000, 2000)
    assert counts(rig.snapshots()[-1]) == true_counts(EVENTS[:2000])

    rig.run("reset", "--yes", "--events")
    rig.send([("1", "a", 0, True)])
    rig.serve()
    assert rig.wait_for_snapshot(events=1).warnings == []
