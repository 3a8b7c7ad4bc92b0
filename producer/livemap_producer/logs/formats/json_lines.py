"""JSON Lines, or one JSON document, with an object for each event."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, count, islice, repeat
from operator import is_
from typing import Any, TypeAlias

import msgspec

from livemap.core.quoting import quote
from livemap.messages.elements import scopes
from livemap.messages.paths import FROM_FILE, TOP, Path, Scope, split_path
from livemap_producer.logs.detect.sample import SAMPLE_ROWS
from livemap_producer.logs.files.text import Text
from livemap_producer.logs.formats.json_columns import ColumnFinder, LineReader, cells_of
from livemap_producer.logs.formats.table import read_table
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
)

_OCEL_KEY = re.compile(r'"(ocel:[\w-]+|objectTypes|eventTypes)"\s*:\s*[\[{]')
_MAX_FIELDS = 1000  # Objects keyed by ids would otherwise add columns without end.
_NOT_SPACE = re.compile(r"\S")
_PLACE = "@element"
_NO_OBJECT = "this is not a JSON object"

_Values: TypeAlias = Callable[[], Iterator[tuple[int, Scope] | BadRow]]
"""Gives each value of the file with its number, as the last part of a scope."""


def read_json(text: Text, options: LogOptions, file: str = "") -> Records:
    """Nested fields are columns too, and any path that `serve` would read names one."""
    head = text.head().lstrip()
    if _OCEL_KEY.search(head):
        raise LogError(OCEL)
    values: _Values
    lines = None
    if head.startswith("[") and not re.match(r"\[.*\]\s*[\r\n]\s*\[", head):
        pages = (page if isinstance(page, list) else [page] for page in _documents(text))
        values, line_word = partial(_numbered, list(chain.from_iterable(pages))), "item"
    elif _spans_lines(head) or (options.each and _is_one_line(text)):
        values, line_word = partial(_numbered, _documents(text)), "item"
    else:
        values, line_word, lines = partial(_lines, text), "line", text
    if options.each:
        return _read_each(values, line_word, options.each, options, file)
    try:
        return _read_objects(values, line_word, options, file, lines=lines)
    except (UnknownColumns, OptionMisfit) as error:
        # As an API answers: {"records": [...]}.
        paths = _paths_of_arrays(values)
        if len(paths) == 1:
            with suppress(UnknownColumns, OptionMisfit):
                records = _read_each(values, line_word, paths[0], options, file)
                logger.info("The events are the elements of %s", quote(paths[0]))
                return records
        if paths:
            error.args = (f"{error}. If the events are in {listing(paths)}, give --each PATH",)
        raise


def _spans_lines(head: str) -> bool:
    """Whether the first object goes on past its line. In JSON Lines another would begin there."""
    first, _, rest = head.partition("\n")
    if not rest or not first.startswith("{"):
        return False
    if first.rstrip().endswith(("{", "[")):
        return True
    try:
        return json.JSONDecoder().raw_decode(head)[1] > len(first)
    except json.JSONDecodeError as error:
        is_only_cut = error.pos > head.rstrip().rfind("\n") + 1 > 0
        return is_only_cut or not (first.rstrip().endswith(("}", "},")) or rest.lstrip()[:1] == "{")
    except (ValueError, RecursionError):
        return False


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

    first = (item[1][0] for item in islice(values(), SAMPLE_ROWS) if not isinstance(item, BadRow))
    return list(dict.fromkeys(path for value in first for path in paths(value, "")))


def _read_each(
    values: _Values, line_word: str, path: str, options: LogOptions, file: str
) -> Records:
    """Elements are numbered through the file, unless a line tells where they are."""
    if all(isinstance(it, BadRow) or scopes(it[1][0], path) is None for it in values()):
        raise OptionMisfit(
            "each",
            f"--each {quote(path)} is not in the file. Its arrays of objects are "
            f"{listing(_paths_of_arrays(values))}",
        )

    def each() -> Iterator[tuple[int, Scope] | BadRow]:
        numbers = count(1)
        for item in values():
            if isinstance(item, BadRow):
                yield item
                continue
            found = scopes(item[1][0], path)
            places = repeat(item[0]) if line_word == "line" else numbers
            if found is None:
                yield BadRow(next(places), f"there is no {quote(path)}")
            for scope in found or ():
                yield next(places), scope

    return _read_objects(each, "line" if line_word == "line" else "element", options, file, path)


def _read_objects(
    values: _Values,
    line_word: str,
    options: LogOptions,
    file: str,
    each: str | None = None,
    lines: Text | None = None,
) -> Records:
    """`lines` is the file, if each of its lines is one of the values."""
    if shared := _shared_id(options, each):
        values = partial(_with_places, values, shared)
        options = options.model_copy(update={"event_id": f"{options.event_id}+{_PLACE}"})
    asked = [path for _, text in options.paths() for path in _paths_in(text, each)]
    named = _find_columns(values, line_word, asked)
    columns = list(named.values())

    def row(item: tuple[int, Scope] | BadRow) -> Row | BadRow:
        if isinstance(item, BadRow):
            return item
        number, scope = item
        is_object = isinstance(scope[-1], dict)
        return (number, cells_of(columns, scope)) if is_object else BadRow(number, _NO_OBJECT)

    def rows() -> Iterator[Row | BadRow]:
        return map(row, values())

    def rows_of(text: Text, places: set[int]) -> Iterator[Row | BadRow]:
        cells_in = LineReader(columns, places).cells
        for number, line in enumerate(text.lines(), 1):
            if cells := cells_in(line):
                yield number, cells
            elif item := _line(number, line):
                yield row(item)

    quickly = partial(rows_of, lines) if lines else None
    return read_table(list(named), rows, options, line_word, quickly, file=file)


def _paths_in(text: str, each: str | None) -> list[Path]:
    """Those in the document: the whole text, which may be one name, and each of its pieces."""
    names = dict.fromkeys([text, *chain.from_iterable(split_path(text))])
    return [path for name in names if (path := Path(name, each)).in_document]


def _shared_id(options: LogOptions, each: str | None) -> list[Path]:
    """The paths of an `--event-id` that lies wholly in the objects around the elements."""
    names = chain.from_iterable(split_path(options.event_id or ""))
    paths = [Path(name, each) for name in names if name != FROM_FILE]
    shared = each and all(path.is_shared(each) for path in paths)
    return [path for path in paths if path.in_document] if shared else []


def _with_places(values: _Values, shared: list[Path]) -> Iterator[tuple[int, Scope] | BadRow]:
    """Gives each element its place among those that share the objects of these paths."""
    holders: list[object] = []
    place = 0
    for item in values():
        if not isinstance(item, BadRow) and isinstance(element := item[1][-1], dict):
            before, holders = holders, [path.holder(item[1]) for path in shared]
            place = place + 1 if before and all(map(is_, before, holders)) else 1
            item = item[0], [*item[1][:-1], element | {_PLACE: place}]
        yield item


def _find_columns(values: _Values, line_word: str, asked: list[Path]) -> dict[str, Path]:
    """Any line may be the first to have a field, the time included."""
    finder, first_bad = ColumnFinder(asked), None
    for item in values():
        if isinstance(item, BadRow):
            first_bad = first_bad or item
        elif not isinstance(item[1][-1], dict):
            first_bad = first_bad or BadRow(item[0], _NO_OBJECT)
        elif finder.look_at(item[1]) > _MAX_FIELDS:
            logger.warning(
                "The limit of %s columns is passed at %s %d: later fields are left out",
                f"{_MAX_FIELDS:,}",
                line_word,
                item[0],
            )
            break
    if not finder.columns and first_bad:
        raise UnknownColumns(f"{line_word} {first_bad.line}: {first_bad.problem}")
    if not finder.columns:
        raise LogError("the log is empty: it has no events")
    return finder.columns


def _decode(text: str) -> Any:
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError:
        # Python writes NaN and Infinity, which are not JSON. Encoding again turns them into null.
        return msgspec.json.decode(msgspec.json.encode(json.loads(text)))


def _numbered(items: list[object]) -> Iterator[tuple[int, Scope]]:
    return ((number, [item]) for number, item in enumerate(items, 1))


def _lines(text: Text) -> Iterator[tuple[int, Scope] | BadRow]:
    return filter(None, map(_line, count(1), text.lines()))


def _line(number: int, line: str) -> tuple[int, Scope] | BadRow | None:
    """None for a blank one."""
    line = line.strip().lstrip("\ufeff")
    try:
        return (number, [_decode(line)]) if line else None
    except (ValueError, RecursionError) as error:
        return BadRow(number, f"this is not JSON ({getattr(error, 'msg', error)})")


def _documents(text: Text) -> list[Any]:
    """The file's one value, or its several, as where an API's pages were put end to end."""
    with text.open() as stream:
        content = stream.read()
    with suppress(ValueError, RecursionError):
        return [msgspec.json.decode(content)]
    found, decoder, at = [], json.JSONDecoder(), 0
    try:
        while start := _NOT_SPACE.search(content, at):
            at = decoder.raw_decode(content, start.start())[1]
            found.append(_decode(content[start.start() : at]))
    except (ValueError, RecursionError) as error:
        raise LogError(f"the JSON is broken or cut short ({error})") from None
    return found
