"""What goes wrong on real clusters must never give a wrong or frozen map in silence."""

import re

import pytest
from confluent_kafka import KafkaError

from livemap.errors import LivemapError, NewerFormat
from livemap.stream.output.subscribe import follow_snapshots, latest_snapshot
from livemap.stream.state.reset import reset
from livemap.wire import chunks
from livemap_producer.backlog import has_events
from tests.support.fake_kafka import Log, signal
from tests.support.maps import SECOND, at, codes, counts, synthetic_events, true_counts
from tests.support.simulation import CHECKPOINTS, EVENTS, SHARDS, SNAPSHOTS, Simulation

LOG = synthetic_events(600)
STATE = [SNAPSHOTS, SHARDS, CHECKPOINTS]


@pytest.fixture
def sim():
    return Simulation(partitions=1)


def mined(sim, events, **settings):
    sim.send(events)
    instance = sim.start(**settings)
    sim.run()
    return instance


def outage(sim, seconds):
    """Of admin requests, while no instance runs."""
    kafka, over = sim.kafka, sim.kafka.clock.now() + seconds
    kafka.admin_answers = False
    kafka.clock.meanwhile = lambda: setattr(kafka, "admin_answers", kafka.clock.now() > over)


def input_consumer(sim):
    return next(c for c in sim.kafka.consumers if (EVENTS, 0) in c.next)


@pytest.mark.parametrize("policy", ["compact", "compact,delete"])
def test_compacted_input_is_named_and_not_vouched_for_once_records_are_missing(sim, policy):
    sim.kafka.topics[EVENTS].config["cleanup.policy"] = policy
    mined(sim, LOG[:300]).stop()
    assert (codes(sim.published()), sim.published().accuracy_floor) == (["input_compacted"], 1)
    sim.send(LOG[300:])
    sim.kafka.log(EVENTS).compact()
    sim.kafka.topics[EVENTS].config["cleanup.policy"] = "delete"
    mined(sim, [])
    got = sim.published()
    assert (codes(got), got.accuracy_floor) == (["input_compacted"], 0)
    assert f"{600 - got.events} offsets held no record" in got.warnings[0].message


def test_input_that_becomes_compacted_is_noticed_and_so_is_its_first_loss(sim, caplog):
    mined(sim, LOG)
    sim.kafka.topics[EVENTS].config["cleanup.policy"] = "compact"
    sim.run(20)
    assert codes(sim.published()) == ["input_compacted"]
    sim.kafka.log(EVENTS).high += 7
    sim.run()
    assert "7 offsets held no record" in caplog.text


@pytest.mark.parametrize(("tells", "floor"), [(True, 1), (False, 0)])
def test_holes_are_transactions_only_if_the_topic_is_known_not_to_be_compacted(sim, tells, floor):
    sim.kafka.tells_configs = tells
    mined(sim, LOG[:300])
    assert codes(sim.published()) == []
    sim.kafka.log(EVENTS).high += 1
    sim.send(LOG[300:])
    sim.run()
    assert (sim.published().accuracy_floor, len(codes(sim.published()))) == (floor, 1 - floor)


@pytest.mark.parametrize("other", [{"topic": "other"}, {"nodes": "resource"}])
@pytest.mark.parametrize("head_start", [0, 3])
def test_a_second_map_under_one_name_is_refused(sim, other, head_start):
    sim.send(LOG)
    sim.start()
    sim.run(head_start)
    with pytest.raises(LivemapError, match="another --name"):
        sim.start(**other)
    sim.run()
    assert (counts(sim.published()), codes(sim.published())) == (true_counts(LOG), [])


def test_of_two_claims_that_cross_the_first_stands(sim):
    def rival_is_quicker(topic):
        sim.kafka.on_produce = lambda topic: None
        sim.start(topic="other")

    sim.kafka.on_produce = rival_is_quicker
    with pytest.raises(LivemapError, match="--topic other, not process-events"):
        sim.start()


