"""Mine a log file, with no Kafka."""

import argparse
import logging
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from livemap.analyses.history.timeline import Span
from livemap.analyses.rules.checking.violation import Violation
from livemap.core.limits import NO_TIME
from livemap.mining.cases.lists import check_rule
from livemap.mining.cases.violations import ViolationQuery
from livemap.mining.merge import merge, timeline_of
from livemap.mining.moments import parse_moment
from livemap.mining.questions import Panes, Question, answer
from livemap.mining.spans import NoPeriod, span_between
from livemap.render.exports.violations import Message
from livemap.render.text.words import warning_lines
from livemap.settings import MiningSettings
from livemap.settings.period import PeriodSettings
from livemap.times.days import zone_named
from livemap_cli.cut_short import CutShort
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.mining_files import against_others, checked, mine, mined, recount
from livemap_cli.output import (
    Output,
    ViolationOutput,
    add_output_flags,
    add_period_flags,
    read_period,
)
from livemap_cli.sources import add_log_flags, open_log
from livemap_producer.logs.options import LogOptions

if TYPE_CHECKING:
    from livemap_producer.logs.log import EventLog

log = logging.getLogger(__name__)

EXAMPLES = {
    "print a log's map as a table": "livemap map orders.csv",
    "name its columns, and draw it": (
        "livemap map orders.csv --case Id --activity Step --timestamp Time -o map.svg"
    ),
    "what differs from the week before": "livemap map orders.csv --since 7d --compare previous",
    "for whom it goes badly": "livemap map orders.csv --by region --by-number amount",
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
    "--by",
)

_MOST_HINTED = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, MiningSettings)
    add_period_flags(parser)
    add_output_flags(parser, "list the cases that break a rule, instead of the map")
    add_log_flags(parser, required=True)


def run(args: argparse.Namespace) -> None:
    mining = read_settings(MiningSettings, args)
    if args.violations:
        list_violations(args, mining)
        return
    output, period, cut_short = Output(args), read_period(args, mining), CutShort(args, mining)
    miner = mining.new_miner(cut_short.note)
    output.check_against(mining)
    events = open_log(args, period.other_cases)
    cut_short.warn(mined(events, miner).latest_time())
    summaries = [miner.summary()]
    whole = checked(mining, merge(summaries), read_settings(LogOptions, args).segment)
    if flags := events.attribute_flags[:_MOST_HINTED]:
        log.info("To see for whom it goes badly, try any of %s", " ".join(flags))
    question = Question(period.since, period.until, None if period.other_cases else period.compare)
    panes = Panes.of(summaries) if any(question) else Panes(None)
    del miner, summaries
    shown, _ = answer(whole, panes, question, partial(recount, events, mining))
    if period.other_cases:
        shown = against_others(shown, events, mining, period.other_cases)
    output.show(shown)


def list_violations(
    args: argparse.Namespace, mining: MiningSettings, limit: int | None = None
) -> None:
    if not (rules := mining.checked_rules()):
        raise UsageError("--violations needs a rule: give --deadline or --rules")
    period = read_period(args, mining)
    if period.compare:
        raise UsageError("--violations lists those of one period: leave out --compare")
    check_rule(args.rule, [rule.text for rule in rules])
    found: list[Violation] = []
    output, miner = ViolationOutput(args, mining.attributes()), mining.new_miner(found.append)
    cut_short, events, wanted = CutShort(args, mining), open_log(args), ViolationQuery(args.rule)
    if any(period.given):  # As the map of that period has it.
        wanted = wanted._replace(**_span_of(events, mining, period)._asdict())

    def messages() -> Iterator[Message]:
        for _ in mine(events, miner):
            for violation in found:
                cut_short.note(violation)
                yield violation.to_dict()
            found.clear()

    numbered = enumerate(filter(wanted.holds, messages()))
    listed = (message for place, message in numbered if limit is None or place < limit)
    output.show(listed, zone_named(mining.calendar().timezone))
    cut_short.warn(miner.latest_time())
    snapshot = checked(mining, miner.snapshot())
    for line in warning_lines(snapshot):
        log.warning("%s", line)
    for check in snapshot.checks:
        counts = (check.violated, check.fulfilled, check.pending, check.unknown)
        ever = " in all time" if wanted.has_period else ""
        log.info(
            "%s: %d violated, %d fulfilled, %d pending, %d unknown%s", check.rule, *counts, ever
        )


def _span_of(events: "EventLog", mining: MiningSettings, period: PeriodSettings) -> Span:
    timeline = timeline_of([mined(events, mining.new_miner()).summary()])
    if timeline is None or timeline.last_event == NO_TIME:
        raise NoPeriod("there are no periods, since no event has a time")
    texts = (period.since, period.until)
    since, until = (parse_moment(it, timeline.zone.tzinfo) if it else None for it in texts)
    return span_between(timeline, since, until)
