"""Faults against gather, which stands in front of the service."""

import signal
import time

from benchmarks.gathered_log import GatheredLog, without_ties
from livemap.messages.decoder import Decoder
from livemap.stream.output.positions import Positions
from tests.support.chaos import Chaos
from tests.support.processes import wait_for
from tests.support.rig import SESSION_SECONDS

_SENDING_SECONDS = 4


class GatherChaos(Chaos):
    """The service's faults, and those of two instances of gather."""

    def __init__(self, rig, events, mining, seed, broker):
        super().__init__(rig, without_ties(events), mining, seed, broker)
        self.log = GatheredLog(rig, self.events)
        self.gathers = [self._new_gather(), self._new_gather()]
        self.written = 0
        """Events on the service's topic, with those that were sent again."""

    def send(self, events):
        self.log.send(events, step_by_step=True)

    def _drain(self):
        """Until all that was sent twice has been read too."""
        try:
            super()._drain()
        except TimeoutError as error:
            error.add_note(self._account_of_stages())
            raise
        wait_for(lambda: not self._working().metric("livemap_gather_lag_records"), "no lag")
        for gather in self.gathers:
            gather.wait_until_ready().stop()
        self.written = len(self.rig.read(self.rig.settings.topic))
        wait_for(self._has_read_everything, "the service to read it all", pause=0.5)

    def _account_of_stages(self):
        """How many events each stage has, which tells whether the rig, gather or serve lost one."""
        sources = [record for topic in self.log.topics.values() for record in self.rig.read(topic)]
        decoder = Decoder()
        gathered = {decoder.decode(r).time for r in self.rig.read(self.rig.settings.topic)}
        missing = [(n, event) for n, event in enumerate(self.events) if event[2] not in gathered]
        return (
            f"Of {len(self.events):,} events, the sources have {len(sources):,} and gather's topic "
            f"{len(gathered):,}. It lacks these, by their place: {missing[:10]}"
        )

    def _has_read_everything(self):
        last = self.rig.read(self.rig.settings.snapshot_topic)[-1]
        return sum(at[-1] for at in Positions.of(last).partitions.values()) == self.written

    def _new_gather(self):
        session = f"session.timeout.ms={SESSION_SECONDS * 1000}"
        return self.rig.start("gather", self.log.file, "--port", 0, "-X", session)

    def _working(self):
        def working():
            return next((g for g in self.gathers if g.metric("livemap_gather_working")), None)

        return wait_for(working, "a gather at work")

    def _sending(self):
        """The working instance, at a random moment soon after it has sent something."""
        victim, deadline = self._working(), time.monotonic() + _SENDING_SECONDS
        before = victim.metric("livemap_gather_events_total")
        while (
            victim.metric("livemap_gather_events_total") == before and time.monotonic() < deadline
        ):
            time.sleep(0.05)
        time.sleep(self.chance.uniform(0, 1))
        return victim

    def kill_gather(self):
        victim = self._sending()
        victim.kill()
        self.gathers[self.gathers.index(victim)] = self._new_gather()

    def stop_gather(self):
        victim = self._sending()
        victim.stop()
        self.gathers[self.gathers.index(victim)] = self._new_gather()

    def kill_both_gathers(self):
        self._sending()
        for victim in self.gathers:
            victim.kill()
        self.gathers = [self._new_gather(), self._new_gather()]

    def freeze_gather(self):
        """Until the other has taken over and sent more; it then wakes with what it had queued."""
        victim = self._sending()
        victim.popen.send_signal(signal.SIGSTOP)
        self.gathers.remove(victim)
        self._sending()
        victim.popen.send_signal(signal.SIGCONT)
        self.gathers.append(victim)
        wait_for(lambda: sum(g.metric("livemap_gather_working") for g in self.gathers) == 1, "one")
