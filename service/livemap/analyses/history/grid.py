"""Where panes lie. They widen with age, and each width is a multiple of the one before."""

from typing import Final

from mypy_extensions import i64

from livemap.times.days import DAY, MINUTE, Zone

_AGE_IN_WIDTHS: Final = 16
AGE_OF_DAYS: Final = (_AGE_IN_WIDTHS + 2) * DAY
"""By this age, every pane has become a whole day."""

RECENT_EVENTS: Final = 100
"""A pane's age counts from the horizon: the minute of the event that is this many from the latest.
So a few wrong times in the future age nothing."""


def wider(width: i64) -> i64:
    """1, 5, 15 and 30 minutes; 1, 3, 6 and 12 hours; 1, 2, 4, 8... days."""
    if width == MINUTE:
        return 5 * width
    return 3 * width if width == 5 * MINUTE or width == 60 * MINUTE else 2 * width


class Grid:
    """Panes of up to a day, counted from the zone's midnights."""

    def __init__(self, zone: Zone) -> None:
        self.zone: Final = zone

    def cell(self, time: i64, horizon: i64) -> tuple[i64, i64]:
        """The start and the end of the pane that holds this time."""
        day = self.zone.day_of(time)
        start, end = self.zone.midnight(day), self.zone.midnight(day + 1)
        if end + _AGE_IN_WIDTHS * DAY <= horizon:
            return start, end
        width = min(width_at(time - start, horizon - start), i64(DAY // 2))
        start = time - (time - start) % width
        return start, min(start + width, end)


def width_at(time: i64, horizon: i64, width: i64 = MINUTE) -> i64:
    """The widest stretch around this time, aligned to 0, that is at most a sixteenth of its age.

    `width` is one that it is known to have reached.
    """
    while True:
        candidate = wider(width)
        end = time - time % candidate + candidate
        if end + _AGE_IN_WIDTHS * candidate > horizon:
            return width
        width = candidate


def border_before(time: i64, horizon: i64) -> i64:
    """The start of that stretch."""
    return time - time % width_at(time, horizon)


def border_after(time: i64, horizon: i64) -> i64:
    """Its end."""
    return border_before(time, horizon) + width_at(time, horizon)
