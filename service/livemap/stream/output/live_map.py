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
    """Sums once for each change, and logs each new warning. Any thread may use it."""

    def __init__(self, name: str, mining: MiningSettings, clock: Clock) -> None:
        self._clock = clock
        self._mining = mining
        self._nothing = [mining.new_miner().summary()]
        self._empty = replace(merge(self._nothing), name=name, partitions=0)
        self._reports = PacedReports(clock)
        self._timeline: tuple[object, Timeline | None] = (None, None)  # and of which shards
        # Two locks, so that telling it of a change never waits for a sum.
        self._changing, self._summing = threading.Lock(), threading.Lock()
        self._shards: Mapping[int, Shard] = {}
        self._complete_until = NO_TIME
        self._warnings: tuple[Notice, ...] = ()
        self._stalled = False
        self._changed_at = clock.now()
        self._sum = Sum(self._shards, NO_TIME, False, (), self._empty, 0)
        self._logged: set[str] = set()

    def set_shards(
        self,
        shards: Mapping[int, Shard],
        complete_until: int = NO_TIME,
        caught_up: bool = True,
        warnings: tuple[Notice, ...] = (),
    ) -> None:
        with self._changing:
            self._reports.caught_up = caught_up
            if not shards:
                self._reports = PacedReports(self._clock)
            if shards is not self._shards and _positions(shards) != _positions(self._shards):
                self._changed_at = self._clock.now()
            self._shards, self._complete_until, self._warnings = shards, complete_until, warnings

    def set_stalled(self, stalled: bool) -> None:
        """Whether this instance's own shards are not getting through."""
        with self._changing:
            self._stalled = stalled

    def shards(self) -> Mapping[int, Shard]:
        with self._changing:
            return self._shards

    def unchanged_seconds(self) -> float:
        with self._changing:
            return self._clock.now() - self._changed_at

    def current(self) -> Sum:
        """The same object until the shards change, or the time that they speak for."""
        with self._summing:
            with self._changing:
                shards, until, stalled = self._shards, self._complete_until, self._stalled
                warnings = self._warnings
            before = self._sum
            changed = shards is not before.shards or stalled != before.stalled
            if (
                changed
                or (until, warnings) != (before.complete_until, before.warnings)
                or self._reports.owed()
            ):
                snapshot = self._empty
                if shards:
                    snapshot = sum_shards(
                        snapshot.name, shards, stalled, until, self._reports, warnings
                    )
                changed = changed or _timeless(snapshot) != _timeless(before.snapshot)
                self._sum = Sum(
                    shards, until, stalled, warnings, snapshot, before.version + changed
                )
                self._log_what_is_new(snapshot)
            return self._sum

    def renew_reports(self) -> None:
        """Do the slow work that `current` has put off."""
        with self._summing:
            self._reports.renew()

    def timeline(self, summed: Sum) -> Timeline | None:
        """The history of those shards, if they all keep one."""
        shards, timeline = self._timeline
        if shards is not summed.shards:
            ordered = [shard for _, shard in sorted(summed.shards.items())]
            summaries = [shard.summary for shard in ordered] or self._nothing
            timeline = timeline_of(summaries, retired_among(ordered))
            self._timeline = (summed.shards, timeline)
        return timeline

    def _log_what_is_new(self, snapshot: Snapshot) -> None:
        # A warning is logged again once the map can no longer be vouched for.
        gap = " with a gap" if snapshot.gaps else ""
        messages = {warning.code + gap: warning.message for warning in snapshot.warnings}
        messages |= {hint: hint for hint in mining_hints(self._mining, snapshot)}
        for key, message in messages.items():
            if key not in self._logged:
                log.warning("%s", message)
        self._logged = set(messages)


def _timeless(snapshot: Snapshot) -> Snapshot:
    return replace(snapshot, cases=replace(snapshot.cases, as_of=None))


def _positions(shards: Mapping[int, Shard]) -> dict[int, object]:
    return {partition: shard.progress.position for partition, shard in shards.items()}
