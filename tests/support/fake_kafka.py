"""Kafka in memory, behind the interfaces of its clients, and a clock that only tests move.

It has what livemap uses of a cluster, and knobs for what can go wrong with one.
"""

import zlib
from collections import Counter
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, TopicPartition

from livemap.clock import Clock
from livemap.kafka.cluster import Clients
from tests.support.records import FakeRecord


class FakeClock(Clock):
    """`meanwhile` is what other threads do while this one sleeps."""

    def __init__(self):
        self.seconds = 0.0
        self.meanwhile = lambda: None
        self.ends_at = 100_000
        """So that a wait for something that never comes fails, and does not hang."""

    def busy(self):
        return self.seconds

    def now(self):
        if self.seconds > self.ends_at:
            pytest.fail("it is still waiting")
        return self.seconds

    def wall(self):
        return 1_800_000_000 + self.seconds

    def sleep(self, seconds):
        self.seconds += seconds
        self.meanwhile()


class Log:
    """One partition."""

    def __init__(self):
        self.records, self.low, self.high = {}, 0, 0

    def delete_before(self, offset):
        self.records = {at: record for at, record in self.records.items() if at >= offset}
        self.low = offset

    def truncate(self, offset):
        self.records = {at: record for at, record in self.records.items() if at < offset}
        self.high = offset

    def compact(self):
        last = {record.key(): at for at, record in self.records.items()}
        self.records = {at: self.records[at] for at in sorted(last.values())}


class FakeKafka:
    def __init__(self):
        self.clock = FakeClock()
        self.clients = Clients(*(self._maker(kind) for kind in (Admin, Consumer, Producer)))
        self.topics, self.committed, self.members, self.consumers = {}, {}, [], []
        self.producers = []
        self.damaged = Counter()
        """How often a fetch of the record at a (topic, offset) is yet to fail its checksum."""
        self.unwritable, self.unreadable = set(), set()
        """Names of topics."""
        self.held_back = set()
        """Each (topic, partition) whose records wait behind an open transaction."""
        self.unreplicated = set()
        """Names of topics whose new leader does not tell their end until the next write."""
        self.admin_answers = self.coordinator_answers = self.tells_configs = True
        self.admin_requests = 0
        self.most_topics = float("inf")
        self.allows = lambda key, value: True
        """The cluster's policy on the settings of a new topic."""
        self.first_offset = lambda log: log.low
        """What the brokers say is a partition's first offset."""
        self.on_produce = lambda topic: None
        self._created = 0

    def _maker(self, kind):
        return lambda config: kind(self, config)

    def create(self, name, partitions=1, **config):
        self._created += 1
        config = {"cleanup.policy": "delete", "retention.ms": "604800000"} | config
        logs = [Log() for _ in range(partitions)]
        self.topics[name] = SimpleNamespace(id=f"id-{self._created}", logs=logs, config=config)

    def log(self, topic, partition=0):
        return self.topics[topic].logs[partition]

    def append(self, topic, key, value, partition=0, headers=None, millis=None):
        log = self.log(topic, partition)
        millis = round(self.clock.wall() * 1000) if millis is None else millis
        place = {"offset": log.high, "partition": partition, "topic": topic}
        log.records[log.high] = FakeRecord(value, key, millis=millis, headers=headers, **place)
        log.high += 1
        self.unreplicated.discard(topic)

    def read(self, topic):
        return [record for log in self.topics[topic].logs for record in log.records.values()]

    def expire(self, topic):
        """Apply the topic's retention."""
        cutoff = self.clock.wall() * 1000 - int(self.topics[topic].config["retention.ms"])
        for log in self.topics[topic].logs:
            young = (at for at, record in log.records.items() if record.timestamp()[1] > cutoff)
            log.delete_before(next(young, log.high))

    def expel(self, member):
        """As when its session has timed out."""
        self.members.remove(member)
        member.expelled = True


def _error(code, text=None):
    return KafkaError(code, text) if text else KafkaError(code)


def _answer(value=None, code=None):
    future = Future()
    if code is None:
        future.set_result(value)
    else:
        future.set_exception(KafkaException(_error(code)))
    return future


