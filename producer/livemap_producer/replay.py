"""Playing events onto a topic."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal, Self

from pydantic import Field, model_validator

from livemap.errors import LivemapError
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.ordered import OrderedProducer
from livemap.kafka.topics import Topic
from livemap.settings import Settings
from livemap.wire.schemas import DETAILED_SCHEMA, EVENT_PREFIX, EVENT_SCHEMA
from livemap_producer import batches
from livemap_producer.backlog import wait_until_read
from livemap_producer.batch import Batch
from livemap_producer.sender import Sender

log = logging.getLogger(__name__)

EventFormat = Literal["avro", "json", "registry"]

UNCONFIRMED_SPAN = 3_600_000_000
"""In a live replay, Kafka has every event that is this many microseconds older than one it has."""

# The embedded broker silently keeps only the last 5 MiB of a partition. A step of events with
# the longest names, on top of this many bytes, still fits.
_EMBEDDED_BYTES = 3 * 2**20
_EMBEDDED_STEP = 100
_RECORD_OVERHEAD = 16
_PATIENCE_SECONDS = 30
# From an hour before now, the service would take a pause for a silence, and call deadlines missed.
_NO_PAUSE_SECONDS = 7200


class PaceSettings(Settings):
    """Replay"""

    rate: float | None = Field(
        default=None,
        gt=0,
        description="events a second (default: full speed; 200 for a demo with --seed or --limit)",
    )
    speed: float | None = Field(
        default=None, gt=0, description="follow event time, this many times as fast"
    )
    limit: int | None = Field(default=None, ge=1, description="stop after this many events")
    seed: int = Field(default=0, description="for the synthetic process")

    @model_validator(mode="after")
    def _check_one_pace(self) -> Self:
        if self.rate and self.speed:
            raise ValueError("give --rate or --speed, not both")
        return self


def replay(
    cluster: Cluster,
    source: Iterable[Batch],
    pace: PaceSettings,
    stop: threading.Event,
    event_format: EventFormat = "avro",
    progress: Callable[[int], None] = lambda sent: None,
    live: bool = False,
) -> int:
    """Send events until they end or `stop` is set, and return how many were sent.

    With `live`, an event is sent when its own time has come. The events must then be in order, in
    batches that span less than `UNCONFIRMED_SPAN`.

    Raises `LivemapError` unless Kafka has acknowledged every one of them.
    """
    kafka = cluster.settings
    topic = cluster.patiently(lambda: topics.ensure(cluster, kafka.topic, kafka.partitions))
    prefix = _prefix(cluster, event_format)
    details = partial(_register, cluster, DETAILED_SCHEMA) if event_format == "registry" else None
    if pace.limit:
        source = batches.first(source, pace.limit)
    if live:
        source = batches.paced(source, batches.at_own_time, cluster.clock.wall, stop.wait, 0)
    elif pace.rate:
        source = batches.paced(source, batches.at_rate(pace.rate), time.monotonic, stop.wait)
    elif pace.speed:
        source = batches.paced(source, batches.at_speed(pace.speed), time.monotonic, stop.wait)
    with OrderedProducer(cluster, topic.name, _PATIENCE_SECONDS) as producer:
        sender = Sender(topic.name, prefix, producer.produce, producer.wait_for_room, details)
        try:
            _send(cluster, topic, source, producer, sender, stop, progress, live)
        except LivemapError:
            if producer.error is None:
                raise
            raise LivemapError(
                f"{producer.undelivered:,} events were not delivered to {producer.where}, so the "
                f"replay is incomplete: {producer.error.str()}"
            ) from None
    return sender.events


def _send(
    cluster: Cluster,
    topic: Topic,
    source: Iterable[Batch],
    producer: OrderedProducer,
    sender: Sender,
    stop: threading.Event,
    progress: Callable[[int], None],
    live: bool,
) -> None:
    waits, read_bytes, near_now = cluster.embedded, 0, False
    if waits:
        source = batches.at_most(source, _EMBEDDED_STEP)
    confirmed_until = 0
    for batch in source:
        if stop.is_set():
            break
        if live and batch.ends:
            first, last = batch.timestamps[0] or 0, batch.timestamps[-1] or 0
            if last - confirmed_until > UNCONFIRMED_SPAN:
                _flush(producer)
                confirmed_until = first
            near_now = last / 1e6 > cluster.clock.wall() - _NO_PAUSE_SECONDS
        with producer.sending():
            sender.send(batch)
        progress(sender.events)
        written = sender.bytes + sender.events * _RECORD_OVERHEAD
        if waits and not near_now and written - read_bytes > _EMBEDDED_BYTES:
            _flush(producer)
            read_bytes, waits = written, wait_until_read(cluster, topic, stop, patience=15)
            if not waits and not stop.is_set():
                log.warning("no service is reading, and this broker keeps only 5 MiB a partition")
    _flush(producer)


def _flush(producer: OrderedProducer) -> None:
    while not producer.flush(0.2):  # Short waits let Ctrl-C through.
        pass


def _prefix(cluster: Cluster, event_format: EventFormat) -> bytes | None:
    if event_format != "registry":
        return EVENT_PREFIX if event_format == "avro" else None
    return _register(cluster, EVENT_SCHEMA)


def _register(cluster: Cluster, schema: str) -> bytes:
    if cluster.registry is None:
        raise LivemapError("--format registry needs --schema-registry")
    return cluster.registry.register(cluster.settings.topic, schema)
