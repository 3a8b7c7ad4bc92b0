"""What every format's reader hands on, and how it fails."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeAlias

from livemap.core.quoting import quote
from livemap.errors import LivemapError

OCEL = (
    "this is an object-centric log (OCEL), whose events belong to several objects and to no one "
    "case. Flatten it on one object type first, as pm4py.ocel_flattening does"
)
NO_TIME = {"", "NA", "N/A", "#N/A", "NaT", "NaN", "nan", "null", "NULL", "None", "\\N", "-"}
"""How exporters write a missing time. In any other field, these are names."""


class LogError(LivemapError):
    """The file cannot be read as it is, or only with a flag that the message names."""


class OptionMisfit(LogError):
    """The file has nothing of the name that an option gives. It may be readable without it."""

    def __init__(self, option: str, message: str) -> None:
        super().__init__(message)
        self.option = option


class UnknownColumns(LogError):
    """No column of the table is known as the case, or none as the activity."""


Row: TypeAlias = tuple[int, list[str]]
"""A line number and the cells on that line."""

Extras: TypeAlias = tuple[str, str, str]
"""What few logs have: the start, its time of day if that is apart, and the event's id."""

Record: TypeAlias = tuple[int, str, str, str, str, str, str, str, Extras | None, Sequence[str]]
"""Line or number, case, activity, time, time of day if that is apart, resource, lifecycle, the
value that orders ties, the extras, and the values of `LogOptions.tested`.

Each text is trimmed, and empty if missing. A plain tuple, because millions are made.
"""


class BadRow(NamedTuple):
    """A row that `--skip-bad-rows` may leave out."""

    line: int
    problem: str
    column: str | None = None


class RowWarning(BadRow):
    """A warning about a place in the file, which does not stop the reading."""


class LeftOut(BadRow):
    """A row that `--where` leaves out. Its `problem` is its case."""


class Labels(NamedTuple):
    """Where the file keeps each field, in its own words. None if it has no such field."""

    case: str
    activity: str
    time: str | None
    resource: str | None
    lifecycle: str | None
    sorting: str | None = None
    start: str | None = None
    event_id: str | None = None


@dataclass(frozen=True)
class Records:
    """A file's events in file order. Each call of `read` starts again from the top."""

    read: Callable[[], Iterator[Record | BadRow]]
    labels: Labels
    line_word: str = "line"
    column_word: str = "column"
    in_traces: bool = False
    """Whether the format itself orders a case's events, so that one with no time has a place."""
    in_steps: bool = False
    """Whether a row is a case, and each activity is the name of the column with its time."""
    locate_in_part: Callable[[int, str | None], str] | None = None
    """Stands in for `locate` in a log of several parts."""
    find_line: Callable[[int], int] = int
    """Turns a record's number into its line, where the reader cannot tell that as it goes."""
    other_fields: Callable[[], Iterable[tuple[str, dict[str, str]]]] = list
    """For each event: its case, and by name the values that no flag has taken."""

    def locate(self, number: int, column: str | None = None) -> str:
        """A place in the file, as a message names it. This may read the file again."""
        if self.locate_in_part:
            return self.locate_in_part(number, column)
        place = f"{self.line_word} {self.find_line(number)}"
        return f"{place}, {self.column_word} {column!r}" if column else place


def natural_key(text: str) -> str:
    """What to sort a text by, so that part 9 comes before part 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)


def listing(names: Iterable[str], most: int = 40) -> str:
    """Several of a user's names for a message."""
    shown = [quote(name) for name in islice(names, most + 1)]
    return ", ".join(shown[:most] + ["..."] * (len(shown) > most)) or "none"
