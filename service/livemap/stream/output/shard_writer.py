"""Writing the shards of the partitions that this instance owns."""

from collections import Counter
from collections.abc import Iterable
from typing import Protocol

from msgspec.structs import replace

from livemap.errors import TooLarge
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Outgoing, Writer
from livemap.stream.output.shards import BoardContents, ShardBoard, shard_records
from livemap.wire.stored import Position, Progress, Shard
from livemap.wire.updates import ShardUpdate, as_update

_MOST_UPDATES = 60
"""In a row. A reader that missed the whole shard waits for the next."""


class Shareable(Protocol):
    def progress(self) -> Progress: ...

    def shard(self, settings: dict[str, str], unsaved: bool) -> Shard: ...


class ShardWriter:
    def __init__(
        self,
        writer: Writer,
        topic: Topic,
        board: ShardBoard,
        settings: dict[str, str],
        address: str = "",
    ) -> None:
        self._address = address
        self._writer = writer
        self._topic = topic
        self._board = board
        self._settings = settings
        self._renewing: set[int] = set()
        self._updates: Counter[int] = Counter()
        self._sent: dict[int, Position] = {}
        self.acknowledged: dict[int, Position] = {}
        """How far each partition's last shard went, of those that Kafka has acknowledged."""

    def seconds_waiting(self) -> float:
        """For how long Kafka has left shards unacknowledged."""
        self._settle()
        return self._writer.seconds_waiting()

    def _settle(self) -> None:
        try:
            self._writer.check()
        except TooLarge:  # The board still lacks them, so they go again, in smaller chunks.
            self._sent = {}
        if not self._writer.unconfirmed:
            self.acknowledged |= self._sent

    def renew(self, numbers: Iterable[int]) -> None:
        """Have the next `share` write these shards whole, though they have read no further."""
        self._renewing.update(numbers)

    def share(self, partitions: Iterable[Shareable], unsaved: bool) -> bool:
        """Write the shards that the board lacks, and say whether it had them all."""
        self._settle()
        board = self._board.contents
        moved = {number for number, shard in board.shards.items() if shard.address != self._address}
        board = board._replace(overwritten=board.overwritten | self._renewing | moved)
        lacking = [
            p for p in partitions if board.needs_sharing(p.progress(), self._settings, unsaved)
        ]
        if not self._writer.unconfirmed:  # Otherwise they would pile up in an outage.
            self._renewing.clear()
            for partition in lacking:
                whole = replace(partition.shard(self._settings, unsaved), address=self._address)
                shard = self._shortened(whole, board)
                home = shard.progress.partition % self._topic.partitions
                for key, value in shard_records(shard, self._writer.room):
                    self._writer.send(Outgoing(key, value, home))
                self._sent[shard.progress.partition] = shard.progress.position
        return not lacking

    def _shortened(self, shard: Shard, board: BoardContents) -> Shard | ShardUpdate:
        number = shard.progress.partition
        may_update = number in board.shards and number not in board.overwritten
        short: Shard | ShardUpdate = shard
        if may_update and self._updates[number] < _MOST_UPDATES:
            short = as_update(shard, board.bases[number])
        self._updates[number] = 0 if short is shard else self._updates[number] + 1
        return short
