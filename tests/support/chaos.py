"""Faults under load, and the promise that must hold through them."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from livemap.stream.output.live_map import sum_shards
from livemap.stream.output.shards import ShardBoard
from livemap.stream.output.subscribe import follow_snapshots, read_violations
from livemap.stream.watermark import is_final
from tests.releases.pinned import differences
from tests.support.deadlines import busy_deadlines
from tests.support.fleet import Fleet
from tests.support.maps import counts, true_counts
from tests.support.periods import assert_period, iso, random_periods, steps_of
from tests.support.processes import wait_for
from tests.support.rig import Rig
from tests.support.waiting import assert_waiting, longest_waiting


def _violation_ids(rig):
    """Of those that have not been withdrawn."""
    return {each["id"] for each in read_violations(rig.cluster, follow=False)}


def _final_sum(rig, events):
    """The watermark reaches idle partitions some seconds after the last event is counted."""

    def final_sum():
        board = ShardBoard()
        board.take(rig.read(rig.settings.shard_topic))
        shards = board.contents.shards
        return is_final(shards) and sum_shards(rig.settings.name, shards)

    rig.wait_for_snapshot(events=events)
    summed = wait_for(final_sum, "the watermark to reach every partition", pause=0.5)
    violated = sum(check.violated for check in summed.checks)
    try:
        wait_for(lambda: len(_violation_ids(rig)) == violated, "the violations", pause=0.5)
    except TimeoutError as error:
        sent = (record.value() for record in rig.read(rig.settings.violation_topic))
        (rig.folder / "violations.jsonl").write_bytes(b"\n".join(sent))
        error.add_note(f"The map counts {violated}, and {len(_violation_ids(rig))} stand.")
        raise
    return summed


class Chaos(Fleet):
    """Feeds `events` to instances of the service a part at a time, with a fault during each."""

    def __init__(self, rig, events, mining, seed, broker=None):
        self.mining = mining
        self.events = events[: len(events) * 9 // 10]  # so that some cases are left waiting
        rules = [
            *("--declare", "--declare-budget", 200, "--by", "first=activity"),
            *busy_deadlines(self.events, 2, kept=0.9),
        ]
        super().__init__(rig, [*mining, *rules], seed, broker)
        self.violations = set()
        self.seen = []
        """The events of every snapshot that a subscriber got, in order."""

    def run(self, faults):
        """Apply the faults by name, and check the promise."""
        self.add_instance().wait_until_ready()
        subscriber = threading.Thread(target=self._subscribe, daemon=True)
        subscriber.start()
        wait_for(lambda: self.seen, "the first snapshot")
        cuts = [len(self.events) * n // (len(faults) + 1) for n in range(len(faults) + 2)]
        for number, fault in enumerate([*faults, None]):
            part = self.events[cuts[number] : cuts[number + 1]]
            if fault is None:
                self.send(part)
                break
            over = threading.Event()
            with ThreadPoolExecutor(1) as thread:
                load = thread.submit(self.send, self._trickle(part, over))
                try:
                    self.apply(faults, number)
                finally:
                    over.set()
                load.result(120)
        self._drain()
        self._check(subscriber)

    def tally(self):
        return {"snapshots seen": len(self.seen), "violations": len(self.violations)}

    def send(self, events):
        self.rig.send(events)

    def _drain(self):
        self.rig.wait_for_snapshot(lambda snapshot: snapshot.events >= len(self.events))

    def _trickle(self, events, over):
        """Slowly enough to last through the fault, and the rest once it is over."""
        step = max(1, len(events) // 400)
        for start in range(0, len(events), step):
            yield from events[start : start + step]
            over.wait(0.05)

    def _subscribe(self):
        for snapshot in follow_snapshots(self.rig.cluster):
            self.seen.append(snapshot.events)
            if snapshot.events >= len(self.events):
                return

    def _check(self, subscriber):
        rig, total = self.rig, len(self.events)
        subscriber.join(60)
        assert self.seen[-1] == total
        assert self.seen == sorted(self.seen), self._account_of_going_back()
        final = self.instances[0].wait_until_ready()
        last = _final_sum(rig, total).to_dict()  # These snapshots are too small to hold checks.

        def whole_map():
            got = final.map()
            return (
                all(got[key] == last[key] for key in ("events", "checks", "stale_reports")) and got
            )

        disturbed = wait_for(whole_map, "every instance to have the whole map")
        listed = json.loads(final.get("/api/cases")[1])
        steps = steps_of(self.events)
        for since, until in random_periods(steps, 10):
            period = json.loads(final.get(f"/api/map?since={iso(since)}&until={iso(until)}")[1])
            assert_period(period, steps, since, until)
        for instance in self.instances:
            instance.wait_until_ready().stop()

        with Rig(rig.settings.brokers, rig.folder, rig.settings.topic) as calm:
            service = calm.serve(*self.flags)
            checks = _final_sum(calm, total).checks
            undisturbed = calm.wait_for_snapshot(events=total, checks=checks, stale_reports=[])
            wait_for(lambda: service.map() == undisturbed.to_dict(), "the same map over HTTP")
            assert listed == json.loads(service.get("/api/cases")[1])
            service.stop()
            self.violations = _violation_ids(rig)
            assert self.violations == _violation_ids(calm)
        assert len(self.violations) == sum(check.violated for check in undisturbed.checks) > 0
        assert_waiting(undisturbed, self.events)
        right = longest_waiting(self.events)[: len(listed["cases"])]
        assert (
            [case["since"] for case in listed["cases"]] == [case["since"] for case in right] != []
        )
        undisturbed = undisturbed.to_dict()
        undisturbed["name"] = rig.settings.name
        assert disturbed == undisturbed, list(differences(undisturbed, disturbed))[:20]
        assert disturbed["warnings"] == []
        if self.mining:
            assert disturbed["evictions"]["arcs"] > 0
        else:
            assert counts(disturbed) == true_counts(self.events)

    def _account_of_going_back(self):
        steps = [(before, after) for before, after in pairwise(self.seen) if after < before]
        stored = [(s.events, [w.code for w in s.warnings]) for s in self.rig.snapshots()]
        return f"snapshots went back {steps}; the topic holds {stored}"
