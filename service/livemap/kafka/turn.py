"""The time that a loop may spend on records before it sees to its other work."""

from collections.abc import Callable
from typing import Final

from mypy_extensions import i64

TURN_SECONDS: Final = 0.05
_RECORD_BYTES: Final = 4096
"""What a record counts as, beside its value."""
_BYTES_A_LOOK: Final = 65_536


class Turn:
    """Admits records until its time is up, and always the first.

    It looks at the clock after every 16 small records, and after each large one.
    """

    def __init__(self, now: Callable[[], float], seconds: float = TURN_SECONDS) -> None:
        self._now = now
        self._ends = now() + seconds
        self._admitted: i64 = 0  # bytes since the last look

    def is_over(self) -> bool:
        return self._now() >= self._ends

    def admits(self, value: bytes | None) -> bool:
        """Whether there is time for the record that has this value."""
        if self._admitted >= _BYTES_A_LOOK:
            if self.is_over():
                return False
            self._admitted = 0
        self._admitted += _RECORD_BYTES
        if value is not None:
            self._admitted += len(value)
        return True
