"""A healthy stream of orders, on which every way of judging time gives the same answers.

Times are whole hours, in order and in the past, and at the default rate each hour has events on
every partition. So no partition's clock is ever behind another's.
"""

import random

HOUR = 3_600_000_000
START = 1_709_251_200_000_000  # 1 March 2024
HOURS = 240
DEADLINES = ["Order -> Pay | Cancel within 4h", "Pay -> Ship within 7h"]
RULES = [
    "Init[Order] | |",
    "Response[Pay, Ship] | | |",
    "Precedence[Pack, Ship] | | |",
    "Absence2[Remind] | |",
    "Response[Order, Check] | | |0,2,h",
]


def orders(per_hour=10):
    """(case, activity, time, end) events. From hour 130 on, the process is another."""
    chance, events = random.Random(0), []
    for hour in range(-30, HOURS):
        for number in range(per_hour):
            at, steps = hour, list(_steps(chance, changed=hour >= 130))
            for activity, wait in steps:
                at += wait
                end = activity in ("Ship", "Cancel")
                if 0 <= at < HOURS:
                    events.append((f"é{hour}/{number}", activity, START + at * HOUR, end))
    return sorted(events, key=lambda event: event[2])


def _steps(chance, changed):
    """Each activity, with the hours since the one before."""
    yield "Order", 0
    yield "Check", chance.choice([1, 1, 1, 1, 2, 3])
    while chance.random() < 0.15:
        yield "Remind", chance.randint(1, 2)
    if chance.random() < 0.1:
        yield "Cancel", 1
        return
    yield "Pay", chance.randint(1, 2)
    if chance.random() < 0.06:  # It is forgotten, and times out.
        return
    if changed:
        yield "Inspect", 1
    if chance.random() < 0.95:
        yield "Pack", chance.randint(1, 2)
    yield "Ship", chance.randint(3, 5) if changed else chance.randint(1, 2)
