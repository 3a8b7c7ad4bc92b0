"""Follow the snapshot topic."""

import argparse
from contextlib import suppress

from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings
from livemap.stream.output.subscribe import follow_snapshots, latest_snapshot
from livemap_cli.flags import add_flags, read_settings
from livemap_cli.output import Output, add_output_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--latest", action="store_true", help="print the newest snapshot and exit")
    add_output_flags(parser)
    add_flags(parser, KafkaSettings)


def run(args: argparse.Namespace) -> None:
    output = Output(args)
    cluster = Cluster(read_settings(KafkaSettings, args))
    cluster.connect()
    if args.latest:
        output.show(latest_snapshot(cluster))
        return
    with suppress(KeyboardInterrupt):
        for snapshot in follow_snapshots(cluster):
            output.update(snapshot)
