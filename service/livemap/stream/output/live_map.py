"""The sum of the shards, for whichever thread asks."""

import logging
import threading
from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from livemap.clock import Clock
from livemap.core.limits import NO_TIME
from livemap.mining.merge import Source, merge
from livemap.mining.snapshot import Snapshot
from livemap.settings import MiningSettings
from livemap.settings.slips import slips
from livemap.stream.output.doubts import doubts, may_have_lost_records
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)

_REFRESH_SECONDS = 2.0
_MOST_TIME_REFRESHING = 0.05


def sum_shards(
    name: str, shards: Mapping[int, Shard], stalled: bool = False, now: int = NO_TIME
) -> Snapshot:
    """Of one or more shards. `now` is the time of day in microseconds."""
    ordered = [shards[partition] for partition in sorted(shards)]
    progress = [shard.progress for shard in ordered]
    source = Source(
        name=name,
        rejected=sum(p.rejected for p in progress),
        skipped=sum(p.skipped for p in progress),
        unkeyed=sum(p.unkeyed for p in progress),
        gaps=sum(p.gaps + may_have_lost_records(p) for p in progress),
        missed=sum(p.missed for p in progress),
        warnings=list(doubts(ordered, stalled)),
        behind={place for place, shard in enumerate(ordered) if shard.behind},
        now=now if _is_live(shards) else NO_TIME,
    )
    return merge([shard.summary for shard in ordered], source)


def _is_live(shards: Mapping[int, Shard]) -> bool:
    """Whether the latest event of all came as it happened, so that waits grow with the day."""
    latest = max(shards.values(), key=lambda shard: shard.summary.clock, default=None)
    return (
        latest is not None
        and latest.progress.live
        and any(s.summary.sections for s in shards.values())
    )


class Sum(NamedTuple):
    shards: Mapping[int, Shard]
    stalled: bool
    snapshot: Snapshot
    version: int
    """It stays the same while nothing changes but the time."""


class LiveMap:
    """Sums once for each change, and logs each new warning. Any thread may use it."""

    def __init__(self, name: str, mining: MiningSettings, clock: Clock) -> None:
        self._clock = clock
        self._mining = mining
        self._empty = replace(mining.new_miner().snapshot(), name=name, partitions=0)
        # Two locks, so that telling it of a change never waits for a sum.
        self._changing, self._summing = threading.Lock(), threading.Lock()
        self._shards: Mapping[int, Shard] = {}
        self._stalled = False
        self._changed_at = clock.now()
        self._sum = Sum(self._shards, False, self._empty, 0)
        self._refresh_at = float("inf")
        self._logged: set[str] = set()

    def set_shards(self, shards: Mapping[int, Shard]) -> None:
        with self._changing:
            if shards is not self._shards and _positions(shards) != _positions(self._shards):
                self._changed_at = self._clock.now()
            self._shards = shards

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
        """The same object until the map changes, or on a live topic until it is a little old."""
        with self._summing:
            with self._changing:
                shards, stalled = self._shards, self._stalled
            before, started = self._sum, self._clock.now()
            changed = shards is not before.shards or stalled != before.stalled
            if changed or started >= self._refresh_at:
                now = round(self._clock.wall() * 1000) * 1000
                snapshot = (
                    sum_shards(self._empty.name, shards, stalled, now) if shards else self._empty
                )
                changed = changed or _timeless(snapshot) != _timeless(before.snapshot)
                self._sum = Sum(shards, stalled, snapshot, before.version + changed)
                pause = max(_REFRESH_SECONDS, (self._clock.now() - started) / _MOST_TIME_REFRESHING)
                self._refresh_at = started + pause if _is_live(shards) else float("inf")
                self._log_what_is_new(snapshot)
            return self._sum

    def _log_what_is_new(self, snapshot: Snapshot) -> None:
        messages = {warning.code: warning.message for warning in snapshot.warnings}
        messages |= {slip: slip for slip in slips(self._mining, snapshot)}
        for key, message in messages.items():
            if key not in self._logged:
                log.warning("%s", message)
        self._logged = set(messages)


def _timeless(snapshot: Snapshot) -> Snapshot:
    return replace(snapshot, cases=replace(snapshot.cases, as_of=None))


def _positions(shards: Mapping[int, Shard]) -> dict[int, object]:
    return {partition: shard.progress.position for partition, shard in shards.items()}
