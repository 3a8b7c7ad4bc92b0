"""JSON Lines, or one JSON array, with an object for each event."""

import json
import logging
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import msgspec

from livemap_producer.logs.formats.table import Row, number_text, read_table
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import OCEL, BadRow, LogError, Records
from livemap_producer.logs.text import Text

logger = logging.getLogger(__name__)

_OCEL_KEY = re.compile(r'"(ocel:[\w-]+|objectTypes|eventTypes)"\s*:\s*[\[{]')
_MAX_FIELDS = 1000  # Objects keyed by ids would otherwise add columns without end.


def read_json(text: Text, options: LogOptions) -> Records:
    """Nested fields are columns too, named by their dotted path."""
    head = text.head().lstrip()
    if _OCEL_KEY.search(head):
        raise LogError(OCEL)
    values: Callable[[], Iterator[tuple[int, object] | BadRow]]
    if head.startswith("["):
        values, line_word = partial(enumerate, _array(text), 1), "item"
    elif re.match(r"\{\s*[\r\n]", head):
        raise LogError("this JSON is neither an object on each line nor an array of objects")
    else:
        values, line_word = partial(_lines, text), "line"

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
        raise LogError(f"{line_word} {first_bad.line}: {first_bad.problem}")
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


def _array(text: Text) -> Any:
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
