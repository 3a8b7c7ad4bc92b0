"""The order in which gather sends events, and what it waits for."""

import pytest

from livemap_producer.gather import reader
from tests.gather.simulated import message, source
from tests.support.records import slow_to_read
from tests.support.simulation import LETTERS


def steps(*times):
    return [message("1", str(time), time) for time in times]


def test_a_backfill_of_very_different_sizes_comes_out_in_order_within_its_room(sim, monkeypatch):
    monkeypatch.setattr(reader, "QUEUED_EVENTS", 60)
    monkeypatch.setattr(reader, "BATCH", 20)
    sim.write("shipments", *steps(*range(1001, 1400, 2)))
    sim.write("orders", *steps(*range(0, 1400, 2)), partition=2)
    sim.write("payments", *steps(5, 1999))
    gather, queued = sim.gather(), []
    for _ in range(80):
        sim.run(0.1)
        if work := gather.loop._work:
            queued += [partition.size() for partition in work.partitions.values()]
    assert list(map(int, sim.sent())) == sorted(
        [*range(1001, 1400, 2), *range(0, 1400, 2), 5, 1999]
    )
    assert max(queued) <= 10 + 20
    assert (gather.metric("events_total", topic="payments"), gather.metric("lag_records")) == (2, 0)


def test_large_and_slow_messages_are_read_a_turn_at_a_time_and_queued_by_bytes(sim, monkeypatch):
    monkeypatch.setattr(reader, "QUEUED_BYTES", 6 * 20_000)
    slow_to_read(monkeypatch, sim.kafka.clock, "orders", 0.01)
    sim.write("orders", *(message("1", f"{time:01000}", time) for time in range(300)))
    sim.write("payments", *steps(300))
    sim.kafka.held_back.add(("payments", 0))
    gather = sim.gather()
    sim.run(10)
    assert 20 <= gather.loop._work.partitions["orders", 0].size() <= 20 + 16
    sim.kafka.held_back.clear()
    sim.run(20)
    assert list(map(int, sim.sent())) == list(range(301))


def test_ties_go_by_the_order_of_the_file(sim):
    for topic in ("orders", "payments", "shipments"):
        sim.write(topic, message("1", "", 5))
    sim.gather([source(it, activity="@topic") for it in ("payments", "shipments", "orders")])
    sim.run()
    assert sim.sent() == ["payments", "shipments", "orders"]


def test_an_event_waits_briefly_for_an_earlier_one_on_an_idle_topic(sim):
    sim.gather()
    sim.run()
    sim.write("orders", *steps(2))
    sim.run(0.9)
    sim.write("payments", *steps(1))
    sim.run(0.9)
    assert sim.sent() == ["1", "2"]


def test_a_topic_that_is_always_behind_in_time_does_not_starve_the_others(sim):
    sim.gather()
    sim.write("orders", *steps(1000))
    for time in range(30):
        sim.write("payments", *steps(time))
        sim.run(0.1)
    assert "1000" in sim.sent()


def test_a_partition_that_is_out_of_reach_is_not_idle(sim):
    sim.write("orders", *steps(2))
    sim.write("payments", *steps(1))
    sim.kafka.held_back.add(("payments", 0))
    gather = sim.gather()
    sim.run(32)
    assert (sim.sent(), gather.metric("lag_records")) == ([], 2)
    assert "partition 0 of payments has records that do not arrive" in gather.problem
    sim.kafka.held_back.clear()
    sim.run(1.5)
    assert (sim.sent(), gather.problem) == (["1", "2"], "")


def test_a_missing_topic_is_named_and_awaited(sim):
    sim.write("orders", *steps(2))
    gather = sim.gather([source("orders"), source("refunds")])
    sim.run()
    assert (sim.sent(), gather.problem) == ([], "the topic refunds does not exist")
    sim.kafka.create("refunds")
    sim.write("refunds", *steps(1))
    sim.run()
    assert sim.sent() == ["1", "2"]


@pytest.mark.parametrize(
    "wrong", [[10**9], [2 * 10**17] * 3, [0], [None]], ids=["late", "year 8307", "1970", "none"]
)
def test_a_wrong_time_disturbs_no_other_event(sim, wrong):
    sim.write("orders", *steps(11, 13, *wrong, 15, 17))
    sim.write("payments", *steps(12, 14, 16, 18))
    sim.gather()
    sim.run()
    assert [step for step in sim.sent() if len(step) == 2] == list(map(str, range(11, 19)))
    assert len(sim.sent()) == 8 + len(wrong)


def test_each_source_has_its_own_fields_and_bad_messages_go_to_the_dead_letters(sim):
    sim.write("orders", {"id": 7, "at": 1, "closed": 9, "op": "c"}, {"op": "r"}, b"junk")
    sim.write("payments", {"lines": [{"order": "7", "at": 5}, {}, {"order": 7, "at": 3}]})
    gather = sim.gather(
        [
            source("orders", activity="=Close", timestamp="closed", where=["op!=r"]),
            source("orders", activity="=Open", where=["op!=r"]),
            source("payments", activity="@topic", case="order", each="lines"),
        ]
    )
    sim.run()
    assert sim.sent() == ["Open", "payments", "payments", "Close"]
    assert {record.key() for record in sim.kafka.read("process-events")} == {b"7"}
    letters = [dict(record.headers()) for record in sim.kafka.read(LETTERS)]
    places = [(it["livemap.topic"], it["livemap.offset"]) for it in letters]
    assert places == [(b"orders", b"2"), (b"payments", b"0")]
    assert gather.metric("rejected_messages_total", topic="payments") == 1
