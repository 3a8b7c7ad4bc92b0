"""Keeping two different maps from sharing a name."""

from livemap.errors import LivemapError, Unavailable
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.kafka.topics import TIMEOUT
from livemap.kafka.writer import Outgoing, Writer
from livemap.stream.output.shards import ShardBoard
from livemap.wire.markers import Identity, claim_record

_POLL_SECONDS = 0.02


def check_same_map(name: str, stored: Identity, given: Identity) -> None:
    """Refuse to mix two different maps. Every other setting may change."""
    for flag, was, now in zip(Identity._fields, stored, given, strict=True):
        if was != now:
            raise LivemapError(
                f"the map named {name} was mined with --{flag} {was}, not {now}. Give this one "
                "another --name, or start afresh with `livemap reset`"
            )


def claim_name(cluster: Cluster, reader: Reader, board: ShardBoard, identity: Identity) -> None:
    """Return only if the name is this map's. `reader` has brought `board` up to date.

    Instances that start together each write a claim to one partition, and the first one stands.
    """
    if not board.identities():
        with Writer(cluster, cluster.settings.shard_topic, patience=TIMEOUT) as writer:
            writer.send(Outgoing(*claim_record(board.contents.generation, identity), partition=0))
            writer.confirm(TIMEOUT)
    deadline = cluster.clock.now() + TIMEOUT
    while not board.identities():
        if cluster.clock.now() > deadline:
            raise Unavailable(f"cannot read the topic {cluster.settings.shard_topic}: timed out")
        board.take(reader.follow(_POLL_SECONDS))
    for stored in board.identities():
        check_same_map(cluster.settings.name, stored, identity)
