"""Playing the story, and playing it again on the same topic. Kafka is in memory."""

import threading
from itertools import islice

import pytest

from livemap.errors import LivemapError
from livemap.messages.decoder import Decoder
from livemap_cli.commands.replay import play_story
from livemap_producer.replay import UNCONFIRMED_SPAN, PaceSettings, replay
from livemap_producer.resuming import find_story, wait_until_current
from livemap_producer.story import HISTORY, HOUR, Story
from tests.support import fake_kafka
from tests.support.maps import rows, synthetic_events
from tests.support.simulation import EVENTS, Simulation


class Stop(threading.Event):
    """Waiting for it moves the fake clock."""

    def __init__(self, clock):
        super().__init__()
        self._clock = clock

    def wait(self, timeout):
        self._clock.sleep(timeout)
        return self.is_set()


def play(sim, events):
    play_story(sim.connect(), PaceSettings(limit=events), Stop(sim.kafka.clock))


def on_topic(sim):
    """Each partition's events, in its order."""
    decode = Decoder().decode
    return [
        [(e.case_id.decode(), e.activity, e.time, e.end) for e in map(decode, log.records.values())]
        for log in sim.kafka.topics[EVENTS].logs
    ]


def merged(sim):
    partitions = on_topic(sim)
    assert all(each == sorted(each, key=lambda event: event[2]) for each in partitions)
    return sorted((event for each in partitions for event in each), key=lambda event: event[2])


def beginning(sim):
    """Of the story that opens now."""
    return rows(islice(Story.opening_at(sim.kafka.clock.wall()).batches(), 7))


@pytest.mark.parametrize(
    ("sent", "lost"),
    [(5000, [0, 0, 0, 0]), (7000, [0, 400, 3, 90]), (40, [0, 40, 40, 2]), (7000, [9])],
)
def test_it_resumes_whatever_a_kill_left_in_each_partition(sent, lost):
    sim = Simulation(len(lost))
    expected = beginning(sim)[: sent + 100]
    play(sim, sent)
    for log, count in zip(sim.kafka.topics[EVENTS].logs, lost, strict=True):
        log.truncate(max(0, log.high - count))
    sim.kafka.clock.seconds += 5000
    play(sim, len(expected) - len(merged(sim)))
    assert merged(sim) == expected


def test_no_more_is_ever_unconfirmed_than_resuming_looks_back_over(monkeypatch):
    sim, spans = Simulation(), []

    def flush(producer, timeout):
        times = [Decoder().decode_value(record[2], None).time for record, *_ in producer.queue]
        spans.append(max(times, default=0) - min(times, default=0))
        producer.deliver()
        return len(producer.queue)

    monkeypatch.setattr(fake_kafka.Producer, "poll", lambda *_: None)
    monkeypatch.setattr(fake_kafka.Producer, "flush", flush)
    play(sim, 6000)
    assert UNCONFIRMED_SPAN / 2 < max(spans) <= UNCONFIRMED_SPAN


def test_the_past_is_sent_at_once_and_the_rest_at_its_own_time():
    sim = Simulation(1)
    now = sim.kafka.clock.wall()
    young = Story.opening_at(now + HISTORY / 1e6 - 600)
    replay(
        sim.connect(), young.batches(), PaceSettings(limit=300), Stop(sim.kafka.clock), live=True
    )
    times = [time / 1e6 for _, _, time, _ in merged(sim)]
    assert times[0] < now < times[-1]
    sent = [record.timestamp()[1] / 1000 for record in sim.kafka.read(EVENTS)]
    assert sent == pytest.approx([max(time, now) for time in times], abs=0.01, rel=0)


@pytest.mark.parametrize("emptied", [[0, 1], [0], [1]])
def test_it_resumes_after_retention_has_deleted_its_events(emptied):
    sim = Simulation()
    expected = beginning(sim)[:3100]
    play(sim, 3000)
    mapper = sim.start()
    sim.run(4)
    mapper.stop()
    for number in emptied:
        sim.kafka.log(EVENTS, number).delete_before(sim.kafka.log(EVENTS, number).high)
    kept = merged(sim)
    play(sim, 100)
    assert merged(sim) == kept + expected[3000:]


def test_it_follows_the_synthetic_process_with_a_warning(caplog):
    sim = Simulation()
    sim.send(earlier := synthetic_events(50))
    expected = beginning(sim)[:200]
    play(sim, 100)
    assert "also holds earlier made-up events" in caplog.text
    play(sim, 100)
    assert merged(sim) == earlier + expected


@pytest.mark.parametrize("value", [b'{"case_id": "1", "activity": "a"}', b'{"order": 1}', b"\xff"])
def test_it_keeps_out_of_other_peoples_events(value):
    sim = Simulation()
    sim.kafka.append(EVENTS, b"1", value)
    with pytest.raises(LivemapError, match=r"not made up.*another --topic"):
        play(sim, 1)
    assert len(sim.kafka.read(EVENTS)) == 1


def test_a_story_that_was_told_differently_is_not_resumed():
    sim = Simulation()
    case, activity, time, end = beginning(sim)[0]
    sim.send([(case, activity, time + HOUR + 1, end)])
    found = find_story(sim.connect())
    assert (found.place, found.made_up) == (None, True)


def test_a_second_player_is_refused():
    sim = Simulation()
    events = beginning(sim)
    play(sim, 10)
    sim.kafka.clock.meanwhile = lambda: sim.send(events[10:11])
    with pytest.raises(LivemapError, match="something else is writing"):
        play(sim, 10)


def test_waiting_for_the_story_lasts_while_a_player_fills_its_gap(monkeypatch):
    sim = Simulation()
    clock, hours = sim.kafka.clock, Story.opening_at(sim.kafka.clock.wall() + 70 * 3600).batches()
    began, sleep = clock.now(), clock.sleep
    wait_until_current(sim.connect())
    assert clock.now() - began < 1, "there is no story to wait for"

    def send_an_hour(seconds=1):
        if seconds == 1:
            replay(sim.connect(), [next(hours)], PaceSettings(), Stop(clock))
            seconds = 40
        sleep(seconds)

    send_an_hour()
    monkeypatch.setattr(clock, "sleep", send_an_hour)
    wait_until_current(sim.connect())
    assert 0 < merged(sim)[-1][2] - clock.wall() * 1e6 < HOUR


def test_waiting_for_the_story_ends_if_nothing_plays_it(caplog):
    sim = Simulation()
    play(sim, 100)
    began = sim.kafka.clock.now()
    wait_until_current(sim.connect())
    assert 45 < sim.kafka.clock.now() - began < 50
    assert "nothing is playing the story" in caplog.text
