"""How far each of `gather`'s sources has been counted, so that what it sends again is skipped."""

from typing import Final

from mypy_extensions import i64

from livemap.core.event import Origin
from livemap.wire.origin import GATHER_END, PARTITION_END
from livemap.wire.stored import SourceMark

MAX_SOURCES: Final = 20_000


class _Mark:
    def __init__(self, offset: i64, index: i64, seen_at: i64) -> None:
        self.offset = offset
        self.index = index
        self.seen_at = seen_at


class SourceMarks:
    """One partition's furthest event from each source.

    Every run of `gather` sends a source's events in order, from a point before which all had
    arrived. So however runs overlap, an event is new exactly if it lies beyond the mark.
    """

    def __init__(self, stored: list[SourceMark]) -> None:
        self._marks = {it.source: _Mark(it.offset, it.element, it.seen_at) for it in stored}
        self._latest = {it.source[:PARTITION_END]: it.source for it in stored}
        self.gap = False
        """Whether a source has lost records, or begun its offsets again."""
        self.read_twice = False
        """Whether gathers of different names have read one source."""
        self.forgot = False
        """Whether there have been more sources than it keeps."""

    def is_new(self, origin: Origin, at: i64) -> bool:
        """Take note of the event at this partition's offset `at`."""
        if origin.after_gap:
            self.gap = True
        mark = self._marks.get(origin.source)
        if mark is None:
            self._add(origin.source, _Mark(origin.offset, origin.index, at))
            return True
        if origin.offset < mark.offset or (
            origin.offset == mark.offset and origin.index <= mark.index
        ):
            return False
        mark.offset, mark.index, mark.seen_at = origin.offset, origin.index, at
        return True

    def dump(self) -> list[SourceMark]:
        return [SourceMark(key, it.offset, it.index, it.seen_at) for key, it in self._marks.items()]

    def _add(self, source: bytes, mark: _Mark) -> None:
        if len(self._marks) >= MAX_SOURCES:
            self._forget_older_half()
        other = self._latest.get(source[:PARTITION_END])
        if other is not None and other[:GATHER_END] == source[:GATHER_END]:
            self.gap = True
        elif other is not None:
            self.read_twice = True
        self._marks[source] = mark
        self._latest[source[:PARTITION_END]] = source

    def _forget_older_half(self) -> None:
        by_age = sorted([(mark.seen_at, source) for source, mark in self._marks.items()])
        for _, source in by_age[: len(by_age) // 2]:
            del self._marks[source]
        self._latest = {source[:PARTITION_END]: source for source in self._marks}
        self.forgot = True
