"""Publishing violations, each at least once, and withdrawing those that turn out false."""

import logging
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator
from enum import Enum, auto
from itertools import takewhile

import msgspec

from livemap.analyses.rules.checking.violation import Violation
from livemap.analyses.rules.rule import Rule
from livemap.kafka.cluster import Cluster
from livemap.kafka.writer import Outgoing, Writer, batch_bytes
from livemap.mining.provisional import Provisional
from livemap.stream.output.ledger import Ledger
from livemap.throttle import ThrottledLog
from livemap.wire.stored import Progress, Unproved

log = logging.getLogger(__name__)


class _Stage(Enum):
    NOTED = auto()
    SENT = auto()
    WITHDRAWN = auto()


def violation_writer(cluster: Cluster, topic: str) -> Writer:
    """Mining waits while its queue is full. Small batches would keep the client's thread busy."""
    queue = {"queue.buffering.max.messages": 20_000, "batch.size": batch_bytes(cluster, topic)}
    return Writer(cluster, topic, linger_ms=50, defaults=queue)


class ViolationSender:
    """Miners leave their violations in `outbox`. A checkpoint must wait for `flush`, and then for
    `writer` and the ledger's writer to confirm what that sent.

    A provisional violation is in the ledger from before it is sent until after it is proved, or
    its withdrawal has arrived. So no crash leaves a false one standing. It is sent or
    withdrawn only while this instance `owns` its partition, since no other owner would know of it.

    Methods raise `Unavailable` while a writer's queue is full. Nothing is lost by that.
    """

    def __init__(self, writer: Writer, ledger: Ledger, rules: Iterable[Rule]) -> None:
        self.writer = writer
        self.outbox: deque[Violation] = deque()
        self.owns: Callable[[int], bool] = lambda partition: True
        self._ledger = ledger
        self._rules = {rule.identity() for rule in rules}
        self._stages: dict[str, _Stage] = {}  # of ids in the ledger, as far as this process knows
        # What waits until a writer has confirmed so many records.
        self._to_send: deque[tuple[int, Violation]] = deque()
        self._to_delete: dict[str, int] = {}
        self._log = ThrottledLog(log, interval=60)

    def flush(self) -> None:
        ledger = self._ledger
        ledger.writer.check()
        while self._to_send and ledger.writer.has_confirmed(self._to_send[0][0]):
            if not self._send_noted(self._to_send[0][1]):
                break
            self._to_send.popleft()
        while self.outbox:
            message = self.outbox[0].to_dict()
            if self._stages.get(message["id"]) is not _Stage.SENT:
                self._send(self.outbox[0], message)
            self._delete(message["id"])
            self.outbox.popleft()
        self.writer.check()
        for its_id in list(takewhile(self._has_arrived, self._to_delete)):
            if self._stages.get(its_id) is _Stage.WITHDRAWN:
                self._delete(its_id)
            del self._to_delete[its_id]

    def _has_arrived(self, its_id: str) -> bool:
        return self.writer.has_confirmed(self._to_delete[its_id])

    def unproved(self, partition: int) -> dict[str, Violation]:
        """The partition's provisional violations that have not been withdrawn, by id."""
        return {
            its_id: entry.violation
            for its_id, entry in self._ledger.entries.get(partition, {}).items()
            if self._stages.get(its_id) is not _Stage.WITHDRAWN
        }

    def report(self, progress: Progress, view: Provisional | None) -> None:
        """Send a partition's new provisional violations, and withdraw those that are gone."""
        self.flush()
        number, ledger = progress.partition, self._ledger
        found = {each.id: each for each in view.violations} if view else {}
        for its_id, entry in list(ledger.entries.get(number, {}).items()):
            if entry.position.generation != progress.generation or not self._is_checked(entry):
                self._delete(its_id)
            elif its_id not in found and entry.position <= progress.position:
                self._withdraw(its_id, entry.violation)
        for its_id, violation in found.items():
            if self._stages.get(its_id) in (None, _Stage.WITHDRAWN):
                ledger.add(number, its_id, Unproved(violation, progress.position))
                self._to_send.append((ledger.writer.sent, violation))
                self._stages[its_id] = _Stage.NOTED

    def keep_only(self, partitions: Container[int]) -> None:
        """Leave the other partitions' provisional violations to their next owners."""
        for number in [each for each in self._ledger.entries if each not in partitions]:
            for its_id in self._ledger.entries.pop(number):
                self._stages.pop(its_id, None)

    def _is_checked(self, entry: Unproved) -> bool:
        return entry.violation.rule.identity() in self._rules

    def _withdraw(self, its_id: str, violation: Violation) -> None:
        if self._stages.get(its_id) is not _Stage.WITHDRAWN:
            self._send(violation, violation.to_dict() | {"withdrawn": True})
            self._to_delete[its_id] = self.writer.sent
            self._stages[its_id] = _Stage.WITHDRAWN

    def _send_noted(self, violation: Violation) -> bool:
        """False if it has to wait."""
        partition = self._ledger.partition_of(its_id := violation.id)
        if partition is not None and self._stages.get(its_id) is _Stage.NOTED:
            if not self.owns(partition):
                return False
            self._send(violation, violation.to_dict())
            self._stages[its_id] = _Stage.SENT
        return True

    def _delete(self, its_id: str) -> None:
        if (partition := self._ledger.partition_of(its_id)) is not None:
            self._ledger.delete(partition, its_id)
        self._stages.pop(its_id, None)

    def _send(self, violation: Violation, message: dict[str, object]) -> None:
        whole = Outgoing(violation.case, msgspec.json.encode(message))
        self.writer.send(whole, _shorter(violation.case, message))
        if "withdrawn" not in message:
            rule = violation.rule.text
            self._log.warning("a case broke the rule %r: see %s", rule, self.writer.topic)


def _shorter(key: bytes | None, message: dict[str, object]) -> Iterator[Outgoing]:
    """For a topic that refuses the whole."""
    yield Outgoing(key, msgspec.json.encode(message | {"words": "", "reason": ""}))
