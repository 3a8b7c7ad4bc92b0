"""The sum of the shards, for whichever thread asks."""

import logging
import threading
from collections.abc import Mapping
from typing import NamedTuple

from livemap.clock import Clock
from livemap.mining.merge import Source, merge
from livemap.mining.snapshot import Snapshot
from livemap.settings import MiningSettings
from livemap.settings.slips import slips
from livemap.stream.output.doubts import doubts, may_have_lost_records
from livemap.wire.stored import Shard

log = logging.getLogger(__name__)


def sum_shards(name: str, shards: Mapping[int, Shard], stalled: bool = False) -> Snapshot:
    """Of one or more shards."""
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
    )
    return merge([shard.summary for shard in ordered], source)


class Sum(NamedTuple):
    shards: Mapping[int, Shard]
    stalled: bool
    snapshot: Snapshot


class LiveMap:
    """Sums once for each change, and logs each new warning. Any thread may use it."""

    def __init__(self, name: str, mining: MiningSettings, clock: Clock) -> None:
        self._clock = clock
        self._mining = mining
        self._logged: set[str] = set()
        self._empty = Snapshot(
            name=name,
            nodes=mining.nodes,
            policy=mining.policy,
            budget=mining.budget,
            partitions=0,
            accuracy_target=mining.accuracy,
        )
        # Two locks, so that telling it of a change never waits for a sum.
        self._changing, self._summing = threading.Lock(), threading.Lock()
        self._shards: Mapping[int, Shard] = {}
        self._stalled = False
        self._changed_at = clock.now()
        self._sum = Sum(self._shards, False, self._empty)

    def set_shards(self, shards: Mapping[int, Shard]) -> None:
        with self._changing:
            if shards is not self._shards and _positions(shards) != _positions(self._shards):
                self._changed_at = self._clock.now()
            self._shards = shards

    def set_stalled(self, stalled: bool) -> None:
        """Whether this instance's own shards are not getting through."""
        with self._changing:
            self._stalled = stalled

    def unchanged_seconds(self) -> float:
        with self._changing:
            return self._clock.now() - self._changed_at

    def is_current(self, known: Sum | None) -> bool:
        with self._changing:
            return (
                known is not None
                and known.shards is self._shards
                and known.stalled == self._stalled
            )

    def current(self) -> Sum:
        """The same object until the map changes."""
        with self._summing:
            if not self.is_current(self._sum):
                with self._changing:
                    shards, stalled = self._shards, self._stalled
                snapshot = sum_shards(self._empty.name, shards, stalled) if shards else self._empty
                self._log_what_is_new(snapshot)
                self._sum = Sum(shards, stalled, snapshot)
            return self._sum

    def _log_what_is_new(self, snapshot: Snapshot) -> None:
        messages = {warning.code: warning.message for warning in snapshot.warnings}
        messages |= {slip: slip for slip in slips(self._mining, snapshot)}
        for key, message in messages.items():
            if key not in self._logged:
                log.warning("%s", message)
        self._logged = set(messages)


def _positions(shards: Mapping[int, Shard]) -> dict[int, object]:
    return {partition: shard.progress.position for partition, shard in shards.items()}
