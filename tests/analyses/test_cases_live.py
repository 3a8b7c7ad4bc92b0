"""The cases analysis in running instances, with no broker."""

import msgspec
import pytest

from tests.support.maps import SECOND, synthetic_events
from tests.support.simulation import EVENTS, Simulation
from tests.support.waiting import assert_waiting, longest_waiting

LOG = synthetic_events(1500)


def quiet_after(sim, age):
    """One case moves on after a minute, and then one arrives and nothing more does."""
    now = round(sim.kafka.clock.wall() - age) * SECOND
    sim.send([("1", "a", now - 60 * SECOND, False), ("1", "b", now, True), ("2", "a", now, False)])
    instance = sim.start()
    sim.run(5)
    return instance


@pytest.mark.parametrize(("age", "overdue"), [(0, 1), (86_400, 0)], ids=["live", "replayed"])
def test_waits_grow_in_a_silence_only_on_a_live_topic(age, overdue):
    sim = Simulation()
    instance = quiet_after(sim, age)
    published = len(sim.snapshots())
    sim.run(45)
    assert (sim.published().cases.overdue, len(sim.snapshots())) == (0, published)
    sim.run(15)
    assert (sim.published().cases.overdue, len(sim.snapshots())) == (overdue, published + overdue)
    instance.stop()
    successor = sim.start()
    sim.run(5)
    assert successor.map().cases.overdue == overdue


def test_a_case_is_not_overdue_while_its_next_event_may_be_unread():
    sim = Simulation()
    instance = quiet_after(sim, age=0)
    sim.kafka.unreadable.add(EVENTS)
    sim.send([("2", "b", round(sim.kafka.clock.wall()) * SECOND, True)])
    sim.run(90)
    assert (instance.map().cases.open, instance.map().cases.overdue) == (1, 0)


def test_a_shard_that_is_older_than_the_others_is_not_judged_by_their_clock():
    sim = Simulation()
    sim.send([("1", "a", 0, False), ("1", "b", 60 * SECOND, True), ("4", "a", 60 * SECOND, False)])
    first, second = sim.start(), sim.start()
    sim.run(8)
    assert second.parts.partitions.by_number[1].miner.taken() == 2
    assert first.parts.partitions.by_number[0].miner.taken() == 1
    sim.send([("2", "a", 60 * SECOND, False)])
    sim.run()
    second.frozen = True
    sim.send(
        [("2", "b", 61 * SECOND, True), ("4", "b", 61 * SECOND, True), ("5", "c", 10**9, False)]
    )
    before = len(sim.snapshots())
    for _ in range(100):
        sim.run(0.05)
        assert first.map().cases.overdue == 0
    assert {snapshot.cases.overdue for snapshot in sim.snapshots()[before:]} == {0}


def test_any_instance_answers_for_all_partitions():
    sim = Simulation(partitions=2)
    sim.send(LOG)
    instances = [sim.start(), sim.start(), sim.start(hide_case_ids=True)]
    sim.run(8)
    assert [instance.state.report.owned for instance in instances] == [1, 1, 0]
    assert_waiting(sim.published(), LOG)
    right = longest_waiting(LOG)[:100]
    for instance in instances[:2]:
        assert msgspec.to_builtins(instance.state.waiting_cases(None)) == right
    hidden = msgspec.to_builtins(instances[2].state.waiting_cases(None))
    assert hidden == [case | {"case_id": None} for case in right]


def test_a_part_of_the_partitions_never_passes_for_the_whole():
    sim = Simulation(partitions=2)
    sim.send(LOG)
    instance = sim.start()
    sim.start(case_analysis=False)
    sim.run(8)
    got = sim.published()
    assert (got.events, got.variants, got.activities[0].open) == (1500, None, None)
    assert ("--case-analysis" in got.warnings[0].message, instance.state.waiting_cases(None)) == (
        True,
        None,
    )
