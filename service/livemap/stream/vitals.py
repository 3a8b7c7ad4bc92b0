"""What the loop lets other threads know. It replaces values whole, so readers need no lock."""

import time
from collections.abc import Callable

from msgspec.structs import replace

from livemap.core.snapshot import Snapshot
from livemap.settings import MiningSettings
from livemap.settings.secrets import redact
from livemap.stream.follower import LiveMap
from livemap.stream.status import Status


class Vitals:
    def __init__(
        self,
        name: str,
        mining: MiningSettings,
        stuck_after: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.live = LiveMap(replace(mining.new_miner().snapshot(), name=name, partitions=0))
        self.clock = clock
        self._stuck_after = stuck_after
        self._beat: float | None = None
        self.problem = "connecting to Kafka"
        """Why the instance is not ready, or empty."""
        self.totals: dict[str, int] = {}
        self.offsets: dict[int, int] = {}
        self.lags: dict[int, int] = {}
        self.publishing = False
        self.saved_at = self.published_at = clock()

    def beat(self) -> None:
        self._beat = self.clock()

    def snapshot(self) -> Snapshot:
        return self.live.current()[1]

    def status(self) -> Status:
        still = 0.0 if self._beat is None else self.clock() - self._beat
        stuck = still > self._stuck_after
        reason = f"the loop has been stuck for {still:.0f} s" if stuck else redact(self.problem)
        return Status(
            healthy=not stuck,
            ready=not reason,
            reason=reason,
            lag=sum(self.lags.values()),
            unchanged_seconds=time.monotonic() - self.live.changed_at,
        )
