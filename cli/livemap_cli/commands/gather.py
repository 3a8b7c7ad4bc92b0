"""Merge several topics, keyed by anything, into one topic of events keyed by case."""

import argparse
import gc
import logging
from pathlib import Path

from prometheus_client import CollectorRegistry, ProcessCollector

from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings
from livemap.settings.http import HttpSettings
from livemap.web.api.routes import Probes
from livemap.web.server import HttpServer
from livemap_cli.commands.serve import release
from livemap_cli.flags import add_flags, read_settings
from livemap_cli.signals import stop_on_signal
from livemap_producer.gather.health import GatherState
from livemap_producer.gather.loop import gather
from livemap_producer.gather.settings import GatherSettings, group_name
from livemap_producer.gather.sources import read_sources

log = logging.getLogger(__name__)

EXAMPLES = {
    "merge the topics that the file lists, for livemap serve to mine": (
        "livemap gather sources.toml"
    ),
    "on another cluster, into another topic": (
        "livemap gather sources.toml --brokers kafka:9092 --topic order-events"
    ),
}
MAIN_FLAGS = ("--brokers", "--topic", "--name", "--merge-wait", "--port")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a TOML file with a [[source]] for each topic")
    for model in (GatherSettings, HttpSettings, KafkaSettings):
        add_flags(parser, model)


def run(args: argparse.Namespace) -> None:
    stop = stop_on_signal()
    settings, kafka = read_settings(GatherSettings, args), read_settings(KafkaSettings, args)
    password = read_settings(HttpSettings, args).password()
    sources = read_sources(Path(args.file), kafka)
    cluster = Cluster(kafka)
    log.info(
        "%s gathers into %s at %s as %s", release(), kafka.topic, cluster.address, group_name(kafka)
    )
    if settings.from_start:
        log.warning(
            "--from-start: a map skips all up to where it had come, even if the sources have "
            "changed. For a new map, run livemap reset --events first"
        )
    # As in serve: collections would look at every queued event again and again.
    gc.freeze()
    gc.set_threshold(50_000)
    state = GatherState([source.topic for source in sources], settings.stuck_after, cluster.clock)
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(state)
    with HttpServer(settings.host, settings.port, Probes(state.status, registry), password) as web:
        log.info("health and metrics are at %s", web.url)
        gather(cluster, sources, settings, state, stop)
    log.info("stopped")
