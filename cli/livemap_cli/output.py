"""Where results go: standard output, or a file."""

import argparse
import logging
import sys
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot
from livemap.render.exports.violations import LINE_FORMATS, Message, csv_format, text_line
from livemap.render.formats import FORMATS, render
from livemap.render.text.history import period_lines
from livemap.render.text.times import IN_UTC
from livemap.render.text.words import warning_lines
from livemap.render.view import View
from livemap.settings import MiningSettings
from livemap.settings.period import PeriodSettings
from livemap.times.days import Zone
from livemap_cli.files import check_target, write_files
from livemap_cli.flags import UsageError, add_flags, read_settings

log = logging.getLogger(__name__)

_TEXT_ENDINGS = ("", "txt", "text", "log", "out")
_CLEAR_SCREEN = b"\x1b[H\x1b[2J"


def add_output_flags(parser: argparse.ArgumentParser, violations: str = "") -> None:
    """`violations` is the help of that flag, for a command that has it."""
    group = parser.add_argument_group("Output")
    group.add_argument(
        "--format", choices=list(FORMATS), help="default: by the ending of -o, or else table"
    )
    group.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="instead of standard output"
    )
    if violations:
        group.add_argument("--violations", action="store_true", help=violations)
        group.add_argument(
            "--rule", help="with --violations: only this one's, spelt as it was given"
        )
    add_flags(parser, View, "View", variables=False)


def add_period_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, PeriodSettings, variables=False)


def add_violation_period(parser: argparse._ActionsContainer) -> None:
    for flag, what in (("--since", "from"), ("--until", "before")):
        parser.add_argument(flag, help=f"with --violations: only those {what} this time")


def read_period(args: argparse.Namespace, mining: MiningSettings) -> PeriodSettings:
    period = read_settings(PeriodSettings, args, environment={})
    is_of_time = period.since or period.until or (period.compare and not period.other_cases)
    if is_of_time and not mining.history_budget:
        raise UsageError("a period needs history: leave out --history-budget 0")
    return period


class Output:
    """Checks its flags at once, so that a mistake shows before the work and not after."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._path: Path | None = args.output
        check_target(self._path, args)
        self._format = choose_format(args, FORMATS)
        self._view = read_settings(View, args, environment={})
        self._on_screen = self._path is None and sys.stdout.isatty()
        if self._on_screen and self._format == "png":
            raise UsageError("a PNG cannot be shown in a terminal: give -o FILE")

    def check_against(self, mining: MiningSettings) -> None:
        if self._format == "decl" and not mining.declare:
            raise UsageError("the decl format holds the rules that --declare finds: give that too")

    def show(self, snapshot: Snapshot) -> None:
        if self._format in ("csv", "dfg"):  # These have no place for it.
            for line in [*period_lines(snapshot), *warning_lines(snapshot)]:
                log.warning("%s", line)
        write(render(snapshot, self._format, self._view), self._path)

    def update(self, snapshot: Snapshot) -> None:
        """Show one of many: a table on a screen replaces the one before, as a file does."""
        clear = _CLEAR_SCREEN if self._on_screen and self._format == "table" else b""
        write(clear + render(snapshot, self._format, self._view), self._path)


class ViolationOutput:
    """A line for each violation, in place of the map."""

    def __init__(self, args: argparse.Namespace, attributes: Sequence[str] = ()) -> None:
        self._path: Path | None = args.output
        check_target(self._path, args)
        chosen = choose_format(args, FORMATS)
        if chosen not in LINE_FORMATS:
            raise UsageError(f"--violations: expected the format {', '.join(LINE_FORMATS)}")
        self._format, self._is_csv = LINE_FORMATS[chosen], chosen == "csv"
        self.is_table = chosen == "table"
        self.add_attributes(attributes)

    def add_attributes(self, names: Sequence[str]) -> None:
        """CSV gets a column for each."""
        if self._is_csv:
            self._format = csv_format(names)

    def show(self, messages: Iterable[Message], zone: Zone = IN_UTC) -> None:
        """Standard output gets each as it comes, and a file all of them at the end.

        A table has its times in the zone. The other formats are for programs, and stay in UTC.
        """
        line = partial(text_line, zone=zone) if self.is_table else self._format.line
        lines = chain([self._format.heading], map(line, messages))
        for content in [b"".join(lines)] if self._path else lines:
            write(content, self._path)


def choose_format(args: argparse.Namespace, formats: Collection[str]) -> str:
    """--format, else the ending of -o, else table. Warns if the file's name says otherwise."""
    path: Path | None = args.output
    ending = path.suffix[1:].lower() if path else ""
    chosen: str = args.format or (ending if ending in formats else "table")
    if path == Path("-"):
        log.warning("-o - writes a file called -. For standard output, leave -o out")
    elif ending in formats and ending != chosen:
        log.warning(
            "%s will hold %s, not %s: leave out --format, or rename it", path, chosen, ending
        )
    elif ending not in (*formats, *_TEXT_ENDINGS) and not args.format:
        endings = ", ".join(f".{name}" for name in formats if name != "table")
        log.warning(
            "%s will hold a text table, since .%s is not a format. End it in one of %s, "
            "or give --format",
            path,
            ending,
            endings,
        )
    return chosen


def write(content: bytes, path: Path | None) -> None:
    """Write to a file, or to standard output if `path` is None.

    A file's readers never see half of it.
    """
    if path:
        write_files({path: content})
        return
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise LivemapError(f"cannot write to standard output: {error.strerror}") from None
