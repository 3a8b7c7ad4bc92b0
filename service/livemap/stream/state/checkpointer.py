"""Which partitions to save, and when it is safe to."""

from collections.abc import Callable, Collection, Iterable

from livemap.clock import Clock, Timer
from livemap.errors import TooLarge
from livemap.kafka.turn import Turn
from livemap.kafka.writer import Writer
from livemap.stream.state.checkpoints import CheckpointStore
from livemap.stream.state.partition import Partition
from livemap.wire.stored import Checkpoint, Progress


class Checkpointer:
    """Saves the partitions that have changed, as many at a time as fit in a turn.

    A checkpoint is written only once the dead letters and violations before it have been
    acknowledged, since a restore from it would not send them again.

    Args:
        notices: their writers.
        flush: hands those writers whatever they have yet to get.
    """

    def __init__(
        self,
        store: CheckpointStore,
        notices: list[Writer],
        clock: Clock,
        flush: Callable[[], None] | None = None,
    ) -> None:
        self._store = store
        self._notices = notices
        self._flush = flush
        self._clock = clock
        self._saved: dict[int, Progress] = {}
        self._taken: list[Checkpoint] = []  # until they have been acknowledged
        self._sent_before = [0] * len(notices)
        self._due: set[int] = set()  # those of this round that are yet to be taken
        self._begun_at = clock.now()
        self._resting = Timer(clock)
        self.written = 0
        self.saved_at = clock.now()
        """When every partition was last known to be saved."""

    def load(
        self, numbers: set[int], generation: int, meanwhile: Callable[[], None]
    ) -> dict[int, Checkpoint | None]:
        """The checkpoint to resume each partition from, if there is one since the last reset."""
        self._taken = [each for each in self._taken if each.progress.partition not in numbers]
        self.forget(numbers)
        return self._store.load(numbers, generation, meanwhile)

    def note_saved(self, progress: Progress) -> None:
        self._saved[progress.partition] = progress

    def forget(self, numbers: Iterable[int]) -> None:
        """Have these partitions saved again, though they have not changed."""
        for number in numbers:
            self._saved.pop(number, None)

    @property
    def busy(self) -> bool:
        return bool(self._due) or self._in_flight

    @property
    def _in_flight(self) -> bool:
        return bool(self._taken) or self._store.busy

    def begin(self, partitions: Collection[Partition]) -> None:
        """Begin a round, which `poll` sees through. Call it only while not `busy`."""
        self._due = {each.number for each in partitions if self._changed(each)}
        self._begun_at = self._clock.now()
        self._take(partitions)

    def _take(self, partitions: Collection[Partition]) -> None:
        """Take the round's next checkpoints, and then leave as much time again to mining."""
        if self._flush:
            self._flush()
        started, turn = self._clock.now(), Turn(self._clock.now)
        waiting = [each for each in partitions if each.number in self._due]
        for each in waiting:
            self._store.prepare(each.progress())
        while waiting and not (self._taken and turn.is_over()):
            self._taken.append(waiting.pop().checkpoint())
        self._due = {each.number for each in waiting}
        self._sent_before = [writer.sent for writer in self._notices]
        self._write_if_safe()
        self._resting.again_in(self._clock.now() - started)

    def poll(self, partitions: Collection[Partition]) -> None:
        """Take note of what has arrived, and send what can now go."""
        try:
            acknowledged = self._store.settle()
        except TooLarge:
            acknowledged = []  # They are written again below, in smaller chunks.
        for progress in acknowledged:
            self.note_saved(progress)
            self.written += 1
            self._taken = []
        self._write_if_safe()
        if self._due and not self._in_flight and self._resting.due:
            self._take(partitions)
        if acknowledged and not (self._due or self._taken):
            self.saved_at = self._begun_at
        if not any(map(self._changed, partitions)):
            self.saved_at = self._clock.now()

    def save(self, partitions: list[Partition], seconds: float) -> bool:
        """Checkpoint the changed partitions, and say whether that was done within this time."""
        self._due = set()  # A round that was under way ends here.
        deadline = self._clock.now() + seconds
        while self._clock.now() < deadline:
            self.poll(partitions)
            if self.busy:
                self._clock.sleep(0.002)
            elif any(map(self._changed, partitions)):
                self.begin(partitions)
                self._due = set()  # The next are begun here, with no rest.
                deadline = max(deadline, self._clock.now() + seconds)
            else:
                return True
        return False

    def _changed(self, partition: Partition) -> bool:
        return partition.progress() != self._saved.get(partition.number)

    def _write_if_safe(self) -> None:
        for writer in self._notices:
            writer.check()
        confirmed = map(Writer.has_confirmed, self._notices, self._sent_before)
        if self._taken and not self._store.busy and all(confirmed):
            self._store.begin(self._taken)
