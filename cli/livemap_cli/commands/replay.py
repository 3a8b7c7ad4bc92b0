"""Play an event log, or an endless synthetic process, onto a topic."""

import argparse
import logging
import threading

from pydantic import Field

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings
from livemap_cli.flags import add_flags, read_settings
from livemap_cli.progress import progress_bar
from livemap_cli.signals import stop_on_signal
from livemap_cli.sources import Events, add_log_flags, open_source
from livemap_producer.backlog import has_events
from livemap_producer.replay import EventFormat, PaceSettings, replay

log = logging.getLogger(__name__)


class ReplaySettings(PaceSettings):
    """Replay"""

    format: EventFormat = Field(
        default="avro", description="single-object Avro, JSON, or Avro in Confluent's framing"
    )
    if_empty: bool = Field(
        default=False, description="send nothing if the topic or the map already holds events"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, ReplaySettings)
    add_log_flags(parser, required=False)
    add_flags(parser, KafkaSettings)


def run(args: argparse.Namespace) -> None:
    settings = read_settings(ReplaySettings, args)
    cluster = Cluster(read_settings(KafkaSettings, args))
    source = open_source(args, settings)
    cluster.connect()
    if settings.if_empty and has_events(cluster):
        log.info("%s already has events, so nothing is sent", cluster.settings.topic)
        return
    sent = play(cluster, source, settings, stop_on_signal(), settings.format)
    if args.log and sent != source.total:
        raise LivemapError(f"stopped after {sent:,} of the log's {source.total:,} events")


def play(
    cluster: Cluster,
    source: Events,
    pace: PaceSettings,
    stop: threading.Event,
    event_format: EventFormat = "avro",
) -> int:
    with progress_bar(source.total) as progress:
        sent = replay(cluster, source.batches, pace, stop, event_format, progress)
    log.info("delivered %s events to %s", f"{sent:,}", cluster.settings.topic)
    return sent
