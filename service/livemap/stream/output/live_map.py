"""The sum of the shards, for whichever thread asks."""

import logging
import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from livemap.analyses.history.timeline import Timeline
from livemap.clock import Clock
from livemap.core.limits import NO_TIME
from livemap.core.results import Notice
from livemap.mining.merge import InputFacts, Reporter, afresh, merge, timeline_of
from livemap.mining.snapshot import Snapshot
from livemap.settings import MiningSettings
from livemap.settings.hints import mining_hints
from livemap.stream.output.pacing import PacedReports
from livemap.stream.output.shards import retired_among
from livemap.stream.output.warnings import may_have_lost_records, shard_warnings
from livemap.throttle import contained
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)


def sum_shards(
    name: str,
    shards: Mapping[int, Shard],
    stalled: bool = False,
    complete_until: int = NO_TIME,
    report: Reporter = afresh,
    warnings: Sequence[Notice] = (),
) -> Snapshot:
    """Of one or more shards."""
    ordered = [shards[partition] for partition in sorted(shards)]
    progress = [shard.progress for shard in ordered]
    facts = InputFacts(
        name=name,
        rejected=sum(p.rejected for p in progress),
        skipped=sum(p.skipped for p in progress),
        unkeyed=sum(p.unkeyed for p in progress),
        gaps=sum(p.gaps + may_have_lost_records(p) for p in progress),
        missed=sum(p.missed for p in progress),
        warnings=[*shard_warnings(ordered, stalled), *warnings],
        complete_until=complete_until,
        retired=retired_among(ordered),
    )
    return merge([shard.summary for shard in ordered], facts, report)


class Sum(NamedTuple):
    shards: Mapping[int, Shard]
    complete_until: int
    stalled: bool
    warnings: tuple[Notice, ...]
    snapshot: Snapshot
    version: int
    """It stays the same while nothing changes but the time."""


class LiveMap:
    """The latest sum, which a `Summer` replaces. Any thread may read it, and none waits for one."""

    def __init__(self, name: str, mining: MiningSettings, clock: Clock) -> None:
        self._clock = clock
        self._nothing = [mining.new_miner().summary()]
        self.empty = replace(merge(self._nothing), name=name, partitions=0)
        self._sum = Sum({}, NO_TIME, False, (), self.empty, 0)
        self._changed_at = clock.now()
        self._timeline: tuple[object, Timeline | None] = (None, None)  # and of which shards
        self._making_timeline = threading.Lock()  # so that twenty viewers do not make twenty
        self.stalled = False
        """Whether Kafka does not acknowledge this instance's shards. The loop sets it."""

    def current(self) -> Sum:
        """The same object until the shards change, or the time that they speak for."""
        return self._sum

    def set(self, summed: Sum) -> None:
        if _positions(summed.shards) != _positions(self._sum.shards):
            self._changed_at = self._clock.now()
        self._sum = summed

    def shards(self) -> Mapping[int, Shard]:
        return self._sum.shards

    def unchanged_seconds(self) -> float:
        return self._clock.now() - self._changed_at

    def timeline(self, summed: Sum) -> Timeline | None:
        """The history of those shards, if they all keep one and it can be read."""
        with self._making_timeline:
            shards, timeline = self._timeline
            if shards is not summed.shards:
                ordered = [shard for _, shard in sorted(summed.shards.items())]
                summaries = [shard.summary for shard in ordered] or self._nothing
                timeline = None
                with contained("the timeline"):
                    timeline = timeline_of(summaries, retired_among(ordered))
                self._timeline = (summed.shards, timeline)
            return timeline


class Summer:
    """Sums the shards once for each change, and logs each new warning. It is for one thread."""

    def __init__(self, live: LiveMap, mining: MiningSettings, reports: PacedReports) -> None:
        self._live = live
        self._mining = mining
        self._generation = 0
        self._logged: set[str] = set()
        self.reports = reports

    def sum(self, shards: Mapping[int, Shard], until: int, warnings: tuple[Notice, ...]) -> Sum:
        """Bring the live map up to date. `until` is the watermark."""
        before, stalled = self._live.current(), self._live.stalled
        changed = shards is not before.shards or stalled != before.stalled
        moved = (until, warnings) != (before.complete_until, before.warnings)
        if not (changed or moved or self.reports.owed()):
            return before
        generation = max((shard.progress.generation for shard in shards.values()), default=-1)
        if generation != self._generation:
            self._generation = generation
            self.reports.forget()
        snapshot = self._live.empty
        if shards:
            self.reports.begin_sum(sum(shard.summary.events for shard in shards.values()))
            snapshot = sum_shards(snapshot.name, shards, stalled, until, self.reports, warnings)
            snapshot = replace(snapshot, stale_reports=self.reports.stale())
        changed = changed or _timeless(snapshot) != _timeless(before.snapshot)
        summed = Sum(shards, until, stalled, warnings, snapshot, before.version + changed)
        self._live.set(summed)
        self._log_what_is_new(snapshot)
        return summed

    def _log_what_is_new(self, snapshot: Snapshot) -> None:
        # A warning is logged again once the map can no longer be vouched for.
        gap = " with a gap" if snapshot.gaps else ""
        messages = {warning.code + gap: warning.message for warning in snapshot.warnings}
        with contained("the search for hints"):
            messages |= {hint: hint for hint in mining_hints(self._mining, snapshot)}
        for key, message in messages.items():
            if key not in self._logged:
                log.warning("%s", message)
        self._logged = set(messages)


def _timeless(snapshot: Snapshot) -> Snapshot:
    return replace(snapshot, cases=replace(snapshot.cases, as_of=None))


def _positions(shards: Mapping[int, Shard]) -> dict[int, object]:
    return {partition: shard.progress.position for partition, shard in shards.items()}