@pytest.mark.parametrize("tells", [True, False])
def test_state_that_retention_would_delete_is_kept_alive(sim, tells):
    sim.kafka.tells_configs = tells
    for name in STATE:
        sim.kafka.create(name, **{"retention.ms": "60000"})
    instance = mined(sim, LOG)
    sim.kafka.log(EVENTS).delete_before(600)
    for _ in range(30):
        sim.run(10)
        for name in STATE:
            sim.kafka.expire(name)
        assert sim.published().events == 600
    assert instance.state.status().unchanged_seconds > 290
    instance.kill()
    successor = mined(sim, [("new", "a", LOG[-1][2], False)])
    assert (successor.map().events, codes(successor.map())) == (601, [])


@pytest.mark.parametrize("kept", [[SHARDS], [SNAPSHOTS], []])
@pytest.mark.parametrize("input_is_whole", [True, False])
def test_lost_state_is_a_gap_unless_the_input_can_be_read_again(sim, kept, input_is_whole):
    mined(sim, LOG[:300]).stop()
    for name in {*STATE} - {*kept}:
        sim.kafka.log(name).delete_before(sim.kafka.log(name).high)
    if kept:
        sim.kafka.committed.clear()
    sim.kafka.log(EVENTS).delete_before(0 if input_is_whole else 300)
    mined(sim, LOG[300:])
    got = sim.published()
    if input_is_whole:
        assert (counts(got), codes(got)) == (true_counts(LOG), [])
    else:
        assert (got.events, got.missed, got.accuracy_floor) == (300, 300, 0)
        assert codes(got) == ["state_lost", "gap"]


@pytest.mark.parametrize("already_read", [0, 300])
def test_no_record_is_passed_over_on_a_wrong_watermark(sim, already_read):
    if already_read:
        mined(sim, LOG[:already_read]).stop()
    sim.kafka.first_offset = lambda log: log.high if log is sim.kafka.log(EVENTS) else log.low
    instance = mined(sim, LOG[already_read:])
    assert "has earlier ones" in instance.problem
    sim.kafka.first_offset = lambda log: log.low
    sim.run(8)
    assert (counts(sim.published()), codes(sim.published())) == (true_counts(LOG), [])


@pytest.mark.parametrize("topic", STATE)
def test_state_that_cannot_be_written_is_named(sim, topic, caplog):
    instance = mined(sim, LOG[:300], checkpoint_interval=1)
    sim.kafka.unwritable.add(topic)
    sim.send(LOG[300:])
    sim.run(30)
    assert topic in instance.problem
    assert topic in caplog.text
    assert codes(instance.map()) == ([] if topic == SNAPSHOTS else ["state_unwritable"])
    age = instance.state.seconds_since(instance.state.report.published_at)
    assert (age > 15) == (topic != CHECKPOINTS)
    if topic != SNAPSHOTS:
        assert codes(sim.published()) == ["state_unwritable"]
    sim.kafka.unwritable.clear()
    sim.run(8)
    got = sim.published()
    assert (instance.problem, counts(got), codes(got)) == ("", true_counts(LOG), [])


def test_a_snapshot_topic_whose_end_stays_hidden_until_a_write_gets_one_that_does_not_go_back(sim):
    instance = mined(sim, LOG[:100], checkpoint_interval=1)
    sim.kafka.unwritable.add(CHECKPOINTS)
    sim.send(LOG[100:300])
    sim.run()
    instance.kill()
    sim.kafka.producers.clear()
    sim.kafka.unwritable.clear()
    # The last snapshot is ahead of all that a new instance can read.
    shards, snapshots = sim.kafka.log(SHARDS), sim.kafka.log(SNAPSHOTS)
    shards.delete_before(shards.high)
    first = next(n for n, seen in enumerate(sim.snapshots()) if seen.events > 100)
    snapshots.truncate(first)
    sim.kafka.unreplicated.add(SNAPSHOTS)
    sim.kafka.held_back.add((EVENTS, 0))
    successor = sim.start()
    sim.run(10)
    assert (successor.map().events, snapshots.high) == (100, first)

    sim.kafka.held_back.clear()
    for event in LOG[300:400]:  # Its input never rests.
        sim.send([event])
        sim.run(0.1)
    later = [seen.events for seen in sim.snapshots()[first:]]
    assert later == sorted(later)
    assert later[0] >= 300
    sim.run()
    assert (counts(sim.published()), successor.problem) == (true_counts(LOG[:400]), "")


