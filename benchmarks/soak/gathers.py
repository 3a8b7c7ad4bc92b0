"""Faults against gather, which stands in front of the service."""

import signal
import time

from tests.support.fleet import Fleet
from tests.support.processes import wait_for
from tests.support.rig import SESSION_SECONDS

_SENDING_SECONDS = 4
_UNUSED_SOURCE = '\n[[source]]\ntopic = "{topic}"\n'


class GatheringFleet(Fleet):
    """The service's faults, and those of two instances of gather."""

    def start_gathers(self, sources):
        self._sources = sources
        self.gathers = [self._new_gather(), self._new_gather()]

    def stop_gathers(self):
        """Once they have sent everything."""
        wait_for(lambda: not self._working().metric("livemap_gather_lag_records"), "no lag")
        for gather in self.gathers:
            gather.wait_until_ready().stop()

    def _new_gather(self):
        session = f"session.timeout.ms={SESSION_SECONDS * 1000}"
        return self.rig.start("gather", self._sources, "--port", 0, "-X", session)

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

    def edit_sources(self):
        """Add a topic to the file, which only gathers that start anew read."""
        name = f"{self.rig.settings.name}-unused-{self.done['edit_sources']}"
        with self._sources.open("a") as file:
            file.write(_UNUSED_SOURCE.format(topic=self.rig.create_topic(name, 1).name))
        self.kill_both_gathers()

    def freeze_gather(self):
        """Until the other has taken over and sent more; it then wakes with what it had queued."""
        victim = self._sending()
        victim.popen.send_signal(signal.SIGSTOP)
        self.gathers.remove(victim)
        self._sending()
        victim.popen.send_signal(signal.SIGCONT)
        self.gathers.append(victim)
        wait_for(lambda: sum(g.metric("livemap_gather_working") for g in self.gathers) == 1, "one")
