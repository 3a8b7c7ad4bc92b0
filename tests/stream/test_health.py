"""Health, and the throttle on the log."""

import logging

from livemap.settings import MiningSettings
from livemap.stream.health import Report, ServiceState
from livemap.throttle import ThrottledLog
from tests.support.fake_kafka import FakeClock


def test_waiting_for_kafka_is_healthy_and_a_stuck_loop_is_not():
    clock = FakeClock()
    state = ServiceState("map", MiningSettings(), 60, clock)
    clock.seconds = 1000
    assert (state.status().healthy, state.status().ready) == (True, False)
    state.report = Report(problem="", at=clock.now())
    clock.seconds += 60
    assert (state.status().healthy, state.status().ready) == (True, True)
    clock.seconds += 1
    assert (state.status().healthy, state.status().ready) == (False, False)
    assert state.status().reason == "the loop has been stuck for 61 s"


def test_a_flood_of_warnings_is_counted_and_not_logged(caplog):
    clock = FakeClock()
    log = ThrottledLog(logging.getLogger("flood"), burst=2, interval=10, clock=clock.now)
    for number in range(1002):
        log.warning("bad %d", number)
    clock.seconds = 10
    log.warning("bad %s", "again")
    assert caplog.messages == ["bad 0", "bad 1", "bad again (1,000 similar messages left out)"]
