"""The map's consumer group, whose offsets carry the map's generation."""

from collections.abc import Callable

from confluent_kafka import TopicPartition

from livemap.kafka.cluster import Cluster
from livemap.kafka.group import GroupMember

_MARK = "livemap generation "


class Group(GroupMember):
    """This instance's place in the group that has the map's name."""

    def __init__(
        self,
        cluster: Cluster,
        generation: int,
        revoked: Callable[[set[int], bool], None],
        confirmed: Callable[[float], None],
    ) -> None:
        super().__init__(cluster, cluster.settings.name, revoked, confirmed)
        self._generation = generation

    def commit(self, offsets: dict[int, int], at_once: bool = False) -> None:
        """Tell lag tools how far this instance is. Only a member in good standing can."""
        wanted = [
            TopicPartition(self.topic, number, offset, f"{_MARK}{self._generation}")
            for number, offset in offsets.items()
            if number in self.assigned
        ]
        if wanted and (at_once or self.commit_is_due):
            self.store(wanted)

    def has_mined(self, partition: int) -> bool:
        """Whether an instance has committed for this partition since the map was last reset."""
        (found,) = self.stored([TopicPartition(self.topic, partition)])
        generation = (found.metadata or "").removeprefix(_MARK)
        return generation.isdecimal() and int(generation) >= self._generation
