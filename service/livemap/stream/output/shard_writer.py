"""Writing the shards of the partitions that this instance owns."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Protocol

from livemap.errors import TooLarge
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Outgoing, Writer
from livemap.stream.output.shards import ShardBoard, shard_records
from livemap.wire.stored import Progress, Shard


class Shareable(Protocol):
    def progress(self) -> Progress: ...

    def shard(self, settings: dict[str, str], unsaved: bool, behind: bool) -> Shard: ...


class ShardWriter:
    def __init__(
        self, writer: Writer, topic: Topic, board: ShardBoard, settings: dict[str, str]
    ) -> None:
        self._writer = writer
        self._topic = topic
        self._board = board
        self._settings = settings
        self._renewing = False

    def renew(self) -> None:
        """Have the next `share` write the shards even if they have not changed."""
        self._renewing = True

    def share(self, partitions: Mapping[int, Shareable], unsaved: bool, behind: set[int]) -> bool:
        """Write the shards that the board lacks, and say whether it had them all."""
        with suppress(TooLarge):  # The board still lacks them, so they go again, in smaller chunks.
            self._writer.check()
        board = self._board.contents
        if self._renewing:
            board = board._replace(overwritten=frozenset(board.shards))
        lacking = [
            n
            for n, p in partitions.items()
            if board.needs_sharing(p.progress(), self._settings, unsaved, n in behind)
        ]
        if not self._writer.unconfirmed:  # Otherwise they would pile up in an outage.
            self._renewing = False
            for number in lacking:
                shard = partitions[number].shard(self._settings, unsaved, number in behind)
                home = number % self._topic.partitions
                for key, value in shard_records(shard, self._writer.room):
                    self._writer.send(Outgoing(key, value, home))
        return not lacking
