"""The watermark: the event time up to which the input is known to be complete.

docs/time.md gives the rules. Times are microseconds since 1970, unless they are `Clock.now`'s.
"""

from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

from livemap.analyses.analysis import iso_time
from livemap.clock import Clock, Timer
from livemap.core.judge import SKEW, confirmed_time
from livemap.core.limits import NO_TIME
from livemap.core.results import Notice
from livemap.stream.delay import pipeline_delay
from livemap.stream.gathers import Gathers, is_behind_gather
from livemap.wire.stored import Shard

SETTLING_SECONDS = 2.0
"""An event that was made in time may be on its way to the topic for this long."""

_SHORTEST_SILENCE = 8_000_000
"""A pause that is shorter may be the pipeline's, so the watermark waits at the latest event."""
_RECONNECTING_SECONDS = 30.0
"""Producers may go on waiting for a lost broker for this long: Kafka's default request timeout."""
_HOUR = 3_600_000_000
_QUESTION_SECONDS = 0.1
_EAGER_SECONDS = 0.5


class Ends(NamedTuple):
    """The next offset of each partition of the input."""

    topic_id: str = ""
    asked_at: float = float("-inf")
    """The partitions were no longer than this at that time."""
    offsets: Mapping[int, int] = {}


class Completeness(NamedTuple):
    """What is known of the whole input. It is the same for all partitions."""

    complete_until: int = NO_TIME
    """The watermark. Waits and changes are measured up to it."""
    settled_until: int = NO_TIME
    """The watermark as it still stood `SETTLING_SECONDS` later. Deadlines and time-outs use it."""
    read_at: int = NO_TIME
    """All that had been written by this time of the wall clock has been counted."""
    delay: int | None = None
    """How far the watermark runs behind the wall clock. None unless the topic is live."""
    confirmed: int = NO_TIME
    """The `confirmed_time` of all partitions, to the hour."""


class _Question(NamedTuple):
    """Whether the input is complete up to a time. Ends that are asked for later answer it."""

    asked_at: float
    wall: int
    latest: int
    offsets: Mapping[int, int]


