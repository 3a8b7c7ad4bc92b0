"""Instances of the service on a `FakeKafka`, with their threads taking turns on one."""

import zlib
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack

from prometheus_client import CollectorRegistry

from livemap.core.event import event_of
from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings, MessageSettings, MiningSettings, ServiceSettings
from livemap.stream.address import own_address
from livemap.stream.health import ServiceState
from livemap.stream.instance import Instance
from livemap.stream.loop import Loop, StartOver
from livemap.stream.output.violation_index import ViolationIndex
from livemap.web.server import WebServer
from livemap.wire.json_event import as_json
from livemap.wire.snapshots import decode_snapshot
from tests.support.fake_kafka import FakeKafka

EVENTS, SNAPSHOTS = "process-events", "map-snapshots"
SHARDS, CHECKPOINTS, LETTERS = "livemap.shards", "livemap.checkpoints", "livemap.dead-letters"


class Simulated:
    """One process."""

    def __init__(self, simulation, settings):
        def of(model):
            return model(**{k: v for k, v in settings.items() if k in model.model_fields})

        self._simulation = simulation
        self._settings = [of(model) for model in (MiningSettings, MessageSettings, ServiceSettings)]
        self.cluster = simulation.connect(of(KafkaSettings))
        self.state = ServiceState("livemap", self._settings[0], 120, simulation.kafka.clock)
        self.frozen = False
        self.web, self._address, self._web = None, "", ExitStack()
        if settings.get("http"):
            self._listen(settings.get("password"))
        self._start()

    def _listen(self, password):
        server = WebServer("127.0.0.1", 0, self.state, CollectorRegistry(), password)
        self.web = self._web.enter_context(server)
        self._address = own_address(self.cluster, server.listening)

    def _start(self):
        self._stack = ExitStack()
        how = (self._stack, self._simulation.run_report, self._address)
        self.parts = Instance(self.cluster, *self._settings, self.state.live, *how)
        if topic := self.parts.topics.violations:
            self.state.violation_index = self._stack.enter_context(
                ViolationIndex(self.cluster, topic.name)
            )
        self.loop = Loop(self.parts, self.state, self._stack)
        self.member = self._simulation.kafka.consumers[-1]

    def turn(self):
        try:
            self.loop.turn()
        except StartOver:
            self._stack.close()
            self._start()

    def other_threads(self):
        self.loop.keep_lease()
        self.parts.watcher.step()
        self.parts.follower.step()

    def stop(self):
        self.loop.shut_down()
        self._stack.close()
        self._web.close()
        self._simulation.running.remove(self)

    def kill(self):
        self._web.close()
        self._simulation.running.remove(self)
        self._simulation.kafka.expel(self.member)

    def map(self):
        return self.state.snapshot()

    @property
    def problem(self):
        return self.state.status().reason


class Simulation:
    def __init__(self, partitions=2):
        self.kafka = FakeKafka()
        self.kafka.create(EVENTS, partitions)
        self.kafka.clock.meanwhile = self._other_threads
        self.running = []
        self._in_other_thread = False

    def run_report(self, name, make):
        made = Future()
        made.set_result(make())
        return made

    def connect(self, settings=None):
        cluster = Cluster(settings or KafkaSettings(), self.kafka.clock, self.kafka.clients)
        cluster.connect()
        return cluster

    def start(self, **settings):
        """An instance, with settings by the names of their fields."""
        self.running.append(Simulated(self, settings))
        return self.running[-1]

    def run(self, seconds=3):
        clock = self.kafka.clock
        end = clock.now() + seconds
        while clock.now() < end:
            for instance in self.running:
                if not instance.frozen:
                    instance.turn()
            clock.sleep(0.02)

    def meanwhile(self, call, *args, **options):
        """The result of a call that waits for the instances' loops, such as an HTTP request."""
        with ThreadPoolExecutor(1) as thread:
            result = thread.submit(call, *args, **options)
            while not wait([result], 0.002).done:
                self.run(0.02)
        return result.result()

    def _other_threads(self):
        if self._in_other_thread:
            return
        self._in_other_thread = True
        try:
            for producer in self.kafka.producers:
                producer.deliver()
            for instance in self.running:
                if not instance.frozen:
                    instance.other_threads()
        finally:
            self._in_other_thread = False

    def send(self, events, topic=EVENTS, **options):
        """(case, activity, time, end) events, keyed by case. Attributes may follow."""
        for case, activity, time, end, *attributes in events:
            event = event_of(case, activity, time, None, end)
            event.attributes = attributes[0] if attributes else None
            key, value = case.encode(), as_json(event)
            partition = zlib.crc32(key) % len(self.kafka.topics[topic].logs)
            self.kafka.append(topic, key, value, partition, **options)

    def snapshots(self):
        return [decode_snapshot(record.value()) for record in self.kafka.read(SNAPSHOTS)]

    def published(self):
        return decode_snapshot(self.kafka.read(SNAPSHOTS)[-1].value())
