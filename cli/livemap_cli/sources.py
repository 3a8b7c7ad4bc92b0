"""The events that a command was given: log files, or the synthetic process."""

import argparse
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from livemap.settings import MessageSettings
from livemap_cli.flag_hints import JOINED_FLAGS
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.progress import spinner
from livemap_cli.variables import value_of, variable_of
from livemap_producer.batch import Batch
from livemap_producer.logs.options import ComparingOptions, LogOptions
from livemap_producer.replay import PaceSettings
from livemap_producer.synthetic import synthetic_batches

if TYPE_CHECKING:
    from livemap_producer.logs.log import EventLog

log = logging.getLogger(__name__)


class Events(NamedTuple):
    batches: Iterable[Batch]
    total: int | None
    """How many events there are, or None if they are endless."""
    live: bool = False
    """Whether each is due at its own time."""


class _StoreLogs(argparse.Action):
    """Stores all the paths as `logs`, and the first, or None, as `log`."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        namespace.logs = list(values or ())
        namespace.log = values[0] if values else None


def add_log_argument(parser: argparse._ActionsContainer, required: bool, note: str = "") -> None:
    text = f"an event log: files or folders, or - for standard input{note}"
    several: dict[str, Any] = {"nargs": "+"} if required else {"nargs": "*", "default": ()}
    parser.add_argument("log", metavar="LOG", action=_StoreLogs, help=text, **several)


def add_log_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    add_log_argument(parser, required, "" if required else " (default: made-up orders)")
    add_flags(parser, LogOptions, "Reading the log")


def open_log(args: argparse.Namespace, against: str | None = None) -> "EventLog":
    """`against` is the cases to compare its segment with, as --compare spells them."""
    # Imported here, so that the service starts without the readers' libraries.
    from livemap_producer.logs.reader import read_log

    # Such a variable may have been exported for serve, and name a path in messages.
    shared = {
        name: variable_of(name)
        for name in LogOptions.model_fields.keys() & MessageSettings.model_fields.keys()
        if getattr(args, name) is None and value_of(name, os.environ)
    }
    joined = {
        flag.removeprefix("--").replace("-", "_"): "+".join(dict.fromkeys(columns))
        for flag, columns in getattr(args, "given", {}).items()
        if flag in JOINED_FLAGS
    }
    options = read_settings(LogOptions, args).model_copy(update=joined)
    if against and not options.segment:
        raise UsageError(f"--compare {against} needs a --segment to compare with it")
    if against:
        options = ComparingOptions.model_construct(**dict(options), against=against)
    with spinner("reading the log") as progress:
        return read_log(args.logs, options, shared, progress)


def log_name(args: argparse.Namespace) -> str:
    name = ", ".join(
        "standard input" if path == "-" else Path(path).name or path for path in args.logs
    )
    return name.encode(errors="replace").decode()


def open_source(args: argparse.Namespace, pace: PaceSettings) -> Events:
    if not args.log:
        log.info("playing a synthetic process: its orders and its teams are made up")
        return Events(synthetic_batches(pace.seed), pace.limit)
    events = open_log(args)
    return Events(events.batches(), min(len(events), pace.limit or len(events)))
