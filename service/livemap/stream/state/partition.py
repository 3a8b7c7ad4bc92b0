"""One partition: its miner, and the account of every offset that it has passed."""

import hashlib
from typing import Final

from msgspec.structs import replace
from mypy_extensions import i64

from livemap.core.event import Event, Origin
from livemap.core.judge import DAY, ERA
from livemap.core.limits import MAX_TIME, NO_TIME
from livemap.core.miner import PartitionMiner
from livemap.core.state import Summary
from livemap.stream.state.sources import SourceMarks
from livemap.wire.stored import Checkpoint, Progress, Shard, SourceMark, Timing

_SAMPLED_CASES: Final = 64
LIVE_DELAY: Final = 3_600_000_000
"""The most microseconds between an event and its record, for it to be news and not history."""


class Partition:
    def __init__(
        self,
        miner: PartitionMiner,
        progress: Progress,
        sources: list[SourceMark] | None = None,
        flags: dict[str, str] | None = None,
    ) -> None:
        self.miner = miner
        self._flags = flags
        self.number: i64 = progress.partition
        self.offset: i64 = progress.offset
        """The next to read."""
        self._start = progress
        self._rejected: i64 = progress.rejected
        self._skipped: i64 = progress.skipped
        self._unkeyed: i64 = progress.unkeyed
        self._holes: i64 = progress.holes
        self.live = progress.live
        self._oldest_news: i64 = MAX_TIME
        self._gathered_until: i64 = progress.gathered_until
        self._resent: i64 = progress.resent
        self.sources = SourceMarks(sources or [], progress.source_gap)

    def count(self, offset: i64, event: Event, keyed: bool, received: i64) -> None:
        """A record that is one event."""
        origin = event.origin
        if origin is None:
            self.take(event, keyed, received)
        elif self._is_new(origin, offset):
            self._gathered_until = max(self._gathered_until, min(event.time, received))
            self.take(event, keyed, received)
        else:
            self._resent += 1
        self._pass(offset)

    def _is_new(self, origin: Origin, offset: i64) -> bool:
        known_gaps = self.sources.new_gaps
        new = self.sources.is_new(origin, offset)
        if self.sources.new_gaps > known_gaps:
            self.miner.note_gap()
        return new

    def take(self, event: Event, keyed: bool, received: i64) -> None:
        """One event of a record that holds several. `finish` follows the last.

        `received` is NO_TIME for a record with no timestamp.
        """
        time = event.time
        self.miner.process(event, time if received == NO_TIME else received)
        if self.miner.keeps_time and time >= self.miner.judge.latest:
            self._note_news(time, received)
        if not keyed:
            self._unkeyed += 1

    def _note_news(self, time: i64, received: i64) -> None:
        """Of an event that is no older than any before it."""
        if time > received + DAY:
            self.live = self.live and (received == NO_TIME or time != self.miner.judge.latest)
        elif time > received - ERA and time != NO_TIME:
            self.live = self.live or received - time <= LIVE_DELAY
            self._oldest_news = min(self._oldest_news, time)

    def take_oldest_news(self) -> i64:
        """The earliest time that has moved the stream on since the last call, or MAX_TIME."""
        oldest, self._oldest_news = self._oldest_news, MAX_TIME
        return oldest

    def newest_time(self, limit: int) -> int:
        """The latest time that is believed, or is held and within this limit."""
        judge = self.miner.judge
        return max([int(judge.latest), *(each.time for each in judge.held if each.time <= limit)])

    def finish(self, offset: i64, rejected: i64, skipped: i64) -> None:
        """Pass a record, of which this many parts were unreadable, and rightly no events."""
        self._rejected += rejected
        self._skipped += skipped
        self._pass(offset)

    def move_to(self, offset: i64) -> None:
        """There is no record from here up to that offset."""
        if offset > self.offset:
            self._holes += offset - self.offset
            self.offset = offset

    def _pass(self, offset: i64) -> None:
        self.move_to(offset)
        self.offset += 1

    def progress(self) -> Progress:
        start, sources = self._start, self.sources
        return replace(
            start,
            offset=self.offset,
            rejected=self._rejected,
            skipped=self._skipped,
            unkeyed=self._unkeyed,
            holes=self._holes,
            live=self.live,
            gathered_until=self._gathered_until,
            resent=self._resent,
            gaps=start.gaps + sources.new_gaps,
            has_sources=sources.has_any(),
            source_gap=sources.gap,
            gathered_twice=start.gathered_twice or sources.read_twice,
            sources_forgotten=start.sources_forgotten or sources.forgot,
        )

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.progress(), self.miner.dump(), self.sources.dump(), self._flags)

    def shard(
        self,
        settings: dict[str, str],
        unsaved: bool = False,
        summary: Summary | None = None,
        timing: Timing | None = None,
    ) -> Shard:
        """By default with the miner's own summary, in which held events are `waiting`."""
        held = [each.case_id for each in self.miner.judge.held if not each.end]
        ids = dict.fromkeys(held + self.miner.cases.recent_ids(_SAMPLED_CASES))
        recent = [
            int.from_bytes(hashlib.blake2b(case_id, digest_size=8).digest(), "big")
            for case_id in list(ids)[:_SAMPLED_CASES]
        ]
        summary = summary or self.miner.summary()
        return Shard(self.progress(), settings, summary, recent, unsaved, timing or Timing())
