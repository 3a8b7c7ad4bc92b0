"""Publishing violations, each at least once."""

import logging
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Protocol

import msgspec

from livemap.analyses.rules.checking.violation import Violation
from livemap.clock import Clock, Timer
from livemap.core.limits import NO_TIME
from livemap.core.miner import PartitionMiner
from livemap.kafka.cluster import Cluster
from livemap.kafka.writer import Outgoing, Writer, batch_bytes
from livemap.mining.foresight import checker_of, foresee
from livemap.stream.output.delays import Delays
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

_ON_ITS_WAY = 2_000_000
"""Microseconds in which an event that was made in time may still reach the topic."""
_LOOK_SECONDS = 0.25
_MOST_TIME_LOOKING = 0.1


def violation_writer(cluster: Cluster, topic: str) -> Writer:
    """Mining waits while its queue is full. Small batches would keep the client's thread busy."""
    queue = {"queue.buffering.max.messages": 20_000, "batch.size": batch_bytes(cluster, topic)}
    return Writer(cluster, topic, linger_ms=50, defaults=queue)


class Owned(Protocol):
    @property
    def miner(self) -> PartitionMiner: ...


class ViolationSender:
    """Miners leave their violations in `outbox`. A checkpoint must wait for `flush`, and then for
    `writer` to confirm what that sent.
    """

    def __init__(self, writer: Writer, clock: Clock) -> None:
        self.writer = writer
        self.outbox: deque[Violation] = deque()
        self.news: set[int] = set()
        """Partitions whose summary has changed with no event. Whoever shares them clears it."""
        self._clock = clock
        self._looking = Timer(clock)
        self._looked: dict[
            int, tuple[PartitionMiner, int, int]
        ] = {}  # at which event, and up to what time
        self._delays = Delays(clock)
        # By partition, the times of those that were sent ahead of any record, by their ids.
        self._foreseen: dict[int, dict[str, int]] = {}
        self._log = ThrottledLog(log, interval=60)

    def flush(self) -> None:
        """Raises `Unavailable` while the writer's queue is full. Nothing is lost by that."""
        while self.outbox:
            violation = self.outbox[0]
            message = violation.to_dict()
            if all(sent.pop(message["id"], None) is None for sent in self._foreseen.values()):
                self._send(violation, message)
            self.outbox.popleft()
        self.writer.check()

    def _send(self, violation: Violation, message: dict[str, object]) -> None:
        whole = Outgoing(violation.case, msgspec.json.encode(message))
        self.writer.send(whole, _shorter(violation.case, message))
        self._log.warning(
            "a case broke the rule %r: see %s", violation.rule.text, self.writer.topic
        )

    def look_ahead(self, partitions: Mapping[int, Owned], quiet_until: Mapping[int, int]) -> None:
        """Send the deadlines that have passed in a silence.

        A partition's clock stands still while no event comes, and its stored counts with it.
        """
        started, due = self._clock.now(), self._looking.due
        self._looked = {n: looked for n, looked in self._looked.items() if n in partitions}
        self._foreseen = {n: sent for n, sent in self._foreseen.items() if n in partitions}
        delays = self._delays.measure({n: it.miner.latest_time() for n, it in partitions.items()})
        for number, owned in partitions.items():
            miner = owned.miner
            looked = self._looked.get(number)
            if looked is None or looked[:2] != (miner, miner.taken()):
                looked = self._looked[number] = (miner, miner.taken(), NO_TIME)
                if _forget(miner):
                    self.news.add(number)
            until = quiet_until.get(number, NO_TIME) - _ON_ITS_WAY
            until -= delays[number] + (miner.settings.grace or 0)
            if until > looked[2] and (due or number in self.news):
                if self._foresee(number, miner, looked[2], until):
                    self.news.add(number)
                self._looked[number] = (miner, miner.taken(), until)
        if due:
            spent = self._clock.now() - started
            self._looking.again_in(max(_LOOK_SECONDS, spent / _MOST_TIME_LOOKING))

    def _foresee(self, number: int, miner: PartitionMiner, since: int, until: int) -> bool:
        found = sorted(foresee(miner, since, until), key=lambda each: each.time)
        sent, ids = self._foreseen.setdefault(number, {}), [violation.id for violation in found]
        for violation, its_id in zip(found, ids, strict=True):
            if its_id not in sent:
                self._send(violation, violation.to_dict())
                sent[its_id] = violation.time
        if since == NO_TIME:  # Any others up to that time have been disproved.
            standing = set(ids)
            self._foreseen[number] = {k: t for k, t in sent.items() if t >= until or k in standing}
        if checker := checker_of(miner):
            checker.foreseen.update(violation.rule for violation in found)
            checker.latest_foreseen.extend(found)
        return bool(found)


def _shorter(key: bytes | None, message: dict[str, object]) -> Iterator[Outgoing]:
    """For a topic that refuses the whole."""
    yield Outgoing(key, msgspec.json.encode(message | {"words": "", "reason": ""}))


def _forget(miner: PartitionMiner) -> bool:
    """Whether anything had been foreseen. The events since may have confirmed it, or not."""
    checker = checker_of(miner)
    if checker is None or not checker.foreseen:
        return False
    checker.foreseen.clear()
    checker.latest_foreseen.clear()
    return True
