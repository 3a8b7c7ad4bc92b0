"""JSON Lines, or one JSON document, with an object for each event."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count, islice, repeat
from typing import Any, TypeAlias

import msgspec

from livemap.messages.elements import TOP, elements
from livemap_producer.logs.detect.sample import SAMPLE_ROWS
from livemap_producer.logs.files.text import Text
from livemap_producer.logs.formats.table import number_text, read_table
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import (
    OCEL,
    BadRow,
    LogError,
    OptionMisfit,
    Records,
    Row,
    UnknownColumns,
    listing,
    quote,
)

_OCEL_KEY = re.compile(r'"(ocel:[\w-]+|objectTypes|eventTypes)"\s*:\s*[\[{]')
_MAX_FIELDS = 1000  # Objects keyed by ids would otherwise add columns without end.

_Values: TypeAlias = Callable[[], Iterator[tuple[int, object] | BadRow]]
"""Gives each value of the file with its number."""


def read_json(text: Text, options: LogOptions) -> Records:
    """Nested fields are columns too, named by their dotted path."""
    head = text.head().lstrip()
    if _OCEL_KEY.search(head):
        raise LogError(OCEL)
    values: _Values
    if head.startswith("[") and not re.match(r"\[.*\]\s*[\r\n]\s*\[", head):
        values, line_word = partial(enumerate, _document(text), 1), "item"
    elif _is_one_object(head) or (options.each and _is_one_line(text)):
        values, line_word = partial(enumerate, [_document(text)], 1), "item"
    else:
        values, line_word = partial(_lines, text), "line"
    if options.each:
        return _read_each(values, line_word, options.each, options)
    try:
        return _read_objects(values, line_word, options)
    except (UnknownColumns, OptionMisfit) as error:
        # As an API answers: {"records": [...]}.
        paths = _paths_of_arrays(values)
        if len(paths) == 1:
            with suppress(UnknownColumns, OptionMisfit):
                records = _read_each(values, line_word, paths[0], options)
                logger.info("The events are the elements of %s", quote(paths[0]))
                return records
        if paths:
            error.args = (f"{error}. If the events are in {listing(paths)}, give --each PATH",)
        raise


def _is_one_object(head: str) -> bool:
    """Whether the first object goes on past its line. In JSON Lines another would begin there."""
    first, _, rest = head.partition("\n")
    first = first.rstrip()
    if not rest or not first.startswith("{") or first.endswith(("}", "},")):
        return False
    return first.endswith(("{", "[")) or not rest.lstrip().startswith("{")


def _is_one_line(text: Text) -> bool:
    with text.open() as stream:
        stream.readline()
        return not stream.read(1 << 16).strip()


def _paths_of_arrays(values: _Values) -> list[str]:
    """Where the first values have arrays of objects, outermost ones only."""

    def paths(value: object, path: str) -> Iterator[str]:
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from paths(inner, f"{path}.{key}" if path else key)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield path or TOP

    first = (item[1] for item in islice(values(), SAMPLE_ROWS) if not isinstance(item, BadRow))
    return list(dict.fromkeys(path for value in first for path in paths(value, "")))


def _read_each(values: _Values, line_word: str, path: str, options: LogOptions) -> Records:
    """Elements are numbered through the file, unless a line tells where they are."""
    if all(isinstance(it, BadRow) or elements(it[1], path) is None for it in values()):
        raise OptionMisfit(
            "each",
            f"--each {quote(path)} is not in the file. Its arrays of objects are "
            f"{listing(_paths_of_arrays(values))}",
        )

    def each() -> Iterator[tuple[int, object] | BadRow]:
        numbers = count(1)
        for item in values():
            if isinstance(item, BadRow):
                yield item
                continue
            found = elements(item[1], path)
            places = repeat(item[0]) if line_word == "line" else numbers
            if found is None:
                yield BadRow(next(places), f"there is no {quote(path)}")
            for element in found or ():
                yield next(places), element

    return _read_objects(each, "line" if line_word == "line" else "element", options)


def _read_objects(values: _Values, line_word: str, options: LogOptions) -> Records:
    def objects() -> Iterator[tuple[int, dict[str, str]] | BadRow]:
        for item in values():
            if isinstance(item, BadRow):
                yield item
            elif isinstance(item[1], dict):
                yield item[0], _flatten(item[1], "", {})
            else:
                yield BadRow(item[0], "this is not a JSON object")

    # Any line may be the first to have a field, the time included.
    names: dict[str, str] = {}
    first_bad = None
    for item in objects():
        if not isinstance(item, BadRow):
            names |= item[1]
            if len(names) > _MAX_FIELDS:
                logger.warning(
                    "The limit of %s columns is passed at %s %d: later fields are left out",
                    f"{_MAX_FIELDS:,}",
                    line_word,
                    item[0],
                )
                break
        else:
            first_bad = first_bad or item
    if not names and first_bad:
        raise UnknownColumns(f"{line_word} {first_bad.line}: {first_bad.problem}")
    if not names:
        raise LogError("the log is empty: it has no events")
    header = list(names)

    def rows() -> Iterator[Row | BadRow]:
        for item in objects():
            if isinstance(item, BadRow):
                yield item
            else:
                yield item[0], [item[1].get(name, "") for name in header]

    return read_table(header, rows, options, line_word)


def _decode(text: str) -> Any:
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError:
        # Python writes NaN and Infinity, which are not JSON. Encoding again turns them into null.
        return msgspec.json.decode(msgspec.json.encode(json.loads(text)))


def _lines(text: Text) -> Iterator[tuple[int, object] | BadRow]:
    for number, line in enumerate(text.lines(), 1):
        if line := line.strip().lstrip("\ufeff"):
            try:
                yield number, _decode(line)
            except (ValueError, RecursionError) as error:
                yield BadRow(number, f"this is not JSON ({getattr(error, 'msg', error)})")


def _document(text: Text) -> Any:
    with text.open() as stream:
        try:
            return _decode(stream.read())
        except (ValueError, RecursionError) as error:
            raise LogError(f"the JSON is broken or cut short ({error})") from None


def _flatten(fields: dict[str, Any], prefix: str, cells: dict[str, str]) -> dict[str, str]:
    for key, value in fields.items():
        if isinstance(value, str):
            cells[prefix + key] = value
        elif isinstance(value, dict):
            _flatten(value, f"{prefix}{key}.", cells)
        elif isinstance(value, float):
            cells[prefix + key] = number_text(value)
        else:  # A list is no one name, so it counts as missing, like null.
            cells[prefix + key] = str(value).lower() if isinstance(value, int) else ""
    return cells
