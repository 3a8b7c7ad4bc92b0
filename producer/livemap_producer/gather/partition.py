"""One partition of a source: its events between being read and being sent."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from livemap.core.event import Event, Origin
from livemap.core.limits import NO_TIME
from livemap.wire.avro_event import as_avro, has_details
from livemap.wire.schemas import DETAILED_PREFIX, GATHERED_PREFIX

Headers = list[tuple[str, bytes]]

_SENT_KEPT: Final = 1024


@mypyc_attr(acyclic=True)
class Queued:
    __slots__ = ("due", "headers", "key", "offset", "value")

    def __init__(
        self, due: i64, offset: i64, key: bytes, value: bytes, headers: Headers | None
    ) -> None:
        self.due = due
        """The time by which it is merged. NO_TIME lets it go as soon as it is first in line."""
        self.offset = offset
        self.key = key
        self.value = value
        self.headers = headers


class SourcePartition:
    """A queue that keeps the partition's order, on which `serve` relies to skip what is resent."""

    def __init__(self, topic: str, number: int, source: bytes, offset: i64, gap: bool) -> None:
        self.topic = topic
        self.number: i64 = number
        self.offset = offset
        """The next to read."""
        self.end: i64 = offset
        """Where the partition ended when Kafka was last asked."""
        self.settled: i64 = offset
        """Where it ended at least --merge-wait before that."""
        self.reserved: i64 = 0
        """No event from this offset on may be sent yet."""
        self.sent_until: i64 = 0
        """No event from this offset on has been sent."""
        self.gap = gap
        self.headers: Headers | None = None
        """What each of its events is sent with."""
        self.has_topic_id = False
        """Whether the end of `source` is that of its whole topic, and of no other."""
        self.may_be_compacted = False
        self.sent: i64 = 0
        self.rejected: i64 = 0
        self.skipped: i64 = 0
        self.queued_bytes: i64 = 0
        self._source = source
        self._prefix = GATHERED_PREFIX
        self._detailed_prefix = DETAILED_PREFIX
        self._queue: list[Queued] = []
        self._first: i64 = 0
        self._before_last: i64 = NO_TIME
        self._last: i64 = NO_TIME

    def add(
        self, event: Event, offset: i64, index: i64, latest: i64, headers: Headers | None
    ) -> None:
        """Queue an event. One wrong time must not hold back all that is behind it.

        So an event goes by no time if its own is beyond `latest`, and by the next event's time
        if it alone stands out above its neighbours.
        """
        due = event.time
        if due > latest and NO_TIME < self._last <= latest:
            due = NO_TIME
        if due != NO_TIME:
            if self._before_last <= due < self._last and self.size() > 0:
                previous = self._queue[-1]
                previous.due = min(previous.due, due)
            self._before_last, self._last = min(self._last, due), due
        event.origin = Origin(self._source, offset, index, self.gap)
        value = as_avro(self._detailed_prefix if has_details(event) else self._prefix, event)
        if self.headers is not None:
            headers = self.headers + (headers or [])
        self._queue.append(Queued(due, offset, event.case_id, value, headers))
        self.queued_bytes += len(event.case_id) + len(value)

    def move_to(self, offset: i64) -> None:
        """There is no record from here up to that offset."""
        if offset > self.offset:
            self.gap = self.gap or self.may_be_compacted
            self.offset = offset

    def size(self) -> i64:
        return len(self._queue) - self._first

    def first(self) -> Queued:
        return self._queue[self._first]

    def drop_first(self) -> None:
        first = self.first()
        self.queued_bytes -= len(first.key) + len(first.value)
        first.key = first.value = b""
        self.sent_until = first.offset + 1
        self.sent += 1
        self._first += 1
        if self._first > _SENT_KEPT and self._first > self.size():
            del self._queue[: int(self._first)]
            self._first = 0

    def position(self) -> i64:
        """The offset before which every event has been sent."""
        return self.first().offset if self.size() > 0 else self.offset

    def is_awaited(self) -> bool:
        """Whether it has records to come, without which its place in the merge is unknown."""
        return self.size() < 2 and self.offset < self.end
