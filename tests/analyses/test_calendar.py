"""The calendar and the deadlines that count by it, against a walk through every minute."""

import random
from bisect import bisect_left, bisect_right
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from livemap import Miner, RuleChecks
from livemap.core.limits import MAX_TIME, MIN_TIME, NEVER
from livemap.core.state import CalendarSettings
from livemap.times.calendar import Calendar
from livemap.times.days import DAY, HOUR, MINUTE, date_of, day_number, zone_named
from livemap.times.holidays import Holidays
from livemap.times.working_hours import parse_working_hours
from tests.core.test_against_model import restored
from tests.support.periods import micros

# Each has a change of the clock on that day: ahead and back, at midnight, and by half an hour.
CHANGES = [
    ("Europe/Berlin", "2024-03-31"),
    ("Europe/Berlin", "2024-10-27"),
    ("Africa/Cairo", "2024-04-26"),
    ("America/Santiago", "2024-04-06"),
    ("Australia/Lord_Howe", "2024-10-06"),
]
HOURS = {
    "Mon-Fri 08:00-18:00": lambda day, time: day < 5 and 800 <= time < 1800,
    "Sun-Thu 9:00-12:30, 13:30-17:00; Fri 9am-1pm": lambda day, time: (
        900 <= time < 1300 if day == 4 else day != 5 and (900 <= time < 1230 or 1330 <= time < 1700)
    ),
    "Mon-Sun 00:00-02:15": lambda day, time: time < 215,
    None: lambda day, time: day < 5,
}


@cache
def wall_clock(zone, change):
    start = micros(f"{change}T00:00Z") - 5 * DAY
    times = range(start, start + 20 * DAY, MINUTE)
    return [(time, datetime.fromtimestamp(time / 1e6, ZoneInfo(zone))) for time in times]


def naive(zone, change, hours):
    """The working minutes around the change, with a holiday after it, and the working days."""
    holiday = date.fromisoformat(change) + timedelta(3)
    worked = [
        (time, local.date())
        for time, local in wall_clock(zone, change)
        if HOURS[hours](local.weekday(), 100 * local.hour + local.minute)
        and local.date() != holiday
    ]
    calendar = Calendar(CalendarSettings(zone, hours, (str(holiday),)))
    return calendar, [time for time, _ in worked], sorted({day for _, day in worked})


@pytest.mark.parametrize("hours", HOURS)
@pytest.mark.parametrize(("zone", "change"), CHANGES)
def test_working_time_is_that_of_the_wall_clock(zone, change, hours):
    calendar, minutes, days = naive(zone, change, hours)
    chance, clock = random.Random(0), dict(wall_clock(zone, change))
    for start in chance.choices(list(clock)[2 * 1440 : 7 * 1440 : 15], k=100):
        first, amount, count = (
            bisect_left(minutes, start),
            chance.randint(1, 600),
            chance.randint(1, 3),
        )
        assert calendar.after(start, amount * MINUTE) == minutes[first + amount - 1] + MINUTE
        end = start + 7 * amount * MINUTE
        assert calendar.between(start, end) == (bisect_left(minutes, end) - first) * MINUTE
        opening = clock[minutes[first]]
        day = days[bisect_right(days, opening.date()) - 1 + count]
        due = datetime.combine(day, opening.time(), ZoneInfo(zone)).replace(fold=0)
        assert calendar.days_after(start, count) == due.timestamp() * 1e6


@pytest.mark.parametrize(("name", "change"), CHANGES)
def test_days_are_those_of_the_wall_clock(name, change):
    zone = zone_named(name)
    for time, local in wall_clock(name, change)[3 * 1440 : 7 * 1440 : 15]:
        assert date_of(zone.day_of(time)) == local.date()
        assert zone.days_later(time, 2) == (local + timedelta(2)).timestamp() * 1e6


def test_a_night_shift_belongs_to_the_day_on_which_it_begins():
    calendar = Calendar(CalendarSettings("UTC", "Mon-Fri 22:00-06:00", ("2024-05-13",)))
    saturday = micros("2024-05-11T02:00Z")
    assert calendar.days_after(saturday, 1) == micros("2024-05-15T02:00Z")
    assert calendar.after(saturday, 5 * HOUR) == micros("2024-05-14T23:00Z")


def test_times_far_apart_and_at_the_ends_of_time():
    calendar = Calendar(CalendarSettings("Europe/Berlin", "Mon 08:00-08:01", ("DE",)))
    for time in (MIN_TIME, 0, MAX_TIME, -DAY):
        assert time < calendar.after(time, MINUTE) <= time + 22 * DAY
    assert calendar.after(0, 1000 * HOUR) == NEVER


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "expected hours such as"),
        ("weekdays 08:00-18:00", "expected a day such as"),
        ("Mon-Fri 9-5", "ends before it begins"),
        ("Mon-Fri 8:30-5:30", "ends before it begins"),
        ("Mon-Fri 08:00-25:00", "from 00:00 to 24:00"),
        ("Mon-Fri 08:00-18:00; Fri 17:00-19:00", "overlap on Friday"),
        ("Mon-Fri 08:00", "expected hours such as"),
    ],
)
def test_working_hours_that_cannot_be_read(text, reason):
    with pytest.raises(ValueError, match=reason):
        parse_working_hours(text)


@pytest.mark.parametrize(
    "text", ["8-18", "monday to friday 8am \N{EN DASH} 6pm", "Mo,Tu,We-Fr 08:00-18:00"]
)
def test_spellings_of_an_offices_hours(text):
    assert parse_working_hours(text) == [[(480, 1080)]] * 5 + [[], []]