class Admin:
    def __init__(self, kafka, config):
        self.kafka = kafka

    def cluster_id(self, timeout):
        return "fake"

    def poll(self, timeout):
        return 0

    def describe_topics(self, collection, request_timeout):
        (name,), kafka = collection.topic_names, self.kafka
        kafka.admin_requests += 1
        if not kafka.admin_answers:
            return {name: _answer(code=KafkaError._TIMED_OUT)}
        if name not in kafka.topics:
            return {name: _answer(code=KafkaError.UNKNOWN_TOPIC_OR_PART)}
        topic = kafka.topics[name]
        return {name: _answer(SimpleNamespace(topic_id=topic.id, partitions=topic.logs))}

    def describe_configs(self, resources, request_timeout):
        (resource,) = resources
        if not self.kafka.tells_configs:
            return {resource: _answer(code=KafkaError.TOPIC_AUTHORIZATION_FAILED)}
        if resource.name not in self.kafka.topics:
            return {resource: _answer(code=KafkaError.UNKNOWN_TOPIC_OR_PART)}
        config = self.kafka.topics[resource.name].config
        return {resource: _answer({k: SimpleNamespace(value=v) for k, v in config.items()})}

    def create_topics(self, topics, request_timeout, validate_only):
        (new,) = topics
        full = len(self.kafka.topics) >= self.kafka.most_topics
        if full or not all(self.kafka.allows(*setting) for setting in new.config.items()):
            return {new.topic: _answer(code=KafkaError.POLICY_VIOLATION)}
        if not validate_only:
            self.kafka.create(new.topic, new.num_partitions, **new.config)
        return {new.topic: _answer()}

    def describe_consumer_groups(self, names, request_timeout):
        return {names[0]: _answer(SimpleNamespace(members=self.kafka.members))}


class Producer:
    def __init__(self, kafka, config):
        self.kafka, self.queue, self.reports = kafka, [], []
        self.timeout = config["message.timeout.ms"] / 1000 or float("inf")
        self.lingers = config["linger.ms"] > 100
        self.on_failure = config.get("on_delivery")
        kafka.producers.append(self)

    def close(self):
        self.kafka.producers.remove(self)

    def produce(self, topic, value, key, partition=None, on_delivery=None, headers=()):
        if partition is None:
            partition = zlib.crc32(key) % len(self.kafka.topics[topic].logs)
        on_delivery = on_delivery or (lambda error, _: error and self.on_failure(error, None))
        headers = [(name, v.encode() if isinstance(v, str) else v) for name, v in headers]
        record = (topic, key, value, max(partition, 0), headers)
        self.queue.append((record, on_delivery, self.kafka.clock.now()))
        self.kafka.on_produce(topic)

    def deliver(self, hurry=False):
        """What the client's own thread does. The reports wait for `poll`."""
        kafka, queue, self.queue = self.kafka, self.queue, []
        for record, report, queued_at in queue:
            topic, _, value, *_ = record
            if kafka.clock.now() - queued_at > self.timeout:
                self.reports.append((report, _error(KafkaError._MSG_TIMED_OUT)))
            elif (
                topic in kafka.unwritable
                or topic not in kafka.topics
                or (self.lingers and not hurry)
            ):
                self.queue.append((record, report, queued_at))
            elif len(value or b"") > int(
                kafka.topics[topic].config.get("max.message.bytes", 2**20)
            ):
                self.reports.append((report, _error(KafkaError.MSG_SIZE_TOO_LARGE)))
            else:
                kafka.append(*record)
                self.reports.append((report, None))

    def poll(self, timeout, hurry=False):
        self.deliver(hurry)
        reports, self.reports = self.reports, []
        for report, error in reports:
            report(error, None)
        self.kafka.clock.seconds += timeout if self.queue else 0

    def flush(self, timeout):
        self.poll(timeout, hurry=True)
        return len(self.queue)

    def purge(self, **_):
        queue, self.queue = self.queue, []
        for _, report, _ in queue:
            report(_error(KafkaError._PURGE_QUEUE), None)


