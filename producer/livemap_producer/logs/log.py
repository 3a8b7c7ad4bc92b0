"""A log that has been read: checked, in order, and parked on disk."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator

import msgspec

from livemap_producer.batch import Batch, batch_of, columns_of

BLOCK_EVENTS = 10_000


class EventLog:
    """Events in replay order. Its memory does not grow with their number.

    They are kept in an unnamed temporary file, which goes when the log or the process does.
    """

    def __init__(self, blocks: Iterable[Batch]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._extents: list[tuple[int, int]] = []
        self._length = 0
        self.others: EventLog | None = None
        """The cases that a segment is compared with."""
        self.attribute_flags: list[str] = []
        """Those that would give it segments, if it was read with none."""
        for block in blocks:
            self.add(block)

    def add(self, block: Batch) -> None:
        """Before any is read."""
        start = self._file.tell()
        data = msgspec.msgpack.encode(columns_of(block))
        self._extents.append((start, self._file.write(data)))
        self._length += len(block.case_ids)

    def __len__(self) -> int:
        return self._length

    def batches(self, size: int = BLOCK_EVENTS) -> Iterator[Batch]:
        """Every event, in batches of 1 to `size`. Each call starts again, from any thread."""
        if size < 1:
            raise ValueError(f"a batch holds at least one event, not {size}")
        for start, length in self._extents:
            with self._lock:
                self._file.seek(start)
                data = self._file.read(length)
            columns = msgspec.msgpack.decode(data)
            for first in range(0, len(columns[0]), size):
                yield batch_of([column[first : first + size] for column in columns])
