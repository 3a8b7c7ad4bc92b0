"""The records of the partitions that this instance owns."""

from collections.abc import Mapping

from livemap.kafka.cluster import Cluster
from livemap.kafka.fetcher import Cursor, Fetcher, Place
from livemap.kafka.turn import Turn
from livemap.stream.input.batches import BatchProcessor
from livemap.stream.state.partition import Partition

_BATCH = 500  # More would push the miner's state out of the processor's cache.


class InputConsumer(Fetcher):
    """Reads on from where each partition stands. Any change to them needs a new consumer."""

    def __init__(self, cluster: Cluster, partitions: Mapping[int, Partition]) -> None:
        super().__init__(cluster, cluster.settings.name, _BATCH)
        self._partitions = partitions
        self.assign({(cluster.settings.topic, number) for number in partitions})

    def cursor(self, place: Place) -> Cursor:
        return self._partitions[place[1]]

    def count(self, processor: BatchProcessor) -> None:
        """Count the batch, and those that are waiting, for as long as a turn lasts.

        What is left of the batch is kept for the next call, also after `Unavailable`.
        """
        turn = Turn(self._clock.now)
        while True:
            now = round(self._clock.wall() * 1e6)
            done = processor.process(self.batch, self._partitions, self.signal, now, turn)
            del self.batch[:done]
            if not self.saturated or self.stopped or turn.is_over() or not self.fetch(0):
                return
