"""Creating topics and looking at them."""

import logging
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import ConfigResource, NewTopic, ResourceType

from livemap.errors import LivemapError, Unavailable
from livemap.kafka.cluster import Cluster
from livemap.kafka.errors import failure

log = logging.getLogger(__name__)

TIMEOUT = 8.0
"""Seconds to wait for one answer from a broker."""

PreferredSettings = Mapping[str, str | Sequence[str]]
"""Settings for a new topic, each with a value, or with several in order of preference."""

_MIB = 2**20

# Only closed segments are compacted, and by default one stays open for a week or a gigabyte.
# The later choices are for managed clusters, which set floors.
COMPACTED: PreferredSettings = {
    "cleanup.policy": "compact",
    "segment.ms": ["60000", "600000", "14400000"],
    "segment.bytes": [str(16 * _MIB), str(50 * _MIB), str(128 * _MIB)],
    "min.cleanable.dirty.ratio": "0.1",
    "delete.retention.ms": "600000",
}

_CREATION_SECONDS = 15.0
_NO_ID = "AAAAAAAAAAAAAAAAAAAAAA"
_REFUSED_SETTING = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG)
_PASSING = (KafkaError._TIMED_OUT, KafkaError._TRANSPORT, KafkaError.REQUEST_TIMED_OUT)


class Topic(NamedTuple):
    name: str
    id: str
    """The topic's id, which changes when it is re-created. Empty if the broker has no topic ids."""
    partitions: int


class TopicConfig(NamedTuple):
    """What matters of a topic's settings. None is for what the broker would not say."""

    compacted: bool | None = None
    expires: bool | None = None
    """Whether retention deletes records, even the last of their key."""
    retention: float = math.inf
    """After how many seconds it deletes them, if that is known."""
    max_message_bytes: int | None = None


def describe(cluster: Cluster, name: str) -> Topic | None:
    """The topic as it is now, or None if there is none. Raises `Unavailable` if no broker says."""
    try:
        if cluster.embedded:  # It creates a topic on being asked about it.
            listed = cluster.admin.list_topics(name, timeout=TIMEOUT).topics[name]
            return Topic(name, "", len(listed.partitions))
        asked = cluster.admin.describe_topics(TopicCollection([name]), request_timeout=TIMEOUT)
        found = admin_result(asked[name], TIMEOUT)
    except KafkaException as error:
        if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
            return None
        raise failure(error, f"look up the topic {name} at {cluster.address}") from None
    finally:
        cluster.admin.poll(0)
    topic_id = str(found.topic_id)
    return Topic(name, "" if topic_id == _NO_ID else topic_id, len(found.partitions))


def admin_result(future: Future[Any], seconds: float) -> Any:
    """The result of an admin request, within this time.

    The request's own timeout does not cover one that a frozen broker has taken.
    """
    try:
        return future.result(seconds)
    except TimeoutError:
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT)) from None


def config_of(cluster: Cluster, name: str) -> TopicConfig:
    """A topic's settings, as far as Kafka tells them.

    It never raises: not every broker tells, and not every user may ask.
    """
    if cluster.embedded:
        return TopicConfig(compacted=False, expires=False)
    resource = ConfigResource(ResourceType.TOPIC, name)
    try:
        asked = cluster.admin.describe_configs([resource], request_timeout=TIMEOUT)
        values = {key: entry.value for key, entry in admin_result(asked[resource], TIMEOUT).items()}
    except KafkaException:
        return TopicConfig()
    limit = int(values.get("max.message.bytes") or 0) or None
    policy = (values.get("cleanup.policy") or "").lower()
    if not policy:
        return TopicConfig(max_message_bytes=limit)
    milliseconds = int(values.get("retention.ms") or -1)
    retention = milliseconds / 1000 if "delete" in policy and milliseconds >= 0 else math.inf
    return TopicConfig("compact" in policy, "delete" in policy, retention, limit)


def ensure(
    cluster: Cluster, name: str, partitions: int, wishes: PreferredSettings | None = None
) -> Topic:
    """The topic, created if it is missing with as many of `wishes` as the cluster allows."""
    if topic := describe(cluster, name):
        return topic
    choices = {key: [v] if isinstance(v, str) else list(v) for key, v in (wishes or {}).items()}
    best = {key: values[0] for key, values in choices.items()}
    refusal = _create(cluster, name, partitions, best)
    if refusal and refusal.code() in _REFUSED_SETTING and best:
        allowed = _allowed(cluster, name, partitions, choices)
        refused = ", ".join(f"{k}={v}" for k, v in best.items() if allowed.get(k) != v)
        if refused:
            log.info("Kafka does not allow %s for the topic %s: doing without", refused, name)
            refusal = _create(cluster, name, partitions, allowed)
    if refusal and not describe(cluster, name):
        how = f" with cleanup.policy={best['cleanup.policy']}" if "cleanup.policy" in best else ""
        raise LivemapError(
            f"the topic {name} does not exist, and Kafka at {cluster.address} would not "
            f"create it ({refusal.str()}). Create it{how}"
        )
    deadline = cluster.clock.now() + _CREATION_SECONDS
    while (topic := describe(cluster, name)) is None:
        if cluster.clock.now() > deadline:
            raise Unavailable(f"the new topic {name} has not appeared at {cluster.address}")
        cluster.clock.sleep(0.05)
    return topic


def _allowed(
    cluster: Cluster, name: str, partitions: int, choices: dict[str, list[str]]
) -> dict[str, str]:
    """The settings that the cluster accepts, found by trial: a refusal has no fixed wording."""
    allowed: dict[str, str] = {}
    for key, values in choices.items():
        for value in values:
            if not _create(cluster, name, partitions, allowed | {key: value}, trial=True):
                allowed[key] = value
                break
    return allowed


def _create(
    cluster: Cluster, name: str, partitions: int, config: dict[str, str], trial: bool = False
) -> KafkaError | None:
    """Create a topic, and return the cluster's refusal, if any.

    That another instance was quicker is no refusal.
    """
    try:
        asked = cluster.admin.create_topics(
            [NewTopic(name, partitions, config=config)],
            request_timeout=_CREATION_SECONDS,
            validate_only=trial,
        )
        admin_result(asked[name], _CREATION_SECONDS)
    except KafkaException as error:
        cause: KafkaError = error.args[0]
        if cause.code() in _PASSING:
            raise failure(cause, f"create the topic {name} at {cluster.address}") from None
        return None if cause.code() == KafkaError.TOPIC_ALREADY_EXISTS else cause
    if not trial:
        log.info("created the topic %s", name)
    return None
