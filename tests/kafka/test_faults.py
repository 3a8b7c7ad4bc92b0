"""Whatever fails, the final map is that of an undisturbed run. benchmarks/soak.py runs more."""

import pytest

from livemap_cli.brokers.apache import free_port
from tests.support.brokers import apache_kafka
from tests.support.chaos import Chaos
from tests.support.maps import counts, some_log, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import livemap, wait_for
from tests.support.rig import Rig

pytestmark = WHEEL_ONLY
LOSSLESS, TIGHT = [], ["--policy", "lfu-da", "--budget", "25"]


@pytest.mark.parametrize("mining", [LOSSLESS, TIGHT], ids=["lossless", "tight"])
def test_kills_scaling_and_a_stale_owner(rig, mining):
    faults = ["kill_at_random", "kill_mid_checkpoint", "kill_mid_restore", "scale_to_three"]
    faults += ["kill_publisher", "freeze_publisher", "scale_to_one"]
    chaos = Chaos(rig, some_log("sepsis"), mining, seed=len(mining))
    chaos.run(faults)
    assert list(chaos.done) == faults


def test_a_broker_that_is_absent_at_the_start_and_restarted_under_load(tmp_path):
    broker = apache_kafka(tmp_path)
    with Rig(broker.address, tmp_path) as rig:
        early = rig.serve(*TIGHT, "--connect-timeout", "0")
        early.wait_for_log(f"cannot reach Kafka at {broker.address}")
        assert (early.get("/readyz")[0], early.get("/healthz")[0]) == (503, 200)
        with broker:
            early.wait_until_ready()
            broker.stop(kill=True)
            wait_for(lambda: early.get("/readyz")[0] == 503, "the outage to show")
            assert broker.address in early.get("/readyz")[1]
            assert early.get("/healthz")[0] == 200
            early.stop()
            broker.start()
            Chaos(rig, some_log("sepsis"), TIGHT, seed=1, broker=broker).run(["restart_broker"])


def test_more_instances_than_partitions_and_settings_that_differ(kafka, tmp_path):
    events = synthetic_events(3000)
    with Rig(kafka.address, tmp_path, partitions=2) as rig:
        rig.send(events)
        first, second = rig.serve(), rig.serve("--budget", "500")
        snapshot = rig.wait_for_snapshot(lambda s: s.warnings, events=len(events))
        assert "--budget is 10000 or 500" in snapshot.warnings[0].message
        for instance in (first, second):
            instance.wait_for_log("disagree on settings")

        spare = rig.serve("--policy", "lru").wait_until_ready()
        spare.wait_for_log("disagree on settings.*--policy is lfu or lru")
        assert spare.metric("livemap_owned_partitions") == 0
        assert counts(spare.map()) == true_counts(events)


@pytest.mark.parametrize("command", [["serve", "--port", 0], ["replay"], ["watch"], ["demo"]])
def test_an_unreachable_broker_is_named(command):
    address = f"127.0.0.1:{free_port()}"
    result = livemap(*command, "--brokers", address, "--connect-timeout", "100ms", status=1)
    assert f"error: cannot reach Kafka at {address}" in result.stderr
