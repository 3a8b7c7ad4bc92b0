"""Decodes and sums 64 shards of 5,000 arcs, with whichever livemap is installed. Prints JSON."""

import json
import random
import time
from types import SimpleNamespace

from livemap import Miner
from livemap.wire.stored import Progress, Shard

try:
    from livemap.stream.output.live_map import sum_shards
    from livemap.stream.output.shards import ShardBoard, shard_records
except ImportError:  # the first release
    from livemap.stream.combine import combine as sum_shards
    from livemap.stream.shards import ShardBoard, shard_records

SHARDS, ACTIVITIES, ARCS, OBSERVATIONS = 64, 250, 5000, 3


def records_of(partition):
    miner, chance = Miner(), random.Random(partition)
    for arc in [*range(ARCS)] * OBSERVATIONS:
        source, step = arc % ACTIVITIES, arc // ACTIVITIES
        miner.observe("1", f"activity {source}", 0)
        took = round(chance.lognormvariate(20, 1))
        miner.observe("1", f"activity {(source + step) % ACTIVITIES}", took, True)
    progress = Progress(topic="events", topic_id="", partition=partition, partitions=SHARDS)
    return shard_records(Shard(progress, {}, miner.summary(), []), 900_000)


records = [
    SimpleNamespace(key=lambda key=key: key, value=lambda value=value: value)
    for partition in range(SHARDS)
    for key, value in records_of(partition)
]
started, board = time.perf_counter(), ShardBoard()
board.take(records)
snapshot = sum_shards("livemap", getattr(board, "contents", board).shards)
rate = SHARDS * ARCS / (time.perf_counter() - started)
print(json.dumps({"rate": rate, "arcs": [arc.count for arc in snapshot.arcs]}))
