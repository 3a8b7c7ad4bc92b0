"""Start a map afresh: delete its checkpoints and shards, and empty its snapshot.

The next start reads the topic of events from its beginning. Dead letters are kept, and so are
violations unless --events deletes the events that they are about.
"""

import argparse
import logging
import sys

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings
from livemap.stream.state.reset import refuse_if_running, reset
from livemap_cli.flags import add_flags, read_settings

log = logging.getLogger(__name__)

EXAMPLES = {
    "mine the same events again, as after correcting a flag; stop the service first": (
        "livemap reset"
    ),
    "delete a map and its events, without asking": (
        "livemap reset --name trial --topic trial-events --events --yes"
    ),
}
MAIN_FLAGS = ("--name", "--events", "--topic", "--yes", "--brokers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--events", action="store_true", help="delete the events on --topic too")
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask")
    add_flags(parser, KafkaSettings)


def run(args: argparse.Namespace) -> None:
    kafka = read_settings(KafkaSettings, args)
    cluster = Cluster(kafka)
    cluster.connect()
    refuse_if_running(cluster)
    what = f"the map {kafka.name}"
    if args.events:
        what += f", its violations and every event on {kafka.topic}"
    if not args.yes:
        print(f"Delete {what} at {cluster.address}? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise LivemapError("nothing was deleted; --yes skips the question")
    reset(cluster, args.events)
    log.info("deleted %s", what)
