"""What makes one case of several sources' events: its id, each source's status and event ids."""

import base64
import uuid
from itertools import pairwise

import pytest

from livemap.core.event import event_of
from livemap.core.judge import DAY
from livemap_producer.gather.overlap import Overlap, TopicIds
from tests.gather.simulated import message, source
from tests.support.maps import arcs, codes


def decimal(n):
    return base64.b64encode(n.to_bytes(n.bit_length() // 8 + 1)).decode()


def made_up(n):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, str(n)))


def apart(step=1, **topics):
    """The topics that are ever found to stand apart, as their ids come side by side."""
    overlap, found = Overlap({name: TopicIds(False, "") for name in topics}), set()
    ids = {name: list(each) for name, each in topics.items()}
    for n in range(max(map(len, ids.values()))):
        for name, each in ids.items():
            if n < len(each):
                overlap.note(name, event_of(str(each[n]), "a", n * step, None, False))
        found.update(overlap.judge())
    assert len(overlap._sample) <= 4096
    return found


@pytest.mark.parametrize(
    "spell", [decimal, '"{}"'.format, "ORD-{}".format, "{:05}".format, "{}.0".format, made_up]
)
def test_another_spelling_is_found_after_five_cases(spell):
    assert apart(a=range(5), b=range(5), c=map(spell, range(5))) == {"c"}
    assert apart(a=range(4), c=map(spell, range(4))) == set()


@pytest.mark.parametrize("spell", [str, decimal, made_up, "ORD-{}".format, "{:x}".format])
def test_a_healthy_stream_that_is_joined_midway_raises_no_alarm(spell):
    orders, payments = range(9000, 15_000), range(4000, 10_000)
    assert not apart(DAY // 1000, a=map(spell, orders), b=map(spell, payments), idle=[])


def test_ids_that_look_alike_are_given_a_month():
    assert not apart(DAY // 10, a=range(290), b=range(1000, 1290))
    assert apart(DAY // 10, a=range(310), b=range(1000, 1310)) == {"a", "b"}


@pytest.mark.parametrize("hidden", [False, True])
def test_the_map_warns_until_a_case_spans_the_sources(sim, hidden):
    sim.start(hide_case_ids=hidden)
    gather = sim.gather()
    for topic, spell in (("orders", str), ("payments", decimal), ("shipments", '"{}"'.format)):
        sim.write(topic, *(message(spell(n), topic, n) for n in range(1, 6)))
    sim.run(4)
    gather.kill()
    sim.gather()
    sim.run(4)
    (warning,) = sim.published().warnings
    assert (warning.code, "payments" in warning.message) == ("sources_apart", True)
    assert ("'AQ=='" in warning.message) != hidden
    for topic in ("orders", "payments", "shipments"):
        sim.write(topic, message("6", topic, 6))
    sim.run(4)
    assert codes(sim.published()) == []


def test_statuses_ids_and_starts_survive_kills_of_both_commands(sim):
    """An edit repeats its own source's status, and Connect sends two rows again."""
    sources = [
        source("orders", event_id="lsn"),
        source("payments", activity="=pay"),
        source("shipments", start_timestamp="began"),
    ]
    mining = {"skip_repeats": True, "end_activity": ["ship"], "checkpoint_interval": 0.2}
    created, edited, packed = (
        message("1", step, at) | {"lsn": at} for step, at in [("new", 1), ("new", 4), ("pack", 5)]
    )
    for topic, *messages in [
        ("orders", created),
        ("payments", message("1", "", 2), message("1", "", 3)),
        ("orders", edited, packed, created, edited),
        ("shipments", message("1", "ship", None) | {"began": 7}),
        ("shipments", message("1", "ship", 11) | {"began": 7}),
        ("orders", packed | {"lsn": 12, "at": 12}),
        ("payments", message("1", "", 13)),
    ]:
        running = [sim.start(**mining), sim.gather(sources)]
        sim.write(topic, *messages)
        sim.run(3)
        for each in running:
            each.kill()
    got = sim.published()
    assert arcs(got) == dict.fromkeys(pairwise(["new", "pay", "pack", "ship", "pay"]), 1)
    assert (got.duplicates, got.skipped, got.cases.continued, got.cases.open) == (2, 3, 1, 0)
    assert [arc.waiting.total for arc in got.arcs if arc.waiting] == [2e-6]
