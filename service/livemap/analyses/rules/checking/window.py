"""A rule's times, as the calendar counts them."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.rules.rule import DAYS, WORKING_DAYS, WORKING_TIME, Rule
from livemap.core.limits import NEVER
from livemap.times.calendar import Calendar
from livemap.times.days import DAY


class Window:
    def __init__(self, rule: Rule, calendar: Calendar) -> None:
        self.min_gap: Final[i64] = rule.min_gap
        self.max_gap: Final[i64] = rule.max_gap
        self._calendar: Final = calendar
        self._in_days: Final = rule.counted_in == DAYS and not calendar.zone.is_fixed
        self._in_working_time: Final = rule.counted_in == WORKING_TIME
        self._in_working_days: Final = rule.counted_in == WORKING_DAYS
        self.is_plain: Final = not (self._in_days or rule.is_in_working_time)
        """Whether it always closes `max_gap` after it began."""

    def closes(self, began: i64) -> i64:
        """The last time that is in it."""
        if self._in_working_time:
            return self._calendar.after(began, self.max_gap)
        if self._in_working_days:
            return self._calendar.days_after(began, self.max_gap // DAY)
        return self._later(began, self.max_gap)

    def holds(self, one: i64, other: i64) -> bool:
        """Whether two times, in either order, are as far apart as it asks."""
        first, last = min(one, other), max(one, other)
        return self._later(first, self.min_gap) <= last <= self.closes(first)

    def between(self, since: i64, until: i64) -> i64:
        """How much of its time passes."""
        if self._in_working_time or self._in_working_days:
            return self._calendar.between(since, until)
        return max(until - since, i64(0))

    def put_off(self, closes: i64, amount: i64) -> i64:
        """By an amount that `between` gave."""
        if closes != NEVER and (self._in_working_time or self._in_working_days):
            return self._calendar.after(closes, amount)
        return min(closes + amount, i64(NEVER))

    def _later(self, time: i64, gap: i64) -> i64:
        if self._in_days:
            return self._calendar.zone.days_later(time, gap // DAY) + gap % DAY
        return time + gap
