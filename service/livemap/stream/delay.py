"""How long after their time events arrive on a live topic. All times are microseconds."""

from collections import deque
from collections.abc import Iterable

from livemap.core.limits import NO_TIME
from livemap.wire.stored import Delay, Shard

_DELAY_MEMORY = 600_000_000


def pipeline_delay(shards: Iterable[Shard]) -> int | None:
    """The longest that any live partition has lately had, or else the least that one may have."""
    delays = [s.timing.delay for s in shards if s.timing.delay and s.progress.live]
    newest = max((delay.measured_at for delay in delays), default=NO_TIME)
    if newest == NO_TIME:
        return min((delay.amount for delay in delays), default=None)
    return max(delay.amount for delay in delays if delay.measured_at >= newest - _DELAY_MEMORY)


class DelayGauge:
    """The longest delay of one partition's events, in the ten minutes up to the last that came.

    So a pause makes it forget nothing. Shards carry it to the partition's next owner.
    """

    def __init__(self, known: Delay | None) -> None:
        self._peaks: deque[Delay] = deque([known] if known else [])  # each less than the last

    @property
    def delay(self) -> Delay | None:
        return Delay(self._peaks[0].amount, self._peaks[-1].measured_at) if self._peaks else None

    @property
    def is_measured(self) -> bool:
        return bool(self._peaks) and self._peaks[-1].measured_at != NO_TIME

    def note(self, delay: Delay) -> None:
        peaks = self._peaks
        while peaks and (peaks[-1].amount <= delay.amount or not self.is_measured):
            peaks.pop()
        peaks.append(delay)
        while peaks[0].measured_at < delay.measured_at - _DELAY_MEMORY:
            peaks.popleft()
