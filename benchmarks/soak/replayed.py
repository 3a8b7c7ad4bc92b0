"""A real log through gather and every fault, against an undisturbed run."""

from benchmarks.gathered_log import GatheredLog, without_ties
from benchmarks.soak.gathers import GatheringFleet
from benchmarks.soak.stages import account_of_stages
from livemap.stream.output.positions import Positions
from tests.support.chaos import Chaos
from tests.support.processes import wait_for

DROPPERS = ["producer", "gather"]


class ReplayedRun(Chaos, GatheringFleet):
    """With `drop`, that stage loses one event, which the run must notice."""

    def __init__(self, rig, events, mining, seed, broker, drop=None):
        super().__init__(rig, without_ties(events), mining, seed, broker)
        self.log = GatheredLog(rig, self.events)
        self._unsent = self.events[1] if drop == "producer" else None
        if drop == "gather":
            self.log.leave_out(self.events)
        self.start_gathers(self.log.file)
        self._written = 0

    def tally(self):
        return super().tally() | {"events that gather sent again": self._written - len(self.events)}

    def send(self, events):
        self.log.send((event for event in events if event is not self._unsent), step_by_step=True)

    def _drain(self):
        """Until all that was sent twice has been read too."""
        try:
            super()._drain()
        except TimeoutError as error:
            times, topics = [event[2] for event in self.events], self.log.topics.values()
            error.add_note(account_of_stages(self.rig, topics, times, lambda event: event.time))
            raise
        self.stop_gathers()
        self._written = len(self.rig.read(self.rig.settings.topic))
        wait_for(self._has_read_everything, "the service to read it all", pause=0.5)

    def _has_read_everything(self):
        last = self.rig.read(self.rig.settings.snapshot_topic)[-1]
        return sum(at[-1] for at in Positions.of(last).partitions.values()) == self._written
