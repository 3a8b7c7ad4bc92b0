"""Editing the file of sources: each message is read once, wholly by one version of it."""

import json
import zlib
from collections import defaultdict

import msgspec
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from livemap.messages.decoder import Decoder
from livemap.stream.state.sources import SourceMarks
from livemap_producer.gather import bookmarks
from tests.gather.simulated import GatherSimulation, message, source
from tests.support.maps import codes
from tests.support.records import FakeRecord
from tests.support.simulation import EVENTS

SOURCES = [
    source("payments"),
    source("payments", activity="=Open", timestamp="opened"),
    source("payments", activity="=Open", timestamp="opened", where=["step=odd"]),
    source("payments", case="customer"),
    source("payments", each="lines"),
    source("payments", each="lines", where=["step!=1"]),
]


def row(n):
    lines = [message(f"{n}.{line}", str(line), n + 2 - line) for line in range(3)]
    step = "odd" if n % 2 else "even"
    return message(str(n), step, n) | {"opened": n - 1, "customer": f"c{n // 3}", "lines": lines}


def told(event):
    return event.case_id, event.activity, event.time


def meaning(file, n):
    found = [
        Decoder(it.new_fields()).decode(FakeRecord(json.dumps(row(n)).encode())) for it in file
    ]
    return sorted(told(event) for it in found if it for event in getattr(it, "events", [it]))


def counted(sim):
    """What the service would count, by the offset of its message."""
    decoder, by_offset = Decoder(), defaultdict(list)
    for log in sim.kafka.topics[EVENTS].logs:
        marks = SourceMarks([])
        for at, record in log.records.items():
            event = decoder.decode(record)
            if marks.is_new(event.origin, at):
                by_offset[event.origin.offset].append(told(event))
    return by_offset


def end(sim, gather, how, share):
    """End it with events on their way. `share` is how many of them get out."""
    producer = gather.loop._work._producer
    produce, room = producer.produce, iter(range(sum(share)))

    def produce_until_full(*values, **named):
        if next(room, None) is None:
            raise BufferError
        produce(*values, **named)

    if how == "stop":
        producer.produce = produce_until_full
        sim.run(0.6)
        gather.stop()
        return
    sim.kafka.unwritable.add(EVENTS)
    sim.run(0.6)
    queue = [record for record, *_ in producer._producer.queue]
    for number, arrived in enumerate(share):
        for record in [it for it in queue if it[3] == number][:arrived]:
            sim.kafka.append(*record)
    gather.kill()
    sim.kafka.unwritable.clear()


files = st.lists(st.sampled_from(SOURCES), min_size=1, max_size=3, unique=True)
shares = st.tuples(st.integers(0, 9), st.integers(0, 9))
runs = st.tuples(files, st.sampled_from(["stop", "kill"]), shares)


@settings(max_examples=40)
@given(st.lists(runs, min_size=1, max_size=3), files)
@example([(SOURCES[:2], "stop", (3, 0))], SOURCES[:1])
@example([(SOURCES[:1], "kill", (3, 1))], SOURCES[:2])
@example([(SOURCES[:1], "kill", (9, 0))], [SOURCES[3]])
def test_no_edit_loses_or_repeats_an_event(earlier, last):
    sim = GatherSimulation()
    for n, (file, how, share) in enumerate(earlier):
        sim.write("payments", *map(row, range(4 * n, 4 * n + 4)))
        gather = sim.gather(file, merge_wait=0)
        while gather.loop._work is None:
            gather.turn()
        end(sim, gather, how, share)
    size = 4 * len(earlier) + 2
    sim.write("payments", row(size - 2), row(size - 1))
    sim.gather(last, merge_wait=0)
    sim.run(1)
    versions, by_offset = [*(file for file, *_ in earlier), last], counted(sim)
    for n in range(size):
        # No file reads a message that was written after it had been replaced, or after a later one.
        possible = versions[-(len(earlier) + 1 - n // 4) :]
        matching = [
            i for i, file in enumerate(possible) if meaning(file, n) == sorted(by_offset[n])
        ]
        assert matching, n
        versions = possible[matching[0] :]


def test_after_a_stop_the_new_file_applies_from_the_next_message(sim):
    sim.write("payments", *map(row, range(6)))
    gather = sim.gather(SOURCES[:2], merge_wait=0)
    while gather.loop._work is None:
        gather.turn()
    end(sim, gather, "stop", (3, 0))
    sim.gather(SOURCES[:1])
    sim.run()
    assert [len(events) for _, events in sorted(counted(sim).items())] == [2, 2, 1, 1, 1, 1]


def test_nothing_is_sent_that_a_successor_would_not_know_of(sim):
    sim.gather()
    sim.run(1)
    sim.kafka.coordinator_answers = False
    sim.write("payments", row(1))
    sim.run()
    assert sim.sent() == []
    sim.kafka.coordinator_answers = True
    sim.run(0.5)
    assert sim.sent() == ["odd"]


def edited(sim, before, after, meanwhile=lambda: None):
    sim.start()
    gather = sim.gather(before)
    sim.write("payments", row(1))
    sim.run()
    gather.stop()
    meanwhile()
    sim.gather(after)
    sim.run(4)
    return [it.message for it in sim.published().warnings if it.code == "sources_changed"]


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (SOURCES[1::-1], None),
        ([source("orders"), *SOURCES[:2]], None),
        (SOURCES[:1], "payments (1 source removed)"),
        (SOURCES[:4], "payments (2 sources added)"),
        (SOURCES[0:3:2], "payments (where went from unset to 'step=odd')"),
        (SOURCES[1:4:2], "payments (case went from 'id' to 'customer')"),
    ],
)
def test_the_map_says_when_earlier_messages_would_now_mean_something_else(sim, after, words):
    found = edited(sim, SOURCES[:2], after)
    assert [words in text for text in found] == ([True] if words else [])


def test_the_warning_stays_until_the_events_are_deleted_and_gathered_anew(sim):
    assert edited(sim, SOURCES[:2], SOURCES[:1])
    for deletes, from_start in ((False, False), (False, True), (True, True)):
        sim.running[-1].kill()
        for log in sim.kafka.topics[EVENTS].logs if deletes else ():
            log.delete_before(log.high)
        sim.gather(SOURCES[:1], from_start=from_start)
        sim.run(4)
        assert ("sources_changed" in codes(sim.published())) != deletes


@pytest.mark.parametrize("changed", [True, False])
def test_a_bookmark_of_0_2_0_is_taken_over(sim, changed):
    def as_released():
        for key, it in sim.kafka.committed.items():
            if key[1] == "payments":
                old = msgspec.structs.replace(bookmarks.from_commit(it), editions=[])
                sim.kafka.committed[key] = bookmarks.to_commit(key[1:], old)

    found = edited(sim, SOURCES[:2], SOURCES[: 2 - changed], as_released)
    assert (["are not known" in text for text in found], len(sim.sent())) == ([True] * changed, 2)


@pytest.mark.parametrize("changed", [True, False])
def test_sources_that_no_commit_has_room_for(sim, changed):
    many = [source("payments", where=[f"step={zlib.crc32(bytes(n)) ** 9:x}"]) for n in range(120)]
    found = edited(sim, [*SOURCES[:2], *many], [*SOURCES[: 2 - changed], *many])
    assert ["are not known" in text for text in found] == [True] * changed
    assert max(len(it.metadata or "") for it in sim.kafka.committed.values()) <= 4096
