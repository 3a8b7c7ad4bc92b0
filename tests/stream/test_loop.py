"""The loop, the worker and the lease, with no broker and no sleeping."""

import random

import pytest

from livemap.stream.output.lease import Lease
from tests.support.fake_kafka import FakeClock
from tests.support.maps import codes, counts, synthetic_events, true_counts
from tests.support.simulation import CHECKPOINTS, EVENTS, LETTERS, SNAPSHOTS, Simulation

LOG = synthetic_events(600)


def test_events_become_a_snapshot_and_an_idle_instance_writes_nothing(sim):
    sim.send(LOG)
    instance = sim.start()
    sim.run(35)
    assert (counts(sim.published()), instance.problem) == (true_counts(LOG), "")
    written = {name: len(sim.kafka.read(name)) for name in sim.kafka.topics}
    sim.run(100)
    assert {name: len(sim.kafka.read(name)) for name in sim.kafka.topics} == written


def test_a_changing_map_is_published_once_an_interval(sim):
    sim.start(snapshot_interval=5)
    sim.run(10)
    before = len(sim.snapshots())
    for event in LOG[:100]:
        sim.send([event])
        sim.run(0.2)
    elapsed = sim.kafka.clock.now() - 10
    assert len(sim.snapshots()) - before == pytest.approx(elapsed / 5, abs=1)


@pytest.mark.parametrize(
    ("cost", "lag", "snapshots"), [(0.1, 0, 12), (0.01, 10**6, 12), (0.1, 10**6, 6)]
)
def test_a_costly_map_is_published_less_often_while_far_behind(sim, cost, lag, snapshots):
    parts, clock = sim.start().parts, sim.kafka.clock
    sim.run(5)
    share = parts.shard_writer.share

    def slowly(*arguments):
        clock.seconds += cost
        return share(*arguments)

    parts.shard_writer.share, parts.worker.lags = slowly, lambda: {0: lag, 1: 0}
    before, end, events = len(sim.snapshots()), clock.now() + 12, iter(LOG)
    while clock.now() < end:
        sim.send([next(events)])
        sim.run(0.2)
    assert len(sim.snapshots()) - before == pytest.approx(snapshots, abs=1)


def test_a_change_left_from_one_interval_does_not_keep_every_later_one_waiting(sim):
    instance, clock = sim.start(), sim.kafka.clock
    sim.run(5)
    sim.run(1.3 - clock.wall() % 1)
    for number, event in enumerate(LOG[:8], 1):
        sim.send([event])
        sim.run(0.2)
        instance.state.live.stalled = True  # a change too late for this interval
        clock.seconds += 1.001 - clock.wall() % 1
        instance.parts.follower.step()  # before the loop has written the new interval's shards
        sim.run(0.4)
        assert sim.published().events == number


def test_a_stop_saves_and_publishes_whatever_the_intervals(sim):
    instance = sim.start(snapshot_interval=86_400, checkpoint_interval=86_400)
    sim.run()
    sim.send(LOG)
    sim.run(1)
    instance.stop()
    assert (sim.published().events, sim.kafka.members) == (600, [])
    for log in sim.kafka.topics[EVENTS].logs:
        log.delete_before(log.high)
    successor = sim.start()
    sim.run()
    assert (counts(successor.map()), codes(successor.map())) == (true_counts(LOG), [])


def test_a_handover_reads_nothing_twice(sim):
    sim.send(LOG[:300])
    first = sim.start()
    sim.run()
    second = sim.start()
    sim.run()
    sim.send(LOG[300:])
    sim.run()
    assert [instance.state.report.owned for instance in (first, second)] == [1, 1]
    assert first.state.report.totals["events"] + second.state.report.totals["events"] == 600
    assert counts(sim.published()) == counts(second.map()) == true_counts(LOG)


@pytest.mark.parametrize("seed", range(12))
def test_any_order_of_faults_gives_the_undisturbed_map(seed):
    chance, mining = random.Random(seed), {"policy": "lfu-da", "budget": 20, "case_timeout": 7200}
    calm, sim = Simulation(3), Simulation(3)
    calm.send(LOG)
    calm.start(**mining)
    calm.run(6)
    for start in range(0, len(LOG), 30):
        sim.send(LOG[start : start + 30])
        if len(sim.running) < 3:
            sim.start(checkpoint_interval=2, **mining)
        sim.run(chance.uniform(0.2, 3))
        victim, fault = chance.choice(sim.running), chance.choice(["kill", "stop", "freeze"])
        if fault == "freeze":
            victim.frozen = True
            sim.run(10)
            sim.kafka.expel(victim.member)
            sim.run(chance.uniform(0, 3))
            victim.frozen = False
            sim.run(0.1)
        else:
            getattr(victim, fault)()
    sim.start(**mining)
    sim.run(6)
    assert sim.published() == calm.published()
    seen = [snapshot.events for snapshot in sim.snapshots()]
    assert seen == sorted(seen)


def test_no_checkpoint_passes_a_dead_letter_and_mining_does_not_wait_for_one(sim):
    instance = sim.start(checkpoint_interval=1)
    sim.run()
    saved = len(sim.kafka.read(CHECKPOINTS))
    sim.kafka.unwritable.add(LETTERS)
    sim.kafka.append(EVENTS, None, b"bad")
    sim.send(LOG)
    sim.run(15)
    assert (sim.published().events, len(sim.kafka.read(CHECKPOINTS))) == (600, saved)
    assert LETTERS in instance.problem
    sim.kafka.unwritable.clear()
    sim.run()
    assert (len(sim.kafka.read(LETTERS)), instance.problem) == (1, "")
    assert len(sim.kafka.read(CHECKPOINTS)) > saved


def test_a_topic_that_is_recreated_in_a_silence_is_not_read_at_the_old_offsets(sim):
    sim.send(LOG[:100])
    instance = sim.start()
    sim.run()
    instance.frozen = True
    sim.run(1)
    sim.kafka.create(EVENTS, 2)
    sim.send(LOG[100:])
    instance.frozen = False
    sim.run()
    assert counts(sim.published()) == true_counts(LOG)
    assert codes(sim.published()) == ["topic_recreated"]


def test_a_lease_lasts_half_a_session_and_a_lapse_begins_a_new_term():
    clock = FakeClock()
    lease = Lease(clock, session=10)
    assert lease.term() is None
    lease.renew(heard=0)
    first = lease.term()
    clock.seconds = 4.9
    lease.renew(heard=4)
    clock.seconds = 8.9
    assert lease.term() == first is not None
    clock.seconds = 9
    assert lease.term() is None
    lease.renew(heard=3)  # an answer that was long on its way
    assert lease.term() is None
    lease.renew(heard=9)
    second = lease.term()
    lease.give_up(wait=True)
    assert lease.term() is None
    lease.renew(heard=9)
    assert len({first, second, lease.term(), None}) == 4


def test_a_snapshot_that_was_queued_before_a_freeze_is_not_sent(sim):
    instance = sim.start()
    sim.run()
    before = len(sim.snapshots())

    def freeze(topic):
        if topic == SNAPSHOTS:
            sim.kafka.clock.seconds += 10
            instance.frozen = True

    sim.kafka.on_produce = freeze
    sim.send(LOG)
    sim.run()
    assert (instance.frozen, len(sim.snapshots())) == (True, before)


def test_a_mistake_in_the_settings_is_logged_once(sim, caplog):
    sim.start(end_activity=["receive order"])
    for start in (0, 300):
        sim.send(LOG[start : start + 300])
        sim.run()
    assert caplog.text.count("Did you mean 'Receive order'?") == 1
