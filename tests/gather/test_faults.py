"""Whatever happens to gather, each event counts once, or the map says why not."""

import io
import json
import random

import fastavro
import pytest

from livemap.core.event import Origin
from livemap.stream.state import sources
from livemap.stream.state.sources import SourceMarks
from livemap.wire.origin import source_id
from livemap.wire.schemas import GATHERED_PREFIX, GATHERED_SCHEMA
from livemap_producer.gather import reader
from tests.gather.simulated import TOPICS, message, source
from tests.support.maps import arcs, codes, counts, synthetic_events, true_counts
from tests.support.simulation import EVENTS, LETTERS

LOG = [(case, step, n, end) for n, (case, step, _, end) in enumerate(synthetic_events(600))]


def scatter(sim, events, chance):
    """Up to three events a message, on any partition of any topic."""
    events = list(events)
    while events:
        topic, size = chance.choice(list(TOPICS)), chance.randint(1, 3)
        batch, events = [message(*event) for event in events[:size]], events[size:]
        sim.write(topic, batch, partition=chance.randrange(TOPICS[topic]))


def write(sim, steps, topic="payments"):
    sim.write(topic, *(message("1", step, ord(step)) for step in steps))


def path(sim):
    return "".join(sorted(source + target for source, target in arcs(sim.published())))


@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_faults_gives_the_exact_map(sim, seed, monkeypatch):
    monkeypatch.setattr(reader, "QUEUED_EVENTS", 30)
    monkeypatch.setattr(reader, "BATCH", 3)
    chance, kafka = random.Random(seed), sim.kafka
    service, gathers = sim.start(checkpoint_interval=1), [sim.gather(), sim.gather()]
    for start in range(0, len(LOG), 50):
        scatter(sim, LOG[start : start + 50], chance)
        sim.run(chance.uniform(1, 1.8))
        victim = next((it for it in gathers if it.state.report.working), gathers[0])
        fault = chance.choice(["kill", "stop", "freeze", "unwritable", "offsets", "service"])
        if fault == "freeze":
            victim.frozen = True
            kafka.expel(victim.member)
            sim.run(chance.uniform(1, 2))
            victim.frozen = False
            # It goes on working for a while before it hears that it has been replaced.
            with monkeypatch.context() as patch:
                patch.setattr(victim.member, "poll", lambda _: None)
                sim.run(1.5)
        elif fault == "service":
            service.kill()
            service = sim.start(checkpoint_interval=1)
        else:
            if fault == "unwritable":
                kafka.unwritable.add(EVENTS)
                sim.run(1.5)
            victim.stop() if fault == "stop" else victim.kill()
            kafka.unwritable.clear()
            if fault == "offsets":
                kafka.committed = {k: v for k, v in kafka.committed.items() if k[1] == EVENTS}
            gathers[gathers.index(victim)] = sim.gather()
    sim.run(16)
    final = sim.published()
    assert (counts(final), final.late, final.skipped, codes(final)) == (true_counts(LOG), 0, 0, [])
    assert len(sim.sent()) > len(LOG)


def test_a_second_run_may_merge_in_another_order(sim):
    service, gather = sim.start(), sim.gather()
    write(sim, "bd")
    sim.run()
    gather.kill()
    write(sim, "ac", "orders")
    sim.gather(from_start=True)
    sim.run(5)
    assert (sim.sent(), sim.published().events) == (list("bdabcd"), 4)
    assert service.state.report.totals["resent"] == 2


def test_a_stop_leaves_nothing_to_send_again(sim):
    gather = sim.gather()
    write(sim, "ab")
    while not gather.metric("events_total"):
        sim.run(0.01)
    gather.stop()
    sim.gather()
    sim.run()
    assert sim.sent() == ["a", "b"]


@pytest.mark.parametrize("topic", [EVENTS, LETTERS])
def test_nothing_counts_as_sent_until_it_has_arrived(sim, topic):
    sim.kafka.unwritable.add(topic)
    sim.write("payments", b"junk", message("1", "a", 1))
    gather = sim.gather()
    sim.run(12)
    assert f"does not acknowledge writes to {topic}" in gather.problem
    gather.kill()
    sim.kafka.unwritable.clear()
    sim.gather()
    sim.run()
    assert (set(sim.sent()), sim.kafka.read(LETTERS)[-1].value()) == ({"a"}, b"junk")


def recreate(kafka):
    kafka.create("payments")
    kafka.committed = {key: it for key, it in kafka.committed.items() if key[1] != "payments"}


def truncate(kafka):
    kafka.log("payments").truncate(0)


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
@pytest.mark.parametrize("mishap", [recreate, truncate])
def test_offsets_that_begin_again_are_no_repeats(sim, mishap, running):
    sim.start()
    gather = sim.gather()
    write(sim, "abc")
    sim.run()
    if not running:
        gather.stop()
    mishap(sim.kafka)
    if not running:
        gather = sim.gather()
    if mishap is truncate:  # Where it was cut cannot be told once it has grown again.
        sim.run(1)
    write(sim, "defg")
    sim.run()
    gather.kill()
    sim.gather()
    write(sim, "h")
    sim.run(5)
    assert (path(sim), codes(sim.published())) == ("abbccddeeffggh", ["source_gap"])


