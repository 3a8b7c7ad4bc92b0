"""XES (IEEE 1849), streamed a trace at a time."""

import re
from collections.abc import Callable, Container, Iterable, Iterator
from functools import partial
from itertools import islice

from livemap.core.quoting import quote
from livemap.messages.paths import split_path
from livemap_producer.logs.detect.names import START, fixed_value, known
from livemap_producer.logs.detect.sample import SAMPLE_ROWS
from livemap_producer.logs.detect.starts import only_start
from livemap_producer.logs.files.text import Text
from livemap_producer.logs.formats.markup import (
    CaseIds,
    Element,
    discard,
    elements,
    line_of,
    local_name,
)
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import OF_CASES, LogOptions
from livemap_producer.logs.records import (
    OCEL,
    BadRow,
    Labels,
    LogError,
    OptionMisfit,
    Record,
    Records,
    listing,
)

_NAME = "concept:name"
# What OpenXES, ProM, Disco and Nitro write as a global's value when they mean "none".
_PLACEHOLDERS = {"__INVALID__", "UNKNOWN", "DEFAULT", "name", "string", "resource"}


def read_xes(text: Text, options: LogOptions, part: int = 0, file: str = "") -> Records:
    """The records of an XES file.

    Each trace is a case, unless `options.case` names an attribute to group events by.
    """
    if options.steps:
        raise LogError("--steps is for a table with a column for each step: leave it out")
    defaults, classifiers = _preamble(text)
    activity = _activity_keys(classifiers, options)
    labels = Labels(
        case=options.case or f"case:{_NAME}",
        activity="+".join(activity),
        time=None if options.ignore_times else options.timestamp or "time:timestamp",
        resource=options.resource or "org:resource",
        lifecycle=options.lifecycle_column or "lifecycle:transition",
        sorting=options.order_column,
        start=options.start_timestamp,
        event_id=options.event_id,
    )
    if options.looks_for_starts:
        labels = labels._replace(start=_usual_start(text, labels.time))
    for key in (labels.time, labels.start, labels.event_id):
        defaults.pop(key or "", None)  # A default time or id would be an invented one.
    tested = [path for _, path in options.tested()]
    of_cases = [path for flag, path in options.tested() if flag in OF_CASES]
    wanted = [(flag, path) for flag, path in options.paths() if flag != "activity"]
    wanted += [("classifier" if options.classifier else "activity", key) for key in activity]
    for name in _names_in(path for _, path in wanted):
        if (value := fixed_value(name, file)) is not None:
            defaults[name] = value
    _require(text, wanted, defaults)
    logger.info("Attributes: case %r, activity %r, time %r", *labels[:3])
    read = partial(
        _records, text, labels, activity, tested, {*of_cases, *_names_in(of_cases)}, defaults, part
    )
    return Records(
        read,
        labels,
        column_word="attribute",
        in_traces=True,
        find_line=partial(line_of, text, "event"),
        other_fields=partial(_other_fields, text, {_NAME, *activity, *filter(None, labels)}),
    )


def _other_fields(text: Text, used: set[str]) -> Iterator[tuple[str, dict[str, str]]]:
    number = 0
    for element in elements(text, "event", "trace"):
        if local_name(element) == "trace":
            number += 1
        elif (trace := element.getparent()) is not None:
            fields = _attributes(trace) | _attributes(element)
            yield str(number), {key: value for key, value in fields.items() if key not in used}
        discard(element)


def _preamble(text: Text) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The global defaults of events, and each classifier's keys."""
    defaults: dict[str, str] = {}
    classifiers: dict[str, list[str]] = {}
    declared: list[str] = []
    for element in elements(text, "global", "classifier", "event", "object-types", "objects"):
        kind = local_name(element)
        if kind == "event":
            parent = element.getparent()
            if parent is None or local_name(parent) != "events":
                break
        if kind not in ("global", "classifier"):
            raise LogError(OCEL)
        if element.get("scope", "event") != "event":
            continue
        if kind == "global":
            values = _attributes(element).items()
            declared += [key for key, _ in values]
            defaults |= {key: value for key, value in values if value not in _PLACEHOLDERS}
        else:
            classifiers[element.get("name", "")] = _split_keys(element.get("keys", ""), declared)
    return defaults, classifiers


def _usual_start(text: Text, time: str | None) -> str | None:
    """The one attribute of the first events that is a date, and has a usual name for a start."""
    dates: dict[str, None] = {}
    for event in islice(elements(text, "event"), SAMPLE_ROWS):
        dates |= {it.get("key", ""): None for it in event.iterchildren("{*}date")}
    keys = list(dates)
    found = [keys[at] for at in known(keys, START)]
    return None if time in found else only_start(found)


def _split_keys(keys: str, declared: list[str]) -> list[str]:
    """A classifier's keys. A key with a space in it is quoted, or else known from the globals."""
    spaced = [re.escape(key) for key in sorted(declared, key=len, reverse=True) if " " in key]
    return [key.strip("'") for key in re.findall("|".join(["'[^']*'", *spaced, r"\S+"]), keys)]


