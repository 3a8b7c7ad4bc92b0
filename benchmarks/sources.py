"""A company's three unkeyed topics, and the file that has gather read them."""

PARTITIONS = {"orders": 4, "payments": 2, "shipments": 1}
# Each message goes to a partition by chance, which gives the merge the most to do.
_PRODUCER = {"queue.buffering.max.messages": 0, "sticky.partitioning.linger.ms": 0}


class Sources:
    """`text` is that of the file, in which `{prefix}-orders` is the name of a topic."""

    def __init__(self, rig, text):
        self._rig = rig
        self.topics = {kind: f"{rig.settings.name}-{kind}" for kind in PARTITIONS}
        self.file = rig.folder / f"{rig.settings.name}.toml"
        self.file.write_text(text.format(prefix=rig.settings.name))
        for kind, topic in self.topics.items():
            rig.create_topic(topic, PARTITIONS[kind])

    def write(self, records):
        self._rig.write(records, self.topics["orders"], **_PRODUCER)