class Consumer:
    def __init__(self, kafka, config):
        self.kafka, self.config = kafka, config
        self.topic = None
        self.next, self.at_end = {}, {}
        """By topic and partition."""
        self.callbacks = None
        self.signals = []
        """Errors to hand out ahead of any record."""
        self.owned, self.joined, self.expelled, self.commits = set(), False, False, []
        kafka.consumers.append(self)

    def assign(self, partitions):
        self.topic, self.next, self.at_end = partitions[0].topic, {}, {}
        self.incremental_assign(partitions)

    def seek(self, partition):
        self.next[partition.topic, partition.partition] = partition.offset
        self.at_end.pop((partition.topic, partition.partition), None)

    def consume(self, most, timeout):
        batch, self.signals = self.signals, []
        for topic, number in list(self.next):
            if topic in self.kafka.topics and topic not in self.kafka.unreadable:
                batch += map(self._unpack, self._fetch((topic, number), most - len(batch)))
        self.kafka.clock.seconds += 0 if len(batch) == most else timeout
        return batch

    def _unpack(self, record):
        place = (record.topic(), record.offset())
        if record.error() or not self.kafka.damaged[place]:
            return record
        self.kafka.damaged[place] -= 1
        where = (record.partition(), record.offset())
        return signal(KafkaError._BAD_MSG, *where, "bad checksum", record.topic())

    def _fetch(self, place, most):
        (topic, number), log, at = place, self.kafka.log(*place), self.next[place]
        if place in self.kafka.held_back:
            return []
        if not log.low <= at <= log.high:
            if self.config["auto.offset.reset"] == "error":
                del self.next[place]
                return [signal(KafkaError._AUTO_OFFSET_RESET, number, at, topic=topic)]
            at = log.low
        found = [log.records[offset] for offset in range(at, log.high) if offset in log.records]
        if len(found) >= most:
            self.next[place] = found[most - 1].offset() + 1 if most else at
            return found[:most]
        self.next[place] = log.high
        if self.at_end.get(place) != log.high:
            self.at_end[place] = log.high
            found.append(signal(KafkaError._PARTITION_EOF, number, log.high, topic=topic))
        return found

    def offsets_for_times(self, partitions, timeout):
        def offset(wanted):
            log = self.kafka.log(wanted.topic, wanted.partition)
            if wanted.topic in self.kafka.unreplicated and wanted.offset != OFFSET_BEGINNING:
                raise KafkaException(_error(KafkaError.OFFSET_NOT_AVAILABLE))
            return self.kafka.first_offset(log) if wanted.offset == OFFSET_BEGINNING else log.high

        return [TopicPartition(p.topic, p.partition, offset(p)) for p in partitions]

    def list_topics(self, topic, timeout):
        """It is called only to have the leaders looked up again."""

    def get_watermark_offsets(self, partition, cached):
        if partition.topic not in self.kafka.topics or partition.topic in self.kafka.unreadable:
            return -1, -1
        log = self.kafka.log(partition.topic, partition.partition)
        return log.low, log.high

    def subscribe(self, topics, **callbacks):
        self.topic, self.callbacks = topics[0], callbacks

    def poll(self, timeout):
        """Members share the partitions in turn, and one takes a partition only once it is free."""
        kafka, group = self.kafka, self.config["group.id"]
        if self.expelled:
            self._change("on_lost", self.owned)
            self.owned, self.joined, self.expelled, self.commits = set(), False, False, []
            self.config["on_commit"](_error(KafkaError.UNKNOWN_MEMBER_ID), [])
        if not kafka.coordinator_answers or self.topic not in kafka.topics:
            return
        if self not in kafka.members:
            kafka.members.append(self)
        commits, self.commits = self.commits, []
        for offsets in commits:
            kafka.committed |= {(group, p.topic, p.partition): p for p in offsets}
            self.config["on_commit"](None, offsets)
        every = range(len(kafka.topics[self.topic].logs))
        members = [member for member in kafka.members if member.config["group.id"] == group]
        due = set(every[members.index(self) :: len(members)])
        if self.owned - due:
            self._change("on_revoke", self.owned - due)
            self.owned &= due
        free = due.difference(*(member.owned for member in members))
        if free or not self.joined:
            self.owned, self.joined = self.owned | free, True
            self._change("on_assign", free)

    def _change(self, callback, numbers):
        self.callbacks[callback](self, [TopicPartition(self.topic, number) for number in numbers])

    def incremental_assign(self, partitions):
        assert not (partitions and self.callbacks)  # The group's consumer reads nothing.
        for partition in partitions:
            self.seek(partition)

    def incremental_unassign(self, partitions):
        for partition in partitions:
            del self.next[partition.topic, partition.partition]

    def commit(self, offsets, asynchronous):
        if asynchronous:
            return self.commits.append(offsets)
        if self.expelled or not self.kafka.coordinator_answers:
            raise KafkaException(_error(KafkaError.UNKNOWN_MEMBER_ID))
        return offsets

    def committed(self, partitions, timeout):
        group = self.config["group.id"]
        return [self.kafka.committed.get((group, p.topic, p.partition), p) for p in partitions]

    def close(self):
        self.kafka.consumers.remove(self)
        if self in self.kafka.members:
            self.kafka.members.remove(self)


def signal(code, partition, offset, text=None, topic="events"):
    """What the client hands out among the records, for an error or the end of a partition."""
    return FakeRecord(
        None, partition=partition, offset=offset, error=_error(code, text), topic=topic
    )
