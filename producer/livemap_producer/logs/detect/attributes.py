"""The columns that would serve as attributes of cases, as the first events show."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import islice

from livemap.analyses.segments.attributes import parse_attribute
from livemap.analyses.segments.numbers import number_of
from livemap.times.dates import is_date

_EVENTS = 3000
_MOST_VALUES = 50
_FEWEST_NUMBERS = 20
_NEARLY_ALL = 0.9


def attribute_flags(events: Iterable[tuple[str, dict[str, str]]]) -> list[str]:
    """A flag for each field that most cases have from their first event, and that stays."""
    values: dict[str, dict[str, str]] = defaultdict(dict)
    cases: set[str] = set()
    unsteady: dict[str, set[str]] = defaultdict(set)
    for case, fields in islice(events, _EVENTS):
        for name, text in fields.items():
            if text := text.strip():
                is_late = case in cases and case not in values[name]
                if values[name].setdefault(case, text) != text or is_late:
                    unsteady[name].add(case)
        cases.add(case)
    steady = (
        (name, Counter(own.values()))
        for name, own in values.items()
        if len(own) >= len(cases) / 2 and len(unsteady[name]) <= (1 - _NEARLY_ALL) * len(own)
    )
    most_values_first = sorted(steady, key=lambda each: -len(each[1]))
    return list(filter(None, (_flag(*each) for each in most_values_first)))


def _flag(name: str, values: Counter[str]) -> str:
    try:
        is_plain = parse_attribute(name).path == name and name.isprintable()
    except ValueError:
        is_plain = False
    numbers = [number for text in values if (number := number_of(text)) is not None]
    if not is_plain or len(values) < 2 or (not numbers and any(map(is_date, values))):
        return ""
    if len(numbers) == len(values) >= _FEWEST_NUMBERS:
        is_id = len(values) == values.total() and all(text.isdigit() for text in values)
        return "" if is_id else f"--by-number {shlex.quote(name)}"
    has_few = len(values) <= min(_MOST_VALUES, max(2, values.total() / 3))
    return f"--by {shlex.quote(name)}" if has_few else ""
