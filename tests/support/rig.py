"""One map's topics and processes on a broker."""

import sys
import time
import uuid
from functools import cached_property

from confluent_kafka import OFFSET_END, Producer, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, ResourceType

from livemap.errors import LivemapError
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.settings import KafkaSettings
from livemap.stream.output.subscribe import latest_snapshot
from livemap.wire.json_event import encode_json_event
from livemap.wire.snapshots import decode_snapshot
from tests.support.processes import Process, livemap, wait_for

SESSION_SECONDS = 3
QUICK = ["-X", f"session.timeout.ms={SESSION_SECONDS * 1000}", "--snapshot-interval", "100ms"]
FLUSH = object()
"""Among the records to write: wait until Kafka has those before."""


class Rig:
    def __init__(self, address, folder, topic=None, partitions=4):
        name = f"t{uuid.uuid4().hex[:10]}"
        self.settings = KafkaSettings(
            brokers=address,
            name=name,
            topic=topic or f"{name}-events",
            snapshot_topic=f"{name}-snapshots",
            partitions=partitions,
        )
        self.folder = folder
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()

    def through(self, address):
        """The same topics and processes, reached at another address."""
        other = Rig(address, self.folder)
        other.settings = self.settings.model_copy(update={"brokers": address})
        other.processes = self.processes
        return other

    @property
    def flags(self):
        s = self.settings
        return [
            *("--brokers", s.brokers, "--name", s.name, "--topic", s.topic),
            *("--snapshot-topic", s.snapshot_topic, "--partitions", s.partitions),
        ]

    @cached_property
    def cluster(self):
        cluster = Cluster(self.settings)
        cluster.connect()
        return cluster

    def run(self, command, *args, **options):
        return livemap(command, *self.flags, *args, **options)

    def start(self, command, *args, **options):
        output = self.folder / f"{self.settings.name}-{len(self.processes)}-{command}.log"
        self.processes.append(Process(output, command, *self.flags, *args, **options))
        return self.processes[-1]

    def start_python(self, *args):
        output = self.folder / f"{self.settings.name}-{len(self.processes)}-python.log"
        self.processes.append(Process(output, *args, program=[sys.executable]))
        return self.processes[-1]

    def serve(self, *args, **options):
        return self.start("serve", "--port", 0, *QUICK, *args, **options)

    def create_topic(self, name=None, partitions=None, config=None):
        name, partitions = name or self.settings.topic, partitions or self.settings.partitions
        return self.cluster.patiently(lambda: topics.ensure(self.cluster, name, partitions, config))

    @property
    def state_topics(self):
        s = self.settings
        return [s.snapshot_topic, s.shard_topic, s.checkpoint_topic]

    def configure(self, topic, config):
        """Change an existing topic's settings."""
        entries = [
            ConfigEntry(key, value, incremental_operation=AlterConfigOpType.SET)
            for key, value in config.items()
        ]
        resource = ConfigResource(ResourceType.TOPIC, topic, incremental_configs=entries)
        self.cluster.admin.incremental_alter_configs([resource])[resource].result(30)

    def delete_events(self, before=OFFSET_END):
        """As retention would, in every partition."""
        s = self.settings
        wanted = [TopicPartition(s.topic, number, before) for number in range(s.partitions)]
        for deletion in self.cluster.admin.delete_records(wanted).values():
            deletion.result(30)

    def write(self, records, topic=None, **config):
        """Produce (key, value) or (key, value, options) records, and wait for them."""
        topic = self.create_topic(topic).name
        defaults = {
            "bootstrap.servers": self.settings.brokers,
            "partitioner": "murmur2_random",
            "log_level": 0,
            "max.in.flight.requests.per.connection": 1,  # for the reason in kafka/cluster.py
            "socket.timeout.ms": 5000,  # so that it gets past a frozen broker
            "topic.metadata.refresh.interval.ms": 1000,
        }
        producer, errors = Producer(defaults | {"enable.idempotence": True} | config), []

        def report(error, _):
            errors.extend([error] if error else [])

        for record in records:
            if record is FLUSH:
                assert producer.flush(60) == 0
                continue
            key, value, *options = record
            options = {"topic": topic} | (options[0] if options else {})
            producer.produce(value=value, key=key, on_delivery=report, **options)
            producer.poll(0)
        assert producer.flush(60) == 0
        assert not errors

    def send(self, events, **options):
        """Produce (case, activity, time, end) events."""
        self.write(
            (case, encode_json_event(case, activity, time, None, end), options)
            for case, activity, time, end in events
        )

    def read(self, topic):
        found = self.cluster.patiently(lambda: topics.describe(self.cluster, topic))
        with Reader(self.cluster, found) as reader:
            return list(reader.read_all())

    def snapshots(self):
        """All that a subscriber could have seen, less what has been compacted."""
        return [decode_snapshot(r.value()) for r in self.read(self.settings.snapshot_topic)]

    def wait_for_snapshot(self, condition=lambda snapshot: True, seconds=90, **fields):
        """The newest snapshot, once it is whole, has these values and meets the condition."""
        last, read_at = None, "no time"

        def matching():
            nonlocal last, read_at
            try:
                last, read_at = latest_snapshot(self.cluster), time.strftime("%X")
            except LivemapError:
                return None
            same = all(getattr(last, name) == value for name, value in fields.items())
            return same and not last.stale_reports and condition(last) and last

        try:
            return wait_for(matching, f"a snapshot with {fields}", seconds, pause=0.1)
        except TimeoutError as error:
            logs = "\n".join(process.log[-3000:] for process in self.processes[-4:])
            raise TimeoutError(f"{error}; at {read_at} it was {last!r:.900}\n{logs}") from None
