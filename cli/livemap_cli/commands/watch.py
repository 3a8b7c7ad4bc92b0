"""Follow the snapshots, or the violations of rules."""

import argparse
from contextlib import suppress

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.render.text.times import IN_UTC, zone_of
from livemap.settings import KafkaSettings
from livemap.stream.output.subscribe import follow_snapshots, latest_snapshot, read_violations
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.output import Output, ViolationOutput, add_output_flags

EXAMPLES = {
    "follow the map as a table": "livemap watch",
    "draw the newest snapshot": "livemap watch --latest -o map.svg",
    "follow the cases that break a rule": "livemap watch --violations",
}
MAIN_FLAGS = ("--latest", "--violations", "--format", "--output", "--brokers", "--name")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--latest",
        action="store_true",
        help="print the newest snapshot, or the violations so far, and exit",
    )
    add_output_flags(parser, "print the violations that their topic holds, and then new ones")
    add_flags(parser, KafkaSettings)


def run(args: argparse.Namespace) -> None:
    if args.violations:
        _watch_violations(args)
        return
    output = Output(args)
    cluster = Cluster(read_settings(KafkaSettings, args))
    cluster.connect()
    if args.latest:
        output.show(latest_snapshot(cluster))
        return
    with suppress(KeyboardInterrupt):
        for snapshot in follow_snapshots(cluster):
            output.update(snapshot)


def _watch_violations(args: argparse.Namespace) -> None:
    if args.output and not args.latest:
        raise UsageError("-o is written once, at the end: give --latest, or redirect the output")
    output, cluster = ViolationOutput(args), Cluster(read_settings(KafkaSettings, args))
    cluster.connect()
    zone = IN_UTC
    with suppress(LivemapError):
        zone = zone_of(latest_snapshot(cluster)) if output.is_table else zone
    with suppress(KeyboardInterrupt):
        output.show(read_violations(cluster, follow=not args.latest), zone)
