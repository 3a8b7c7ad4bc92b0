"""The ways in which one date and time can be spelled."""

import re
from contextlib import suppress
from datetime import UTC, date, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

from livemap.times.zones import parse_zone

DateOrder = Literal["day-first", "month-first", "year-first"]

_MAX_LENGTH = 200  # Bounds the work on a text, and what the caches below hold.

# English, German, French, Spanish, Dutch, Italian and Portuguese. Any beginning of a name counts
# that has three letters or more and fits only one month.
_MONTHS = (
    "january januar jänner janvier enero januari gennaio janeiro",
    "february februar février fevrier febrero februari febbraio fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo mei maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
# Hours east of UTC. CST, IST, BST and the like each stand for several zones, so they are not here.
_ABBREVIATIONS = {
    "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3,
    "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
    "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_CLOCK = re.compile(
    r"""(?: (?:(?<![\d:+])|(?<=[A-Z/]\d{4}:))
            (\d\d?):(\d\d?)(?::(\d\d?)(?:[.,:](\d+))?)?                 # 14:32:00.5
          | (?<=[ T-]) (\d\d?)\.(\d\d)\.(\d\d)(?:[.,](\d+))? (?![\d.])  # 14.32.00.5
          | (?<=\d{8}[ T_]) (\d\d)(\d\d)(\d\d)?(?:[.,](\d+))?           # 143200.5
        )
        (?:\ ?(?P<half>[AP])\.?M\b\.?)? (?:\ Uhr)?""",
    re.VERBOSE | re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|at|um|à)\b|(?<=[\d ])T$", re.IGNORECASE)
_DATE = re.compile(r"([^\W_]+)[ ,./-]+([^\W_]+)[ ,./-]+([^\W_]+)[ ,._:-]*")
_HALVES = {
    "AM": re.compile(
        r"오전|上午|午前|π\.μ\.|vorm\.|ÖÖ|\bص\b|(?<![a-z])a\.? ?m\b\.?", re.IGNORECASE
    ),
    "PM": re.compile(
        r"오후|下午|午後|μ\.μ\.|nachm\.|ÖS|\bم\b|(?<![a-z])p\.? ?m\b\.?", re.IGNORECASE
    ),
}
_HALF_FIRST = re.compile(r"([AP]M) (\d\d?(?:[:.]\d+)+)")
_CLOCK_WITH_UNITS = re.compile(r"(\d\d?)[時时点시] ?(\d\d?)[分분](?: ?(\d\d?)[秒초])?")
# 14.32, 14-32-00, 14h32 or 2 PM. Each could be part of a date, so these are tried last.
_LOOSE_CLOCK = re.compile(
    r"""(?<=[ T_:-]) (\d\d?)
        (?: (?:[._-]|\ ?h\ ?) (\d\d) (?:[._m-](\d\d(?:[.,]\d+)?)s?|min|m)? | h | (?=\ ?[AP]M) )
        (?=$|[ A-Z+])""",
    re.VERBOSE,
)
_FRACTION_OF_AN_HOUR = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d\.\d+(?![\d.]| ?[AP]M)")  # in ISO 8601
_MICROSOFT = re.compile(r"/Date\((-?\d{1,13})(?:[+-]\d{4})?\)/")  # milliseconds, as in OData
# As Java's Jackson writes a local date or time. The seventh number is nanoseconds.
_ARRAY = re.compile(
    r"\[ ?\d{4}(?: ?, ?\d\d?){2}(?:(?: ?, ?\d\d?){2,3}|(?: ?, ?\d\d?){3} ?, ?\d{1,9})? ?\]"
)
# As in HL7. With eight digits, what follows may as well be a time of day.
_DIGITS_AND_OFFSET = re.compile(r"(\d{8})(\d\d|\d{4}|\d{6}(?:\.\d+)?)([+-]\d\d:?\d\d|Z)")
_ABBREVIATION = re.compile(r"[A-Z]{3,5}")


class Spelling(NamedTuple):
    """What a text says about a time, before the rest of its column is consulted."""

    dates: dict[DateOrder | None, date]
    """Under None if the text shows its order. Else the date in each order that gives one."""
    clock: timedelta
    zone: tzinfo | str | None
    """Text is an abbreviation that may stand for several zones, such as CST."""


def spell(text: str, year_first: bool = False) -> Spelling:
    """Take a date with an optional time and zone apart. Raises ValueError for any other text.

    A date such as 21-Nov-28 begins with its day, unless `year_first`.
    """
    if len(text) > _MAX_LENGTH:
        raise ValueError("it is too long")
    text = " ".join(text.split())
    if _ARRAY.fullmatch(text):
        numbers = [*re.findall(r"\d+", text), "0", "0", "0", "0"]
        text = "{}-{}-{} {}:{}:{}.{:0>9}".format(*numbers)
    elif digits := _DIGITS_AND_OFFSET.fullmatch(text):
        text = f"{digits[1]}T{digits[2]:0<4}{digits[3]}"
    try:
        return _take_apart(text, year_first)
    except ValueError:
        if number := _MICROSOFT.fullmatch(text):
            days, rest = divmod(int(number[1]), 86_400_000)
            day = date(1970, 1, 1) + timedelta(days)
            return Spelling({None: day}, timedelta(milliseconds=rest), UTC)
        usual = _with_usual_clock(text)
        if usual == text:
            raise
    return _take_apart(usual, year_first)


def _take_apart(text: str, year_first: bool) -> Spelling:
    match = _CLOCK.search(text)
    if match is None:
        return Spelling(_dates(text, year_first), timedelta(), None)
    before, after = text[: match.start()], text[match.end() :].strip(" ,")
    if not before:  # 14:32 30/12/2010
        before, after = after, ""
    elif re.search(r"(^| )\d{4}$", after):  # Thu Dec 30 14:32:00 CET 2010
        before, after = before + after[-4:], after[:-4].strip()
    return Spelling(_dates(before, year_first), _clock(match), _zone(after) if after else None)


def _with_usual_clock(text: str) -> str:
    """The text with its time of day written as in 2:32:00 PM."""
    for half, words in _HALVES.items():
        text = words.sub(f" {half} ", text)
    text = _CLOCK_WITH_UNITS.sub(lambda clock: " " + ":".join(clock.groups("0")), text)
    text = re.sub(r"(?<= )(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", text)
    text = _HALF_FIRST.sub(r"\2 \1", " ".join(text.split()))
    clocks = list(_LOOSE_CLOCK.finditer(text))
    if not clocks or _CLOCK.search(text) or _FRACTION_OF_AN_HOUR.match(text):
        return text
    clock = clocks[-1]
    return f"{text[: clock.start()]} {':'.join(clock.groups('0'))}{text[clock.end() :]}"


def is_date(text: str) -> bool:
    """Whether the text is a date, with or without a time. A bare number is not."""
    try:
        spell(text)
    except ValueError:
        return False
    return not text.isdigit()


def _clock(match: re.Match[str]) -> timedelta:
    parts = match.groups("")
    hours, minutes, seconds, fraction = next(parts[at : at + 4] for at in (0, 4, 8) if parts[at])
    hour, minute, second = int(hours), int(minutes), int(seconds or 0)
    if half := match["half"]:
        if hour > 12:
            raise ValueError("no such hour")
        hour = hour % 12 + 12 * (half in "pP")
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError("no such time of day")
    return timedelta(0, hour * 3600 + minute * 60 + second, int(fraction[:6].ljust(6, "0")))


@lru_cache(maxsize=256)
def _zone(text: str) -> tzinfo | str:
    # Java and JavaScript add the zone's name, in brackets, to an offset that says it all.
    name = re.sub(r"(?<=[\dZ]) ?(\[.*\]|\(.*\)|[A-Z]{3,4})$", "", text).strip("[]")
    if name.upper() in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name.upper()]))
    if name.isalpha() and name.upper() not in ("Z", "UTC", "GMT"):
        if _ABBREVIATION.fullmatch(name):
            return name
        raise ValueError("no zone has this abbreviation")
    return parse_zone(name)


