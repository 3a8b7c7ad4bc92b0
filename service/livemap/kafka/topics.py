"""Creating topics and looking at them."""

import logging
import time
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import ConfigResource, NewTopic, ResourceType

from livemap.errors import LivemapError, Unavailable
from livemap.kafka.cluster import Cluster, failure

log = logging.getLogger(__name__)

TIMEOUT = 3.0
"""Seconds to wait for one answer from a broker."""

COMPACTED = {
    "cleanup.policy": "compact",
    # Only closed segments are compacted, and by default one stays open for a week or a gigabyte.
    "segment.ms": "60000",
    "segment.bytes": str(16 * 2**20),
    "min.cleanable.dirty.ratio": "0.1",
    "delete.retention.ms": "600000",
}
DEAD_LETTERS = {
    "retention.bytes": str(2**30),
    "segment.bytes": str(128 * 2**20),
    "max.message.bytes": str(32 * 2**20),
}

_CREATION_SECONDS = 15.0
_NO_ID = "AAAAAAAAAAAAAAAAAAAAAA"


class Topic(NamedTuple):
    name: str
    id: str
    """It changes when the topic is re-created. Empty if the broker has no topic ids."""
    partitions: int


def describe(cluster: Cluster, name: str) -> Topic | None:
    """None if there is no such topic. Raises `Unavailable` if no broker says."""
    try:
        if cluster.embedded:  # It creates a topic on being asked about it.
            listed = cluster.admin.list_topics(name, timeout=TIMEOUT).topics[name]
            return Topic(name, "", len(listed.partitions))
        asked = cluster.admin.describe_topics(TopicCollection([name]), request_timeout=TIMEOUT)
        found = asked[name].result()
    except KafkaException as error:
        if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
            return None
        raise failure(error, f"look up the topic {name} at {cluster.address}") from None
    finally:
        cluster.admin.poll(0)
    topic_id = str(found.topic_id)
    return Topic(name, "" if topic_id == _NO_ID else topic_id, len(found.partitions))


def ensure(
    cluster: Cluster, name: str, partitions: int, config: dict[str, str] | None = None
) -> Topic:
    """The topic, created if it is missing. An existing one is left as it is."""
    if topic := describe(cluster, name):
        if config is COMPACTED:
            _warn_unless_compacted(cluster, name)
        return topic
    try:
        wanted = NewTopic(name, partitions, config=config or {})
        cluster.admin.create_topics([wanted], request_timeout=_CREATION_SECONDS)[name].result()
        log.info("created the topic %s", name)
    except KafkaException as error:
        code = error.args[0].code()
        if code != KafkaError.TOPIC_ALREADY_EXISTS and not describe(cluster, name):
            how = " with cleanup.policy=compact" if config is COMPACTED else ""
            raise LivemapError(
                f"the topic {name} does not exist, and Kafka at {cluster.address} would not "
                f"create it ({error.args[0].str()}). Create it{how}"
            ) from None
    deadline = time.monotonic() + _CREATION_SECONDS
    while (topic := describe(cluster, name)) is None:
        if time.monotonic() > deadline:
            raise Unavailable(f"the new topic {name} has not appeared at {cluster.address}")
        time.sleep(0.05)
    return topic


def _warn_unless_compacted(cluster: Cluster, name: str) -> None:
    if cluster.embedded:
        return
    resource = ConfigResource(ResourceType.TOPIC, name)
    try:
        asked = cluster.admin.describe_configs([resource], request_timeout=TIMEOUT)
        policy = asked[resource].result()["cleanup.policy"].value
    except (KafkaException, KeyError):
        return  # Not every broker tells, and the service does not need to know.
    if policy != "compact":
        log.warning(
            "the topic %s has cleanup.policy=%s: set it to compact, or retention will delete "
            "what livemap last wrote there",
            name,
            policy,
        )
