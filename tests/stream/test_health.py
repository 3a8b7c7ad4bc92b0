"""Health, and the throttle on the log."""

import logging

from livemap.settings import MiningSettings
from livemap.stream.vitals import Vitals
from livemap.throttle import ThrottledLog


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_waiting_for_kafka_is_healthy_and_a_stuck_loop_is_not():
    clock = Clock()
    vitals = Vitals("map", MiningSettings(), 60, clock)
    clock.now = 1000
    assert (vitals.status().healthy, vitals.status().ready) == (True, False)
    vitals.beat()
    vitals.problem = ""
    clock.now += 60
    assert (vitals.status().healthy, vitals.status().ready) == (True, True)
    clock.now += 1
    assert (vitals.status().healthy, vitals.status().ready) == (False, False)
    assert vitals.status().reason == "the loop has been stuck for 61 s"


def test_a_flood_of_warnings_is_counted_and_not_logged(caplog):
    clock = Clock()
    log = ThrottledLog(logging.getLogger("flood"), burst=2, interval=10, clock=clock)
    for number in range(1002):
        log.warning("bad %d", number)
    clock.now = 10
    log.warning("bad %s", "again")
    assert caplog.messages == ["bad 0", "bad 1", "bad again (1,000 similar messages left out)"]
