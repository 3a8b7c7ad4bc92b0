"""Starting a map afresh."""

import logging
from contextlib import suppress

from confluent_kafka import OFFSET_END, KafkaError, KafkaException, TopicPartition

from livemap.errors import LivemapError, NewerFormat, Unreadable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.errors import failure
from livemap.kafka.reader import Reader
from livemap.kafka.writer import Outgoing, Writer
from livemap.messages.record import Record
from livemap.mining.snapshot import Snapshot
from livemap.stream.output.positions import Positions
from livemap.stream.output.publisher import snapshot_encoder
from livemap.wire.chunks import decode_chunk
from livemap.wire.markers import read_marker, reset_record

log = logging.getLogger(__name__)

_SECONDS = 30.0


def refuse_if_running(cluster: Cluster) -> None:
    if cluster.embedded:
        return
    name = cluster.settings.name
    try:
        asked = cluster.admin.describe_consumer_groups([name], request_timeout=_SECONDS)
        members = len(topics.admin_result(asked[name], _SECONDS).members)
    except KafkaException as error:
        if error.args[0].code() == KafkaError.GROUP_ID_NOT_FOUND:
            return
        raise failure(error, f"tell whether {name} is running") from None
    if members:
        raise LivemapError(
            f"{name} is running ({members} in its group): stop every instance first. "
            "One that was killed stays in the group for its session timeout"
        )


def reset(cluster: Cluster, events_too: bool) -> None:
    """Begin a new generation of the named map, with an empty snapshot and nothing stored.

    Whatever belongs to an earlier generation is ignored from then on, even if an instance that
    was paused writes it later. It deletes records and not topics, which a cluster may forbid or
    may have set up by hand.
    """
    refuse_if_running(cluster)
    kafka = cluster.settings
    if events_too:
        _empty(cluster, kafka.topic, "events")
        try:
            _empty(cluster, kafka.violation_topic, "violations")
        except LivemapError as error:  # Permissions that were granted for the events still do.
            log.warning("%s; the old violations stay there", error)
    last = None
    if topic := topics.describe(cluster, kafka.snapshot_topic):
        with Reader(cluster, topic) as reader:
            last = reader.latest(kafka.name.encode())
    stored = {name: _keys(cluster, name) for name in (kafka.shard_topic, kafka.checkpoint_topic)}
    earlier = [
        Positions.of(last).generation,
        *(g for keys in stored.values() for g in keys.values()),
    ]
    # By the clock, so that it is new even if every trace of the last one has expired.
    generation = max(max(earlier) + 1, int(cluster.clock.wall()))

    # The marker goes first: from then on the reset stands, even if the rest is cut short.
    if topics.describe(cluster, kafka.shard_topic):
        _write(cluster, kafka.shard_topic, [Outgoing(*reset_record(generation), partition=0)])
    if last and (value := last.value()):
        same_format = {b"{": "json", b"\0": "registry"}.get(value[:1], "avro")
        empty = snapshot_encoder(cluster, same_format)(Snapshot(name=kafka.name, partitions=0))
        headers = Positions(generation, {}).headers()
        record = Outgoing(last.key(), empty, last.partition() or 0, headers)
        _write(cluster, kafka.snapshot_topic, [record])
    for name, keys in stored.items():
        _write(cluster, name, [Outgoing(key, None, partition) for partition, key in keys])


def _keys(cluster: Cluster, name: str) -> dict[tuple[int, bytes], int]:
    """The generation of every record that has not been deleted, by partition and key."""
    keys: dict[tuple[int, bytes], int] = {}
    if topic := topics.describe(cluster, name):
        with Reader(cluster, topic) as reader:
            for record in reader.read_all():
                place = (record.partition() or 0, record.key() or b"")
                if record.value() is None:
                    keys.pop(place, None)
                elif record.key():
                    keys[place] = _generation(record)
    return keys


def _generation(record: Record) -> int:
    if marker := read_marker(record.key() or b""):
        return marker.generation
    with suppress(Unreadable, NewerFormat):
        return decode_chunk(record.value() or b"", "record").position.generation
    return 0


def _write(cluster: Cluster, topic: str, records: list[Outgoing]) -> None:
    with Writer(cluster, topic, patience=_SECONDS) as writer:
        for record in records:
            writer.send(record)
        writer.confirm(_SECONDS)


def _empty(cluster: Cluster, name: str, records: str) -> None:
    topic = topics.describe(cluster, name)
    if topic is None:
        return
    ends = [TopicPartition(topic.name, number, OFFSET_END) for number in range(topic.partitions)]
    try:
        for deletion in cluster.admin.delete_records(ends, request_timeout=_SECONDS).values():
            topics.admin_result(deletion, _SECONDS)
    except KafkaException as error:
        raise failure(error, f"delete the {records} of {topic.name}") from None
