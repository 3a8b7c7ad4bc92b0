"""Time, as something to pass in, so that tests can move it instead of sleeping."""

import time


class Clock:
    def now(self) -> float:
        """Seconds from any start. It never goes back, so it measures waits."""
        return time.monotonic()

    def wall(self) -> float:
        """Seconds since 1970."""
        return time.time()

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
