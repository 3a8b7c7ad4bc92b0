"""Instances of gather beside the service, on a Kafka in memory."""

import json
from contextlib import ExitStack

from livemap.messages.decoder import Decoder
from livemap.settings import KafkaSettings
from livemap_producer.gather.health import GatherState
from livemap_producer.gather.loop import GatherLoop
from livemap_producer.gather.settings import GatherSettings
from livemap_producer.gather.sources import Source
from tests.support.simulation import EVENTS, Simulation

PATHS = {"case": "id", "activity": "step", "timestamp": "at", "time_unit": "us", "end_mark": "end"}
TOPICS = {"orders": 3, "payments": 1, "shipments": 2}


def source(topic, **keys):
    return Source(topic=topic, **PATHS | keys)


def message(case, step, at, end=False):
    return {"id": case, "step": step, "at": at, "end": end}


class SimulatedGather:
    def __init__(self, simulation, sources, name, settings):
        self._simulation = simulation
        self._stack = ExitStack()
        cluster = simulation.connect(KafkaSettings(name=name))
        self.state = GatherState([it.topic for it in sources], 120, cluster.clock)
        self.loop = GatherLoop(cluster, sources, settings, self.state, self._stack)
        self.member = simulation.kafka.consumers[-1]
        self.frozen = False

    def turn(self):
        self.loop.turn()

    def other_threads(self):
        """It has none."""

    def stop(self):
        self.loop.shut_down()
        self._stack.close()
        self._simulation.running.remove(self)

    def kill(self):
        """What its producer still holds is lost."""
        self._stack.close()
        self._simulation.running.remove(self)

    @property
    def problem(self):
        return self.state.status().reason

    def metric(self, name, **labels):
        samples = [sample for family in self.state.collect() for sample in family.samples]
        wanted = [s for s in samples if s.name == f"livemap_gather_{name}"]
        assert wanted
        return sum(s.value for s in wanted if labels.items() <= s.labels.items())


class GatherSimulation(Simulation):
    def __init__(self):
        super().__init__()
        for topic, partitions in TOPICS.items():
            self.kafka.create(topic, partitions)

    def gather(self, sources=None, name="livemap", **settings):
        sources = sources or [source(topic) for topic in TOPICS]
        self.running.append(SimulatedGather(self, sources, name, GatherSettings(**settings)))
        return self.running[-1]

    def write(self, topic, *messages, partition=0):
        for it in messages:
            value = it if isinstance(it, bytes) else json.dumps(it).encode()
            self.kafka.append(topic, None, value, partition)

    def sent(self):
        """The activities on the topic of events, a partition after the other."""
        decoder = Decoder()
        return [decoder.decode(record).activity for record in self.kafka.read(EVENTS)]
