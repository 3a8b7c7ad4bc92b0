"""Violations from running instances, with no broker."""

import json

import pytest

from tests.support.maps import SECOND
from tests.support.simulation import CHECKPOINTS, EVENTS

VIOLATIONS = "livemap.violations"
RULES = {"deadline": ("a -> b within 20s",)}


def sent(sim):
    return [json.loads(record.value()) for record in sim.kafka.read(VIOLATIONS)]


def now(sim):
    return round(sim.kafka.clock.wall() * SECOND)


def test_without_rules_there_is_no_topic(sim):
    sim.start(declare=True)
    assert VIOLATIONS not in sim.kafka.topics


@pytest.mark.parametrize("grace", [0, 30])
def test_a_deadline_that_passes_in_a_silence_is_reported_within_five_seconds(sim, grace):
    instance, start = sim.start(grace=grace, **RULES), now(sim)
    sim.send([("1", "a", start, False), ("2", "a", start, False), ("2", "b", start, False)])
    sim.run(20 + grace)
    assert sent(sim) == []
    sim.run(5)
    (first,) = sent(sim)
    assert (first["case_id"], sim.published().checks[0].violated) == ("1", 1)
    assert [each.to_dict() for each in instance.state.violations()] == [first]

    # The stored counts wait for an event, and a successor finds the same.
    instance.stop()
    sim.start(grace=grace, **RULES)
    sim.run(8)
    sim.send([(case, "z", now(sim) - ago * SECOND, False) for ago in (grace, 0) for case in "14"])
    sim.run(5)
    assert (sent(sim), sim.published().checks[0].violated) == ([first, first], 1)


def test_records_that_are_no_events_do_not_hide_a_silence(sim):
    sim.start(**RULES)
    sim.send([("1", "a", now(sim), False)])
    for _ in range(250):
        for partition in (0, 1):
            sim.kafka.append(EVENTS, b"noise", None, partition)
        sim.run(0.1)
    assert len(sent(sim)) == 1


@pytest.mark.parametrize("why", ["replayed", "unread"])
def test_the_time_of_day_accuses_nobody_where_it_proves_nothing(sim, why):
    sim.start(**RULES)
    start = now(sim) - (86_400 * SECOND if why == "replayed" else 0)
    sim.send([("1", "a", start, False)])
    sim.run(3)
    if why == "unread":
        sim.kafka.unreadable.add(EVENTS)
        sim.send([("1", "b", start + SECOND, True)])
    sim.run(30)
    assert (sent(sim), sim.published().checks[0].pending) == ([], 1)


@pytest.mark.parametrize(("delay", "pause"), [(60, 1), (60, 4), (30 * 86_400, 0.5)])
def test_a_topic_that_flows_behind_the_time_of_day_is_not_silent(sim, delay, pause):
    """As from a slow pipeline, or from a backfill whose records have their events' times."""
    sim.start(**RULES)

    def send(*events):
        time = now(sim) - delay * SECOND
        sim.send([(*event, time, event[1] == "b") for event in events], millis=time // 1000)
        sim.run(pause)

    for case in range(20):
        send((str(case), "a"), (str(case - 2), "b"))
    assert sent(sim) == []
    sim.run(25)
    assert sorted(each["case_id"] for each in sent(sim)) == ["18", "19"]


def test_a_provisional_violation_is_not_sent_again_for_each_late_event(sim):
    sim.start(**RULES)
    start = now(sim)
    sim.send([(str(case), "a", start, False) for case in range(50)])
    sim.run(25)
    for case in range(4):
        sim.send([(str(case), "z", start, False)])
        sim.run(3)
    assert len(sent(sim)) == sim.published().checks[0].violated == 50


def test_no_checkpoint_passes_a_violation_that_kafka_has_not_acknowledged(sim):
    instance = sim.start(checkpoint_interval=1, **RULES)
    sim.run(3)
    saved = len(sim.kafka.read(CHECKPOINTS))
    sim.kafka.unwritable.add(VIOLATIONS)
    sim.send([("1", "a", now(sim) - 2 * 86_400 * SECOND, True)])
    sim.run(15)
    assert (len(sim.kafka.read(CHECKPOINTS)), VIOLATIONS in instance.problem) == (saved, True)
    instance.kill()
    sim.kafka.unwritable.clear()
    sim.start(**RULES)
    sim.run(5)
    assert len({each["id"] for each in sent(sim)}) == sim.published().checks[0].violated == 1
    assert sim.kafka.read(VIOLATIONS)[0].key() == b"1"
