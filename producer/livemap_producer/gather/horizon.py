"""How far the merge may go: where every source ends, and where it ended a while before."""

from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack

from livemap.clock import Timer
from livemap.kafka.cluster import Cluster
from livemap.kafka.fetcher import Place
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap_producer.gather.partition import SourcePartition

_PAUSE_LIMITS = (0.1, 1.0)
_MOST_UNSENT = 4096
"""More answers than come within the longest --merge-wait."""


class Horizon:
    """Only its leader's word makes a partition idle, so one that is out of reach holds all back.

    Closing `stack` closes its clients.
    """

    def __init__(
        self, cluster: Cluster, topics: list[Topic], wait: float, stack: ExitStack
    ) -> None:
        self._clock = cluster.clock
        self._wait = wait
        self._readers = {it.name: stack.enter_context(Reader(cluster, it)) for it in topics}
        self._answers: deque[tuple[float, dict[Place, int]]] = deque()
        self._unsent: deque[tuple[int, dict[Place, int]]] = deque(maxlen=_MOST_UNSENT)
        self._read_at: int | None = None
        self._asking = Timer(cluster.clock)

    @property
    def due(self) -> bool:
        return self._asking.due

    def read_at(self, partitions: Mapping[Place, SourcePartition]) -> int | None:
        """The last time of the wall clock, in microseconds, whose records have all been sent."""
        while self._unsent and all(
            partitions[place].position() >= end for place, end in self._unsent[0][1].items()
        ):
            self._read_at = self._unsent.popleft()[0]
        return self._read_at

    def advance(self, partitions: Mapping[Place, SourcePartition]) -> None:
        """Ask for the ends. After `Unavailable` it has changed nothing, and is still `due`."""
        asked_at, wall = self._clock.now(), round(self._clock.wall() * 1e6)
        ends: dict[Place, int] = {}
        for name, reader in self._readers.items():
            reader.follow(0)  # Otherwise its client's errors would pile up unread.
            ends |= {(name, number): end for number, end in reader.ends().items()}
        answered_at = self._clock.now()
        self._answers.append((answered_at, ends))
        self._unsent.append((wall, ends))
        settled: dict[Place, int] = {}
        while self._answers and self._answers[0][0] <= asked_at - self._wait:
            settled = self._answers.popleft()[1]
        for place, partition in partitions.items():
            partition.end = ends[place]
            partition.settled = min(settled.get(place, partition.settled), partition.end)
        least, most = _PAUSE_LIMITS
        # Over a slow link it asks less often, so that sending keeps most of the time.
        busy = min(4 * (answered_at - asked_at), 2 * most)
        self._asking.again_in(max(least, min(self._wait / 4, most), busy))
