"""The entry point: choosing a command, and turning its errors into messages."""

import argparse
import atexit
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

import livemap
from livemap.errors import LivemapError
from livemap_cli.commands import (
    cases,
    demo,
    evaluate,
    gather,
    kafka,
    mine,
    replay,
    reset,
    serve,
    watch,
)
from livemap_cli.flag_hints import StoreLast, flag_hints
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.logs import LoggingSettings, start_logging
from livemap_cli.parser import CommandParser, examples_text
from livemap_cli.variables import variable_hints

log = logging.getLogger(__name__)

COMMANDS = {
    "demo": demo,
    "serve": serve,
    "gather": gather,
    "replay": replay,
    "watch": watch,
    "map": mine,
    "cases": cases,
    "evaluate": evaluate,
    "reset": reset,
    "kafka": kafka,
}
EXAMPLES = {
    "look around, with made-up orders": "livemap demo",
    "draw the map of a log file": "livemap map orders.csv -o map.svg",
    "keep the live map of a topic": "livemap serve --topic orders --case id --activity status",
}
_INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "livemap",
        description=f"{livemap.__doc__}\n\n{examples_text(EXAMPLES)}",
        epilog="livemap COMMAND --help has examples for each.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=serve.release())
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, parser_class=CommandParser
    )
    for name, module in COMMANDS.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(
            name,
            help=summary,
            description=module.__doc__,
            examples=module.EXAMPLES,
            main_flags=module.MAIN_FLAGS,
        )
        for action in (None, "store"):
            command.register("action", action, StoreLast)
        module.add_arguments(command)
        add_flags(command, LoggingSettings)
        command.shorten_usage(name)
    # One environment serves every command, so a variable that any of them reads gives no hint.
    variables = [command.get_default("variables") for command in commands.choices.values()]
    parser.set_defaults(all_variables=set().union(*variables))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args, unknown = build_parser().parse_known_args(argv)
    start_logging(LoggingSettings())
    try:
        if unknown:
            # Only the flags are named: the value after a mistyped one may be a password.
            flags = [word.partition("=")[0] for word in unknown if word.startswith("--")]
            problem = f"has no {', '.join(flags)}" if flags else "was given too many arguments"
            raise UsageError(f"livemap {args.command} {problem}: see its --help")
        start_logging(read_settings(LoggingSettings, args))
        for hint in (
            *variable_hints(args.all_variables, os.environ),
            *flag_hints(args, os.environ),
        ):
            log.warning("%s", hint)
        COMMANDS[args.command].run(args)
    except LivemapError as error:
        log.error("%s", error)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception:
        log.exception("livemap has a bug")  # through the log, which clears it of secrets
        return 1
    return 0


def run() -> None:
    """The program. It ends without the C libraries' own clean-up.

    That would take OpenSSL apart under librdkafka's threads, which crashes now and then.
    """
    status: list[int] = []

    def leave() -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        if status:
            os._exit(status[0])

    atexit.register(leave)  # before any other, so that it runs after them
    status.append(main())
