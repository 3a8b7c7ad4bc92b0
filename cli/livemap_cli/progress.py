"""Showing that slow work is going on, and how far it has come."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

_LINE_SECONDS = 10.0
_QUIET_SECONDS = 3600.0


@contextmanager
def progress_bar(total: int | None, quiet: bool = False) -> Iterator[Callable[[int], None]]:
    """Takes the number of events sent. Away from a terminal, it logs a line now and then.

    `quiet` makes those lines rare, for a replay that may go on for weeks.
    """
    of_total = f" of {total:,}" if total else ""
    if not sys.stderr.isatty():
        yield _lines(of_total, _QUIET_SECONDS if quiet else _LINE_SECONDS)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    clock = TimeRemainingColumn() if total else TimeElapsedColumn()
    columns = ("replaying", BarColumn(), f"{{task.completed:,}}{of_total} events", clock)
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda sent: bar.update(task, completed=sent)


@contextmanager
def spinner(text: str) -> Iterator[Callable[[str, float | None], None]]:
    """Takes what is being done, and how much is done. Away from a terminal, it logs that."""
    if not sys.stderr.isatty():
        is_due = _every(_LINE_SECONDS)
        yield lambda doing, share: log.info("%s", _with_share(doing, share)) if is_due() else None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner

    dots = Spinner("dots", text)
    with Live(dots, console=Console(stderr=True), transient=True):
        yield lambda doing, share: dots.update(text=_with_share(doing, share))


def _with_share(doing: str, share: float | None) -> str:
    return doing if share is None else f"{doing}: {min(int(100 * share), 100)}%"


def _lines(of_total: str, seconds: float) -> Callable[[int], None]:
    is_due = _every(seconds)
    return lambda sent: log.info("sent %s%s events", f"{sent:,}", of_total) if is_due() else None


def _every(seconds: float) -> Callable[[], bool]:
    last = time.monotonic()

    def is_due() -> bool:
        nonlocal last
        if due := time.monotonic() - last > seconds:
            last = time.monotonic()
        return due

    return is_due
