"""Starting a map afresh."""

from confluent_kafka import OFFSET_END, KafkaError, KafkaException, TopicPartition

from livemap.core.snapshot import Snapshot
from livemap.errors import LivemapError
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster, failure
from livemap.kafka.reader import Reader
from livemap.kafka.writer import Writer
from livemap.stream.publisher import snapshot_encoder

_SECONDS = 30.0


def refuse_if_running(cluster: Cluster) -> None:
    """A running instance would write its map straight back."""
    if cluster.embedded:
        return
    name = cluster.settings.name
    try:
        asked = cluster.admin.describe_consumer_groups([name], request_timeout=_SECONDS)
        members = len(asked[name].result().members)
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
    """Delete the named map's shards and checkpoints, and replace its snapshot with an empty one.

    It deletes records and not topics, which a cluster may forbid or may have set up by hand.
    """
    refuse_if_running(cluster)
    kafka, writer = cluster.settings, Writer(cluster, patience=_SECONDS)
    if events_too:
        _delete_events(cluster)
    # Checkpoints go last: if this is cut short, the map is either whole or reset again.
    if topic := topics.describe(cluster, kafka.snapshot_topic):
        with Reader(cluster, topic) as reader:
            last = reader.latest(kafka.name.encode())
        if last and (value := last.value()):
            same_format = {b"{": "json", b"\0": "registry"}.get(value[:1], "avro")
            empty = snapshot_encoder(cluster, same_format)(Snapshot(name=kafka.name, partitions=0))
            writer.send(topic.name, last.key(), empty, last.partition() or 0)
    for name in (kafka.shard_topic, kafka.checkpoint_topic):
        writer.confirm(_SECONDS)
        if topic := topics.describe(cluster, name):
            with Reader(cluster, topic) as reader:
                held = {(r.partition(), r.key()): r.value() is not None for r in reader.read_all()}
            for (partition, key), live in held.items():
                if live and key is not None:
                    writer.send(name, key, None, partition or 0)
    writer.confirm(_SECONDS)


def _delete_events(cluster: Cluster) -> None:
    topic = topics.describe(cluster, cluster.settings.topic)
    if topic is None:
        return
    ends = [TopicPartition(topic.name, number, OFFSET_END) for number in range(topic.partitions)]
    try:
        for deletion in cluster.admin.delete_records(ends, request_timeout=_SECONDS).values():
            deletion.result()
    except KafkaException as error:
        raise failure(error, f"delete the events of {topic.name}") from None
