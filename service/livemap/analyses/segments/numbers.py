"""Numbers as attributes. A band is the numbers that round down to one significant digit."""

import re
from decimal import ROUND_FLOOR, Decimal
from typing import Final

NO_NUMBER: Final = frozenset(
    {"NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "None", "\\N", "-"}
)
"""How exporters write a missing one."""

_MOST_DIGITS: Final = 24
_PLAIN: Final = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
# 1,500 is left out, since it is a thousand times as much in one country as in the next.
_DECIMAL_POINT: Final = re.compile(r"[-+]?[0-9]{1,3}(?:(?:,[0-9]{3})+\.[0-9]+|(?:,[0-9]{3}){2,})")
_DECIMAL_COMMA: Final = re.compile(
    r"[-+]?(?:[0-9]{1,3}(?:\.[0-9]{3})+,[0-9]+|[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})|(?:0|[0-9]{4,}),[0-9]+)"
)


def number_of(text: str) -> Decimal | None:
    """None if the text is no number, or could be either of two."""
    if not _PLAIN.fullmatch(text):
        if _DECIMAL_POINT.fullmatch(text):
            text = text.replace(",", "")
        elif _DECIMAL_COMMA.fullmatch(text):
            text = text.replace(".", "").replace(",", ".")
        else:
            return None
    number = Decimal(text)
    return number if not number or abs(number.adjusted()) < _MOST_DIGITS else None


def band_of(text: str) -> str | None:
    """The lowest number in the text's band, as `plain` spells it. None if it is no number."""
    whole, _, fraction = text.partition(".")
    is_usual = whole.isdigit() and (fraction.isdigit() or len(fraction) == 0) and text.isascii()
    if is_usual and whole[0] != "0" and len(whole) < _MOST_DIGITS:
        return whole[0] + "0" * (len(whole) - 1)
    number = number_of(text)
    return None if number is None else plain(lowest_in_band(number))


def lowest_in_band(number: Decimal) -> Decimal:
    return number.quantize(Decimal(1).scaleb(number.adjusted()), ROUND_FLOOR) if number else number


def next_band(lowest: Decimal) -> Decimal:
    """The lowest number beyond a band. Zero is a band of its own, with no next one."""
    digit = Decimal(1).scaleb(lowest.adjusted())
    return lowest + (digit / 10 if lowest == -digit else digit) if lowest else lowest


def plain(number: Decimal) -> str:
    return format(number.normalize(), "f") if number else "0"
