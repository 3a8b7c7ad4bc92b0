"""What the topic of events holds, and how much of it the service has read."""

import threading
import time
from contextlib import closing

from confluent_kafka import Consumer, KafkaException, TopicPartition

from livemap.kafka.cluster import Cluster
from livemap.kafka.errors import failure
from livemap.kafka.reader import Reader, Watermarks
from livemap.kafka.topics import Topic, describe
from livemap.stream.output.subscribe import NoSnapshot, latest_snapshot

_ANSWER_SECONDS = 10.0


def has_events(cluster: Cluster) -> bool:
    """Whether the topic holds events, or the map some that retention has since deleted."""
    topic = cluster.patiently(lambda: describe(cluster, cluster.settings.topic))
    if topic and any(low < high for low, high in _watermarks(cluster, topic)):
        return True
    try:
        return latest_snapshot(cluster).events > 0
    except NoSnapshot:
        return False


def wait_until_read(cluster: Cluster, topic: Topic, stop: threading.Event, patience: float) -> bool:
    """Whether the service has read all that the topic holds now, by its committed offsets.

    False if `stop` is set, or if the service makes no headway for `patience` seconds.
    """
    marks = _watermarks(cluster, topic)
    partitions = [TopicPartition(topic.name, number) for number in range(topic.partitions)]
    least, deadline = None, 0.0
    with closing(cluster.consumer({}, {})) as consumer:
        while True:
            committed = cluster.patiently(
                lambda: [] if stop.is_set() else _committed(consumer, partitions)
            )
            if stop.is_set():
                return False
            unread = sum(
                max(0, high - max(low, read.offset))
                for (low, high), read in zip(marks, committed, strict=True)
            )
            if not unread:
                return True
            if least is None or unread < least:
                least, deadline = unread, time.monotonic() + patience
            if stop.wait(0.02) or time.monotonic() > deadline:
                return False


def _committed(consumer: Consumer, partitions: list[TopicPartition]) -> list[TopicPartition]:
    try:
        return consumer.committed(partitions, timeout=_ANSWER_SECONDS)
    except KafkaException as error:
        raise failure(error, "ask how far the service has read") from None


def _watermarks(cluster: Cluster, topic: Topic) -> list[Watermarks]:
    with Reader(cluster, topic) as reader:
        return list(cluster.patiently(reader.watermarks).values())
