"""Typed values as the text of a table's cell."""

from decimal import Decimal

from livemap.times.dates import is_date

_MOST_PARTS_OF_A_TIME = 7


def number_text(number: float) -> str:
    """A number as a person would have typed it: 12, not 12.0, and never with an exponent."""
    if number != number:  # NaN is how pandas writes a missing value.
        return ""
    return format(Decimal(repr(number)), "f").removesuffix(".0")


def cell_of(value: object) -> str:
    """A value of JSON. An object or a list is no one name, though a list may be a time."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, int):
        return str(value).lower()
    if isinstance(value, list) and len(value) <= _MOST_PARTS_OF_A_TIME:
        numbers = [part for part in value if type(part) is int]
        if len(numbers) == len(value) and is_date(str(numbers)):
            return str(numbers)
    return ""
