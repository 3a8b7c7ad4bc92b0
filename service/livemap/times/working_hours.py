"""Reading `--working-hours`."""

import re

from livemap.core.quoting import check_length, quote

Shifts = list[list[tuple[int, int]]]
"""For each day from Monday on, when its shifts begin and end, in minutes from its midnight."""

WEEKDAYS = "Mon-Fri"

_LONGEST = 1000
_DAY = 24 * 60
_NOON = 12 * 60
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TO = r"\s*(?:[-\N{EN DASH}]|\bto\b)\s*"
_TIME = r"(\d\d?)(?::([0-5]\d))?\s*(?:([ap])m)?"
_PART = re.compile(rf"(?:([a-z]+)(?:{_TO}([a-z]+))?|{_TIME}{_TO}{_TIME})[\s,;]*")


def parse_working_hours(text: str) -> Shifts:
    """Days and then their hours, such as `Mon-Thu 08:00-12:00,13:00-17:00; Fri 08:00-12:00`.

    Hours with no days are from Monday to Friday, and days with no hours are whole. A shift that
    passes midnight belongs to the day on which it begins. Raises ValueError.
    """
    check_length(text, _LONGEST, "the working hours")
    groups: list[tuple[list[int], list[tuple[int, int]]]] = []
    plain, at = text.strip().lower(), 0
    while at < len(plain) or not groups:
        if not (part := _PART.match(plain, at)):
            raise ValueError(f"expected hours such as 'Mon-Fri 08:00-18:00', not {quote(text)}")
        if part[1] and groups and not groups[-1][1] and ";" not in plain[:at].rstrip()[-1:]:
            groups[-1][0].extend(_days(part[1], part[2]))
        elif part[1]:
            groups.append((_days(part[1], part[2]), []))
        else:
            groups = groups or [(_days("mon", "fri"), [])]
            groups[-1][1].append(_shift(part))
        at = part.end()
    shifts: Shifts = [[] for _ in _NAMES]
    for days, hours in groups:
        for day in set(days):
            shifts[day] = sorted(shifts[day] + (hours or [(0, _DAY)]))
    _refuse_overlaps(shifts)
    return shifts


def _days(first: str, last: str | None) -> list[int]:
    start, end = _day(first), _day(last or first)
    return [(start + step) % 7 for step in range((end - start) % 7 + 1)]


def _day(word: str) -> int:
    for day, name in enumerate(_NAMES):
        if len(word) > 1 and name.startswith(word):
            return day
    raise ValueError(f"expected a day such as Mon or Friday, not {quote(word)}")


def _shift(part: re.Match[str]) -> tuple[int, int]:
    start, end = _minutes(*part.group(3, 4, 5)), _minutes(*part.group(6, 7, 8))
    hours = quote(part[0].strip(" ,;"))
    if start >= _DAY or end > _DAY:
        raise ValueError(f"expected times from 00:00 to 24:00, not {hours}")
    if part[8] == "p" and not part[5] and start + _NOON < end and not part[3].startswith("0"):
        start += _NOON
    if end <= start <= _NOON and not (part[8] or part[6].startswith("0")):
        raise ValueError(f"{hours} ends before it begins: write 09:00-17:00, or 22:00-06:00")
    return start, end if end > start else end + _DAY


def _minutes(hour: str, minute: str | None, half: str | None) -> int:
    hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
    return 60 * hours + int(minute or 0)


def _refuse_overlaps(shifts: Shifts) -> None:
    closed = max((end for _, end in shifts[-1]), default=0) - _DAY
    for day, own in enumerate(shifts):
        for start, end in own:
            if day * _DAY + start < closed:
                raise ValueError(f"two stretches of working hours overlap on {_NAMES[day].title()}")
            closed = day * _DAY + end
