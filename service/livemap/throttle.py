"""Keeping a repeated complaint from filling the log."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class ThrottledLog:
    """Logs a burst of warnings, then one an interval, with the number left out."""

    def __init__(
        self,
        log: logging.Logger,
        burst: int = 1,
        interval: float = 10.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._log = log
        self._burst = burst
        self._interval = interval
        self._clock = clock
        self._allowance = float(burst)
        self._checked = clock()
        self._left_out = 0

    def warning(self, message: str, *args: object) -> None:
        self._write(self._log.warning, message, args)

    def exception(self, message: str, *args: object) -> None:
        """An error, with the traceback of the exception that is being handled."""
        self._write(self._log.exception, message, args)

    def _write(self, write: Callable[..., None], message: str, args: tuple[object, ...]) -> None:
        now = self._clock()
        earned = (now - self._checked) / self._interval
        self._allowance, self._checked = min(self._allowance + earned, self._burst), now
        if self._allowance < 1:
            self._left_out += 1
            return
        self._allowance -= 1
        if self._left_out:
            message += f" ({self._left_out:,} similar messages left out)"
            self._left_out = 0
        write(message, *args)


_failures = ThrottledLog(logging.getLogger(__name__), burst=4, interval=60)


@contextmanager
def contained(what: str) -> Iterator[None]:
    """Log an error in the block, and go on without what it was to make."""
    try:
        yield
    except Exception:  # noqa: BLE001 (the log has its traceback)
        _failures.exception("%s failed, and is left out", what)