def _activity_keys(classifiers: dict[str, list[str]], options: LogOptions) -> list[str]:
    if options.classifier is None:
        return [options.activity or _NAME]
    if options.activity:
        raise OptionMisfit(
            "activity", "--activity and --classifier both say what the activity is: give one"
        )
    for name, keys in classifiers.items():
        if name.casefold() == options.classifier.casefold():
            return keys
    raise LogError(
        f"--classifier {quote(options.classifier)} is not in the log. It has {listing(classifiers)}"
    )


def _require(text: Text, wanted: list[tuple[str, str]], defaults: dict[str, str]) -> None:
    """Stop if no event or trace has a key that a flag, or its default, stands for."""
    seen = dict.fromkeys(defaults)
    missing = wanted
    empty = True
    for element in elements(text, "event", "trace"):
        prefix = "case:" if local_name(element) == "trace" else ""
        empty = empty and bool(prefix)
        seen |= dict.fromkeys(prefix + key for key in _attributes(element))
        discard(element)
        missing = [
            (flag, key)
            for flag, key in missing
            if not _is_among(key, seen)
            and not (flag == "case" and f"case:{key}" in seen)
            and not (flag in OF_CASES and _is_among(key, {it.removeprefix("case:") for it in seen}))
        ]
        if not missing:
            return
    if not empty:
        flag, key = missing[0]
        raise OptionMisfit(
            flag,
            f"no event has the attribute {quote(key)}. There are {listing(seen)}: "
            f"choose with --{flag}",
        )


def _names_in(paths: Iterable[str]) -> set[str]:
    return {name for path in paths for part in split_path(path) for name in part}


def _is_among(path: str, keys: Container[str]) -> bool:
    return path in keys or all(any(name in keys for name in part) for part in split_path(path))


def _combined(parts: list[list[str]], get: Callable[[str, str], str]) -> str:
    """The first alternative of each part that has a value, joined. Empty if a part has none."""
    values = [next(filter(None, (get(name, "") for name in part)), "") for part in parts]
    return "+".join(values) if all(values) else ""


def _records(
    text: Text,
    labels: Labels,
    activity_keys: list[str],
    tested: list[str],
    of_cases: set[str],
    defaults: dict[str, str],
    part: int,
) -> Iterator[Record | BadRow]:
    case_ids = CaseIds(part)
    by_trace = labels.case in (_NAME, f"case:{_NAME}")
    time, resource, lifecycle, rank, start, event_id = (key or "" for key in labels[2:])
    keys = {labels.case, *activity_keys, time, resource, lifecycle, rank, start, event_id, *tested}
    combined = {key: parts for key in keys if (parts := split_path(key)) != [[key]]}
    keys |= _names_in(combined)
    # A trace's own attributes may come after its events, so these wait for it to close.
    events: list[tuple[int, dict[str, str]]] = []

    def release(case: str, inherited: dict[str, str]) -> Iterator[Record]:
        for place, values in events:
            known_values = inherited | values if inherited else values
            get = known_values.get
            for key, pieces in combined.items():
                known_values.setdefault(key, _combined(pieces, get))
            parts = [get(key, "") for key in activity_keys]
            activity = "+".join(parts) if all(parts) else ""
            extras = (get(start, ""), "", get(event_id, "")) if start or event_id else None
            yield (
                place,
                case if by_trace else get(labels.case, ""),
                activity,
                get(time, ""),
                "",
                get(resource, ""),
                get(lifecycle, ""),
                get(rank, ""),
                extras,
                [get(key, "") for key in tested] if tested else (),
            )
        events.clear()

    defaults = {key: value for key, value in defaults.items() if key in keys}
    number = 0
    for element in elements(text, "event", "trace"):
        if local_name(element) == "trace":
            own = _attributes(element)
            inherited = {
                f"case:{key}": value for key, value in own.items() if f"case:{key}" in keys
            }
            if of_cases:
                inherited |= {key: value for key, value in own.items() if key in of_cases}
            if labels.case in own and not by_trace:
                inherited[labels.case] = own[labels.case]
            yield from release(case_ids.claim(own.get(_NAME, "").strip()), defaults | inherited)
        else:
            values = {
                key: child.get("value", "").strip()
                for child in element
                if (key := child.get("key")) in keys
            }
            number += 1
            parent = element.getparent()
            if parent is not None and local_name(parent) == "trace":
                events.append((number, values))
            elif by_trace:
                yield BadRow(number, "the event is in no trace. Name its case with --case")
            else:
                events.append((number, values))
                yield from release("", defaults)
        discard(element)


def _attributes(element: Element) -> dict[str, str]:
    """An element's own attributes. What is nested in an attribute describes that attribute."""
    return {key: child.get("value", "") for child in element if (key := child.get("key"))}
