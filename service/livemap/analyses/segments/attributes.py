"""Attributes and segments, as people write them. All of these raise ValueError."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Final, NamedTuple

from livemap.analyses.segments.numbers import band_of, number_of
from livemap.core.event import attribute_value
from livemap.core.quoting import check_length, quote

MAX_ATTRIBUTES: Final = 64
NO_VALUE: Final = "(none)"
OTHER_VALUES: Final = "(other)"
REST: Final = "rest"
"""In place of a segment to compare with: all the other cases."""

_LONGEST_NAME: Final = 100
_MOST_LISTED: Final = 40
_LAST_PART: Final = re.compile(r"(?:\.?(?:[^\s.]+\.)+(?=[^\s\d.][^.]*$)|[.@])?(.*)", re.DOTALL)
_CONDITION: Final = re.compile(r"([^<>=]*)(<=|>=|[<>=])(.*)", re.DOTALL)


class Attribute(NamedTuple):
    name: str
    path: str
    is_number: bool = False


def parse_attribute(text: str, is_number: bool = False) -> Attribute:
    """Read `PATH` or `NAME=PATH`."""
    name, equals, path = (part.strip() for part in text.partition("="))
    if not equals:
        parts = (part.partition("|")[0].strip() for part in name.split("+"))
        path, name = name, "+".join(_LAST_PART.sub(r"\1", part, count=1) for part in parts)
    if not name or not path:
        raise ValueError(f"expected PATH or NAME=PATH, not {quote(text)}")
    check_length(name, _LONGEST_NAME, "an attribute's name")
    if "<" in name or ">" in name or name.endswith("!") or attribute_value(name) != name:
        raise ValueError(
            f"{quote(name)} cannot name an attribute: give NAME=PATH with a plain name"
        )
    return Attribute(name, path, is_number)


def parse_attributes(by: Iterable[str], by_number: Iterable[str] = ()) -> list[Attribute]:
    """In the order given, with any exact repeat left out."""
    given = [*map(parse_attribute, by), *(parse_attribute(text, True) for text in by_number)]
    attributes = list(dict.fromkeys(given))
    if len(attributes) > MAX_ATTRIBUTES:
        raise ValueError(f"there may be up to {MAX_ATTRIBUTES} attributes, not {len(attributes)}")
    for name, count in Counter(each.name for each in attributes).items():
        if count > 1:
            raise ValueError(f"two attributes are called {quote(name)}: name one, as in NAME=PATH")
    return attributes


class Condition(NamedTuple):
    """`sign` is =, >= or <."""

    name: str
    sign: str
    value: str

    @property
    def text(self) -> str:
        return "".join(self)

    @property
    def number(self) -> Decimal:
        """Of a condition whose value is one."""
        return number_of(self.value) or Decimal(0)


def parse_segment(text: str) -> Condition:
    """Read `NAME=VALUE`, `NAME>=N` or `NAME<N`."""
    found = _CONDITION.fullmatch(text.replace("≥", ">=", "=" not in text))
    name, sign, value = (part.strip() for part in found.groups()) if found else ("", "", "")
    if not (name and value) or sign in ("<=", ">") or name.endswith("!"):
        raise ValueError(f"expected NAME=VALUE, NAME>=N or NAME<N, not {quote(text)}")
    if sign != "=" and number_of(value) is None:
        raise ValueError(f"expected a number after {sign}, not {quote(value)}")
    return Condition(attribute_value(name), sign, attribute_value(value))


def by_name(conditions: Iterable[Condition]) -> dict[str, list[Condition]]:
    """Any of an attribute's values will do. All its bounds must hold, as must other attributes'."""
    groups: dict[str, list[Condition]] = {}
    for each in dict.fromkeys(conditions):
        groups.setdefault(each.name, []).append(each)
    return groups


def admits(conditions: list[Condition], value: str, is_number: bool) -> bool:
    """Whether one attribute's conditions hold for a value. A number equals any in its band."""
    equal = {(is_number and band_of(it.value)) or it.value for it in conditions if it.sign == "="}
    number, bounds = number_of(value), [each for each in conditions if each.sign != "="]
    within = (number is not None and (number >= it.number) == (it.sign == ">=") for it in bounds)
    return (((is_number and band_of(value)) or value) in equal or not equal) and all(within)


def segment_text(conditions: Iterable[Condition]) -> str:
    parts = []
    for group in by_name(conditions).values():
        parts.append(" or ".join(each.text for each in group if each.sign == "="))
        parts += [each.text for each in group if each.sign != "="]
    return " and ".join(filter(None, parts))


def choices(given: str, known: Iterable[str], lead: str = "There are") -> str:
    """What follows a complaint about a name: a guess, and the first of those there are."""
    names = list(known)
    by_lower_case = {name.casefold(): name for name in reversed(names)}
    close = get_close_matches(given.casefold(), by_lower_case, n=1)
    guess = f" Did you mean {quote(by_lower_case[close[0]])}?" if close else ""
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return f"{guess} {lead} {', '.join(map(quote, names[:_MOST_LISTED])) or 'none yet'}{more}"
