"""The records of the partitions that this instance owns."""

from collections.abc import Mapping

from livemap.kafka.cluster import Cluster
from livemap.kafka.fetcher import Cursor, Fetcher, Place
from livemap.stream.input.batches import BatchProcessor
from livemap.stream.state.partition import Partition

_BATCH = 500  # More would push the miner's state out of the processor's cache.
_BATCHES_A_TURN = 8


class InputConsumer(Fetcher):
    """Reads on from where each partition stands. Any change to them needs a new consumer."""

    def __init__(self, cluster: Cluster, partitions: Mapping[int, Partition]) -> None:
        super().__init__(cluster, cluster.settings.name, _BATCH)
        self._partitions = partitions
        self.assign({(cluster.settings.topic, number) for number in partitions})

    def cursor(self, place: Place) -> Cursor:
        return self._partitions[place[1]]

    def count(self, processor: BatchProcessor) -> None:
        """Count the batch, and a few more if they are waiting.

        After `Unavailable`, the batch is kept for the next call.
        """
        for later in reversed(range(_BATCHES_A_TURN)):
            now, saturated = round(self._clock.wall() * 1e6), self.saturated
            processor.process(self.batch, self._partitions, self.signal, now)
            self.batch = []
            if not (later and saturated) or self.stopped:
                return
            self.fetch(0)
