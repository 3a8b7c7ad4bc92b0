"""A list of cases as CSV, a row at a time."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Final

from livemap.mining.cases.lists import missing_words
from livemap.mining.cases.results import Case
from livemap.render.exports.violations import attribute_columns, csv_row

_COLUMNS: Final = (
    *("case_id", "activity", "since", "started", "running", "ended", "waited_seconds"),
    *("usual_seconds", "overdue", "due", "due_rule", "violated", "note"),
)


def csv_lines(
    cases: Iterable[Case], attributes: Sequence[str], missing: Mapping[int, str]
) -> Iterator[bytes]:
    """If any partition is `missing` by the end, a last row with no case says so in its `note`."""
    yield csv_row([*_COLUMNS, *attribute_columns(attributes, _COLUMNS)])
    for case in cases:
        due = case.next_deadline()
        yield csv_row(
            [
                *(case.case_id, case.activity, case.since, case.started, case.running, case.ended),
                *(case.waited, case.usual, case.overdue, due and due.due, due and due.rule),
                *(" | ".join(case.violated), None, *map(case.attributes.get, attributes)),
            ]
        )
    if missing:
        blanks = [None] * (len(_COLUMNS) - 1)
        yield csv_row([*blanks, missing_words(missing), *[None] * len(attributes)])


def missing_note(tail: bytes) -> str | None:
    """From the end of what `csv_lines` gave: why it lacks some cases, if it does."""
    last = tail.rstrip(b"\r\n").rpartition(b"\r\n")[2].decode(errors="replace")
    is_note = last.startswith("," * (len(_COLUMNS) - 1))
    return next(csv.reader([last]))[len(_COLUMNS) - 1] if is_note else None
