"""The sum of the shards, for whichever thread asks."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from msgspec.structs import replace

from livemap.analyses.cases.waiting import UsualTimes
from livemap.analyses.history.timeline import Timeline
from livemap.analyses.segments.sums import Segments
from livemap.clock import Clock
from livemap.core.limits import NO_TIME
from livemap.core.results import Notice
from livemap.core.state import Summary
from livemap.mining.merge import (
    InputFacts,
    Reporter,
    afresh,
    merge,
    segments_of,
    timeline_of,
    usual_times_of,
    with_more_variants,
)
from livemap.mining.snapshot import Snapshot
from livemap.settings import MiningSettings
from livemap.settings.hints import mining_hints
from livemap.stream.output.pacing import PacedReports
from livemap.stream.output.shards import retired_among
from livemap.stream.output.warnings import may_have_lost_records, shard_warnings
from livemap.throttle import contained
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)

Made = TypeVar("Made")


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
        self._made: dict[str, tuple[Sum | None, Any]] = {}
        self._making = threading.Lock()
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
        return self._of(summed, "the timeline", lambda it, facts: timeline_of(it, facts.retired))

    def segments(self, summed: Sum) -> Segments | None:
        return self._of(summed, "the sum of the segments", segments_of)

    def usual_times(self, summed: Sum) -> UsualTimes:
        found = self._of(summed, "the sum of the usual times", lambda it, _: usual_times_of(it))
        return found or UsualTimes([], [])

    def with_more_variants(self, summed: Sum) -> Snapshot:
        listed = summed.snapshot.variants
        if listed is None or not 0 < len(listed.top) < listed.held:
            return summed.snapshot
        make = partial(with_more_variants, summed.snapshot)
        return self._of(summed, "the list of variants", make) or summed.snapshot

    def _of(
        self, summed: Sum, what: str, make: Callable[[list[Summary], InputFacts], Made | None]
    ) -> Made | None:
        """It is made once, so that twenty viewers do not make twenty."""
        with self._making:
            source, made = self._made.get(what, (None, None))
            if source is not summed:
                ordered = [shard for _, shard in sorted(summed.shards.items())]
                facts = InputFacts(
                    complete_until=summed.complete_until, retired=retired_among(ordered)
                )
                made = None
                with contained(what):
                    made = make([shard.summary for shard in ordered] or self._nothing, facts)
                self._made[what] = (summed, made)
            return cast(Made | None, made)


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
