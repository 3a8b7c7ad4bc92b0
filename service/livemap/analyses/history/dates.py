"""Telling a stream of dates from one of times. A date stands for its whole day."""

from typing import Final

from mypy_extensions import i64

from livemap.core.limits import NO_TIME
from livemap.times.days import DAY, HOUR, MINUTE, Zone

_SHORTEST_DAY: Final = 22 * HOUR
_OFFSET_STEP: Final = 15 * MINUTE


def with_time(midnights: list[int], time: i64, last: i64, zone: Zone) -> list[int] | None:
    """The times of day that a stream has had, or None if they can be no zone's midnights."""
    of_day = zone.local(time) % DAY
    if of_day % _OFFSET_STEP != 0 or (last != NO_TIME and abs(int(time - last)) < _SHORTEST_DAY):
        return None
    return midnights if of_day in midnights else joined([midnights, [of_day]])


def joined(several: list[list[int] | None]) -> list[int] | None:
    """A zone has one midnight, or one in summer and another in winter. The earlier comes first."""
    found: set[int] = set()
    for midnights in several:
        if midnights is None:
            return None
        found.update(midnights)
    for first in found:
        if len(found) <= 2 and all((other - first) % DAY <= HOUR for other in found):
            return [first, *found - {first}]
    return None if found else []
