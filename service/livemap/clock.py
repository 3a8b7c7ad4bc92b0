"""Time, as something to pass in, so that tests can move it instead of sleeping."""

import time

_LONGEST_STEP_SECONDS = 1.0


class Clock:
    def now(self) -> float:
        """Seconds from any start. It never goes back, so it measures waits."""
        return time.monotonic()

    def wall(self) -> float:
        """Seconds since 1970."""
        return time.time()

    def busy(self) -> float:
        """The seconds of processor time that this thread has had."""
        return time.thread_time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class Timer:
    """Says when a job that is done from time to time is due. At first it is."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._due_at = float("-inf")
        self._failures = 0

    @property
    def due(self) -> bool:
        return self._clock.now() >= self._due_at

    def again_in(self, seconds: float) -> None:
        self._due_at, self._failures = self._clock.now() + seconds, 0

    def back_off(self) -> float:
        """After a failure, wait twice as long as after the last, up to 4 s. Returns the wait."""
        seconds = 0.25 * 2.0 ** min(self._failures, 4)
        self._due_at, self._failures = self._clock.now() + seconds, self._failures + 1
        return seconds


class Stopwatch:
    """Times a wait for someone else, leaving out the time in which this thread was held up.

    A loop that was starved or frozen has not waited on Kafka meanwhile. Read it at each turn.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._read_at = clock.now()
        self._seconds = 0.0

    def read(self, elapsed: float = float("inf"), running: bool = True) -> float:
        """The seconds that count, of a wait that began `elapsed` seconds ago.

        Without `running`, the time since the last reading does not count.
        """
        before, self._read_at = self._read_at, self._clock.now()
        step = min(self._read_at - before, _LONGEST_STEP_SECONDS) if running else 0.0
        self._seconds = min(self._seconds + step, elapsed)
        return self._seconds
