"""Finding an event's fields in a document: decoded JSON, Avro or Protobuf."""

import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Final
from uuid import UUID

from mypy_extensions import i64

from livemap.core.event import Event, as_document, checked_name
from livemap.core.limits import MAX_NAME_LENGTH, NO_TIME
from livemap.errors import Unreadable
from livemap.messages.conditions import Condition
from livemap.messages.elements import TOP
from livemap.messages.record import Record, headers_of
from livemap.times.reader import TimeReader

FROM_KEY: Final = "@key"
FROM_RECORD: Final = "@record"
FROM_HEADER: Final = "@header."
FROM_TOPIC: Final = "@topic"
FIXED: Final = "="

_MISSING: Final = object()
_EMPTIED: Final = object()  # an object on the way is null, as `after` is in a change-data delete


class Field:
    """Where one value is: a dotted path, a part of the Kafka record, or a fixed name."""

    def __init__(self, path: str, flag: str) -> None:
        self.path = path
        self.in_document = not (
            path in (FROM_KEY, FROM_RECORD, FROM_TOPIC) or path.startswith((FROM_HEADER, FIXED))
        )
        self.steps = [sys.intern(step) for step in path.split(".")]
        self._flag = flag

    def find(self, document: dict[str, Any], record: Record) -> object:
        if not self.in_document:
            return self._find_in_record(record)
        value: object = document
        for at, step in enumerate(self.steps):
            if isinstance(value, dict):
                value = value.get(step, _MISSING)
            elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
                value = value[int(step)]
            elif value is None:
                return _EMPTIED
            elif isinstance(value, list):
                value = _attribute(value, ".".join(self.steps[at:]))
                break
            else:
                value = _MISSING
        # The dots may be part of one name.
        return document.get(self.path, _MISSING) if value is _MISSING else value

    def _find_in_record(self, record: Record) -> object:
        if self.path == FROM_RECORD:
            milliseconds = record.timestamp()[1]
            return milliseconds if milliseconds >= 0 else _MISSING
        if self.path == FROM_TOPIC:
            return record.topic()
        if self.path.startswith(FIXED):
            return self.path.removeprefix(FIXED)
        if self.path == FROM_KEY:
            raw = record.key()
        else:
            raw = dict(headers_of(record)).get(self.path.removeprefix(FROM_HEADER))
        return _MISSING if raw is None else bytes_as_text(raw)

    def text(self, value: object) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        if isinstance(value, int | float | Decimal | UUID) and not isinstance(value, bool):
            return str(value)
        if isinstance(value, bytes):
            return bytes_as_text(value)
        raise self.problem(value, "text or a number")

    def problem(self, value: object, wanted: str) -> Unreadable:
        if value is _MISSING or value is _EMPTIED:
            return Unreadable(
                f"the message has no {self.path!r}: say where it is with {self._flag}"
            )
        found = "null" if value is None else f"{value!r:.60}"
        return Unreadable(f"{self.path!r} should be {wanted}, but is {found}")


