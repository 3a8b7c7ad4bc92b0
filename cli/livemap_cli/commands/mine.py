"""Mine a log file, with no Kafka."""

import argparse
import logging
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from livemap.analyses.history.timeline import Timeline
from livemap.analyses.rules.checking.violation import Violation
from livemap.mining.merge import merge, timeline_of
from livemap.mining.miner import Miner
from livemap.mining.periods import of_period
from livemap.mining.snapshot import Snapshot
from livemap.render.exports.violations import Message
from livemap.render.text.words import warning_lines
from livemap.settings import MiningSettings
from livemap.settings.hints import mining_hints
from livemap.times.days import zone_named
from livemap_cli.cut_short import CutShort
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.output import (
    Output,
    ViolationOutput,
    add_output_flags,
    add_period_flags,
    read_period,
)
from livemap_cli.sources import add_log_flags, open_log
from livemap_producer.batch import events_of

if TYPE_CHECKING:
    from livemap_producer.logs.log import EventLog

log = logging.getLogger(__name__)

EXAMPLES = {
    "print a log's map as a table": "livemap map orders.csv",
    "name its columns, and draw it": (
        "livemap map orders.csv --case Id --activity Step --timestamp Time -o map.svg"
    ),
    "what differs from the week before": "livemap map orders.csv --since 7d --compare previous",
    "list the cases that were late": (
        'livemap map orders.csv --deadline "Order -> Ship within 2d" --violations'
    ),
}
MAIN_FLAGS = (
    "--case",
    "--activity",
    "--timestamp",
    "--output",
    "--format",
    "--since",
    "--deadline",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, MiningSettings)
    add_period_flags(parser)
    add_output_flags(parser, "list the cases that break a rule, instead of the map")
    add_log_flags(parser, required=True)


def run(args: argparse.Namespace) -> None:
    mining = read_settings(MiningSettings, args)
    if args.violations:
        _list_violations(args, mining)
        return
    output, period, cut_short = Output(args), read_period(args, mining), CutShort(args, mining)
    miner = mining.new_miner(cut_short.note)
    output.check_against(mining)
    events = open_log(args)
    for _ in _mine(events, miner):
        pass
    cut_short.warn(miner.latest_time())
    summaries = [miner.summary()]
    whole = _checked(mining, merge(summaries))
    timeline = timeline_of(summaries) if any(period.given) else None
    del miner, summaries
    output.show(of_period(whole, timeline, *period.given, partial(recount, events, mining)))


def recount(
    events: "EventLog", mining: MiningSettings, borders: tuple[int, ...]
) -> Timeline | None:
    """The log's history, with its panes parted at just these times."""
    miner = mining.new_miner(borders=borders)
    for _ in _mine(events, miner):
        pass
    return timeline_of([miner.summary()])


def _list_violations(args: argparse.Namespace, mining: MiningSettings) -> None:
    if not mining.checked_rules():
        raise UsageError("--violations needs a rule: give --deadline or --rules")
    if any(read_period(args, mining).given):
        raise UsageError("--violations lists those of all time: leave out the period")
    found: list[Violation] = []
    output, miner = ViolationOutput(args), mining.new_miner(found.append)
    cut_short = CutShort(args, mining)

    def messages() -> Iterator[Message]:
        for _ in _mine(open_log(args), miner):
            for violation in found:
                cut_short.note(violation)
                yield violation.to_dict()
            found.clear()

    output.show(messages(), zone_named(mining.calendar().timezone))
    cut_short.warn(miner.latest_time())
    snapshot = _checked(mining, miner.snapshot())
    for line in warning_lines(snapshot):
        log.warning("%s", line)
    for check in snapshot.checks:
        counts = (check.violated, check.fulfilled, check.pending, check.unknown)
        log.info("%s: %d violated, %d fulfilled, %d pending, %d unknown", check.rule, *counts)


def _mine(events: "EventLog", miner: Miner) -> Iterator[None]:
    """It pauses after each batch."""
    for batch in events.batches():
        for event in events_of(batch):
            miner.process_sorted(event)
        yield
    miner.flush()
    yield


def _checked(mining: MiningSettings, snapshot: Snapshot) -> Snapshot:
    for hint in mining_hints(mining, snapshot, finished=True):
        log.warning("%s", hint)
    return snapshot
