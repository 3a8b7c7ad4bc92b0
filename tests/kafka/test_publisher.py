"""A publisher that is frozen at the worst moments stays silent when it wakes."""

import signal
import subprocess

import pytest

SESSION = 3
# Publishes one snapshot, and freezes itself just before a step of the second.
PUBLISHER = f"""
import os, signal, sys, time
from livemap import Snapshot
from livemap.errors import Unavailable
from livemap import settings
from livemap.kafka import cluster, topics, writer
from livemap.stream.output import lease, positions, publisher
from livemap.wire.snapshots import as_json

brokers, topic, step = sys.argv[1:]
kafka = cluster.Cluster(settings.KafkaSettings(brokers=brokers))
kafka.connect()
held = lease.Lease(kafka.clock, {SESSION})
leader = publisher.Publisher(kafka, topics.describe(kafka, topic), as_json, held)

def publish(events):
    held.renew(time.monotonic())
    try:
        return leader.publish(Snapshot(events=events), positions.Positions(0, {{}}), "")
    except Unavailable:
        return False

def frozen(*args, **options):
    setattr(writer.Writer, step, original)
    print("freezing", flush=True)
    os.kill(os.getpid(), signal.SIGSTOP)
    return original(*args, **options)

while not publish(1):
    pass
original = getattr(writer.Writer, step)
setattr(writer.Writer, step, frozen)
publish(2)
while not publish(3):
    pass
os._exit(0)
"""


@pytest.mark.parametrize("step", ["send", "confirm"])
def test_a_snapshot_from_before_a_freeze_is_never_sent(rig, step):
    topic = rig.create_topic(rig.settings.snapshot_topic, 1).name
    process = rig.start_python("-c", PUBLISHER, rig.settings.brokers, topic, step)
    process.wait_for_log("freezing")
    with pytest.raises(subprocess.TimeoutExpired):
        process.popen.wait(SESSION)
    process.popen.send_signal(signal.SIGCONT)
    assert process.popen.wait(60) == 0
    assert {snapshot.events for snapshot in rig.snapshots()} == {1, 3}
