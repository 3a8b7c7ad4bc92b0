"""From a segment's words to the values that it stands for."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from livemap.analyses.segments.attributes import Condition, admits, choices, segment_text
from livemap.analyses.segments.numbers import band_of, lowest_in_band, next_band, number_of, plain
from livemap.analyses.segments.sums import AttributeSum, Segments
from livemap.analyses.segments.values import NONE, OTHER
from livemap.core.quoting import quote
from livemap.errors import LivemapError

_QUARTILES = (0.25, 0.5, 0.75)


class NoSegment(LivemapError, ValueError):
    """There is no such attribute or value."""


class Selection(NamedTuple):
    attribute: AttributeSum
    values: frozenset[int]
    text: str

    def rest(self) -> "Selection":
        others = frozenset(range(len(self.attribute.values))) - self.values
        return Selection(self.attribute, others, "the rest")

    def texts(self) -> list[str]:
        return [self.attribute.values[value].text for value in sorted(self.values)]


def select(segments: Segments | None, conditions: Sequence[Condition]) -> Selection:
    """The values for which these hold, as `by_name` joins them. Raises `NoSegment`."""
    if segments is None or not segments.attributes:
        raise NoSegment("there are no segments: name an attribute with --by or --by-number")
    names = list(dict.fromkeys(each.name for each in conditions))
    for name in names:
        if name not in segments.attributes:
            raise NoSegment(
                f"{quote(name)} is not an attribute.{choices(name, segments.attributes)}"
            )
    if len(names) > 1:
        raise NoSegment("a live map keeps each attribute apart, so a segment can name only one")
    attribute = segments.attributes[names[0]]
    for condition in conditions:
        _check(attribute, condition)
    texts, asked = (value.text for value in attribute.values), list(conditions)
    values = (n for n, text in enumerate(texts) if admits(asked, text, attribute.is_number))
    return Selection(attribute, frozenset(values), segment_text(conditions))


def _check(attribute: AttributeSum, condition: Condition) -> None:
    name, sign, text = condition
    if sign == "=":
        if attribute.is_number and (number := number_of(text)) and number != lowest_in_band(number):
            lowest = lowest_in_band(number)
            raise NoSegment(
                f"a live map keeps numbers to one significant digit: {name}={plain(lowest)} is "
                f"those from there to under {plain(next_band(lowest))}"
            )
        if ((attribute.is_number and band_of(text)) or text) not in attribute.places:
            held = [attribute.values[value].text for value in by_size(attribute)]
            lacks = "holds no value" if attribute.values[OTHER].cases else "is never"
            raise NoSegment(f"{quote(name)} {lacks} {quote(text)}.{choices(text, held, 'It has')}")
    elif not attribute.is_number:
        raise NoSegment(f"{quote(name)} is kept as text: for {sign}, name it with --by-number")
    elif (lowest := lowest_in_band(condition.number)) != condition.number:
        raise NoSegment(
            f"a live map keeps numbers to one significant digit: use {name}{sign}{plain(lowest)} "
            f"or {name}{sign}{plain(next_band(lowest))}"
        )


def by_size(attribute: AttributeSum) -> list[int]:
    """The values that any case has, but for NONE. The commonest come first."""
    values = (value for value in range(len(attribute.values)) if value != NONE)
    seen = (it for it in values if attribute.cases(it) or attribute.values[it].events)
    return sorted(seen, key=lambda value: -attribute.cases(value))


def one_value(attribute: AttributeSum, value: int) -> Selection:
    return Selection(
        attribute, frozenset([value]), f"{attribute.name}={attribute.values[value].text}"
    )


def beyond(attribute: AttributeSum, band: int, above: bool) -> Selection:
    """The numbers from this band on, or else those below it."""
    values = range(band, len(attribute.values)) if above else range(OTHER + 1, band)
    text = f"{attribute.name}{'>=' if above else '<'}{attribute.values[band].text}"
    return Selection(attribute, frozenset(values), text)


def watched(attribute: AttributeSum) -> Iterator[Selection]:
    """The segments to search for backlogs and changes: each value, or a number's quartiles."""
    held = range(OTHER + 1, len(attribute.values))
    if not attribute.is_number:
        yield from (one_value(attribute, value) for value in held)
        return
    so_far = list(accumulate(attribute.cases(band) for band in held))
    below = dict(zip(held[1:], so_far, strict=False))
    ranges: dict[tuple[int, bool], None] = {}
    for share in _QUARTILES if below else ():
        _, band = min((abs(cases - share * so_far[-1]), band) for band, cases in below.items())
        ranges |= {(band, above): None for above in {share >= 0.5, share > 0.5}}
    yield from (beyond(attribute, band, above) for band, above in ranges)
