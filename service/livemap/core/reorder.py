"""Putting events that arrive out of order back in order."""

import heapq

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.core.limits import MAX_WAITING, MAX_WAITING_BYTES, NO_TIME, text_bytes
from livemap.core.state import BufferedEvent


class ReorderBuffer:
    """Holds each event until the stream has moved `grace` past it. Ties keep their order."""

    def __init__(self, grace: i64) -> None:
        self.latest: i64 = NO_TIME
        """The furthest that any event so far moves the clock."""
        self.events: list[BufferedEvent] = []
        self.grace = grace
        self._bytes: i64 = 0

    def load(self, events: list[BufferedEvent], latest: i64) -> None:
        """The events are in order."""
        self.events, self.latest = list(events), latest
        self._bytes = sum(_size_of(each.case_id, each.activity) for each in events)

    def hold(self, event: Event, arrival: i64, clock: i64) -> None:
        if clock > self.latest:
            self.latest = clock
        # An event with no time keeps its place in the stream.
        due = self.latest if event.time == NO_TIME else event.time
        stored = (event.case_id, event.activity, event.time, event.end)
        self._bytes += _size_of(event.case_id, event.activity)
        heapq.heappush(self.events, BufferedEvent(due, arrival, *stored, clock))

    def release(self, everything: bool) -> BufferedEvent | None:
        """The earliest event, if its wait is over."""
        if not self.events:
            return None
        due = self.events[0].due
        over = due <= self.latest - self.grace or due == NO_TIME
        full = len(self.events) > MAX_WAITING or self._bytes > MAX_WAITING_BYTES
        if not (everything or over or full):
            return None
        first: BufferedEvent = heapq.heappop(self.events)
        self._bytes -= _size_of(first.case_id, first.activity)
        return first


def _size_of(case_id: bytes, activity: str) -> i64:
    return len(case_id) + text_bytes(activity)


def restored(held: BufferedEvent) -> Event:
    """The event that `ReorderBuffer.hold` was given, as far as counting needs it."""
    return Event(held.case_id, held.activity, held.time, None, held.end)
