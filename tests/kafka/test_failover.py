"""One of three brokers dies. benchmarks/soak.py also freezes them, and restarts them in turn."""

from tests.support.brokers import ThreeBrokers
from tests.support.maps import counts, synthetic_events, true_counts
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.rig import Rig

pytestmark = WHEEL_ONLY
EVENTS = synthetic_events(3000)


def test_a_map_comes_through_exactly_and_one_whose_state_needs_every_broker_says_so(tmp_path):
    with (
        ThreeBrokers(tmp_path) as cluster,
        Rig(cluster.address, tmp_path) as rig,
        Rig(cluster.address, tmp_path, rig.settings.topic) as strict,
    ):
        rig.send(EVENTS[:1000])
        for name in strict.state_topics:
            strict.create_topic(name, 1, {"cleanup.policy": "compact", "min.insync.replicas": "3"})
        # It must learn of new leaders by asking, and not because the old ones expire.
        service = rig.serve("--checkpoint-interval", "200ms", "-X", "metadata.max.age.ms=900000")
        stalled = strict.serve()
        for each in (rig, strict):
            each.wait_for_snapshot(events=1000)

        node = cluster.leader(rig.settings.topic)
        rig.send(EVENTS[1000:2000])
        cluster.brokers[node].stop(kill=True)
        rig.send(EVENTS[2000:])
        assert counts(rig.wait_for_snapshot(events=3000, warnings=[])) == true_counts(EVENTS)
        seen = [snapshot.events for snapshot in rig.snapshots()]
        assert seen == sorted(seen)

        wait_for(lambda: "min.insync.replicas" in stalled.get("/readyz")[1], "the reason", 60)
        stalled.wait_for_log("cannot write its state")
        assert (stalled.get("/readyz")[0], stalled.metric("livemap_ready")) == (503, 0)
        assert [warning["code"] for warning in stalled.map()["warnings"]] == ["state_unwritable"]
        for name in strict.state_topics:
            strict.configure(name, {"min.insync.replicas": "2"})
        assert counts(strict.wait_for_snapshot(events=3000, warnings=[])) == true_counts(EVENTS)
        for instance in (service, stalled):
            instance.wait_until_ready()