def expire(log):
    log.delete_before(2)


def compact(log):
    del log.records[1]


@pytest.mark.parametrize("mishap", [expire, compact])
def test_records_that_were_lost_unread_reach_the_map_as_a_warning(sim, mishap):
    sim.kafka.topics["payments"].config["cleanup.policy"] = "compact,delete"
    sim.start()
    gather = sim.gather()
    write(sim, "a")
    sim.run()
    gather.stop()
    assert codes(sim.published()) == []
    write(sim, "bc")
    mishap(sim.kafka.log("payments"))
    gather = sim.gather()
    sim.run(5)
    final = sim.published()
    assert (path(sim), codes(final), final.accuracy_floor) == ("ac", ["source_gap"], 0)
    assert (gather.metric("gap", topic="payments"), gather.metric("gap")) == (1, 1)


@pytest.mark.parametrize("second", ["payments", "orders", "re-created"])
def test_every_gap_makes_the_open_cases_unknown(sim, second):
    def lose(topic, event, recreated=False):
        gathers.pop().stop()
        if recreated:
            recreate(sim.kafka)
        else:
            sim.write(topic, event)
            sim.kafka.log(topic).delete_before(max(sim.kafka.log(topic).records) + 1)
        gathers.append(sim.gather())

    def send(topic, *events):
        sim.write(topic, *(message(*event) for event in events))
        sim.run(5)

    settings, gathers = {"deadline": ["a -> b within 1h"]}, [sim.gather()]
    service = sim.start(**settings)
    send("orders", ("1", "x", 1))
    lose("payments", message("1", "y", 2))
    send("payments", ("1", "z", 3, True), ("1", "a", 4))
    topic = second.replace("re-created", "payments")
    lose(topic, message("1", "b", 5), second == "re-created")
    send(topic, ("1", "c", 6, True), ("1", "a", 7))

    # Neither a restart nor the events that still tell of it make another gap.
    service.stop()
    gathers.pop().kill()
    sim.start(**settings)
    sim.gather()
    send(topic, ("1", "b", 8, True))
    final = sim.published()
    (check,) = final.checks
    assert (final.gaps, check.violated, check.fulfilled) == (2, 0, 1)
    assert [variant.path for variant in final.variants.top] == [["a", "b"]]


def test_new_partitions_and_damaged_fetches_cost_nothing(sim):
    sim.gather()
    sim.run()
    sim.kafka.topics["payments"].logs.append(type(sim.kafka.log("payments"))())
    sim.kafka.damaged["orders", 1] = 2
    write(sim, "ace", "orders")
    sim.write("payments", message("1", "b", ord("b")), partition=1)
    sim.run(6)
    assert sim.sent() == list("abce")


def test_a_new_topic_of_events_gets_everything(sim):
    sim.gather()
    write(sim, "ab")
    sim.run()
    del sim.kafka.topics[EVENTS]
    sim.run(5)
    assert sim.sent() == ["a", "b"]


@pytest.mark.parametrize(("topic", "warnings"), [("orders", []), ("payments", ["gathered_twice"])])
def test_two_gathers_on_one_topic_of_events(sim, topic, warnings):
    sim.start()
    write(sim, "ab", "payments")
    write(sim, "ab", "orders")
    sim.gather([source("payments", where=["step=b"])], name="one")
    sim.gather([source(topic, where=["step=a"])], name="two")
    sim.run(5)
    assert (sim.published().events, codes(sim.published())) == (2, warnings)


@pytest.mark.parametrize("topic", ["orders", "payments"])
def test_standing_by_for_other_sources_is_said(sim, topic, caplog):
    working, standing = sim.gather([source("orders")]), sim.gather([source(topic)])
    sim.run(12)
    assert (working.metric("working"), standing.metric("working"), standing.problem) == (1, 0, "")
    assert ("give each its own --name" in caplog.text) == (topic == "payments")


def test_what_was_gathered_is_plain_avro_and_is_not_gathered_again(sim):
    sim.write("payments", [message("é", "a", None), message("é", "b", 1, True)])
    sim.gather()
    sim.run()
    value = sim.kafka.read(EVENTS)[1].value()
    body = io.BytesIO(value.removeprefix(GATHERED_PREFIX))
    event = fastavro.schemaless_reader(body, json.loads(GATHERED_SCHEMA))
    assert [event[key] for key in ("case_id", "end", "offset", "index")] == ["é", True, 0, 1]
    assert not body.read()
    sim.write("orders", value)
    sim.run()
    assert (len(sim.sent()), len(sim.kafka.read(LETTERS))) == (2, 1)


def test_the_marks_are_bounded_and_keep_the_busy_sources():
    marks, busy = SourceMarks([]), source_id("busy", 0, "g", "", 0)
    for n in range(sources.MAX_SOURCES + 1):
        assert marks.is_new(Origin(busy, n, 0, False), 2 * n)
        assert marks.is_new(Origin(source_id("t", n, "g", "", 0), 0, 0, False), 2 * n + 1)
    assert (marks.forgot, marks.gap, marks.read_twice) == (True, False, False)
    assert len(marks.dump()) <= sources.MAX_SOURCES
    assert not SourceMarks(marks.dump()).is_new(Origin(busy, 5, 0, False), 10**6)
