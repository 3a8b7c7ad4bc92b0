"""Follow the snapshots, or the violations of rules."""

import argparse
from contextlib import suppress

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.mining.cases.lists import check_rule
from livemap.mining.cases.violations import violation_query
from livemap.mining.snapshot import Snapshot
from livemap.render.text.times import zone_of
from livemap.settings import KafkaSettings
from livemap.settings.period import PeriodSettings
from livemap.stream.output.subscribe import follow_snapshots, latest_snapshot, read_violations
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.output import Output, ViolationOutput, add_output_flags, add_violation_period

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
    add_violation_period(parser)
    add_output_flags(parser, "print the violations that their topic holds, and then new ones")
    add_flags(parser, KafkaSettings)


def run(args: argparse.Namespace) -> None:
    if args.violations:
        _watch_violations(args)
        return
    if args.since or args.until:
        raise UsageError(
            "snapshots are of all time: for a period's map, ask the service's /api/map"
        )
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
    period, cluster = (
        read_settings(PeriodSettings, args, {}),
        Cluster(read_settings(KafkaSettings, args)),
    )
    output = ViolationOutput(args)
    cluster.connect()
    snapshot = Snapshot()
    # A period or a rule cannot do without the map's zone, last event and rules.
    with suppress(*(() if any(period.given) or args.rule else (LivemapError,))):
        snapshot = latest_snapshot(cluster)
    check_rule(args.rule, [check.rule for check in snapshot.checks])
    wanted = violation_query(snapshot, args.rule, period.since, period.until)
    output.add_attributes([each.name for each in snapshot.segments])
    with suppress(KeyboardInterrupt):
        messages = filter(wanted.holds, read_violations(cluster, follow=not args.latest))
        output.show(messages, zone_of(snapshot))
