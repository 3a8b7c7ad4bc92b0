"""An endless, made-up order-to-delivery process. No data from any real one went into it."""

import heapq
import math
import random
from collections.abc import Iterator
from itertools import count, islice
from typing import Final, NamedTuple

from livemap_producer.batch import Batch

_MINUTE: Final = 60_000_000
_START: Final = 1_577_836_800_000_000  # 1 January 2020
_MINUTES_BETWEEN_ORDERS: Final = 5.0


class _Step(NamedTuple):
    team: str
    minutes: float
    """The median time from the step before."""
    then: dict[str, float]
    """The weights of the steps that may follow; none if the case ends here."""


_TEAMS: Final = {"Web shop": 1, "Sales": 3, "Credit": 2, "Warehouse": 4, "Carrier": 2, "Billing": 2}
_FIRST: Final = {"Receive order": 85.0, "Request quote": 15.0}
_STEPS: Final = {
    "Request quote": _Step("Web shop", 0, {"Send quote": 1}),
    "Send quote": _Step("Sales", 45, {"Receive order": 72, "Quote expires": 28}),
    "Quote expires": _Step("Web shop", 600, {}),
    "Receive order": _Step("Web shop", 120, {"Check order": 1}),
    "Check order": _Step(
        "Sales", 12, {"Confirm order": 55, "Review credit": 30, "Ask for details": 15}
    ),
    "Ask for details": _Step("Sales", 8, {"Check order": 92, "Cancel order": 8}),
    # The bottleneck.
    "Review credit": _Step(
        "Credit", 900, {"Confirm order": 86, "Cancel order": 12, "Investigate fraud": 2}
    ),
    "Investigate fraud": _Step("Credit", 420, {"Cancel order": 60, "Confirm order": 40}),
    "Cancel order": _Step("Sales", 30, {}),
    "Confirm order": _Step("Sales", 5, {"Pick items": 95, "Wait for stock": 5}),
    "Wait for stock": _Step("Warehouse", 20, {"Pick items": 1}),
    "Pick items": _Step("Warehouse", 50, {"Pack parcel": 1}),
    "Pack parcel": _Step("Warehouse", 10, {"Ship parcel": 91, "Pick items": 9}),
    "Ship parcel": _Step("Carrier", 140, {"Send invoice": 99, "Trace lost parcel": 1}),
    "Trace lost parcel": _Step("Carrier", 480, {"Pick items": 1}),
    "Send invoice": _Step("Billing", 25, {"Receive payment": 78, "Send reminder": 22}),
    "Send reminder": _Step(
        "Billing", 360, {"Receive payment": 68, "Send reminder": 29, "Write off debt": 3}
    ),
    "Write off debt": _Step("Billing", 300, {}),
    "Receive payment": _Step("Billing", 180, {}),
}


def synthetic_batches(seed: int = 0, size: int = 1000) -> Iterator[Batch]:
    """The same events for the same seed, in order of time. Case ids begin with "synthetic-"."""
    events = _events(seed)
    while True:
        yield Batch(*map(list, zip(*islice(events, size), strict=True)))


def _events(seed: int) -> Iterator[tuple[str, str, int, str, bool]]:
    chance = random.Random(seed)
    planned: list[tuple[int, int, str]] = []
    arrival = _START
    for order in count(1):
        arrival += round(chance.expovariate(1 / _MINUTES_BETWEEN_ORDERS) * _MINUTE)
        heapq.heappush(planned, (arrival, order, _choose(chance, _FIRST)))
        while planned and planned[0][0] <= arrival:
            time, case, activity = heapq.heappop(planned)
            step = _STEPS[activity]
            members = _TEAMS[step.team]
            resource = f"{step.team} {chance.randint(1, members)}" if members > 1 else step.team
            yield f"synthetic-{seed}-{case}", activity, time, resource, not step.then
            if step.then:
                following = _choose(chance, step.then)
                minutes = _STEPS[following].minutes * math.exp(chance.gauss(0, 0.6))
                heapq.heappush(planned, (time + round(minutes * _MINUTE), case, following))


def _choose(chance: random.Random, weights: dict[str, float]) -> str:
    return chance.choices(list(weights), list(weights.values()))[0]
