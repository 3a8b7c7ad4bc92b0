"""A time of day that has a column to itself."""

import re
from collections.abc import Callable, Iterable

from livemap.times.dates import is_date

FRACTION = 0
"""The form of numbers that are parts of a day. Any other form is a count of digits, as in HHMM."""

_DIGITS = re.compile(r"(\d{1,6})(?:[.,]0+)?")
_FRACTION = re.compile(r"0([.,]\d+)?|\d([.,]\d+)?[eE]-\d\d?")
# Spreadsheets, databases and pandas give a time of day a date that means nothing.
_NO_DATE = re.compile(
    r"""^(?: (?:1899-12-3[01] | (?:0001|1900|1904|1970|2000)-01-01)
           | (?:12/3[01]|3[01][./]12)[./]1899 | 0?[01][./]0?[01][./]19[07]0 | 0\ days
         ) (?:[ T]|$)""",
    re.VERBOSE,
)
_DURATION = re.compile(r"PT(?=\d)(?:(\d\d?)H)?(?:(\d\d?)M)?(?:(\d\d?(?:\.\d+)?)S)?")
_APART = re.compile(r"^(\d\d?)(?:\.(?=\d\d)| )(\d\d?)(?:[. ](\d\d?))?(?!\d)")


def number_form(texts: Iterable[str]) -> int:
    """What a column's numbers are. As they lose their leading zeros, the longest shows it."""
    longest, fractions = 0, False
    for text in texts:
        if digits := _DIGITS.fullmatch(text):
            longest = max(longest, len(digits[1]) if digits[1] != "0" else 0)
            if longest > 4:
                break
        elif _FRACTION.fullmatch(text):
            fractions = True
        else:
            longest = max(longest, 1)  # 0.30 beside 9.30 is half past midnight.
    return FRACTION if fractions and not longest else max(longest + longest % 2, 2)


def usual_clock(text: str, form: Callable[[], int]) -> str:
    """The text as it would stand after a date. `form` gives the column's `number_form`."""
    if text[2:3] == ":":
        return text
    if _FRACTION.fullmatch(text) and form() == FRACTION:
        milliseconds = round(float(text.replace(",", ".")) * 86_400_000)
        if abs(milliseconds - round(milliseconds, -3)) < 50:  # The fraction was cut short.
            milliseconds = round(milliseconds, -3)
        minutes, rest = divmod(milliseconds, 60_000)
        return f"{minutes // 60:02}:{minutes % 60:02}:{rest / 1000:06.3f}"
    if digits := _DIGITS.fullmatch(text):
        padded = digits[1].zfill(form()).ljust(6, "0")
        return f"{padded[:2]}:{padded[2:4]}:{padded[4:]}"
    if duration := _DURATION.fullmatch(text):
        return ":".join(duration.groups("0"))
    text = _NO_DATE.sub("", text) or "0:00"
    return _APART.sub(lambda clock: ":".join(clock.groups("0")), text)


def is_clock(text: str, form: int = 6) -> bool:
    """Whether the text can be a time of day, as many a number can."""
    return not text.startswith(("-", "+")) and is_date(
        f"2000-01-01 {usual_clock(text, lambda: form)}"
    )