def test_input_that_does_not_arrive_is_named(sim):
    instance = mined(sim, LOG[:300])
    sim.kafka.unreadable.add(EVENTS)
    sim.send(LOG[300:])
    sim.run(40)
    assert "partitions [0] of process-events have records that do not arrive" in instance.problem
    assert instance.state.status().lag == 300


def test_a_group_that_cannot_be_joined_is_logged_but_not_at_once(sim, caplog):
    sim.kafka.coordinator_answers = False
    mined(sim, LOG)
    assert "joining the group" not in caplog.text
    sim.run(10)
    assert "not ready: joining the group" in caplog.text


def test_a_group_that_accepts_no_commit_is_named(sim):
    instance = mined(sim, LOG[:300])
    sim.kafka.coordinator_answers = False
    sim.run(8)
    sim.send(LOG[300:])
    sim.run(20)
    assert "no snapshot is being published" in instance.problem


@pytest.mark.parametrize("wakes", ["before a new start", "after a new start"])
def test_a_reset_stands_when_a_paused_instance_wakes(sim, wakes):
    paused = mined(sim, LOG[:300], checkpoint_interval=1)
    sim.send(LOG[300:400])
    sim.run(0.1)
    paused.frozen = True
    sim.run(11)
    sim.kafka.expel(paused.member)
    sim.kafka.log(EVENTS).delete_before(400)
    reset(sim.connect(), events_too=False)
    since_reset = len(sim.snapshots())
    if wakes == "after a new start":
        fresh = mined(sim, [])
    paused.frozen = False
    paused.turn()  # Its loop runs before its follower has heard of the reset.
    sim.send(LOG[400:])
    sim.run(5)
    assert max(snapshot.events for snapshot in sim.snapshots()[since_reset:]) == 200
    assert (paused.map().events, codes(paused.map())) == (200, [])
    if wakes == "after a new start":
        fresh.stop()
    paused.stop()
    for name in STATE:
        sim.kafka.log(name).compact()
    assert mined(sim, []).map().events == 200


