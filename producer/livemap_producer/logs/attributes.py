"""`--by` and `--segment`: a row's attributes, and whether they put its case in a segment."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from livemap.analyses.segments.attributes import NO_VALUE, Attribute, Condition, by_name, choices
from livemap.analyses.segments.numbers import NO_NUMBER, number_of, plain
from livemap.core.event import attribute_value
from livemap.core.quoting import quote
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError

HOLDS, FAILS, NO_SAY = "y", "n", "-"

_SEPARATOR = "\x1f"
_MOST_VALUES = 1000
_CACHED = 4096


class Test:
    """What one side asks of one attribute. A case is judged by its first value."""

    def __init__(self, side: int, place: int, attribute: Attribute, asked: list[Condition]) -> None:
        self.side, self.place = side, place
        self._attribute = attribute
        self._equal = {self._spelt(each.value): each for each in asked if each.sign == "="}
        self._bounds = [each for each in asked if each.sign != "="]
        self.otherwise = HOLDS if NO_VALUE in self._equal else FAILS
        """For a case that has no value."""
        self._seen = Counter[str]()
        self._unreadable, self._example = 0, ""

    def _spelt(self, text: str) -> str:
        number = number_of(text) if self._attribute.is_number else None
        return text if number is None else plain(number)

    def verdict(self, text: str) -> str:
        if not (text := attribute_value(text)):
            return NO_SAY
        if self._bounds or self._attribute.is_number:
            if (number := number_of(text)) is None:
                if text not in NO_NUMBER:
                    self._unreadable, self._example = self._unreadable + 1, text
                return NO_SAY
            if any((number >= each.number) != (each.sign == ">=") for each in self._bounds):
                return FAILS
        if len(self._seen) < _MOST_VALUES or self._spelt(text) in self._equal:
            self._seen[self._spelt(text)] += 1
        return HOLDS if not self._equal or self._spelt(text) in self._equal else FAILS

    def finish(self) -> None:
        """Raises LogError if a value that was asked for is in no row."""
        name = quote(self._attribute.name)
        if self._unreadable:
            logger.warning(
                "--segment: in %s events, %s is no number, or not clearly one, such as %s",
                f"{self._unreadable:,}",
                name,
                quote(self._example),
            )
        for spelt, condition in self._equal.items():
            if spelt not in self._seen and spelt != NO_VALUE:
                known = choices(condition.value, dict(self._seen.most_common()), "It has")
                raise LogError(f"{name} is never {quote(condition.value)}.{known}")


class AttributeCells:
    """Reads the last values of a record. A row's attributes are one text, as DuckDB sorts it."""

    def __init__(self, options: LogOptions) -> None:
        attributes, self._first = options.attributes(), len(options.where)
        places = {each.name: place for place, each in enumerate(attributes, self._first)}
        self.names = [it.name for it in attributes[: len(attributes) - _only_tested(options)]]
        self.tests = [
            Test(side, places[name], attributes[places[name] - self._first], asked)
            for side, conditions in enumerate(options.sides())
            for name, asked in by_name(conditions).items()
        ]
        self.parted = lru_cache(_CACHED)(self._parted)

    def joined(self, values: Sequence[str]) -> str | None:
        own = values[self._first : self._first + len(self.names)]
        if not any(own):
            return None
        text = _SEPARATOR.join(own)
        if text.count(_SEPARATOR) < len(own) and len(text) < _MOST_VALUES:
            return text
        return _SEPARATOR.join(attribute_value(it).replace(_SEPARATOR, " ") for it in own)

    def _parted(self, text: str | None) -> dict[str, str] | None:
        values = map(attribute_value, text.split(_SEPARATOR)) if text else ()
        return {name: it for name, it in zip(self.names, values, strict=False) if it} or None

    def verdicts(self, values: Sequence[str]) -> str:
        """A letter for each of `tests`."""
        return "".join([test.verdict(values[test.place]) for test in self.tests])


def _only_tested(options: LogOptions) -> int:
    return sum(flag == "segment" for flag, _ in options.tested())
