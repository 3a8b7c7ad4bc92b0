"""The mishaps that only real brokers can show. tests/stream/test_mishaps.py has their variants."""

import signal

import pytest

from tests.support.maps import codes, counts, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.rig import Rig

pytestmark = WHEEL_ONLY
EVENTS = synthetic_events(600)


@pytest.fixture
def rig(kafka, tmp_path):
    with Rig(kafka.address, tmp_path, partitions=1) as rig:
        yield rig


def test_input_that_was_compacted_while_the_service_was_down(rig):
    eager = {"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"}
    topic = rig.create_topic(config=eager).name
    rig.send(EVENTS[:1])
    service = rig.serve()
    assert codes(rig.wait_for_snapshot(events=1, accuracy_floor=1)) == ["input_compacted"]
    service.stop()
    rig.send(EVENTS[1:300])

    def compacted():
        rig.send([("closes the segment", "a", EVENTS[299][2], False)])
        return len(rig.read(topic)) < 300

    wait_for(compacted, "compaction", pause=0.2)
    service = rig.serve()
    snapshot = rig.wait_for_snapshot(lambda s: s.events > 1)
    assert (codes(snapshot), snapshot.accuracy_floor) == (["input_compacted"], 0)
    service.wait_for_log("The input topic is compacted")
    assert service.metric("livemap_map_warning", code="input_compacted") == 1


def test_of_two_maps_that_start_together_under_one_name_one_is_refused(kafka, rig):
    other = Rig(kafka.address, rig.folder, partitions=1)
    rig.send(EVENTS[:200])
    other.send(EVENTS)
    kafka.send_signal(signal.SIGSTOP)  # so that neither has a head start
    try:
        first, second = rig.serve(), rig.serve("--topic", other.settings.topic)
        for instance in (first, second):
            instance.wait_for_log("the live map is at")
    finally:
        kafka.send_signal(signal.SIGCONT)
    wait_for(lambda: not (first.alive and second.alive), "one to give way", 30)
    refused, events = (second, EVENTS[:200]) if first.alive else (first, EVENTS)
    assert (refused.popen.returncode, "another --name" in refused.log) == (1, True)
    snapshot = rig.wait_for_snapshot(lambda s: s.events)
    assert (counts(snapshot), codes(snapshot)) == (true_counts(events), [])


def test_a_reset_stands_when_a_paused_instance_wakes(rig):
    rig.send(EVENTS[:300])
    paused = rig.serve("--checkpoint-interval", "100ms")
    rig.wait_for_snapshot(events=300)
    paused.popen.send_signal(signal.SIGSTOP)
    name, admin = rig.settings.name, rig.cluster.admin
    wait_for(lambda: not admin.describe_consumer_groups([name])[name].result(30).members, "expiry")
    rig.run("reset", "--yes", "--events")
    since_reset = len(rig.snapshots())
    rig.send(EVENTS[300:400])
    paused.popen.send_signal(signal.SIGCONT)
    rig.wait_for_snapshot(lambda s: s.events)
    paused.stop()
    assert {snapshot.events for snapshot in rig.snapshots()[since_reset:]} <= {0, 100}
    assert (rig.snapshots()[-1].events, codes(rig.snapshots()[-1])) == (100, [])
