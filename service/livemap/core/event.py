"""An event as read from a message, whatever its format."""

from mypy_extensions import i64, mypyc_attr

from livemap.core.limits import MAX_NAME_LENGTH, MAX_TIME, MIN_TIME
from livemap.errors import Unreadable
from livemap.wire.origin import Origin


@mypyc_attr(acyclic=True)
class Event:
    """Its parts have been checked against `core.limits`. `case_id` is in UTF-8."""

    __slots__ = ("activity", "case_id", "end", "origin", "resource", "time")

    def __init__(
        self, case_id: bytes, activity: str, time: i64, resource: str | None, end: bool
    ) -> None:
        self.case_id = case_id
        self.activity = activity
        self.time = time
        self.resource = resource
        self.end = end
        self.origin: Origin | None = None


def checked_time(time: int) -> i64:
    if not MIN_TIME <= time <= MAX_TIME:
        raise Unreadable("the timestamp is outside the years 1 to 9999")
    return time


def checked_name(text: str, what: str) -> str:
    if not text:
        raise Unreadable(f"the {what} is empty")
    if len(text) > MAX_NAME_LENGTH:
        raise Unreadable(
            f"the {what} has {len(text):,} characters, and the limit is {MAX_NAME_LENGTH:,}"
        )
    return text