@lru_cache(maxsize=1 << 14)
def _dates(text: str, year_first: bool) -> dict[DateOrder | None, date]:
    text = _FILLER.sub("", _WEEKDAY.sub("", text).strip())
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text)  # 20101230
    text = re.sub(r"^(\d\d?)([a-zA-Z]{3})(\d+)", r"\1-\2-\3", text)  # 30DEC2010
    match = _DATE.fullmatch(re.sub("[年月日년월일]", "-", text))
    if match is None:
        raise ValueError("no year, month and day were found")
    first, second, third = match.groups()
    if len(first) == 4 and first.isdigit():
        return {None: _date(first, second, third)}
    if first.isalpha():
        return {None: _date(third, first, second)}
    if second.isalpha():
        if year_first and len(first) == 2 and len(third) <= 2:
            return {None: _date(first, second, third)}
        return {None: _date(third, second, first)}

    readings: dict[DateOrder, tuple[str, str, str]] = {
        "day-first": (third, second, first),
        "month-first": (third, first, second),
    }
    if len(third) <= 2 and len(first) == 2:
        readings["year-first"] = (first, second, third)
    dates: dict[DateOrder | None, date] = {}
    for order, reading in readings.items():
        with suppress(ValueError):
            dates[order] = _date(*reading)
    if not dates:
        raise ValueError("no such date")
    return dates


def _date(year: str, month: str, day: str) -> date:
    if len(year) not in (2, 4) or len(day) > 2 or (month.isdigit() and len(month) > 2):
        raise ValueError("no such date")
    if not (year + day).isdecimal():
        raise ValueError("no such date")
    number = int(year)
    if len(year) == 2:  # The POSIX rule.
        number += 1900 if number >= 69 else 2000
    return date(number, int(month) if month.isdigit() else _month(month.lower()), int(day))


def _month(word: str) -> int:
    fits = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    if len(word) < 3 or len(fits) != 1:
        raise ValueError("no such month")
    return fits[0]
