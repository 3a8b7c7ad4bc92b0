"""However long its work takes, an instance goes on publishing, and says why it is slow."""

from functools import partial
from itertools import islice, pairwise

import pytest

from livemap.kafka.turn import Turn
from livemap.stream.state import checkpointer, checkpoints
from tests.support.fake_kafka import FakeClock
from tests.support.maps import counts, synthetic_events, true_counts
from tests.support.records import slow_to_read
from tests.support.simulation import EVENTS, SNAPSHOTS, Simulation

LOG = synthetic_events(600)


def taking(seconds, clock, work):
    def slowly(*arguments, **options):
        clock.seconds += seconds
        return work(*arguments, **options)

    return slowly


def longest_gap(sim):
    times = [record.timestamp()[1] / 1000 for record in sim.kafka.read(SNAPSHOTS)]
    return max(after - before for before, after in pairwise(times))


@pytest.mark.parametrize(("value", "admitted"), [(None, 16), (b"x" * 60, 16), (b"x" * 171_000, 1)])
def test_a_turn_ends_within_a_few_small_records_or_one_large_one(value, admitted):
    clock = FakeClock()
    turn, count = Turn(clock.now), 0
    clock.seconds += 1
    while turn.admits(value):
        count += 1
    assert count == admitted


def test_a_backlog_of_slow_records_does_not_hold_up_snapshots(sim, monkeypatch):
    instance = sim.start()
    sim.run(1)
    slow_to_read(monkeypatch, sim.kafka.clock, EVENTS, 0.02)
    sim.send(LOG)
    while sim.published().events < len(LOG):
        sim.run(0.5)
        assert instance.problem == ""
    assert counts(sim.published()) == true_counts(LOG)
    assert longest_gap(sim) < 2.5


def test_checkpoints_are_taken_one_at_a_time_between_snapshots(monkeypatch):
    sim, events = Simulation(partitions=4), iter(LOG)
    instance, clock = sim.start(checkpoint_interval=5), sim.kafka.clock
    sim.run(1)
    monkeypatch.setattr(checkpoints, "split", taking(1, clock, checkpoints.split))
    monkeypatch.setattr(checkpointer, "Turn", partial(Turn, seconds=0))
    while clock.now() < 40:
        sim.send(islice(events, 4))
        sim.run(0.3)
    assert instance.state.report.totals["checkpoints"] >= 12
    assert longest_gap(sim) < 3.5
    assert instance.state.seconds_since(instance.state.report.saved_at) < 25


def test_a_long_restore_does_not_stop_the_other_partitions(monkeypatch):
    sim, events = Simulation(partitions=8), iter(LOG)
    sim.send(islice(events, 200))
    first, second, clock = sim.start(), sim.start(), sim.kafka.clock
    sim.run(5)
    second.stop()
    seen = []

    def furthest(*arguments):
        sim.send(islice(events, 100))
        clock.sleep(1)
        seen.append(first.parts.board.contents.shards[0].summary.events)
        return find(*arguments)

    find = checkpoints.furthest
    monkeypatch.setattr(checkpoints, "furthest", furthest)
    sim.run(10)
    assert len(set(seen)) > 2
    assert counts(sim.published()) == true_counts(LOG)
