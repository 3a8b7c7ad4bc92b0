"""Instances of the service, and the faults that can be done to them and to their brokers."""

import random
import signal
import time
from collections import Counter

from livemap.kafka import topics
from livemap.kafka.reader import Reader
from livemap.wire.chunks import decode_chunk
from tests.support.processes import wait_for
from tests.support.rig import SESSION_SECONDS

# Small messages, sent one at a time: a checkpoint is many chunks, and a kill can fall between them.
FRAGILE = ["-X", "message.max.bytes=4000", "-X", "batch.num.messages=1"]
EDITS = {
    "--top-variants": [5, 25, 40],
    "--min-confidence": [0.8, 0.9, 0.95],
    "--max-cases": [50_000, 1_000_000, 2_000_000],
    "--max-ended-cases": [50_000, 100_000, 200_000],
    "--variant-budget": [5_000, 10_000, 20_000],
    "--metrics-arcs": [10, 500],
    "--snapshot-format": ["avro", "json"],
}
"""After any of these, the map must equal that of a fresh run with the last values."""


class Fleet:
    """Pauses here are part of the faults: they pick the moment, or last out a session timeout."""

    def __init__(self, rig, flags, seed, broker=None):
        self.rig, self.broker = rig, broker
        self.chance = random.Random(seed)
        self.intervals = ["--checkpoint-interval", "400ms"]
        self.limits = FRAGILE
        self.instances = []
        self.done = Counter()
        self._flags, self._edits = flags, {}
        self._spare = ["--by", "spare=activity"]

    @property
    def flags(self):
        """The settings as last edited."""
        return [*self._flags, *self._spare, *(part for it in self._edits.items() for part in it)]

    def apply(self, faults, number):
        try:
            getattr(self, faults[number])()
        except Exception as error:
            error.add_note(f"in the last of these faults: {faults[: number + 1]}")
            raise
        self.done[faults[number]] += 1

    def add_instance(self):
        self.instances.append(self.rig.serve(*self.flags, *self.intervals, *self.limits))
        return self.instances[-1]

    def _publisher(self):
        def leader():
            return next((i for i in self.instances if i.metric("livemap_publisher")), None)

        return wait_for(leader, "a publisher")

    def _replace(self, victim):
        victim.kill()
        self.instances.remove(victim)
        return self.add_instance()

    def _settle(self):
        def shares():
            owned = [i.metric("livemap_owned_partitions") for i in self.instances]
            return sum(owned) == self.rig.settings.partitions and max(owned) - min(owned) <= 1

        wait_for(shares, "the partitions to be shared evenly", pause=0.2)

    def kill_at_random(self):
        time.sleep(self.chance.uniform(0, 3))
        self._replace(self.chance.choice(self.instances))

    def kill_publisher(self):
        victim = self._publisher()
        time.sleep(self.chance.uniform(0, 0.5))
        self._replace(victim)

    def kill_mid_restore(self):
        for victim in self.instances[1:]:
            victim.kill()
        del self.instances[1:]
        restorer = self._replace(self.instances[0])
        restorer.wait_for_log("restoring partitions", pause=0.002)
        time.sleep(self.chance.uniform(0, 0.05))
        self._replace(restorer)

    def kill_mid_checkpoint(self):
        """As soon as the first chunk of one of the publisher's checkpoints is seen."""
        victim, rig = self._publisher(), self.rig
        topic = topics.describe(rig.cluster, rig.settings.checkpoint_topic)
        with Reader(rig.cluster, topic) as reader:
            list(reader.read_all([0]))

            def begun():
                records = reader.follow(0.001)
                values = [it.value() for it in records if not it.key().startswith(b"provisional/")]
                return any(decode_chunk(value, "").number == 0 for value in values if value)

            try:
                wait_for(begun, "a checkpoint", seconds=5, pause=0)
            except TimeoutError:
                self.done["(no checkpoint came)"] += 1
            self._replace(victim)

    def scale_to_three(self):
        while len(self.instances) < 3:
            self.add_instance()
        self._settle()

    def scale_to_one(self):
        self._settle()
        while len(self.instances) > 1:
            self.instances.pop(self.chance.randrange(len(self.instances))).stop()
        self._settle()

    def freeze_publisher(self):
        """Until another has taken over and gone further; it then wakes as a stale owner."""
        if len(self.instances) == 1:
            self.add_instance()
        self._settle()
        victim = self._publisher()
        time.sleep(self.chance.uniform(0, 0.5))
        victim.popen.send_signal(signal.SIGSTOP)
        self.instances.remove(victim)
        time.sleep(SESSION_SECONDS)
        self._publisher()
        time.sleep(self.chance.uniform(0.5, 1.5))
        victim.popen.send_signal(signal.SIGCONT)
        self.instances.append(victim)
        victim.wait_for_log("lost partitions")
        self._settle()

    def edit_settings(self):
        """Restart the instances in turn, some by a kill, with new values and an attribute less."""
        for flag in self.chance.sample(sorted(EDITS), 2):
            self._edits[flag] = self.chance.choice(EDITS[flag])
        if self.chance.random() < 0.3:
            self._spare = []
        for old in self.instances[:]:
            if self.chance.random() < 0.5:
                old.wait_until_ready().stop()
            self._replace(old)
        self._settle()

    def restart_broker(self, kill=False):
        self._settle()
        self.broker.stop(kill)
        self.broker.start()

    def kill_broker(self):
        self.restart_broker(kill=True)

    # The rest are for a `ThreeBrokers`.

    def kill_one_broker(self):
        node = self.chance.choice(list(self.broker.brokers))
        self.broker.brokers[node].stop(kill=True)
        self._do_without(node)
        self.broker.brokers[node].start()
        self.broker.wait_until_in_sync()

    def freeze_one_broker(self):
        node = self.chance.choice(list(self.broker.brokers))
        self.broker.freeze(node)
        self._do_without(node)
        self.broker.thaw(node)
        self.broker.wait_until_in_sync()

    def restart_brokers_in_turn(self):
        for broker in self.broker.brokers.values():
            broker.stop()
            broker.start()
            self.broker.wait_until_in_sync()

    def _do_without(self, node):
        self.broker.wait_for_failover(node)
        time.sleep(self.chance.uniform(0, 10))
