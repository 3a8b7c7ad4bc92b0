"""Shards, checkpoints and the publisher's guard, driven with bytes and no broker."""

from itertools import chain, permutations

import pytest

from livemap import Miner
from livemap.errors import Unavailable
from livemap.kafka.topics import Topic
from livemap.stream.checkpoints import checkpoint_key, collect, furthest
from livemap.stream.combine import combine
from livemap.stream.intake import Intake, Partition
from livemap.stream.publisher import behind
from livemap.stream.resume import able_to_pass, first_progress, reconcile
from livemap.stream.shards import ShardBoard, shard_records
from livemap.wire.chunks import encode_chunk, split
from livemap.wire.decoder import Decoder
from livemap.wire.fields import Fields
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


def fed(*batches, reject=None):
    intake = Intake(Decoder(), reject or (lambda record, reason: None))
    intake.partitions[0] = Partition(Miner("lfu-da", 20), progress())
    for batch in batches:
        intake.take(batch, pytest.fail)
    return intake


def upto(offset):
    return fed(RECORDS[:offset]).partitions[0]


def shard_at(offset):
    return [FakeRecord(value, key) for key, value in shard_records(upto(offset).shard({}), 300)]


def checkpoint_at(offset):
    chunks = split(upto(offset).checkpoint(), 300)
    return [FakeRecord(encode_chunk(chunk), checkpoint_key(0, chunk)) for chunk in chunks]


def test_batch_borders_and_repeats_change_nothing():
    pieces = fed(RECORDS[:7], RECORDS[3:100], [], RECORDS[100:], RECORDS[:50])
    assert pieces.partitions[0].checkpoint() == upto(300).checkpoint()


def test_a_batch_can_be_given_again_after_a_full_queue():
    answers = [Unavailable("full"), None]

    def reject(record, reason):
        if answer := answers.pop(0):
            raise answer

    batch = [RECORDS[0], FakeRecord(b"bad", offset=1), FakeRecord(None, offset=2), RECORDS[3]]
    intake = fed(reject=reject)
    with pytest.raises(Unavailable):
        intake.take(batch, pytest.fail)
    assert intake.partitions[0].offset == 1
    intake.take(batch, pytest.fail)
    assert intake.partitions[0].progress() == progress(offset=4, rejected=1, skipped=1)
    assert intake.partitions[0].miner.events == 2


@pytest.mark.parametrize(("key", "unkeyed"), [(b"7", 0), (b'{"id":7}', 0), (b"x", 1), (None, 1)])
def test_a_key_must_hold_the_case_id(key, unkeyed):
    record = FakeRecord(encode_json_event("7", "a", 0, None, False), key)
    assert fed([record]).partitions[0].unkeyed == unkeyed


@pytest.mark.parametrize("order", list(permutations([100, 200, 300])))
@pytest.mark.parametrize("together", [True, False])
def test_the_furthest_shard_wins_and_is_written_again_after_a_stale_one(order, together):
    board, batches = ShardBoard(), [shard_at(offset) for offset in order]
    for batch in [chain(*batches)] if together else batches:
        board.take(batch)
    assert board.shards == {0: upto(300).shard({})}
    assert not board.wants(upto(200).progress(), {})
    assert board.wants(upto(300).progress(), {}) == (order[-1] != 300)
    assert board.wants(upto(300).progress(), {"--budget": "5"})


def test_a_half_written_or_damaged_shard_is_passed_over_and_a_deletion_clears():
    board = ShardBoard()
    board.take([*shard_at(100), *shard_at(200)[:-1], FakeRecord(b"junk", b"0/0"), FakeRecord(b"")])
    assert board.shards[0].progress.offset == 100
    board.take([*shard_at(300), FakeRecord(None, b"0/0")])
    assert board.shards == {}


def test_the_furthest_whole_checkpoint_wins_over_a_stale_owners():
    deleted = [FakeRecord(None, record.key()) for record in checkpoint_at(250)]
    records = [*checkpoint_at(250), *checkpoint_at(200), *checkpoint_at(300)[1:], *deleted]
    found = collect([*records, *checkpoint_at(100)], {0, 1})
    assert [saved.position.offset for saved in found[0]] == [100, 200, 300]
    assert furthest(0, found[0]) == upto(200).checkpoint()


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
    assert behind({0: upto(100).shard({})}, published, "id") == short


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
    assert reconcile(progress(offset=50), topic, low, high) == progress(**{"offset": 50} | changes)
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
    resumed = able_to_pass(progress(offset=50), progress(**shard), TOPIC, 90)
    assert resumed == progress(offset=50, epoch=epoch, gaps=epoch)


def test_a_binary_key_holds_the_case_id_that_it_gives():
    intake = Intake(Decoder(Fields(case="@key")), pytest.fail)
    intake.partitions[0] = Partition(Miner(), progress())
    intake.take([FakeRecord(RECORDS[0].value(), b"\0\0\xff")], pytest.fail)
    assert (intake.partitions[0].miner.events, intake.partitions[0].unkeyed) == (1, 0)


def test_lost_checkpoints_on_a_trimmed_topic_are_a_gap():
    start = reconcile(first_progress(TOPIC, 0, 30, progress(offset=50)), TOPIC, 30, 90)
    snapshot = combine("map", {0: Partition(Miner(), start).shard({})})
    assert (snapshot.missed, snapshot.accuracy_floor, snapshot.warnings[0].code) == (30, 0, "gap")
