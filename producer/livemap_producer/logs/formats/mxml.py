"""MXML, the format before XES, streamed a process instance at a time."""

from collections.abc import Iterator
from functools import partial
from itertools import count

from livemap.core.quoting import quote
from livemap_producer.logs.files.text import Text
from livemap_producer.logs.formats.markup import (
    CaseIds,
    Element,
    discard,
    elements,
    line_of,
    local_name,
)
from livemap_producer.logs.options import OF_CASES, LogOptions
from livemap_producer.logs.records import Labels, LogError, OptionMisfit, Record, Records, listing


def read_mxml(text: Text, options: LogOptions, part: int = 0) -> Records:
    """The records of an MXML file.

    Each process instance is a case, whichever of the file's processes it belongs to.
    """
    for flag in (
        "case",
        "activity",
        "timestamp",
        "resource",
        "lifecycle_column",
        "classifier",
        "steps",
    ):
        if getattr(options, flag):
            raise OptionMisfit(flag, f"MXML has fixed fields: leave out --{flag.replace('_', '-')}")
    time = None if options.ignore_times else "Timestamp"
    labels = Labels(
        "ProcessInstance",
        "WorkflowModelElement",
        time,
        "Originator",
        "EventType",
        options.order_column,
        options.start_timestamp,
        options.event_id,
    )
    tested = [path for _, path in options.tested()]
    asked = {path: flag for flag, path in options.tested() if flag in OF_CASES}
    has_extras = bool(labels.start or labels.event_id)

    def read() -> Iterator[Record]:
        case_ids = CaseIds(part)
        numbers, seen = count(1), dict[str, None]()
        for instance in elements(text, labels.case):
            case = case_ids.claim(instance.get("id", "").strip())
            own = _data(instance) if asked else {}
            for entry in instance.iterchildren("{*}AuditTrailEntry"):
                fields = {local_name(child): (child.text or "").strip() for child in entry}
                if tested or labels.sorting or has_extras:
                    fields = (
                        {name: own[name] for name in own.keys() & asked} | fields | _data(entry)
                    )
                if not asked.keys() <= seen.keys():
                    seen |= dict.fromkeys([*own, *fields])
                activity, when, who, stage, rank, start, event_id = (
                    fields.get(key or "", "") for key in labels[1:]
                )
                extras = (start, "", event_id) if has_extras else None
                values = [fields.get(key, "") for key in tested]
                yield next(numbers), case, activity, when, "", who, stage, rank, extras, values
            discard(instance)
        for path, flag in asked.items():
            if seen and path not in seen:
                raise LogError(
                    f"--{flag} {quote(path)} is not an attribute. There are {listing(seen)}"
                )

    return Records(
        read,
        labels,
        column_word="element",
        in_traces=True,
        find_line=partial(line_of, text, "AuditTrailEntry"),
    )


def _data(element: Element) -> dict[str, str]:
    found = element.iterfind("{*}Data/{*}Attribute")
    return {it.get("name", ""): (it.text or "").strip() for it in found}
