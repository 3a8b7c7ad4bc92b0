"""Putting events that arrive out of order back in order."""

import heapq
from typing import Final

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.core.limits import MAX_WAITING, MAX_WAITING_BYTES, NO_TIME, text_bytes
from livemap.core.state import BufferedEvent, Details, HeldEvent

_ATTRIBUTE_BYTES: Final = 100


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
        self._bytes = sum(_size_of(each) for each in events)

    def hold(self, event: Event, arrival: i64, clock: i64) -> None:
        if clock > self.latest:
            self.latest = clock
        # An event with no time keeps its place in the stream.
        due = self.latest if event.time == NO_TIME else event.time
        stored = (event.case_id, event.activity, event.time, event.end)
        buffered = BufferedEvent(due, arrival, *stored, clock, details_of(event))
        self._bytes += _size_of(buffered)
        heapq.heappush(self.events, buffered)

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
        self._bytes -= _size_of(first)
        return first


def _size_of(event: BufferedEvent) -> i64:
    size: i64 = len(event.case_id) + text_bytes(event.activity)
    if (details := event.details) is not None and details.attributes:
        for name, value in details.attributes.items():
            size += _ATTRIBUTE_BYTES + text_bytes(name) + text_bytes(value)
    return size


def details_of(event: Event) -> Details | None:
    """None for the usual event, which has none."""
    has_id = event.event_id is not None
    has_text = event.task is not None or event.attributes is not None
    if event.start != NO_TIME or event.running or has_id or event.source or has_text:
        return Details(
            event.start, event.running, has_id, event.source, event.task, event.attributes
        )
    return None


def restored(held: BufferedEvent | HeldEvent) -> Event:
    """The event that was held, as far as counting needs it."""
    event = Event(held.case_id, held.activity, held.time, None, held.end)
    if (details := held.details) is not None:
        event.start, event.running = details.start, details.running
        event.source, event.task = details.source, details.task
        event.attributes = details.attributes
        event.event_id = b"" if details.has_id else None
    return event
