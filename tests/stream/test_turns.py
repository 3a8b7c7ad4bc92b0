"""However long its work takes, an instance goes on publishing, and says why it is slow."""

from itertools import pairwise

import pytest

from livemap.kafka.turn import Turn
from tests.support.fake_kafka import FakeClock
from tests.support.maps import counts, synthetic_events, true_counts
from tests.support.records import slow_to_read
from tests.support.simulation import EVENTS, SNAPSHOTS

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
