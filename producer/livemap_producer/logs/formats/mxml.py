"""MXML, the format before XES, streamed a process instance at a time."""

from collections.abc import Iterator
from functools import partial
from itertools import count

from livemap.messages.conditions import parse_condition
from livemap_producer.logs.files.text import Text
from livemap_producer.logs.formats.markup import CaseIds, discard, elements, line_of, local_name
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import Labels, OptionMisfit, Record, Records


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
    tested = [parse_condition(text).path for text in options.where]
    has_extras = bool(labels.start or labels.event_id)

    def read() -> Iterator[Record]:
        case_ids = CaseIds(part)
        numbers = count(1)
        for instance in elements(text, labels.case):
            case = case_ids.claim(instance.get("id", "").strip())
            for entry in instance.iterchildren("{*}AuditTrailEntry"):
                fields = {local_name(child): (child.text or "").strip() for child in entry}
                if tested or labels.sorting or has_extras:
                    data = entry.iterfind("{*}Data/{*}Attribute")
                    fields |= {it.get("name", ""): (it.text or "").strip() for it in data}
                activity, when, who, stage, rank, start, event_id = (
                    fields.get(key or "", "") for key in labels[1:]
                )
                extras = (start, "", event_id) if has_extras else None
                values = [fields.get(key, "") for key in tested]
                yield next(numbers), case, activity, when, "", who, stage, rank, extras, values
            discard(instance)

    return Records(
        read,
        labels,
        column_word="element",
        in_traces=True,
        find_line=partial(line_of, text, "AuditTrailEntry"),
    )
