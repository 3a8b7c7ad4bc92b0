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

    def __init__(self, stored: list[SourceMark], gap: bool = False) -> None:
        self._marks = {it.source: _Mark(it.offset, it.element, it.seen_at) for it in stored}
        self._latest = {it.source[:PARTITION_END]: it.source for it in stored}
        self.gap = gap
        """Whether a source has lost records, or begun its offsets again."""
        self.new_gaps: i64 = 0
        """How many gaps it has learnt of since it was made."""
        self.read_twice = False
        """Whether gathers of different names have read one source."""
        self.forgot = False
        """Whether there have been more sources than it keeps."""

    def is_new(self, origin: Origin, at: i64) -> bool:
        """Take note of the event at this partition's offset `at`."""
        mark = self._marks.get(origin.source)
        if mark is None:
            self._add(origin, at)
            return True
        if origin.after_gap and (not self.gap or mark.offset < origin.gap_end <= origin.offset):
            self._note_gap()
        if origin.offset < mark.offset or (
            origin.offset == mark.offset and origin.index <= mark.index
        ):
            return False
        mark.offset, mark.index, mark.seen_at = origin.offset, origin.index, at
        return True

    def has_any(self) -> bool:
        return len(self._marks) > 0

    def dump(self) -> list[SourceMark]:
        return [SourceMark(key, it.offset, it.index, it.seen_at) for key, it in self._marks.items()]

    def _note_gap(self) -> None:
        self.gap = True
        self.new_gaps += 1

    def _add(self, origin: Origin, at: i64) -> None:
        source = origin.source
        if len(self._marks) >= MAX_SOURCES:
            self._forget_older_half()
        other = self._latest.get(source[:PARTITION_END])
        began_again = other is not None and other[:GATHER_END] == source[:GATHER_END]
        if began_again or origin.after_gap:
            self._note_gap()
        if other is not None and not began_again:
            self.read_twice = True
        self._marks[source] = _Mark(origin.offset, origin.index, at)
        self._latest[source[:PARTITION_END]] = source

    def _forget_older_half(self) -> None:
        by_age = sorted([(mark.seen_at, source) for source, mark in self._marks.items()])
        for _, source in by_age[: len(by_age) // 2]:
            del self._marks[source]
        self._latest = {source[:PARTITION_END]: source for source in self._marks}
        self.forgot = True
