"""History in running instances, and the updates that keep their shards small."""

from livemap import HistoryAnalysis, Miner
from livemap.mining.periods import of_period
from livemap.stream.output.shards import ShardBoard, shard_records
from livemap.stream.state.partition import Partition
from livemap.wire.updates import ShardUpdate, as_update
from tests.stream.test_shards import progress
from tests.support.drifts import orders
from tests.support.periods import assert_period, iso, random_periods, steps_of
from tests.support.records import FakeRecord
from tests.support.simulation import SHARDS

EVENTS = orders(hours=10)


def test_any_instance_has_exact_periods_and_the_change_through_a_kill(sim):
    sim.send(EVENTS[:-40])
    first, second = sim.start(), sim.start()
    sim.run(8)
    for start in range(-40, -10, 10):
        sim.send(EVENTS[start : start + 10])
        sim.run(2)
    assert any(b"+" in record.key() for record in sim.kafka.read(SHARDS))
    first.kill()
    sim.send(EVENTS[-10:])
    third, steps = sim.start(), steps_of(EVENTS)
    sim.run(12)
    for instance in (second, third):
        for since, until in random_periods(steps, 3):
            got = of_period(*instance.state.history(), iso(since), iso(until))
            assert_period(got.to_dict(), steps, since, until)
    assert [change.arcs[0].kind for change in sim.published().changes] == ["slower"]


def shards_at(*offsets):
    miner, done = Miner(analyses=[HistoryAnalysis()]), 0
    for offset in offsets:
        miner.observe_many(EVENTS[done:offset])
        done = offset
        yield Partition(miner, progress(offset=offset)).shard({})


def records(shard):
    return [FakeRecord(value, key) for key, value in shard_records(shard, 2000)]


def board_of(*batches):
    board = ShardBoard()
    for batch in batches:
        board.take(batch)
    return board.contents


def test_an_update_counts_only_on_top_of_its_own_whole_shard():
    older, base, newer = shards_at(5990, 6000, 6003)
    update = as_update(newer, board_of(records(base)).bases[0])
    assert isinstance(update, ShardUpdate)
    assert len(records(update)) * 4 < len(records(newer))

    for batches in ([records(base), records(update)], [records(base) + records(update)]):
        assert board_of(*batches)[1:3] == ({0: newer}, frozenset())
    # A stale owner has replaced the base, wholly or in part: the owner must write all again.
    for stale in (records(older), records(older)[:1]):
        assert board_of(records(base), stale, records(update))[1:3] == ({0: base}, {0})
    assert board_of(records(older) + records(update))[1:3] == ({0: older}, {0})
    assert board_of(records(update))[1:3] == ({}, {0})
