"""Look up a case, or list cases or violations, from a service's address or a log file."""

import argparse
import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Protocol

import msgspec
from msgspec.structs import replace

from livemap.errors import LivemapError
from livemap.mining.cases.lists import DEFAULT_LIMIT
from livemap.mining.cases.requests import CaseQuery
from livemap.mining.cases.results import CaseList
from livemap.render.text.lists import as_text
from livemap.settings import MiningSettings
from livemap.settings.cases import ListSettings
from livemap.settings.http import HttpSettings
from livemap.settings.period import PeriodSettings
from livemap_cli.cases.from_file import FileCases
from livemap_cli.cases.from_service import ServiceCases, is_address
from livemap_cli.commands.mine import list_violations
from livemap_cli.files import check_target
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.output import ViolationOutput, add_violation_period, choose_format, write
from livemap_cli.sources import add_log_argument
from livemap_producer.logs.options import LogOptions

log = logging.getLogger(__name__)

EXAMPLES = {
    "where is order 4711?": "livemap cases http://127.0.0.1:8000 --id 4711",
    "all that are overdue at a step, for a spreadsheet": (
        "livemap cases http://127.0.0.1:8000 --at Pack --overdue -o late.csv"
    ),
    "those whose deadline falls due soonest": "livemap cases http://127.0.0.1:8000 --due 4h",
    "a file's open cases in one segment": (
        "livemap cases orders.csv --no-end-marks --end-activity Ship --segment region=north"
    ),
}
MAIN_FLAGS = (
    *("--id", "--at", "--segment", "--overdue", "--due", "--violations"),
    *("--limit", "--format", "--output", "--http-password"),
)

_FORMATS = ("table", "csv", "json")


class Source(Protocol):
    def pages(self, query: CaseQuery, limit: int) -> Iterator[CaseList]:
        """At least one, of up to `limit` cases each."""

    def csv(self, query: CaseQuery) -> Iterator[bytes]:
        """The whole list. It raises `LivemapError` at its end if it lacks any part."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_argument(parser, True, ". Or a service's address, such as http://127.0.0.1:8000")
    group = parser.add_argument_group("Which cases")
    group.add_argument("--id", help="the one case with this id, and its steps")
    group.add_argument("--at", metavar="ACTIVITY", help="only the open cases at this activity")
    group.add_argument(
        "--violations", action="store_true", help="list violations of rules, and not open cases"
    )
    add_violation_period(group)
    add_flags(parser, ListSettings, "Open cases", variables=False)
    group = parser.add_argument_group("Output")
    group.add_argument(
        "--limit", type=int, help=f"list this many (default: {DEFAULT_LIMIT}; all in CSV)"
    )
    group.add_argument("--format", choices=_FORMATS, help="default: by the ending of -o, or table")
    group.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="instead of standard output"
    )
    add_flags(parser, HttpSettings, "For a service")
    add_flags(parser, MiningSettings, "Mining a file")
    add_flags(parser, LogOptions, "Reading the log")


def run(args: argparse.Namespace) -> None:
    if re.fullmatch(r"[\w.-]+:\d+/?", args.log) and not Path(args.log).exists():
        raise UsageError(f"there is no such file. For a service, write http://{args.log}")
    service = _service(args) if is_address(args.log) else None
    query = _query(args)
    if args.violations and service:
        period = read_settings(PeriodSettings, args, environment={})
        attributes, zone, messages = service.violations(query, period)
        ViolationOutput(args, attributes).show(islice(messages, args.limit), zone)
    elif args.violations:
        list_violations(args, read_settings(MiningSettings, args), args.limit)
    else:
        check_target(args.output, args)
        chosen = choose_format(args, _FORMATS)
        source = service or FileCases(args, query)
        if chosen == "csv":
            _write_csv(source.csv(query), args.output)
        else:
            _write_list(_first(source, query, args.limit or DEFAULT_LIMIT), query, chosen, args)


def _service(args: argparse.Namespace) -> ServiceCases:
    """A service has no columns, so --case and --activity can mean what the API means by them."""
    if len(args.logs) > 1:
        raise UsageError("give one service's address, or else files")
    args.id, args.at = args.id or args.case, args.at or args.activity
    of_files = {*MiningSettings.model_fields, *LogOptions.model_fields} - {
        "case",
        "activity",
        "segment",
    }
    for name in sorted(name for name in of_files if getattr(args, name) is not None):
        log.warning("--%s has no effect on a service, which has its own", name.replace("_", "-"))
    return ServiceCases(args.log, read_settings(HttpSettings, args).password())


def _query(args: argparse.Namespace) -> CaseQuery:
    asked, segment = read_settings(ListSettings, args, {}), read_settings(LogOptions, args).segment
    of_open = {"--at": args.at, "--overdue": asked.overdue or None, "--due": asked.due}
    given = [flag for flag, value in of_open.items() if value is not None]
    others = given + ["--violations"] * args.violations + ["--segment"] * bool(segment)
    if args.id is not None and others:
        raise UsageError(f"--id names one case: leave out {others[0]}")
    if args.violations and given:
        raise UsageError(f"{given[0]} is for open cases: leave it out, or --violations")
    if not args.violations and (args.since or args.until):
        raise UsageError("open cases are those of now: a period needs --violations")
    if asked.rule and not args.violations and asked.due is None:
        raise UsageError("--rule needs --due or --violations")
    if args.limit is not None and args.limit < 1:
        raise UsageError("--limit must be 1 or more")
    if args.limit is not None and _is_whole_csv(args):
        raise UsageError("a CSV of cases always has them all: leave out --limit")
    return CaseQuery(args.id, args.at, segment, asked.overdue, asked.due_microseconds(), asked.rule)


def _is_whole_csv(args: argparse.Namespace) -> bool:
    ending = args.output.suffix.lower() if args.output else ""
    return not args.violations and (args.format or ending[1:]) == "csv"


def _first(source: Source, query: CaseQuery, limit: int) -> CaseList:
    pages = source.pages(query, limit)
    found = next(pages)
    while len(found.cases) < limit and (more := next(pages, None)):
        missing = sorted({*found.missing_partitions, *more.missing_partitions})
        cases = (found.cases + more.cases)[:limit]
        reason = more.reason or found.reason
        found = replace(more, cases=cases, missing_partitions=missing, reason=reason)
    return replace(found, limit=len(found.cases), next=None)


def _write_list(found: CaseList, query: CaseQuery, chosen: str, args: argparse.Namespace) -> None:
    # A list with no cases and a reason is of a mistyped step, or of a file without open cases.
    is_lacking = found.reason and (not found.cases or (found.missing_partitions and not query.case))
    if chosen == "json":
        write(msgspec.json.encode(found) + b"\n", args.output)
    elif found.cases or query.case is None:
        write(as_text(found).encode(), args.output)
    if is_lacking:
        raise LivemapError(found.reason)
    if found.reason:
        log.warning("%s", found.reason)


def _write_csv(lines: Iterator[bytes], path: Path | None) -> None:
    for content in [b"".join(lines)] if path else lines:
        write(content, path)