def test_an_afternoon_needs_only_one_pm():
    assert parse_working_hours("Mon 9-12, 1-5pm")[0] == [(540, 720), (780, 1020)]


def test_holidays_by_date_and_by_region():
    def days(*texts):
        first, last = (day_number(date(2024, month, 1)) for month in (5, 6))
        return sorted(date_of(day).day for day in Holidays(texts).between(first, last - 1))

    assert (days("DE"), days("de-by"), days("US-CA")) == ([1, 9, 20], [1, 9, 20, 30], [27])
    assert days("DE, 2024-05-10", "2024-05-21..2024-05-23") == [1, 9, 10, 20, 21, 22, 23]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("XX", "no holidays are known for 'XX'"),
        ("DE-ZZ", "Its regions are: .*BY"),
        ("2024-02-30", "there is no date"),
        ("25.12.2024", "expected a date such as"),
        ("0001-01-01..9999-01-01", "up to 100,000"),
    ],
)
def test_holidays_that_cannot_be_read(text, reason):
    with pytest.raises(ValueError, match=reason):
        Miner(holidays=text)


def naive_violation(steps, minutes, allowed):
    """When a case's `a -> b` runs out, if its time stands still at `p`. It counts `minutes`."""
    left = None
    for (activity, since), (_, until) in pairwise(steps):
        left = None if activity == "b" else allowed if left is None and activity == "a" else left
        if left is not None and activity != "p":
            counted = minutes[bisect_left(minutes, since) : bisect_left(minutes, until)]
            if len(counted) >= left > 0 and counted[left - 1] + MINUTE < until:
                return counted[left - 1] + MINUTE
            left -= len(counted)
    return None


@pytest.mark.parametrize("limit", ["5 working hours", "5h"])
def test_deadlines_that_stand_still_through_any_restores(limit):
    zone, change = CHANGES[1]
    hours, chance, found = "Mon-Fri 08:00-18:00", random.Random(1), []
    every = [time for time, _ in wall_clock(zone, change)]
    minutes = naive(zone, change, hours)[1] if "working" in limit else every
    cases = {}
    for case in range(300):
        times = sorted(chance.sample(range(chance.choice([900, 6000])), 6))
        first, path = chance.choice(every[2000:8000]), [*chance.choices("aabpppx", k=5), "b"]
        cases[str(case)] = [(name, first + n * MINUTE) for name, n in zip(path, times, strict=True)]
    events = [(case, *step, step == own[-1]) for case, own in cases.items() for step in own]
    events.sort(key=lambda event: event[2])
    rules = RuleChecks([f"a -> b within {limit}"], found.append, pause_activities="p")
    options = {"timezone": zone, "working_hours": hours, "holidays": "2024-10-30"}
    miner = Miner(analyses=[rules], **options)
    for start in range(0, len(events), 100):
        miner = restored(miner, analyses=[rules], **options)
        miner.observe_many(events[start : start + 100])
    true = {case: naive_violation(steps, minutes, 300) for case, steps in cases.items()}
    assert {each.case.decode(): each.time for each in found} == {c: t for c, t in true.items() if t}
    assert 30 < len(found) < 200


def test_a_case_that_times_out_on_hold_or_has_no_time_there_is_not_accused():
    rules = RuleChecks(["a -> b within 1h"], pause_activities=["p"])
    miner = Miner(analyses=[rules], case_timeout=DAY)
    miner.observe_many([("1", "a", 0, False), ("1", "p", 1, False), ("2", "a", 2, False)])
    miner.observe_many([("2", "p", None, False), ("3", "x", 2 * DAY, False)])
    (check,) = miner.snapshot().checks
    assert (check.violated, check.unknown) == (0, 2)


@pytest.mark.parametrize(
    ("steps", "timeout", "counts"),
    [
        ("a0 p2 x1 b10", None, (1, 0, 0)),
        ("p2 a1 b10", None, (1, 0, 0)),
        ("a0 p1 x4 p1 x4 b10", None, (0, 0, 1)),
        ("a0 p3 p4 b6", 2 * HOUR, (0, 0, 1)),
    ],
)
def test_a_pause_among_late_events_or_after_a_time_out_gives_no_false_verdict(
    steps, timeout, counts
):
    rules = RuleChecks(["a -> b within 5h"], pause_activities="p")
    miner = Miner(analyses=[rules], case_timeout=timeout)
    miner.observe_many(("1", it[0], int(it[1:]) * HOUR, it[0] == "b") for it in steps.split())
    (check,) = miner.snapshot().checks
    assert (check.fulfilled, check.violated, check.unknown) == counts


def test_a_pause_ends_when_another_step_starts():
    found = []
    miner = Miner(analyses=[RuleChecks(["a -> b within 2h"], found.append, pause_activities="p")])
    miner.observe_many([("1", "a", 0, False), ("1", "p", HOUR, False)])
    miner.observe("1", "b", 10 * HOUR, running=True)
    miner.observe("1", "b", 12 * HOUR)
    assert [each.time for each in found] == [11 * HOUR]


def test_a_holiday_that_is_added_puts_running_deadlines_off():
    found, friday = [], round(datetime(2024, 3, 8, 10, tzinfo=UTC).timestamp() * 1e6)
    analyses = [RuleChecks(["a | c -> b within 1 business day"], found.append)]
    miner = Miner(analyses=analyses)
    miner.observe("1", "c", friday)
    miner = restored(miner, analyses=analyses, holidays=["2024-03-11"])
    miner.observe("2", "x", friday + 9 * DAY)
    assert [each.time for each in found] == [friday + 4 * DAY]
    assert found[0].to_dict()["words"] == "“a” or “c” is followed by “b” within 1 working day"