class Fields:
    """Where an event's fields are. The defaults are those of livemap's own JSON."""

    def __init__(
        self,
        case: str | None = None,
        activity: str | None = None,
        timestamp: str | None = None,
        resource: str | None = None,
        end: str | None = None,
        times: TimeReader | None = None,
        where: Sequence[Condition] = (),
        each: str | None = None,
    ) -> None:
        def field(path: str, flag: str) -> Field:
            return Field(path if each else path.removeprefix(TOP), flag)

        self._case = field(case or "case_id", f"--case PATH or --case {FROM_KEY}")
        self.activity = field(activity or "activity", "--activity PATH")
        self._time = field(timestamp or "timestamp", f"--timestamp PATH or {FROM_RECORD}")
        self._resource = field(resource or "resource", "--resource PATH")
        self._end = field(end or "end", "--end-mark PATH")
        self.conditions = [(field(condition.path, "--where"), condition) for condition in where]
        self.filters = bool(where)
        self.each = each or None
        self.reads_top = any(it.path.startswith(TOP) for it in self.all())
        """Whether a path starts at the top of the message, and not at the element."""
        self._names_activity = activity == FROM_TOPIC or self.activity.path.startswith(FIXED)
        self.revises = self.filters or self._names_activity
        """Whether livemap's own Avro events need `revise`."""
        self._times = TimeReader("ms") if timestamp == FROM_RECORD else times or TimeReader()
        self.own = case is None and activity is None and timestamp is None
        """False for users' own messages, where `resource` and `end` may mean something else."""
        self._strict_resource = self.own or resource is not None
        self._strict_end = self.own or end is not None

    def all(self) -> list[Field]:
        parts = [self._case, self.activity, self._time, self._resource, self._end]
        return parts + [field for field, _ in self.conditions]

    def keeps(self, document: dict[str, Any], record: Record) -> bool:
        for field, condition in self.conditions:
            if not _holds(condition, field.find(document, record)):
                return False
        return True

    def keeps_message(self, top: dict[str, Any], record: Record) -> bool:
        """By those conditions that are the same for all of its elements."""
        return all(
            _holds(condition, field.find({"": top}, record))
            for field, condition in self.conditions
            if not field.in_document or field.path.startswith(TOP)
        )

    def revise(self, event: Event, record: Record) -> Event | None:
        """Apply the conditions and a given activity to an event that needed no paths."""
        document = as_document(event)
        if self._names_activity:
            name = self.activity.text(self.activity.find(document, record))
            event.activity = checked_name(name, "activity")
        return event if self.keeps(document, record) else None

    def read(self, document: dict[str, Any], record: Record) -> Event | None:
        """None for a document that is rightly no event. Raises `Unreadable` for a faulty one."""
        if self.filters and not self.keeps(document, record):
            return None
        case = self._case.find(document, record)
        activity = self.activity.find(document, record)
        if case is _EMPTIED or activity is _EMPTIED:
            return None
        case_id = self._case.text(case)
        name = self.activity.text(activity)
        time = self._time.find(document, record)
        if time is _MISSING:
            raise self._time.problem(time, "a time")
        resource = self._read_resource(self._resource.find(document, record))
        return Event(
            checked_name(case_id, "case id").encode(),
            checked_name(name, "activity"),
            i64(NO_TIME) if time is _EMPTIED else self._times.read(time),
            checked_name(resource, "resource") if resource else None,
            self._read_end(self._end.find(document, record)),
        )

    def _read_resource(self, value: object) -> str | None:
        is_a_name = type(value) is int or (isinstance(value, str) and len(value) <= MAX_NAME_LENGTH)
        if _absent(value) or not (self._strict_resource or is_a_name):
            return None
        return self._resource.text(value)

    def _read_end(self, value: object) -> bool:
        if isinstance(value, bool):
            return value
        if _absent(value) or not self._strict_end:
            return False
        raise self._end.problem(value, "true or false")


def _attribute(pairs: list[object], key: str) -> object:
    """Of a list like OpenTelemetry's: [{"key": "order.id", "value": {"intValue": "7"}}]."""
    for pair in pairs:
        if isinstance(pair, dict) and pair.get("key") == key:
            value = pair.get("value")
            if not isinstance(value, dict):
                return value
            given = [member for member in value.values() if member is not None]
            return given[0] if len(given) == 1 else value
    return _MISSING


def _holds(condition: Condition, value: object) -> bool:
    return condition.holds(None if _absent(value) else value)


def is_missing(value: object) -> bool:
    """Whether `Field.find` found no such path."""
    return value is _MISSING


def _absent(value: object) -> bool:
    return value is None or value is _MISSING or value is _EMPTIED


def bytes_as_text(raw: bytes) -> str:
    """Binary ids stay distinct."""
    return raw.decode("utf-8", "backslashreplace")