class Watermark:
    """Works out how far the input is complete, from the shards and the input's ends.

    It notes a time, and then asks for the ends. Shards that reach those hold every event up to that
    time. One thread calls `update`, and any may read `known`.

    Args:
        ends: gives the ends of the input, as they were last seen.
        gathers: gives how far gather has read, as it last said.
        ask: has the next ends come soon.
        eager: ask often, since deadlines or time-outs are waiting for the answer.
    """

    def __init__(
        self,
        clock: Clock,
        ends: Callable[[], Ends],
        gathers: Callable[[], Gathers],
        ask: Callable[[], None],
        eager: bool,
    ) -> None:
        self.known = Completeness()
        self._clock = clock
        self._latest_ends = ends
        self._gathers = gathers
        self._ask = ask
        self._asking = Timer(clock) if eager else None
        self._shards: Mapping[int, Shard] = {}
        self._changed_at = float("-inf")
        self._questions: deque[_Question] = deque(maxlen=1024)
        self._ends: deque[Ends] = deque([Ends()], maxlen=32)
        self._answered_at = self._outage_at = float("-inf")
        self._front: int | None = None
        self._front_moved_at = NO_TIME

    def note_outage(self) -> None:
        """Kafka is failing, and so may be for the producers. Any thread may call it."""
        self._outage_at = self._clock.now()

    def caught_up(self, shards: Mapping[int, Shard]) -> bool:
        """Whether they hold all of the input that is known of."""
        return _have_reached(shards, self._latest_ends())

    def warnings(self, shards: Mapping[int, Shard]) -> tuple[Notice, ...]:
        """What the wall clock shows to be wrong with the times, and gather with its sources."""
        found = list(self._gathers().source_warnings(shards))
        if not any(shard.progress.live for shard in shards.values()):
            return tuple(found)
        wall, latest = self._wall(), latest_time(shards)
        if is_behind_gather(shards):
            found += self._gathers().warnings(latest, wall)
        if latest > wall + SKEW:
            found.append(
                Notice(
                    "clock_ahead",
                    f"Events and their records have moved the clock to {iso_time(latest)}, which "
                    "is ahead of this machine's. Waits may be too long, and deadlines falsely "
                    "violated: look for the host whose clock is wrong.",
                )
            )
        return tuple(found)

    def update(self, shards: Mapping[int, Shard]) -> bool:
        """Move `known` on, and say whether the ends have been asked for since these shards came."""
        if not shards:
            return True
        ends, now, changed = self._latest_ends(), self._clock.now(), shards is not self._shards
        is_answer = ends is not self._ends[-1]
        if is_answer:
            self._ends.append(ends)
        if changed or is_answer:
            self._answer(shards)
        if changed or now - self._questions[-1].asked_at >= _QUESTION_SECONDS:
            self._questions.append(self._question(shards))
        known, timed = self.known, any(shard.summary.sections for shard in shards.values())
        moving = known.delay is not None or known.settled_until < known.complete_until
        if changed:
            self._shards, self._changed_at = shards, now
        if (changed and timed) or (moving and self._asking and self._asking.due):
            self._ask()
            if self._asking:
                self._asking.again_in(_EAGER_SECONDS)
        return self._changed_at < ends.asked_at or not timed

    def _question(self, shards: Mapping[int, Shard]) -> _Question:
        wall, latest = self._wall(), latest_time(shards)
        if is_behind_gather(shards):
            wall = min(wall, self._gathers().read_at(latest))
        offsets = {number: shard.progress.offset for number, shard in shards.items()}
        return _Question(self._clock.now(), wall, latest, offsets)

    def _answer(self, shards: Mapping[int, Shard]) -> None:
        # Partitions whose records never stop reach only the ends of a little while ago.
        reached = (ends.asked_at for ends in reversed(self._ends) if _have_reached(shards, ends))
        self._answered_at = max(self._answered_at, next(reached, self._answered_at))
        complete, settled, read_at, *_ = self.known
        delay = pipeline_delay(shards.values())
        if question := self._last_before(self._answered_at):
            complete, read_at = _time(question, delay), question.wall
        if question := self._last_before(self._answered_at - SETTLING_SECONDS):
            settled = _time(question, delay)
            if delay is None:  # In a replay, those that still move show how far it has come.
                settled = min([settled, *_clocks_of_moved(shards, question)])
        front = max(s.summary.clock + (s.summary.settings.grace or 0) for s in shards.values())
        if self._front not in (None, front):
            self._front_moved_at = self._wall()
        self._front = front
        if complete < front + _SHORTEST_SILENCE or self._is_too_soon(shards, front, read_at):
            complete, settled = min(complete, front), min(settled, front)
        self.known = Completeness(complete, settled, read_at, delay, _confirmed(shards))

    def _is_too_soon(self, shards: Mapping[int, Shard], front: int, read_at: int) -> bool:
        """Whether producers may only be lagging more than was measured, or reconnecting.

        A watermark that has gone past the events, here or in a shard, is not taken back.
        """
        reached = max(shard.timing.complete_until for shard in shards.values())
        return max(reached, self.known.complete_until) <= front and (
            read_at < self._front_moved_at + _SHORTEST_SILENCE
            or self._answered_at < self._outage_at + _RECONNECTING_SECONDS
        )

    def _wall(self) -> int:
        return round(self._clock.wall() * 1000) * 1000

    def _last_before(self, time: float) -> _Question | None:
        return next((each for each in reversed(self._questions) if each.asked_at < time), None)


def _clocks_of_moved(shards: Mapping[int, Shard], since: _Question) -> list[int]:
    return [s.summary.clock for n, s in shards.items() if s.progress.offset != since.offsets.get(n)]


def _time(question: _Question, delay: int | None) -> int:
    return question.latest if delay is None else max(question.wall - delay, NO_TIME)


def latest_time(shards: Mapping[int, Shard]) -> int:
    return max(shard.summary.clock for shard in shards.values())


def is_final(shards: Mapping[int, Shard]) -> bool:
    """Whether the shards of a replay stay as they are, if no further event comes."""
    if not shards or pipeline_delay(shards.values()) is not None:
        return True
    latest, confirmed = latest_time(shards), _confirmed(shards)
    timings = [shard.timing for shard in shards.values()]
    return all(it.next_due >= latest and it.confirmed in (None, confirmed) for it in timings)


def _confirmed(shards: Mapping[int, Shard]) -> int:
    time = confirmed_time([each for shard in shards.values() for each in shard.timing.testimony])
    return max(time - time % _HOUR, NO_TIME)


def _have_reached(shards: Mapping[int, Shard], ends: Ends) -> bool:
    """A partition that a re-created topic no longer has gets no more events, and does not count."""
    progress = [shard.progress for shard in shards.values()]
    reached = {at.partition: at.offset for at in progress if at.topic_id == ends.topic_id}
    return bool(ends.offsets) and all(reached.get(n, 0) >= end for n, end in ends.offsets.items())
