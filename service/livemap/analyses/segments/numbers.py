"""Numbers as attributes. A band is the numbers that round down to one significant digit."""

import re
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Final

from mypy_extensions import i64

NO_NUMBER: Final = frozenset(
    {"NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "None", "\\N", "-"}
)
"""How exporters write a missing one."""

_MOST_DIGITS: Final = 24
_KEPT_DIGITS: Final = 16
_KEPT: Final = Context(_KEPT_DIGITS, ROUND_FLOOR)
_EXPONENTS: Final = 128
_PLAIN: Final = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
# 1,500 is left out, since it is a thousand times as much in one country as in the next.
_DECIMAL_POINT: Final = re.compile(r"[-+]?[0-9]{1,3}(?:(?:,[0-9]{3})+\.[0-9]+|(?:,[0-9]{3}){2,})")
_DECIMAL_COMMA: Final = re.compile(
    r"[-+]?(?:[0-9]{1,3}(?:\.[0-9]{3})+,[0-9]+|[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})|(?:0|[0-9]{4,}),[0-9]+)"
)
_SPACED: Final = re.compile(r"[-+]?[0-9]{1,3}(?:[ \u00a0\u202f'\u2019][0-9]{3})+(?:[.,][0-9]+)?")


def number_of(text: str) -> Decimal | None:
    """None if the text is no number, or could be either of two."""
    if not _PLAIN.fullmatch(text):
        if _DECIMAL_POINT.fullmatch(text):
            text = text.replace(",", "")
        elif _SPACED.fullmatch(text):
            text = re.sub(r"[^-0-9.]", "", text.replace(",", "."))
        elif _DECIMAL_COMMA.fullmatch(text):
            text = text.replace(".", "").replace(",", ".")
        else:
            return None
    number = Decimal(text)
    return number if not number or abs(number.adjusted()) < _MOST_DIGITS else None


def band_of(text: str) -> str | None:
    """The lowest number in the text's band, as `plain` spells it. None if it is no number."""
    whole, _, fraction = text.partition(".")
    if _is_usual(text, whole, fraction):
        return whole[0] + "0" * (len(whole) - 1)
    number = number_of(text)
    return None if number is None else plain(lowest_in_band(number))


def _is_usual(text: str, whole: str, fraction: str) -> bool:
    is_plain = whole.isdigit() and (fraction.isdigit() or len(fraction) == 0) and text.isascii()
    return is_plain and whole[0] != "0" and len(text) <= _KEPT_DIGITS


def as_cell(text: str) -> i64:
    """A number's first 16 digits and its exponent, in one integer."""
    whole, _, fraction = text.partition(".")
    if _is_usual(text, whole, fraction):
        return i64(int(whole + fraction)) * _EXPONENTS + _EXPONENTS // 2 - len(fraction)
    number = _KEPT.normalize(number_of(text) or Decimal(0))
    exponent = int(number.as_tuple().exponent)
    return i64(int(number.scaleb(-exponent)) * _EXPONENTS + _EXPONENTS // 2 + exponent)


def from_cell(cell: i64) -> str:
    return plain(Decimal(int(cell // _EXPONENTS)).scaleb(int(cell % _EXPONENTS) - _EXPONENTS // 2))


def lowest_in_band(number: Decimal) -> Decimal:
    return number.quantize(Decimal(1).scaleb(number.adjusted()), ROUND_FLOOR) if number else number


def next_band(lowest: Decimal) -> Decimal:
    """The lowest number beyond a band. Zero is a band of its own, with no next one."""
    digit = Decimal(1).scaleb(lowest.adjusted())
    return lowest + (digit / 10 if lowest == -digit else digit) if lowest else lowest


def plain(number: Decimal) -> str:
    return format(number.normalize(), "f") if number else "0"
