"""A healthy shop that runs on the wall clock, and delivers its events as an outbox relay does.

Every order is paid and shipped in good time, whatever happens to Kafka. Only deliveries suffer:
some are late, some come twice, and all of them wait while a broker does not answer.
"""

import heapq
import json
import random
import threading
import time
from collections import deque
from typing import NamedTuple

from benchmarks.sources import PARTITIONS, Sources
from tests.support.rig import FLUSH

ORDERS_A_SECOND = 8
LONGEST_STEP, LATEST_DELIVERY = 2.0, 3.0
LATE_SHARE = REPEATED_SHARE = 0.03
REGIONS = ["north", "south", "east", "west"]
STEPS = {
    "Order": "orders",
    "Pay": "payments",
    "Pack": "orders",
    "Ship": "shipments",
    "Survey": "payments",
    "Browse": "orders",
}
SOURCE = """
[[source]]
topic = "{{prefix}}-{kind}"
case = "order"
activity = "step"
timestamp = "at"
time-unit = "us"
event-id = "id"
by = ["region"]
by-number = ["amount"]
"""
_BATCH_SECONDS = 0.25
_CLOSING_SECONDS = 20
"""People go on browsing for this long, which takes the last orders out of the service's --grace."""


class Step(NamedTuple):
    """The fields of a message."""

    id: str
    order: str
    step: str
    at: int
    region: str
    amount: int


class Shop(Sources):
    def __init__(self, rig, seed):
        super().__init__(rig, "".join(SOURCE.format(kind=kind) for kind in PARTITIONS))
        self._chance = random.Random(seed)
        self.steps, self.late, self.repeated = [], 0, 0
        self.forgotten = None
        """The order that was never paid, once there is one."""
        self.stalls = deque(maxlen=10)
        """When its relay lately waited for Kafka, and for how long."""
        self._outbox, self._lately = [], deque(maxlen=200)
        self._cases = 0
        self._resending, self._forgetting, self._closed = (threading.Event() for _ in range(3))

    def resend(self):
        """Deliver the last few seconds again, as a relay does after its own crash."""
        self._resending.set()

    def forget_an_order(self):
        self._forgetting.set()

    def close(self):
        self._closed.set()

    def run(self):
        """Until it is closed and Kafka has everything."""
        self.write(self._records())

    def _records(self):
        now = next_order = last_order = time.time()
        while self._outbox or now < last_order + _CLOSING_SECONDS:
            now += _BATCH_SECONDS
            time.sleep(max(0, now - time.time()))
            while next_order <= min(now, last_order + _CLOSING_SECONDS):
                if self._closed.is_set():
                    self._begin_a_case(next_order, ["Browse"])
                else:
                    self._begin_a_case(last_order := next_order, self._next_path())
                next_order += self._chance.expovariate(ORDERS_A_SECOND)
            if self._resending.is_set():
                self._resending.clear()
                self.repeated += len(self._lately)
                yield from map(self._record, self._lately)
            while self._outbox and self._outbox[0][0] <= now:
                self._lately.append(heapq.heappop(self._outbox)[1])
                yield self._record(self._lately[-1])
            began, since = time.monotonic(), time.strftime("%X")
            yield FLUSH
            if (waited := time.monotonic() - began) > LATEST_DELIVERY:
                self.stalls.append(f"{waited:.0f} s from {since}")

    def _next_path(self):
        if self._forgetting.is_set() and self.forgotten is None:
            self.forgotten = f"order-{self._cases + 1}"
            return ["Order"]
        return ["Order", "Pay", "Pack", "Ship", "Survey"][: 5 if self._cases % 5 == 0 else 4]

    def _begin_a_case(self, at, names):
        chance, self._cases = self._chance, self._cases + 1
        order = f"order-{self._cases}"
        attributes = chance.choice(REGIONS), chance.randrange(1, 500)
        for name in names:
            step = Step(f"{order}/{name}", order, name, round(at * 1e6), *attributes)
            self.steps.append(step)
            delay = chance.uniform(1, LATEST_DELIVERY) if chance.random() < LATE_SHARE else 0
            self.late += delay > 0
            heapq.heappush(self._outbox, (at + delay, step))
            if chance.random() < REPEATED_SHARE:
                self.repeated += 1
                heapq.heappush(self._outbox, (at + delay + chance.uniform(0, 5), step))
            at += chance.uniform(0.2, LONGEST_STEP)

    def _record(self, step):
        return None, json.dumps(step._asdict()), {"topic": self.topics[STEPS[step.step]]}