def test_a_reset_is_the_way_back_from_a_later_release(sim, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(chunks, "CHUNK_VERSION", chunks.CHUNK_VERSION + 1)
        mined(sim, LOG).stop()
    with pytest.raises(NewerFormat):
        sim.start()
    reset(sim.connect(), events_too=False)
    assert counts(mined(sim, []).map()) == true_counts(LOG)


def test_mining_goes_on_and_retries_back_off_while_admin_requests_fail(sim):
    instance = mined(sim, LOG[:300])
    sim.kafka.admin_answers, sim.kafka.admin_requests = False, 0
    sim.run(2)
    sim.send(LOG[300:])
    sim.run(2)
    assert (sim.published().events, instance.problem) == (600, "")
    sim.run(60)
    assert "cannot look up the topic" in instance.problem
    assert sim.kafka.admin_requests < 25


def test_mining_goes_on_without_the_groups_coordinator(sim):
    instance = mined(sim, LOG[:300])
    sim.kafka.coordinator_answers = False
    sim.kafka.expel(instance.member)
    sim.run(1)
    sim.send(LOG[300:])
    sim.run()
    assert (instance.map().events, sim.published().events) == (600, 300)
    assert "joining the group" in instance.problem
    sim.kafka.coordinator_answers = True
    sim.run()
    assert (counts(sim.published()), instance.problem) == (true_counts(LOG), "")
    assert instance.state.report.totals["events"] == 600


def test_a_partition_that_lost_its_tail_and_grew_again_is_a_gap(sim):
    mined(sim, LOG[:300])
    sim.kafka.log(EVENTS).truncate(250)
    sim.send(LOG[300:])
    text = "Partition log truncation detected at offset 300: broker end offset is 250 (epoch 1)"
    input_consumer(sim).signals.append(signal(KafkaError._AUTO_OFFSET_RESET, 0, -1001, text))
    input_consumer(sim).next[EVENTS, 0] = 550  # The client fetches no more.
    sim.run()
    assert (counts(sim.published()), codes(sim.published())) == (
        true_counts(LOG),
        ["topic_recreated"],
    )


def test_records_that_the_client_could_not_unpack_are_fetched_again(sim):
    mined(sim, LOG[:300])
    sim.send(LOG[300:])
    sim.kafka.damaged[EVENTS, 300] = 1
    sim.run()
    assert counts(sim.published()) == true_counts(LOG)


def test_input_that_stays_damaged_is_never_ready_however_much_follows_it(sim):
    instance = mined(sim, LOG[:300])
    sim.kafka.damaged[EVENTS, 300] = 10**6
    sim.send(synthetic_events(2500))
    sim.run(35)
    assert instance.parts.worker.stalled({0: 2500}, 30) == [0]
    assert (sim.published().events, bool(instance.problem)) == (300, True)


def test_bursts_in_one_partition_do_not_hide_that_another_is_stalled():
    sim = Simulation(partitions=2)
    instance = mined(sim, [])
    sim.kafka.held_back.add((EVENTS, 1))
    for _ in range(4):
        sim.send(synthetic_events(4500))
        sim.run(10)
    assert "partitions [1] of process-events have records that do not arrive" in instance.problem


@pytest.mark.parametrize("times", [1, 10**6])
def test_a_checkpoint_that_cannot_be_unpacked_is_fetched_again_or_named(sim, times, caplog):
    mined(sim, LOG).stop()
    newest = [record for record in sim.kafka.read(CHECKPOINTS) if record.value()][-1]
    sim.kafka.damaged[CHECKPOINTS, newest.offset()] = times
    successor = mined(sim, [])
    assert successor.state.report.totals.get("events", 0) == (0 if times == 1 else 600)
    assert ("bad checksum; passing over" in caplog.text) == (times > 1)
    assert counts(successor.map()) == true_counts(LOG)


@pytest.mark.parametrize("topic", STATE)
def test_a_state_topic_that_is_deleted_is_named_and_filled_again_once_it_is_back(sim, topic):
    for name in STATE:
        sim.kafka.create(name, **{"cleanup.policy": "compact"})
    instance = mined(sim, LOG)
    sim.run(35)
    sim.kafka.log(EVENTS).delete_before(600)
    del sim.kafka.topics[topic]
    sim.run(20)
    assert f"{topic} has been deleted" in instance.problem
    sim.kafka.create(topic, **{"cleanup.policy": "compact"})
    sim.run(5)
    assert (instance.problem, bool(sim.kafka.read(topic))) == ("", True)
    instance.kill()
    assert counts(mined(sim, []).map()) == counts(sim.published()) == true_counts(LOG)


def test_shards_in_a_partition_that_their_topic_has_gained_are_followed():
    sim = Simulation(partitions=2)
    mined(sim, LOG[:300])
    sim.kafka.topics[SHARDS].logs.append(Log())
    mined(sim, [])
    sim.send(LOG[300:])
    sim.run(20)
    assert counts(sim.published()) == true_counts(LOG)


def test_an_instance_leaves_no_client_open(sim):
    mined(sim, LOG).stop()
    assert (sim.kafka.consumers, sim.kafka.producers) == ([], [])


def test_a_subscriber_goes_on_through_an_outage_and_into_a_new_partition(sim):
    mined(sim, LOG[:300]).stop()
    first = sim.kafka.read(SNAPSHOTS)[-1]
    mined(sim, LOG[300:]).stop()
    second = sim.kafka.read(SNAPSHOTS)[-1]
    sim.kafka.log(SNAPSHOTS).truncate(first.offset() + 1)
    snapshots = follow_snapshots(sim.connect())
    outage(sim, 60)
    assert next(snapshots).events == 300
    sim.kafka.topics[SNAPSHOTS].logs.append(Log())
    sim.kafka.append(SNAPSHOTS, second.key(), second.value(), partition=1)
    sim.kafka.clock.ends_at = sim.kafka.clock.now() + 60
    assert next(snapshots).events == 600


@pytest.mark.parametrize("ask", [latest_snapshot, has_events])
def test_a_command_outlasts_a_failover_but_not_an_outage(sim, ask):
    mined(sim, LOG).stop()
    outage(sim, 15)
    assert ask(sim.connect())
    outage(sim, 60)
    with pytest.raises(LivemapError, match="cannot look up the topic"):
        ask(sim.connect())


def test_topics_get_the_settings_that_the_cluster_allows(sim):
    floors = {"segment.bytes": 50 * 2**20, "segment.ms": 600_000}

    def allows(key, value):
        return int(value) >= floors[key] if key in floors else key == "cleanup.policy"

    sim.kafka.allows = allows
    mined(sim, LOG)
    config = sim.kafka.topics[CHECKPOINTS].config
    assert {key: int(config[key]) for key in floors} == floors
    assert (config["cleanup.policy"], sim.published().events) == ("compact", 600)


@pytest.mark.parametrize("tells", [True, False])
def test_state_fits_a_topic_that_takes_only_small_messages(sim, tells):
    sim.kafka.tells_configs = tells
    for name in STATE:
        sim.kafka.create(name, **{"cleanup.policy": "compact", "max.message.bytes": "3000"})
    events = [(f"{n * 7919 % 500:x}", f"step {n * n % 53}", n * n, False) for n in range(3000)]
    instance = mined(sim, events)
    sim.run(5)
    assert (instance.problem, counts(instance.map())) == ("", true_counts(events))
    assert (sim.published().events, sim.published().omitted_arcs > 0) == (3000, True)
    instance.stop()
    sim.kafka.log(EVENTS).delete_before(3000)
    successor = mined(sim, events[:1])
    sim.run(5)
    assert (successor.map().events, codes(successor.map())) == (3001, [])


@pytest.mark.parametrize("millis", [-1, at("2999-01-01") // 1000])
def test_a_far_future_event_times_nothing_out_whatever_its_records_timestamp(sim, millis):
    now = round(sim.kafka.clock.wall()) * SECOND
    sim.send([("1", "a", now, False), ("wrong", "a", at("2999-01-01"), False)], millis=millis)
    mined(sim, [("1", "b", now + 1, False)], case_timeout=3600)
    assert (sim.published().cases.open, sim.published().observed_arcs) == (2, 1)


@pytest.mark.parametrize("option", ["isolation.level=read_uncommitted", "group.id=x", "acks=1"])
def test_a_kafka_setting_that_livemap_overrides_is_named(sim, option, caplog):
    harmless = ["enable.auto.commit=FALSE", "auto.offset.reset=earliest", "batch.size=16384"]
    mined(sim, [], kafka_option=[option, *harmless])
    assert re.findall(r"the Kafka setting (\S+) has no effect", caplog.text) == [option]
    assert input_consumer(sim).config["isolation.level"] == "read_committed"


def test_an_overridden_setting_is_named_under_its_other_name_too(sim, caplog):
    mined(sim, [], kafka_option=["delivery.timeout.ms=120000"])
    assert "message.timeout.ms=120000 has no effect" in caplog.text
