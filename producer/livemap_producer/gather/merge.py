"""Merging the partitions' queues by event time."""

import heapq
from collections.abc import Callable

from mypy_extensions import i64

from livemap_producer.gather.partition import SourcePartition


def merge(partitions: list[SourcePartition], topic: str, produce: Callable[..., None]) -> None:
    """Send the earliest event, again and again, for as long as it is sure to be the earliest.

    A partition that has been read to its `end` holds nothing back. Sending stops when no event
    before a `settled` is left, since an earlier one may yet be written. Ties go by the order of
    `partitions`, so that a second run over the same records sends them in the same order.
    An event that is not yet `reserved`, or for which `produce` raises, stays first in line.
    """
    count = len(partitions)
    heap: list[int] = []  # each a time and a partition's rank, in one number
    unfinished: i64 = 0
    for rank, partition in enumerate(partitions):
        if partition.is_awaited():
            return
        if partition.position() < partition.end:
            heap.append(int(partition.first().due) * count + rank)
            unfinished += partition.position() < partition.settled
    heapq.heapify(heap)
    while unfinished > 0:
        rank = heap[0] % count
        partition = partitions[rank]
        event = partition.first()
        if event.offset >= partition.reserved:
            return
        if event.headers is None:
            produce(topic, event.value, event.key)
        else:
            produce(topic, event.value, event.key, headers=event.headers)
        partition.drop_first()
        if partition.is_awaited():
            return
        position = partition.position()
        if event.offset < partition.settled <= position:
            unfinished -= 1
        if position < partition.end:
            heapq.heapreplace(heap, int(partition.first().due) * count + rank)
        else:
            heapq.heappop(heap)
