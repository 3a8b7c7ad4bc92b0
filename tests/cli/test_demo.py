"""The demo as its page sees it, through the embedded broker."""

import json
import os
import signal
import threading
import time

import pytest

from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings
from livemap_cli.brokers.embedded import embedded_broker
from livemap_cli.commands import demo
from livemap_cli.main import main
from livemap_producer import story
from livemap_producer.resuming import find_story
from tests.logs.samples import CSV
from tests.support.maps import at
from tests.support.processes import Process, wait_for


@pytest.fixture
def start(monkeypatch):
    """Runs the demo on a thread, and gives its state."""
    states, stops, threads = [], [], []
    real = demo.shown_on_page
    monkeypatch.setattr(demo, "stop_on_signal", stops.append)
    monkeypatch.setattr("livemap_cli.main.start_logging", lambda settings: None)
    monkeypatch.setattr(
        "livemap_cli.commands.serve.gc", type("", (), {"freeze": int, "set_threshold": int})
    )
    monkeypatch.setattr(demo, "shown_on_page", lambda *args: states.append(args[-1]) or real(*args))

    def start(*flags):
        threads.append(threading.Thread(target=main, args=[["demo", "--port", "0", *flags]]))
        threads[-1].start()
        return wait_for(lambda: states, "the demo")[0]

    yield start
    for stop, thread in zip(stops, threads, strict=True):
        stop.set()
        thread.join(60)


def test_with_no_flags_it_plays_the_story_up_to_now_and_on(start, monkeypatch):
    monkeypatch.setattr(story, "HISTORY", 2 * story.HOUR)
    began = time.time() * 1e6
    state = start()
    wait_for(lambda: at(state.snapshot().last_event or "1970-01-01T00:00:00Z") > began, "real time")
    assert at(state.snapshot().last_event) <= time.time() * 1e6
    assert [check.rule for check in state.snapshot().checks] == [story.DEADLINE]
    assert (state.status().note, state.status().replay) == (story.NOTE, None)


def test_a_log_is_replayed_with_a_share_and_then_finished(start, log):
    state = start(str(log), "--rate", "2", "--note", "Last year's")
    wait_for(lambda: 0 < (state.status().replay.share or 0) < 1, "a share")
    assert state.status().replay.stage == "replaying"
    wait_for(lambda: state.status().replay.stage == "finished", "the end")
    assert (state.status().replay.name, state.status().note) == ("log.csv", "Last year's")
    wait_for(lambda: state.snapshot().events == CSV.count("\n") - 1, "every event")
    assert not state.snapshot().checks


@pytest.mark.parametrize(("ending", "status"), [("a bad log", 1), ("Ctrl-C", 130)])
def test_the_page_is_up_while_the_log_is_read(tmp_path, ending, status):
    os.mkfifo(pipe := tmp_path / "slow.csv")
    process = Process(tmp_path / "demo.log", "demo", pipe, "--port", 0)
    try:
        with pipe.open("w") as writer:
            assert process.get("/readyz") == (503, "reading the log\n")
            assert json.loads(process.get("/api/map")[1])["events"] == 0
            if ending == "Ctrl-C":
                process.popen.send_signal(signal.SIGINT)
                process.popen.wait(60)
            else:
                writer.write("colour,size\nred,1\n")
        assert process.popen.wait(60) == status
        assert (f"error: {pipe}: " in process.log) == (ending == "a bad log")
    finally:
        process.kill()


@pytest.mark.parametrize(
    ("flags", "mend"), [(["log.csv"], "leave out the log"), (["--rate", "5"], "leave out --rate")]
)
def test_the_story_takes_no_log_and_no_pace(log, capfd, flags, mend):
    assert main(["replay", "--live", "--brokers", "127.0.0.1:1", *flags]) == 2
    assert mend in capfd.readouterr().err


@pytest.mark.parametrize("flags", [[], ["--once"], ["--rate", "5"]])
def test_nothing_is_made_up_into_a_topic_of_real_events(log, capfd, flags):
    with embedded_broker() as brokers:
        real = ["--brokers", brokers, "--topic", "real"]
        assert main(["replay", str(log), *real]) == 0
        assert main(["demo", "--port", "0", *real, *flags]) == 1
        cluster = Cluster(KafkaSettings(brokers=brokers, topic="real"))
        cluster.connect()
        found = find_story(cluster)
    assert (found.place, found.made_up, found.foreign) == (None, False, True)
    assert "real holds events that are not made up" in capfd.readouterr().err


def test_partitions_that_the_embedded_broker_cannot_give_get_a_warning(start, log, caplog):
    start(str(log), "--partitions", "1")
    assert "--partitions is not followed: process-events has 4" in caplog.text


def test_a_named_topic_of_made_up_events_takes_more(capfd):
    with embedded_broker() as brokers:
        made_up = ["--brokers", brokers, "--topic", "made-up", "--limit", "200"]
        assert main(["replay", *made_up]) == 0
        assert main(["demo", "--once", *made_up]) == 0
    assert "which will be included" in capfd.readouterr().err
