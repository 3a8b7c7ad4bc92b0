"""What the benchmarks share: sides that take turns, and a table of results."""

import os
import platform
import shutil
import statistics
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import livemap
from livemap_cli.brokers.apache import ApacheKafka
from tests.support.brokers import ThreeBrokers

RIVALS = Path(__file__).parent / "rivals"
RIVALS_PYTHON = os.environ.get("LIVEMAP_RIVALS_PYTHON", ".venv/rivals/bin/python")
"""The other miners pin libraries that livemap also uses, so they have their own environment."""
FIRST_RELEASE, LAST_RELEASE = (f".venv/{which}-release/bin/python" for which in ("first", "last"))
"""The Python of each, which `make releases` installs."""


class Run(float):
    """Events a second, with the events for each second of the whole process' processor time."""

    def __new__(cls, events, seconds, processor_seconds):
        run = super().__new__(cls, events / seconds)
        run.by_processor = events / processor_seconds
        return run


class Rate(float):
    """The median of some runs."""

    def __new__(cls, runs):
        rate = super().__new__(cls, statistics.median(runs))
        rate.runs = runs
        timed = all(isinstance(run, Run) for run in runs)
        rate.by_processor = statistics.median(run.by_processor for run in runs) if timed else None
        return rate


def medians(sides, rounds):
    """Each side returns a rate, having checked its own result. They take turns."""
    rates = {name: [] for name in sides}
    for _ in range(rounds):
        for name, side in sides.items():
            rates[name].append(side())
    for name, found in rates.items():
        print(f"  {name}: {', '.join(f'{rate / 1000:,.0f}' for rate in found)}", file=sys.stderr)
    return {name: Rate(found) for name, found in rates.items()}


class Report:
    """A Markdown table on standard output."""

    def __init__(self):
        self.missed = 0
        how = "compiled" if livemap.COMPILED else "interpreted"
        print(f"livemap {how}, Python {platform.python_version()}, {os.cpu_count()} cores\n")
        print("| What | Measured | Target |\n|---|---|---|")

    def row(self, what, measured, target="", met=True):
        self.missed += not met
        print(f"| {what} | {measured} | {target}{'' if met else ' (missed)'} |", flush=True)

    def ratio(self, what, ours, theirs, least):
        measured = f"**{ours / theirs:.2f}** ({ours / 1000:,.0f} / {theirs / 1000:,.0f})"
        if isinstance(ours, Rate) and isinstance(theirs, Rate) and len(ours.runs) > 1:
            each = [one / other for one, other in zip(ours.runs, theirs.runs, strict=True)]
            measured += f", from {min(each):.2f} to {max(each):.2f}"
        if getattr(ours, "by_processor", None) and getattr(theirs, "by_processor", None):
            measured += f"; by processor time {ours.by_processor / theirs.by_processor:.2f}"
        self.row(what, measured, f"≥ {least}" if least else "", ours / theirs >= least)


@contextmanager
def local_kafka(keep_logs=None):
    """A broker with its own default cleaning, and a folder for logs."""
    with _folder(keep_logs) as folder, ApacheKafka(folder) as broker:
        yield broker, folder


@contextmanager
def three_brokers(keep_logs=None):
    """A cluster that takes as long as Kafka's defaults say to notice a dead broker."""
    config = {"broker.session.timeout.ms": "9000", "broker.heartbeat.interval.ms": "2000"}
    with _folder(keep_logs) as folder, ThreeBrokers(folder, config) as cluster:
        yield cluster, folder


@contextmanager
def _folder(keep_logs):
    """After a failure, the brokers' and the processes' logs are copied to `keep_logs`."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield Path(folder)
        except BaseException:
            if keep_logs:
                brokers_data = shutil.ignore_patterns("data")
                shutil.copytree(folder, keep_logs, ignore=brokers_data, dirs_exist_ok=True)
            raise
