"""Made-up firms that sleep, and what can go wrong in them.

An order is Placed, then Paid and Packed in either order, then Shipped and Delivered.
"""

import math
import random
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from livemap.times.days import HOUR, WEEK

OPENING = datetime(2024, 2, 5)  # a Monday, five weeks before clocks change in New York
BEGIN = round(OPENING.replace(tzinfo=UTC).timestamp()) * 10**6
ENDS = ("Delivered", "Cancelled")
HOLIDAY = "2024-03-13"
FAULTS = ("stop", "partial", "slow", "carrier")
"""Nothing is shipped; a fifth is never paid; all deliveries, or a fifth, take thrice as long."""


@dataclass(frozen=True)
class Firm:
    hourly: float = 20
    """Orders, while they come."""
    hours: tuple[int, int] | None = (8, 18)
    """From Monday to Friday. None is around the clock."""
    web_shop: bool = False
    """Whether orders come around the clock all the same."""
    zone: str = "UTC"
    batch_days: int = 0
    unpaid: float = 0
    holiday: bool = False
    slowness: float = 1
    spread: float = 1


FIRMS = {
    "around the clock": Firm(8, None),
    "office": Firm(),
    "office in India": Firm(zone="Asia/Kolkata"),
    "office whose clocks change": Firm(zone="America/New_York"),
    "web shop, staff from 9 to 5": Firm(8, (9, 17), web_shop=True),
    "nightly batch": Firm(8, None, batch_days=1),
    "weekly batch": Firm(8, None, batch_days=7),
    "small and slow": Firm(2, slowness=2),
    "busy and quick": Firm(80, zone="Asia/Kolkata", slowness=0.05),
    "long tail": Firm(spread=2.5),
    "5% never pay": Firm(unpaid=0.05),
    "holiday": Firm(holiday=True),
    "holiday, web shop": Firm(8, web_shop=True, holiday=True),
}


def fault_begins(seed):
    """On a working day of the fifth week, in the office's hours."""
    return BEGIN + 4 * WEEK + (seed % 5 * 24 + 9 + seed % 7) * HOUR


def office_events(firm, weeks, seed=0, faults=()):
    """(case, activity, time, end), in order of time."""
    chance, zone, onset = random.Random(f"{firm} {seed}"), ZoneInfo(firm.zone), fault_begins(seed)
    events, placed, case = [], OPENING, 0

    def utc(local):
        return round(local.replace(tzinfo=zone).timestamp() * 1e6)

    def later(start, median, sigma):
        hours = firm.slowness * median * math.exp(chance.gauss(0, sigma * firm.spread))
        return _worked(firm, start, hours)

    while placed < OPENING + timedelta(weeks=weeks):
        gap, case = chance.expovariate(firm.hourly), case + 1
        placed = placed + timedelta(hours=gap) if firm.web_shop else _worked(firm, placed, gap)
        fate, in_the_north, by_air = chance.random(), chance.random() < 0.2, chance.random() < 0.2
        steps = {
            "Placed": placed,
            "Paid": later(placed, 1.5, 0.7),
            "Packed": later(placed, 1.2, 0.5),
        }
        shipped = later(max(steps.values()), 1.5, 0.5)
        if firm.batch_days:
            runs = (max(steps.values()) - OPENING) // timedelta(firm.batch_days) + 1
            shipped = OPENING + timedelta(runs * firm.batch_days, 3600 * (2 + chance.random() / 2))
        broken = faults if utc(shipped) >= onset else ()
        is_slow = "slow" in broken or ("carrier" in broken and by_air)
        delivered = later(shipped, 21 if is_slow else 7, 0.3)
        if fate < 0.03:
            steps = {"Placed": placed, "Cancelled": steps["Paid"]}
        elif fate > 1 - firm.unpaid or (
            "partial" in faults and in_the_north and utc(steps["Paid"]) >= onset
        ):
            del steps["Paid"]
        elif "stop" not in broken:
            steps |= {"Shipped": shipped, "Delivered": delivered}
        events += [(f"O{case}", name, utc(at), name in ENDS) for name, at in steps.items()]
    return sorted((each for each in events if each[2] < BEGIN + weeks * WEEK), key=lambda e: e[2])


def _worked(firm, start, hours):
    left = timedelta(hours=hours)
    while firm.hours:
        opens, closes = (datetime.combine(start, time(hour)) for hour in firm.hours)
        if start.weekday() < 5 and not (firm.holiday and str(start.date()) == HOLIDAY):
            start = max(start, opens)
            if start + left <= closes:
                break
            left -= max(closes - start, timedelta())
        start = opens + timedelta(days=1)
    return start + left
