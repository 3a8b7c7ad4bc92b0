"""How long after their time events arrive on a live topic. All times are microseconds."""

from collections import deque
from collections.abc import Iterable
from datetime import datetime, time, tzinfo

from livemap.core.judge import SKEW, TimeJudge
from livemap.core.limits import NO_TIME
from livemap.wire.stored import Delay, Shard

_DELAY_MEMORY = 600_000_000
_STEP = 100_000
"""Delays are kept to this precision, so that few are held."""


def pipeline_delay(shards: Iterable[Shard]) -> int | None:
    """The longest that any live partition has lately had, or else the least that one may have."""
    delays = [s.timing.delay for s in shards if s.timing.delay and s.progress.live]
    newest = max((delay.measured_at for delay in delays), default=NO_TIME)
    if newest == NO_TIME:
        return min((delay.amount for delay in delays), default=None)
    return max(delay.amount for delay in delays if delay.measured_at >= newest - _DELAY_MEMORY)


def has_only_dates(judge: TimeJudge, zone: tzinfo, wall: int) -> bool:
    """Whether its first and latest times are all midnights. More of a date come until it ends."""
    state = judge.dump()
    times = (state.latest, state.earliest, *(each.time for each in state.held))
    known = [each for each in times if 0 < each <= wall]
    return bool(known) and all(
        datetime.fromtimestamp(each / 1e6, zone).time() == time.min for each in known
    )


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

    def assume(self, amount: int) -> None:
        """Go by this delay, unless or until one has been measured."""
        if not self.is_measured:
            self._peaks = deque([Delay(max(amount, 0), NO_TIME)])

    def measure(self, amount: int, wall: int) -> None:
        """Note an arrival's delay. A time from the future shows nothing about the pipeline."""
        peaks, delay = self._peaks, Delay(max(amount, 0) // _STEP * _STEP, wall)
        if amount < -SKEW and self.is_measured:
            return
        while peaks and (peaks[-1].amount <= delay.amount or not self.is_measured):
            peaks.pop()
        peaks.append(delay)
        while peaks[0].measured_at < wall - _DELAY_MEMORY:
            peaks.popleft()
