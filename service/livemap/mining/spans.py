"""The stretch of time that a period's words ask for."""

from livemap.analyses.history.timeline import Span, Timeline
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.errors import LivemapError
from livemap.mining.moments import Moment
from livemap.times.days import DAY, Zone, date_of, day_number
from livemap.times.showing import moment_words


class NoPeriod(LivemapError, ValueError):
    """There can be no map of the period that was asked for."""


def span_between(timeline: Timeline, since: Moment | None, until: Moment | None) -> Span:
    """An end that is left open lies on the border of the first pane, or of the last."""
    first = timeline.panes[0].start if timeline.panes else timeline.first_event
    last = timeline.panes[-1].end if timeline.panes else timeline.last_event + 1
    start = first if since is None else _time(timeline, since)
    end = max(last, timeline.end, start + 1) if until is None else _time(timeline, until)
    if since is not None and start >= end:
        first_words, last_words = (moment_words(time, timeline.zone) for time in (start, end))
        raise NoPeriod(f"since must be before until, but {first_words} is not before {last_words}")
    return Span(start if start < end else end - DAY, end)


def _time(timeline: Timeline, moment: Moment) -> int:
    """Where there are only dates, a duration counts whole ones, back from the end of the last."""
    if not (moment.ago and timeline.midnights):
        return moment.time(timeline.last_event)
    days = min(-(-moment.microseconds // DAY), (timeline.end - MIN_TIME) // DAY)
    return min(int(timeline.zone.days_later(timeline.end, -days)), MAX_TIME)


def span_before(span: Span, zone: Zone) -> Span:
    """Of as many months, or else days, or else of the same length."""
    since, until = span
    if not (zone.is_midnight(since) and zone.is_midnight(until)):
        return Span(max(2 * since - until, MIN_TIME - 1), since)
    first, last = int(zone.day_of(since)), int(zone.day_of(until))
    start, end = date_of(first), date_of(last)
    year, month = divmod(2 * (12 * start.year + start.month) - 12 * end.year - end.month - 1, 12)
    if start.day == end.day == 1 and year >= 1:
        return Span(zone.midnight(day_number(start.replace(year, month + 1))), since)
    return Span(max(int(zone.midnight(2 * first - last)), MIN_TIME - 1), since)
