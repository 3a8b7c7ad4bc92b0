"""Flags that are accepted, but have no effect or are probably not what was meant."""

import argparse
import re
from collections.abc import Iterator, Mapping
from typing import Any

from livemap.messages.paths import FROM_RECORD
from livemap_cli.flags import flag_of
from livemap_cli.variables import value_of
from livemap_producer.logs.options import LogOptions

JOINED_FLAGS = ("--case", "--activity", "--timestamp", "--start-timestamp", "--event-id")
"""For a log file, the columns that repeats of these name are joined."""

_COMMAS = ". Separate several with commas"
_HOW_TO_GIVE_SEVERAL = {
    "--topic": (
        ". A command takes one topic: run one for each, under its own --name, "
        "or merge them with livemap gather"
    ),
    "--kafka-config": ". Put the settings in one file, or add to it with -X",
    **dict.fromkeys(["--brokers", "--lifecycle", "--methods", "--levels"], _COMMAS),
}
_ABOUT_TIMES = ["timezone", "date_order", "epoch_unit", "time_unit"]
_NEED_TIMES = [*_ABOUT_TIMES, "timestamp", "keep_untimed", "case_timeout", "grace", "speed"]
_FEW_SECONDS = re.compile(r"\d\d?(\.\d+)?")


class StoreLast(argparse.Action):
    """Stores as argparse does, and keeps every value under `given` for `flag_hints`."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        setattr(namespace, self.dest, values)
        if self.option_strings:
            given = vars(namespace).setdefault("given", {})
            given.setdefault(self.option_strings[-1], []).append(values)


def flag_hints(args: argparse.Namespace, environment: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each flag that is probably mistaken, with its remedy.

    None quotes a value that could be secret.
    """
    yield from _repeats(args)
    yield from _without_effect(args)
    if hasattr(args, "case_timeout"):
        timeout = args.case_timeout or value_of("case_timeout", environment)
        if _FEW_SECONDS.fullmatch(timeout):
            yield (
                f"--case-timeout {timeout} has no unit, so it means seconds. "
                f"Write {timeout}d for days, {timeout}h, {timeout}m or {timeout}s"
            )


def _repeats(args: argparse.Namespace) -> Iterator[str]:
    given = dict(getattr(args, "given", {}))
    for option in getattr(args, "kafka_option", None) or ():
        key, equals, value = option.partition("=")
        if equals:
            given.setdefault(f"-X {key.strip()}", []).append(value)
    for flag, values in given.items():
        if all(value == values[-1] for value in values):
            continue
        if flag in JOINED_FLAGS and getattr(args, "log", None):
            yield f"{flag} was given more than once, so its columns are joined, as in {flag} A+B"
        else:
            remedy = _HOW_TO_GIVE_SEVERAL.get(flag, ". Give it once")
            yield f"{flag} was given more than once, and only the last counts{remedy}"


def _without_effect(args: argparse.Namespace) -> Iterator[str]:
    """Hints about flags that have no effect.

    Variables are left out, since one may be meant for another command.
    """
    flags = {name: value for name, value in vars(args).items() if value is not None}
    idle: list[tuple[list[str], str]] = []
    if "log" in flags:
        idle.append((["seed"], "with a log: it is for the synthetic process"))
    elif hasattr(args, "log"):
        # evaluate applies --no-end-marks to its made-up clicks too.
        used = {"end_marks"} if args.command == "evaluate" else set()
        unused = [name for name in LogOptions.model_fields if name not in used]
        idle.append((unused, "without a log: name the file to read"))
    if "ignore_times" in flags:
        idle.append((_NEED_TIMES, "with --ignore-times: leave one of them out"))
    if args.command == "serve" and args.timestamp == FROM_RECORD:
        idle.append((_ABOUT_TIMES, f"with --timestamp {FROM_RECORD}: leave it out"))
    if flags.get("once") is False:
        idle.append((["output", "format"], "without --once: add it, or use livemap watch"))
    if flags.get("once"):
        idle.append((["host", "port"], "with --once, which serves no page: leave it out"))
    if flags.get("violations") is False and args.command != "cases":
        idle.append((["rule"], "without --violations: add it. To check a rule, give --deadline"))
    if flags.get("measure") != "performance":
        idle.append((["statistic"], "without --measure performance: add it"))
    for names, reason in idle:
        for name in names:
            if name in flags:
                field = LogOptions.model_fields.get(name)
                flag = flag_of(name, field) if field else "--" + name.replace("_", "-")
                yield f"{flag} has no effect {reason}"
