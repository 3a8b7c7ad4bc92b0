"""The event, which goes whole from its reader to the miner, whatever it was read from."""

import zlib
from collections.abc import Mapping

from mypy_extensions import i64, mypyc_attr

from livemap.core.limits import MAX_NAME_LENGTH, MAX_TIME, MAX_VALUE_LENGTH, MIN_TIME, NO_TIME
from livemap.errors import Unreadable


@mypyc_attr(acyclic=True, free_list_len=1)
class Origin:
    """Within one `source`, `gather` sends events in order of `offset` and then `index`."""

    __slots__ = ("after_gap", "gap_end", "index", "offset", "source")

    def __init__(self, source: bytes, offset: i64, index: i64, after_gap: bool) -> None:
        self.source = source
        self.offset = offset
        self.index = index
        """The event's place among those of its message."""
        self.after_gap = after_gap
        """Whether the source has lost records that were never read."""
        self.gap_end: i64 = 0
        """The offset from which the source went on after its latest gap, where that is known."""


# An event is usually dropped before the next is made, which then takes its memory.
@mypyc_attr(acyclic=True, free_list_len=1)
class Event:
    """One step of one case. Its parts are within `core.limits`, and `case_id` is in UTF-8.

    The constructor takes what every event has. A part that only some have, such as `origin`,
    starts empty and is set by the reader that finds it, so no other code needs to know of it.
    """

    __slots__ = (
        "activity",
        "attributes",
        "case_id",
        "end",
        "event_id",
        "origin",
        "resource",
        "running",
        "source",
        "start",
        "task",
        "time",
    )

    def __init__(
        self, case_id: bytes, activity: str, time: i64, resource: str | None, end: bool
    ) -> None:
        self.case_id = case_id
        self.activity = activity
        self.time = time
        """Microseconds since 1970, or NO_TIME."""
        self.resource = resource
        self.end = end
        self.origin: Origin | None = None
        self.start: i64 = NO_TIME
        """When the step that completed at `time` had started."""
        self.running = False
        """Whether the step has only started, at `time`. Its completion is another event."""
        self.event_id: bytes | None = None
        """What a second delivery of this event would share with it, in UTF-8."""
        self.source: i64 = 0
        """Which of `gather`'s sources this is a status of, as a 31-bit digest. Otherwise 0."""
        self.task: str | None = None
        """Set by a miner that maps resources: the activity, whose place the resource has taken."""
        self.attributes: dict[str, str] | None = None
        """What it says of its case, by name, as `attribute_value` gives it. Events may share it."""


def event_of(
    case_id: str, activity: str, time: int | None, resource: str | None, end: bool
) -> Event:
    """An event from plain values that are known to be within the limits."""
    at: i64 = NO_TIME
    if time is not None:
        at = time
    return Event(case_id.encode(), activity, at, resource, end)


def as_document(event: Event) -> dict[str, object]:
    """The event under the names of livemap's own formats, with its time in microseconds."""
    return {
        "case_id": event.case_id.decode(),
        "activity": event.activity,
        "timestamp": None if event.time == NO_TIME else event.time,
        "resource": event.resource,
        "end": event.end,
    }


def utf8(text: str) -> bytes:
    """The text's bytes, even if it has half of a surrogate pair."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.encode("utf-8", "surrogatepass")


def as_text(value: object) -> str:
    """As JSON spells it."""
    if isinstance(value, str):
        return value
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return str(value)


def attribute_value(text: str) -> str:
    """The text as a segment's value: trimmed and short. Long ones that differ still do."""
    text = text.strip()
    if not text.isascii():
        text = text.encode(errors="backslashreplace").decode()
    if len(text) <= MAX_VALUE_LENGTH:
        return text
    return f"{text[: MAX_VALUE_LENGTH - 9]}…{zlib.crc32(text.encode()):08x}"


def attributes_of(values: Mapping[str, object]) -> dict[str, str] | None:
    """An event's `attributes`, from plain values."""
    given = {name: value for name, value in values.items() if value is not None}
    return {name: attribute_value(as_text(value)) for name, value in given.items()} or None


def checked_time(time: i64) -> i64:
    if not MIN_TIME <= time <= MAX_TIME:
        raise Unreadable("the timestamp is outside the years 1 to 9999")
    return time


def checked_name(text: str, what: str) -> str:
    if len(text) == 0:
        raise Unreadable(f"the {what} is empty")
    if len(text) > MAX_NAME_LENGTH:
        raise Unreadable(
            f"the {what} has {len(text):,} characters, and the limit is {MAX_NAME_LENGTH:,}"
        )
    return text
