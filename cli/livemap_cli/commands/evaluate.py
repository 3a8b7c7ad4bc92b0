"""Compare the policies with earlier methods on a log, and recommend a budget."""

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path

import livemap
from livemap.errors import LivemapError
from livemap_cli.files import check_target, write_files
from livemap_cli.flags import add_flags, read_settings
from livemap_cli.output import choose_format, write
from livemap_cli.sources import add_log_argument, log_name, open_log
from livemap_evaluation import rules
from livemap_evaluation.clicks import CASES, EVENTS, synthetic_clicks
from livemap_evaluation.experiment import evaluate
from livemap_evaluation.method import Stream
from livemap_evaluation.report import REPORTS, advice
from livemap_evaluation.search import METHODS
from livemap_producer.batches import completed_steps
from livemap_producer.logs.options import LogOptions

log = logging.getLogger(__name__)

EXAMPLES = {
    "which policy and budget keep 95% of a log's map": (
        "livemap evaluate orders.csv --accuracy 0.95"
    ),
    "compare them on made-up clicks, with plots": (
        "livemap evaluate --synthetic 100000 --plots plots"
    ),
}
MAIN_FLAGS = ("--accuracy", "--synthetic", "--plots", "--output", "--case", "--activity")

_LEVELS = "0.5,0.7,0.8,0.9,0.95,0.99,1"
_PLOTS = ("memory.png", "time.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    add_log_argument(source, required=False)
    source.add_argument(
        "--synthetic",
        metavar="EVENTS",
        nargs="?",
        const=EVENTS,
        type=_count,
        help=f"instead of a log, made-up clicks (default: {EVENTS}, the size of BPIC 2016)",
    )
    group = parser.add_argument_group("Experiment")
    group.add_argument(
        "--declare", action="store_true", help="compare them on Declare rules, instead of the map"
    )
    group.add_argument(
        "--accuracy",
        type=_accuracy,
        default=0.99,
        help="recommend a policy and budget for this accuracy (default: %(default)s)",
    )
    group.add_argument(
        "--levels",
        metavar="A,B",
        type=lambda text: [_accuracy(part) for part in text.split(",")],
        default=_LEVELS,
        help="other accuracies to compare at (default: %(default)s)",
    )
    group.add_argument(
        "--methods",
        metavar="A,B",
        type=_methods,
        default=",".join(METHODS),
        help="what to compare (default: %(default)s)",
    )
    group.add_argument(
        "--repeats",
        metavar="N",
        type=_count,
        default=3,
        help="timed runs to take the median of (default: %(default)s)",
    )
    group = parser.add_argument_group("Output")
    group.add_argument(
        "--format", choices=list(REPORTS), help="default: by the ending of -o, or else table"
    )
    group.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="instead of standard output"
    )
    group.add_argument(
        "--plots", type=Path, metavar="FOLDER", help="draw memory.png and time.png there"
    )
    add_flags(parser, LogOptions, "Reading the log")


def run(args: argparse.Namespace) -> None:
    _prepare_targets(args)
    form = choose_format(args, REPORTS)
    if args.declare:
        name, events = _events(args)
        found = rules.evaluate_rules(name, list(events), args.methods)
        write(rules.REPORTS[form](found), args.output)
        return
    stream = Stream(*_events(args))
    if not livemap.COMPILED:
        log.warning("livemap is not compiled here, so this will take several times as long")
    results = evaluate(stream, args.methods, args.levels, args.accuracy, args.repeats)
    files = {}
    if args.output:
        files[args.output] = REPORTS[form](results)
    else:
        write(REPORTS[form](results), None)
    if args.plots:
        # Imported here, so that the service starts without matplotlib.
        from livemap_evaluation.plots import plots

        pictures = plots(results)
        files |= {args.plots / name: pictures[name] for name in _PLOTS}
    write_files(files)
    if args.output or form != "table":
        for line in advice(results).splitlines():
            log.info("%s", line)


def _prepare_targets(args: argparse.Namespace) -> None:
    """Check where the results go, so that a mistake shows before the work and not after."""
    if args.declare and args.plots:
        raise LivemapError("--plots are of the map: leave out --declare")
    if plots := args.plots:
        try:
            plots.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise LivemapError(f"cannot make the folder {plots}: {error.strerror}") from None
        for name in _PLOTS:
            check_target(plots / name, args)
    check_target(args.output, args)


def _events(args: argparse.Namespace) -> tuple[str, Iterator[tuple[str, str, bool]]]:
    """The log's name, and its events."""
    if args.synthetic:
        marked = read_settings(LogOptions, args).end_marks
        clicks = synthetic_clicks(args.synthetic, max(1, args.synthetic * CASES // EVENTS))
        return "synthetic clicks", ((c, a, end and marked) for c, a, end in clicks)
    return log_name(args), completed_steps(open_log(args).batches())


def _accuracy(text: str) -> float:
    try:
        if 0 < float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number above 0 and at most 1, not {text!r}")


def _count(text: str) -> int:
    if text.isdecimal() and int(text) > 0:
        return int(text)
    raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")


def _methods(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in METHODS:
            raise argparse.ArgumentTypeError(f"expected some of {', '.join(METHODS)}, not {name!r}")
    if livemap.POLICIES.keys().isdisjoint(names):
        policies = ", ".join(livemap.POLICIES)
        raise argparse.ArgumentTypeError(f"add a policy to recommend, one of {policies}")
    return names
