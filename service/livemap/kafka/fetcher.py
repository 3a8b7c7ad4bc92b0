"""Fetching partitions from their owner's offsets, with no gap passed over in silence."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Set
from typing import Protocol

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from livemap.errors import Unavailable
from livemap.kafka.cluster import Cluster, Config, close_client
from livemap.kafka.errors import failure, is_damage
from livemap.messages.record import Record
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

Place = tuple[str, int]
"""A topic's name and a partition's number."""

# Only the error's text tells that a new leader had less than was read from the old one.
_TRUNCATION = re.compile(r"broker end offset is (-?\d+)")


class DamagedRecords(Unavailable):
    """The client could not unpack some records, and would pass over them. Fetch them again."""


class Cursor(Protocol):
    """How far one partition has been processed."""

    @property
    def offset(self) -> int:
        """The next offset to process."""

    def move_to(self, offset: int, /) -> None:
        """Skip to this offset, before which there is no further record."""


class Fetcher(ABC):
    """Fetches batches of records, outside any group. Once it has `stopped`, make a new one.

    A subclass processes as much of `batch` as a `Turn` admits, hands each record that has an error
    to `signal`, and then deletes those records. `fetch` keeps the rest for the next try.

    Args:
        group: a group that this user may describe. It is never joined.
    """

    def __init__(
        self, cluster: Cluster, group: str, batch_size: int, defaults: Config | None = None
    ) -> None:
        self._clock = cluster.clock
        self._batch_size = batch_size
        self._damaged = False
        self._complaints = ThrottledLog(log)
        self.batch: list[Record] = []
        self.saturated = False
        """Whether the last batch was full, so that more records are probably waiting."""
        self.assigned: Set[Place] = frozenset()
        self.stopped_at: float | None = None
        """When the client stopped fetching a partition that no longer has the offset to read."""
        self.truncated: dict[Place, int] = {}
        """For a partition that has lost its tail, the first offset that was lost."""
        # Resetting the offset would pass over a gap in silence.
        needs = {"auto.offset.reset": "error", "group.id": group}
        self._consumer = cluster.consumer(defaults or {}, needs)

    @abstractmethod
    def cursor(self, place: Place) -> Cursor:
        """The cursor of an assigned partition."""

    @property
    def stopped(self) -> bool:
        """Whether a partition no longer has the offset to read, or has damaged records there."""
        return self._damaged or self.stopped_at is not None

    def assign(self, places: Set[Place]) -> None:
        """Fetch just these partitions. One that is added starts at its cursor."""
        if removed := self.assigned - places:
            self._consumer.incremental_unassign([TopicPartition(*place) for place in removed])
            self.batch = [it for it in self.batch if (it.topic(), it.partition()) not in removed]
        if added := sorted(places - self.assigned):
            starts = [TopicPartition(*place, self.cursor(place).offset) for place in added]
            self._consumer.incremental_assign(starts)
        self.assigned = places

    def fetch(self, seconds: float) -> bool:
        """Wait this long for a batch, unless one is held, and say whether there is one."""
        if not self.batch:
            self.batch = list(self._consumer.consume(self._batch_size, seconds))
            self.saturated = len(self.batch) == self._batch_size
        return bool(self.batch)

    def signal(self, record: Record) -> None:
        """Act on an error or an end-of-partition mark from the batch.

        Raises:
            DamagedRecords: the rest of the batch must not be processed.
            LivemapError: waiting cannot mend the error.
        """
        error, place = record.error(), (record.topic(), record.partition())
        if error.code() == KafkaError._PARTITION_EOF:
            # Transaction markers take up offsets, so the end may lie beyond the last record.
            self.cursor(place).move_to(record.offset())
        elif error.code() == KafkaError._AUTO_OFFSET_RESET:
            self.stopped_at = self._clock.now()
            if (lost := truncated_at(error, self.cursor(place).offset)) is not None:
                self.truncated[place] = lost
        elif is_damage(error):
            self._damaged = True
            raise DamagedRecords(f"cannot read partition {place[1]} of {place[0]}: {error.str()}")
        else:
            topics = place[0] or ", ".join(sorted({topic for topic, _ in self.assigned}))
            if not isinstance(problem := failure(error, f"read {topics}"), Unavailable):
                raise problem
            self._complaints.warning("%s", problem)

    def ends(self) -> dict[Place, int]:
        """The next offset of each assigned partition, as of the last fetch."""
        ends = {}
        for place in self.assigned:
            try:
                wanted = TopicPartition(*place)
                ends[place] = self._consumer.get_watermark_offsets(wanted, cached=True)[1]
            except KafkaException:
                continue
        return ends

    def close(self) -> None:
        self.batch = []
        close_client(self._consumer)


def truncated_at(error: KafkaError, offset: int) -> int | None:
    """The first lost offset, if the client stopped because records before `offset` were cut off."""
    found = _TRUNCATION.search(error.str())
    if found is None or int(found[1]) >= offset:
        return None
    return offset if int(found[1]) < 0 else int(found[1])
