"""The made-up process with a story: three days of history, and then on without an end.

Counted back from its opening, which is when it was first played:

36 hours   A new path appears: some orders' addresses are verified.
18 hours   Picking becomes five times as slow, so orders miss `DEADLINE`.
12 hours   Some orders begin to lie unchecked for a day or two, and pile up at "Receive order".

Those orders come through the marketplace. And all along, parcels to the islands are shipped late,
and large orders have their credit reviewed.

None of it is ever mended, and every order ends. The story depends on nothing but its opening,
which each case id holds. So any one of its events tells all the others.
"""

import math
import random
import re
from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import count, pairwise
from typing import Any, Final, NamedTuple, Self

from livemap_producer.batch import Batch, batch_of
from livemap_producer.orders import FIRST, MINUTE, STEPS, Step, choose, draw_resource, draw_wait

NOTE: Final = (
    "This data is made up. Look for a new path, a step that has slowed, orders piling up "
    "and a missed deadline, and for whom."
)
DEADLINE: Final = "Confirm order -> Ship parcel within 3h"
BY: Final = ("channel", "region")
BY_NUMBER: Final = ("amount",)

HOUR: Final = 60 * MINUTE
HISTORY: Final = 72 * HOUR
PATH_APPEARS: Final = -36 * HOUR
PICKING_SLOWS: Final = -18 * HOUR
PILE_BEGINS: Final = -12 * HOUR
LONGEST_ORDER: Final = 60 * HOUR

_SECOND: Final = 1_000_000
_BETWEEN_ORDERS: Final = 10 * _SECOND
# A larger share would become the norm as soon as the first of them moved on.
_SHARE_LEFT_LYING: Final = 0.035
_LEFT_LYING_FOR: Final = (24 * HOUR, 48 * HOUR)
_CASE_ID: Final = re.compile(r"demo-(\d{1,11})-\d+", re.ASCII)

# Orders take hours and not days, so that the process has settled before anything changes. The rare
# detours are quicker still, or the few orders in them would now and then look like a second pile.
_HASTE: Final = {"Investigate fraud": 80, "Trace lost parcel": 20}
_AT_FIRST: Final = {
    name: step._replace(minutes=step.minutes / _HASTE.get(name, 4)) for name, step in STEPS.items()
}
# The new path takes a little from each of three, so that it is the change, and not their decline.
_WITH_NEW_PATH: Final = _AT_FIRST | {
    "Check order": _AT_FIRST["Check order"]._replace(
        then=_AT_FIRST["Check order"].then | {"Verify address": 11}
    ),
    "Verify address": Step("Sales", 3, {"Confirm order": 1}),
}
_SLOWED: Final = _WITH_NEW_PATH | {
    "Pick items": _AT_FIRST["Pick items"]._replace(minutes=_AT_FIRST["Pick items"].minutes * 5)
}

_CHANNELS: Final = {"web": 62.0, "phone": 30.0, "marketplace": 8.0}
_REGIONS: Final = {"north": 30.0, "south": 27.0, "east": 22.0, "west": 19.0, "islands": 2.0}
_SLOW_SHIPPING: Final = 80 * MINUTE

_Event = tuple[str, str, int, str, bool]


class Story(NamedTuple):
    """One run of the made-up process. Its times are microseconds since 1970."""

    opening: int
    """When it opens, at a whole second."""

    @classmethod
    def opening_at(cls, seconds: float) -> Self:
        return cls(int(seconds) * _SECOND)

    @classmethod
    def of_case(cls, case_id: str) -> Self | None:
        """The story that a case belongs to, or None."""
        match = _CASE_ID.fullmatch(case_id)
        return cls.opening_at(int(match[1])) if match else None

    @property
    def start(self) -> int:
        """The time of the first event."""
        return self.opening - HISTORY

    def batches(self, since: int = 0, without: Container[tuple[str, int]] = ()) -> Iterator[Batch]:
        """The events from a time on, in order, less those with these case ids and times.

        A batch spans less than an hour. The first takes no longer to make in an old story.
        """
        planned: dict[int, list[tuple[Any, ...]]] = defaultdict(list)
        for hour in count(max(0, (since - LONGEST_ORDER - self.start) // HOUR)):
            for event in self._orders(hour):
                if event[2] >= since and (event[0], event[2]) not in without:
                    planned[(event[2] - self.start) // HOUR].append(event)
            if events := sorted(planned.pop(hour, ()), key=lambda event: event[2]):
                yield batch_of(list(map(list, zip(*events, strict=True))))

    def _orders(self, hour: int) -> Iterator[tuple[Any, ...]]:
        """All events of the orders that come in this hour of the story, with their details."""
        chance, casting = random.Random(hour), random.Random(f"attributes {hour}")
        arrival = self.start + hour * HOUR
        end, number = arrival + HOUR, hour * 1000
        while arrival < end:
            number += 1
            events = self._order(chance, f"demo-{self.opening // _SECOND}-{number}", arrival)
            if events[-1][2] - arrival < LONGEST_ORDER:
                yield *events[0], None, False, None, _attributes(casting, events)
                yield from ((*event, None, False, None, None) for event in events[1:])
            arrival += round(chance.expovariate(1 / _BETWEEN_ORDERS))

    def _order(self, chance: random.Random, case_id: str, time: int) -> list[_Event]:
        events, activity = [], choose(chance, FIRST)
        while True:
            age = time - self.opening
            steps = _steps_at(age)
            step = steps[activity]
            events.append((case_id, activity, time, draw_resource(chance, step), not step.then))
            if not step.then:
                return events
            may_lie = activity == "Receive order" and age >= PILE_BEGINS
            activity = choose(chance, step.then)
            if may_lie and chance.random() < _SHARE_LEFT_LYING:
                time += chance.randint(*_LEFT_LYING_FOR)
            else:
                time += draw_wait(chance, steps[activity])


def _attributes(chance: random.Random, events: list[_Event]) -> dict[str, str]:
    """They are chosen to fit what befalls the order, so that they change none of its events."""
    steps = [(one[1], other[1], other[2] - one[2]) for one, other in pairwise(events)]
    lies = any(step == "Receive order" and took >= _LEFT_LYING_FOR[0] for step, _, took in steps)
    is_far = any(step == "Ship parcel" and took > _SLOW_SHIPPING for _, step, took in steps)
    is_reviewed = any(step == "Review credit" for step, _, _ in steps)
    amount = chance.lognormvariate(math.log(2000 if is_reviewed else 150), 0.7)
    return {
        "channel": "marketplace" if lies else choose(chance, _CHANNELS),
        "region": "islands" if is_far and chance.random() < 0.8 else choose(chance, _REGIONS),
        "amount": f"{amount:.2f}",
    }


def _steps_at(age: int) -> dict[str, Step]:
    if age >= PICKING_SLOWS:
        return _SLOWED
    return _WITH_NEW_PATH if age >= PATH_APPEARS else _AT_FIRST
