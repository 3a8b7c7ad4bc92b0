"""Putting events that arrive out of order back in order."""

import heapq

from mypy_extensions import i64

from livemap.core.limits import MAX_WAITING, NO_TIME
from livemap.core.state import BufferedEvent


class ReorderBuffer:
    """Holds each event until the stream has moved `grace` past it. Ties keep their order."""

    def __init__(self, grace: i64) -> None:
        self.latest: i64 = NO_TIME
        """The latest believable time of any event so far."""
        self.events: list[BufferedEvent] = []
        self._grace = grace

    def hold(
        self, arrival: i64, case_id: bytes, activity: str, time: i64, end: bool, clock: i64
    ) -> None:
        if clock > self.latest:
            self.latest = clock
        # An event with no believable time keeps its place in the stream.
        due = self.latest if clock == NO_TIME else time
        heapq.heappush(
            self.events, BufferedEvent(due, arrival, case_id, activity, time, end, clock)
        )

    def release(self, everything: bool) -> BufferedEvent | None:
        """The earliest event, if its wait is over."""
        if not self.events:
            return None
        due = self.events[0].due
        over = due <= self.latest - self._grace or due == NO_TIME
        if everything or over or len(self.events) > MAX_WAITING:
            return heapq.heappop(self.events)
        return None
