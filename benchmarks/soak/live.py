"""A healthy process through gather and every fault. It must raise nothing, and count exactly."""

import json
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from benchmarks.soak.gathers import GatheringFleet
from benchmarks.soak.shop import REGIONS, Shop
from benchmarks.soak.stages import account_of_stages
from livemap.stream.output.subscribe import follow_snapshots, read_violations
from tests.support.periods import micros
from tests.support.processes import wait_for

FLAGS = [
    *("--end-activity", "Ship", "--grace", "6s", "--case-timeout", "12s"),
    *("--event-id", "event_id", "--by", "region", "--by-number", "amount", "--declare"),
    *("--deadline", "Order -> Pay within 3s", "--deadline", "Pay -> Ship within 5s"),
    *("--deadline", "Order -> Ship within 1 working day", "--timezone", "Europe/Rome"),
]
"""The first two deadlines are shorter than most faults, and only a second longer than the steps."""
OF_THE_PIPELINE = {"gather_stalled", "state_unwritable", "settings_differ"}
"""Warnings that are true while a fault lasts. None may stay."""


def alarms(snapshot):
    """All that it says against the process."""
    found = {
        "warnings": [it for it in snapshot.warnings if it.code not in OF_THE_PIPELINE],
        "violated": [check.rule for check in snapshot.checks if check.violated],
        "backlogs": [activity.name for activity in snapshot.activities if activity.backlog],
        "segments' backlogs": [each for it in snapshot.segments for each in it.backlogs],
        "changes": snapshot.changes,
        "associations": snapshot.associations,
        "out of order": snapshot.late,
        "left out": snapshot.events
        and not ((snapshot.checks and snapshot.segments) or snapshot.stale_reports),
    }
    return {kind: raised for kind, raised in found.items() if raised}


class LiveRun(GatheringFleet):
    def __init__(self, rig, seed, broker):
        super().__init__(rig, FLAGS, seed, broker)
        self.limits = []  # A snapshot must have room for all that it could raise.
        self.shop = Shop(rig, seed)
        self._seen, self._watching = [], True

    def tally(self):
        return {
            "snapshots seen": len(self._seen),
            "live events": len(self.shop.steps),
            "late deliveries": self.shop.late,
            "repeated deliveries": self.shop.repeated,
        }

    def resend_lately(self):
        self.shop.resend()
        self.kill_gather()

    def run(self, faults):
        self.start_gathers(self.shop.file)
        self.add_instance().wait_until_ready()
        threading.Thread(target=self._subscribe, daemon=True).start()
        with ThreadPoolExecutor(1) as thread:
            selling = thread.submit(self.shop.run)
            try:
                wait_for(lambda: self._seen and self._seen[-1][0], "the first events")
                for number in range(len(faults)):
                    self.apply(faults, number)
                    time.sleep(self.chance.uniform(0, 2))
                    self._check_snapshots(faults[: number + 1])
                self._check_silence(faults)
                self._check_that_it_can_speak()
            finally:
                self.shop.close()
            selling.result(120)
        self._settle()
        self._check_counts()

    def _subscribe(self):
        for snapshot in follow_snapshots(self.rig.cluster):
            if not self._watching:
                return
            self._seen.append((snapshot.events, alarms(snapshot), time.strftime("%X")))

    def _check_snapshots(self, faults):
        """A run ends at its first alarm, with what tells the service's fault from the relay's."""
        raised = [seen for seen in self._seen if seen[1]]
        assert not raised, (
            f"{len(raised)} snapshots raised something, first {raised[:3]}. The last faults were "
            f"{faults[-3:]}, and the shop's last stalls {list(self.shop.stalls)}"
        )

    def _check_silence(self, faults):
        so_far = len(self.shop.steps)
        wait_for(lambda: self._seen[-1][0] >= so_far, "the map to catch up")
        self._watching = False
        self._check_snapshots(faults)
        assert all(before[0] <= after[0] for before, after in pairwise(self._seen))
        assert [record.value() for record in self.rig.read(self.rig.settings.violation_topic)] == []

    def _check_that_it_can_speak(self):
        self.shop.forget_an_order()
        found = wait_for(
            lambda: [*read_violations(self.rig.cluster, follow=False)], "a violation", pause=1
        )
        assert {violation["case_id"] for violation in found} == {self.shop.forgotten}

    def _check_counts(self):
        steps = self.shop.steps

        def is_whole(snapshot):
            return snapshot.events + snapshot.waiting == len(steps)

        try:
            self.rig.wait_for_snapshot(is_whole, duplicates=self.shop.repeated, warnings=[])
        except TimeoutError as error:
            ids, topics = [(step.order, step.step) for step in steps], self.shop.topics.values()
            error.add_note(account_of_stages(self.rig, topics, ids, _identity))
            raise
        orders = defaultdict(list)
        for step in steps:
            orders[step.order].append(step)
        wait_for(lambda: self._arcs("") == _arcs(orders.values()), "the right arcs", pause=1)
        for region in REGIONS:
            right = _arcs(order for order in orders.values() if order[0].region == region)
            assert self._arcs(f"segment=region={region}") == right
        for order in self.chance.sample([it for it in orders.values() if len(it) == 4], 20):
            [found] = self._ask(f"/api/cases?case={order[0].order}")["cases"]
            assert found["attributes"]["region"] == order[0].region
            assert [it["activity"] for it in found["steps"]] == [step.step for step in order]
            for shown, step in zip(found["steps"], order, strict=True):
                assert abs(micros(shown["at"]) - step.at) <= 1000

    def _arcs(self, query):
        arcs = self._ask(f"/api/map?{query}")["arcs"]
        return {(arc["source"], arc["target"]): arc["count"] for arc in arcs}

    def _ask(self, path):
        status, body = self.chance.choice(self.instances).wait_until_ready().get(path)
        assert status == 200, body
        return json.loads(body)


def _identity(event):
    return event.case_id.decode(), event.activity


def _arcs(orders):
    return Counter(arc for order in orders for arc in pairwise(step.step for step in order))
