"""Shards, checkpoints and the publisher's guard, driven with bytes and no broker."""

from itertools import chain, permutations

import pytest

from livemap import Miner
from livemap.errors import Unavailable
from livemap.kafka.reader import Watermarks
from livemap.kafka.topics import Topic
from livemap.messages.decoder import Decoder
from livemap.messages.fields import Fields
from livemap.stream.input.batches import BatchProcessor
from livemap.stream.input.keys import holds_case_id
from livemap.stream.output.live_map import sum_shards
from livemap.stream.output.positions import Positions
from livemap.stream.output.shards import ShardBoard, shard_records
from livemap.stream.state.checkpoints import checkpoint_key, collect, furthest
from livemap.stream.state.partition import Partition
from livemap.stream.state.resume import bump_epoch_if_unreachable, reconcile
from livemap.wire.chunks import encode_chunk, split
from livemap.wire.json_event import encode_json_event
from livemap.wire.stored import Progress
from tests.support.maps import synthetic_events
from tests.support.records import FakeRecord

RECORDS = [
    FakeRecord(encode_json_event(case, activity, time, None, end), case.encode(), offset=offset)
    for offset, (case, activity, time, end) in enumerate(synthetic_events(300))
]
TOPIC = Topic("events", "id", 2)


def progress(**fields):
    return Progress(
        **{"topic": "events", "topic_id": "id", "partition": 0, "partitions": 2} | fields
    )


def feed(partition, batch, reject=pytest.fail, fields=None):
    BatchProcessor(Decoder(fields), reject).process(batch, {0: partition}, pytest.fail, 0)
    return partition


def upto(offset):
    return feed(Partition(Miner("lfu-da", 20), progress()), RECORDS[:offset])


def shard_at(offset):
    return [FakeRecord(value, key) for key, value in shard_records(upto(offset).shard({}), 300)]


def checkpoint_at(offset):
    chunks = split(upto(offset).checkpoint(), 300)
    return [FakeRecord(encode_chunk(chunk), checkpoint_key(0, chunk)) for chunk in chunks]


def test_batch_borders_and_repeats_change_nothing():
    partition = upto(7)
    for batch in (RECORDS[3:100], [], RECORDS[100:], RECORDS[:50]):
        feed(partition, batch)
    assert partition.checkpoint() == upto(300).checkpoint()


def test_a_batch_can_be_given_again_after_a_full_queue():
    answers = [Unavailable("full"), None]

    def reject(record, reason):
        if answer := answers.pop(0):
            raise answer

    batch = [RECORDS[0], FakeRecord(b"bad", offset=1), FakeRecord(None, offset=2), RECORDS[3]]
    partition = upto(0)
    with pytest.raises(Unavailable):
        feed(partition, batch, reject)
    assert partition.offset == 1
    feed(partition, batch, reject)
    assert partition.progress() == progress(offset=4, rejected=1, skipped=1)
    assert partition.miner.taken() == 2


@pytest.mark.parametrize(
    ("key", "case_id", "holds"),
    [
        *[(key, "7", True) for key in (b"7", b'{"id":7}', b"order-7", b"ORD7", b"Struct{id=7}")],
        *[(key, "7", False) for key in (None, b"", b"x", b"customer-17", b"70", b'{"id":177}')],
        (b'{"shop":17,"id":7}', "7", True),
        (b"annabel", "anna", False),
        ("Müller".encode(), "Müller", True),
        (b"\0\0\0\0\1H" + b"a" * 36, "a" * 36, True),
    ],
)
def test_a_key_must_hold_the_whole_case_id(key, case_id, holds):
    assert holds_case_id(key, case_id.encode()) == holds
    record = FakeRecord(encode_json_event(case_id, "a", 0, None, False), key)
    assert feed(upto(0), [record]).progress().unkeyed == (not holds)


@pytest.mark.parametrize("order", list(permutations([100, 200, 300])))
@pytest.mark.parametrize("together", [True, False])
def test_the_furthest_shard_wins_and_is_written_again_after_a_stale_one(order, together):
    board, batches = ShardBoard(), [shard_at(offset) for offset in order]
    for batch in [chain(*batches)] if together else batches:
        board.take(batch)
    assert board.contents.shards == {0: upto(300).shard({})}
    assert not board.contents.needs_sharing(upto(200).progress(), {}, False)
    assert board.contents.needs_sharing(upto(300).progress(), {}, False) == (order[-1] != 300)
    assert board.contents.needs_sharing(upto(300).progress(), {"--budget": "5"}, False)


