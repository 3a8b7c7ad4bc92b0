"""However long its work takes, an instance goes on publishing, and says why it is slow."""

from functools import partial
from itertools import islice, pairwise

import pytest

from livemap.kafka.turn import Turn
from livemap.stream.state import checkpointer, checkpoints
from tests.support.fake_kafka import FakeClock
from tests.support.maps import codes, counts, synthetic_events, true_counts
from tests.support.records import slow_to_read
from tests.support.simulation import EVENTS, SHARDS, SNAPSHOTS, Simulation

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


def in_a_long_turn(sim, seconds):
    """Only the other threads run."""
    end = sim.kafka.clock.now() + seconds
    while sim.kafka.clock.now() < end:
        sim.kafka.clock.sleep(0.1)


def test_an_instance_whose_turns_outlast_its_session_goes_on_publishing(sim):
    instance = sim.start()
    sim.run()
    for end in range(100, 700, 100):
        sim.send(LOG[end - 100 : end])
        for _ in range(3):
            instance.turn()
            in_a_long_turn(sim, 8)
            assert instance.problem == "" or "overloaded" in instance.problem
        assert (sim.published().events, codes(sim.published())) == (end, [])


@pytest.mark.parametrize("fault", ["expelled", "no coordinator", "stuck"])
def test_a_lease_is_not_kept_for_a_loop_that_may_have_lost_its_partition(sim, fault):
    instance = sim.start()
    sim.run()
    in_a_long_turn(sim, 5)
    assert instance.parts.lease.term() is not None
    if fault == "expelled":
        sim.kafka.expel(instance.member)
    sim.kafka.coordinator_answers = fault != "no coordinator"
    in_a_long_turn(sim, 150 if fault == "stuck" else 3.5)
    assert instance.parts.lease.term() is None


def test_a_commit_that_is_answered_after_a_handover_gives_no_lease(sim):
    first = sim.start()
    sim.run()

    def commit(offsets, asynchronous):
        sim.kafka.expel(first.member)
        first.member.poll(0)
        return offsets

    first.member.commit = commit
    sim.kafka.clock.seconds += 2
    first.loop.keep_lease()
    assert first.parts.lease.term() is None


@pytest.mark.parametrize("starved", ["process", "follower"])
def test_a_starved_instance_blames_itself_and_the_map_has_no_warning(sim, starved):
    instance, clock = sim.start(checkpoint_interval=1), sim.kafka.clock
    sim.run()
    problems = set()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(instance.parts.follower, "step", lambda: None)
        for event in LOG[:20]:
            sim.send([event])
            if starved == "process":
                instance.turn()
                clock.seconds += 15  # Nor does Kafka's client get to run.
                instance.turn()
            sim.run(1)
            problems.add(instance.problem.partition(",")[0])
    assert problems - {""} == {"this instance is overloaded"}
    sim.run()
    assert (instance.problem, sim.published().events) == ("", 20)
    assert [codes(snapshot) for snapshot in sim.snapshots() if snapshot.warnings] == []


def test_shards_that_are_written_and_cannot_be_read_are_named_as_that(sim):
    instance = sim.start()
    sim.run()
    sim.kafka.unreadable.add(SHARDS)
    sim.send(LOG)
    sim.run(13)
    assert f"do not come back from {SHARDS}" in instance.problem
