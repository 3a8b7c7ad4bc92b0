"""The offsets that gather has told its group that it may send, and by which edition of the file."""

from msgspec.structs import replace

from livemap_producer.gather.bookmarks import Bookmark
from livemap_producer.gather.editions import Edition, unfinished
from livemap_producer.gather.partition import SourcePartition

_MOST_EDITIONS = 20


class Reservation:
    """Keeps one partition from sending beyond what a successor would find committed."""

    def __init__(self, partition: SourcePartition, start: Bookmark, own: Edition) -> None:
        self._partition = partition
        self._own = own
        self.earlier = list(start.editions)
        """What other editions may have sent in part, and must now finish."""
        self._inherited = 0
        if self.earlier and self.earlier[-1].digest == own.digest:
            self._inherited = self.earlier.pop().until
        self._until, self._on_its_way = self._inherited, 0
        self._renewed_at = start.offset
        self._is_closed = False

    @property
    def is_used_up(self) -> bool:
        return self._partition.size() > 0 and self._partition.offset > self._until

    def renew(self) -> None:
        """Reserve what has been read, and in a backlog twice as much again as last time."""
        partition = self._partition
        if self.is_used_up and not self._is_closed:
            ahead = partition.offset + 2 * (partition.offset - self._renewed_at)
            self._until = max(partition.offset, min(ahead, partition.end))
        self._renewed_at = partition.offset

    def close(self) -> None:
        """Send no more, and give back what has not been used."""
        self._is_closed = True
        self._until = max(self._inherited, self._partition.sent_until)
        self._on_its_way = self._partition.reserved = 0

    def editions(self, offset: int) -> list[Edition]:
        """For the bookmark at this offset. The last is always this gather's own."""
        earlier = unfinished(self.earlier, offset)[:_MOST_EDITIONS]
        return [*earlier, replace(self._own, until=self._until)]

    def note_committing(self) -> None:
        self._on_its_way = 0 if self._is_closed else self._until

    def note_committed(self) -> None:
        self._partition.reserved = self._on_its_way