def test_a_half_written_or_damaged_shard_is_passed_over_and_a_deletion_clears():
    board = ShardBoard()
    board.take([*shard_at(100), *shard_at(200)[:-1], FakeRecord(b"junk", b"0/0"), FakeRecord(b"")])
    assert board.contents.shards[0].progress.offset == 100
    board.take([*shard_at(300), FakeRecord(None, b"0/0")])
    assert board.contents.shards == {}


def test_the_furthest_whole_checkpoint_wins_over_a_stale_owners():
    deleted = [FakeRecord(None, record.key()) for record in checkpoint_at(250)]
    records = [*checkpoint_at(250), *checkpoint_at(200), *checkpoint_at(300)[1:], *deleted]
    found = collect([*records, *checkpoint_at(100)], {0, 1})
    assert furthest(0, found[0], generation=0) == upto(200).checkpoint()
    assert [saved.position.offset for saved in found[0]] == [100, 200, 300]


def test_a_checkpoint_that_was_once_cut_finer_is_still_whole():
    finer = split(upto(300).checkpoint(), 100)
    records = [FakeRecord(encode_chunk(chunk), checkpoint_key(0, chunk)) for chunk in finer]
    found = collect([*records, *checkpoint_at(300)], {0})
    assert furthest(0, found[0], generation=0) == upto(300).checkpoint()


@pytest.mark.parametrize(
    ("published", "short"),
    [
        ({0: ("id", 0, 100)}, []),
        ({0: ("id", 0, 101)}, [0]),
        ({0: ("id", 0, 50), 1: ("id", 0, 1)}, [1]),
        ({0: ("an earlier topic", 0, 999)}, []),
    ],
)
def test_a_snapshot_waits_for_what_the_last_one_held(published, short):
    assert (
        Positions.of_shards({0: upto(100).shard({})}).behind(Positions(0, published), "id") == short
    )


@pytest.mark.parametrize(
    ("topic", "low", "high", "changes"),
    [
        (TOPIC, 50, 50, {}),
        (TOPIC, 60, 90, {"offset": 60, "gaps": 1, "missed": 10}),
        (TOPIC, 0, 40, {"offset": 40, "gaps": 1, "epoch": 1}),
        (TOPIC._replace(id="new"), 0, 90, {"offset": 0, "gaps": 1, "epoch": 1, "topic_id": "new"}),
        (TOPIC._replace(id=""), 0, 40, {"offset": 0, "gaps": 1, "epoch": 1, "topic_id": ""}),
        (TOPIC._replace(partitions=3), 0, 90, {"partitions": 3, "repartitioned": True}),
    ],
    ids=["same", "retention", "truncated", "re-created", "no ids", "more partitions"],
)
def test_resuming_on_a_changed_topic(topic, low, high, changes, caplog):
    assert reconcile(progress(offset=50), topic, Watermarks(low, high)) == progress(
        **{"offset": 50} | changes
    )
    assert bool(caplog.records) == bool(changes)


@pytest.mark.parametrize(
    ("shard", "epoch"),
    [
        ({"offset": 90}, 0),
        ({"offset": 91}, 1),
        ({"offset": 60, "epoch": 1}, 1),
        ({"offset": 60, "epoch": 1, "topic_id": "one in between"}, 2),
    ],
)
def test_a_restored_partition_can_always_pass_its_furthest_shard(shard, epoch):
    resumed = bump_epoch_if_unreachable(progress(offset=50), progress(**shard), TOPIC, 90)
    assert resumed == progress(offset=50, epoch=epoch, gaps=epoch)


def test_a_binary_key_holds_the_case_id_that_it_gives():
    record = FakeRecord(RECORDS[0].value(), b"\0\0\xff")
    partition = feed(upto(0), [record], fields=Fields(case="@key"))
    assert (partition.miner.taken(), partition.progress().unkeyed) == (1, 0)


def test_shards_of_different_maps_are_named():
    other = Partition(Miner("lfu-da", 20), progress(partition=1, topic="other"))
    (warning,) = sum_shards("map", {0: upto(9).shard({}), 1: other.shard({})}).warnings
    assert (warning.code, "--topic other" in warning.message) == ("maps_mixed", True)
