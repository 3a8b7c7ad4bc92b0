"""The one place where the values at a user's paths become an event."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Final
from uuid import UUID

from mypy_extensions import i64

from livemap.core.event import Event, as_document, checked_name
from livemap.core.limits import MAX_NAME_LENGTH, NO_TIME
from livemap.errors import Unreadable
from livemap.messages.conditions import Condition
from livemap.messages.paths import (
    EMPTIED,
    FIXED,
    FROM_KEY,
    FROM_RECORD,
    FROM_TOPIC,
    MISSING,
    Path,
    Scope,
    bytes_as_text,
    is_absent,
)
from livemap.messages.quick import ID, IF_PLAIN, NAME, TIME, Instant, Wanted
from livemap.messages.record import Record
from livemap.times.reader import TimeReader
from livemap.wire.cursor import is_ascii

_NUMBERS_AND_IDS: Final = (float, Decimal, UUID)


class Field:
    """A part of the event: its path, the flag that names it, and its place among the values."""

    def __init__(self, path: Path, flag: str, slot: i64) -> None:
        self.path = path
        self.slot = slot
        self._flag = flag

    def text(self, value: object) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, int) and not isinstance(value, bool):
            return str(value)
        if isinstance(value, bytes):
            return bytes_as_text(value)
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        if isinstance(value, _NUMBERS_AND_IDS):
            return str(value)
        raise self.problem(value, "text or a number")

    def problem(self, value: object, wanted: str) -> Unreadable:
        path = self.path.text
        if value is MISSING or value is EMPTIED:
            return Unreadable(f"the message has no {path!r}: say where it is with {self._flag}")
        found = "null" if value is None else f"{value!r:.60}"
        return Unreadable(f"{path!r} should be {wanted}, but is {found}")


class Filter:
    """A condition, with the field that it is about."""

    def __init__(self, field: Field, condition: Condition) -> None:
        self.field = field
        self.condition = condition

    def holds(self, values: list[object]) -> bool:
        value = values[self.field.slot]
        return self.condition.holds(None if is_absent(value) else value)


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
        self.each = each or None
        self._depth = len(each.split(".")) if each else 0
        self.own = case is None and activity is None and timestamp is None
        """False for users' own messages, where `resource` and `end` may mean something else."""
        self._strict_resource = self.own or resource is not None
        self._strict_end = self.own or end is not None
        self._slots: Final[list[Wanted]] = []
        self._outside: Final[list[Field]] = []
        self._case = self._add(case or "case_id", f"--case PATH or --case {FROM_KEY}", ID)
        self.activity = self._add(activity or "activity", "--activity PATH", NAME)
        self._time = self._add(timestamp or "timestamp", f"--timestamp PATH or {FROM_RECORD}", TIME)
        self._resource = self._add(
            resource or "resource", "--resource PATH", NAME if self._strict_resource else IF_PLAIN
        )
        self._end = self._add(
            end or "end", "--end-mark PATH", NAME if self._strict_end else IF_PLAIN
        )
        self.filters: Final = [Filter(self._add(it.path, "--where", NAME), it) for it in where]
        self._names_activity = activity == FROM_TOPIC or self.activity.path.text.startswith(FIXED)
        self.revises = bool(where) or self._names_activity
        """Whether livemap's own Avro events need `revise`."""
        self._times = TimeReader("ms") if timestamp == FROM_RECORD else times or TimeReader()

    def _add(self, text: str, flag: str, use: int) -> Field:
        """Fields with the same path share a value."""
        path, texts = Path(text, self.each), [wanted.path.text for wanted in self._slots]
        if path.text in texts:
            slot = texts.index(path.text)
            self._slots[slot] = Wanted(slot, path, NAME)
            return Field(path, flag, slot)
        self._slots.append(Wanted(len(texts), path, use))
        field = Field(path, flag, len(texts))
        if not path.in_document:
            self._outside.append(field)
        return field

    def slots(self) -> int:
        """How many values an event is made from."""
        return len(self._slots)

    def wanted(self) -> list[Wanted]:
        """The values that a reader must find in the message's body."""
        return [wanted for wanted in self._slots if wanted.path.in_document]

    def find(self, scope: Scope, record: Record) -> list[object]:
        """Every value, from a whole document."""
        return [
            path.find(scope) if path.in_document else path.find_outside(record)
            for _, path, _ in self._slots
        ]

    def keeps(self, values: list[object]) -> bool:
        return all(each.holds(values) for each in self.filters)

    def keeps_message(self, top: object, scopes: list[Scope], record: Record) -> bool:
        """Whether the conditions hold that are the same for all these elements of a document."""
        values: list[object] = [MISSING] * len(self._slots)
        for each in self.filters:
            path, slot = each.field.path, each.field.slot
            if not path.in_document:
                values[slot] = path.find_outside(record)
            elif path.from_top and not scopes:
                values[slot] = path.walk(top, 0)
            elif path.from_top and path.holder(scopes[0]) is path.holder(scopes[-1]):
                values[slot] = path.find(scopes[0])
            else:
                continue
            if not each.holds(values):
                return False
        return True

    def revise(self, event: Event, record: Record) -> Event | None:
        """Apply the conditions and a given activity to an event that needed no paths."""
        values = self.find([MISSING] * self._depth + [as_document(event)], record)
        if self._names_activity:
            name = self.activity.text(values[self.activity.slot])
            event.activity = checked_name(name, "activity")
        return event if self.keeps(values) else None

    def read(self, document: object, record: Record) -> Event | None:
        """The event that a whole document is. It returns and raises as `complete` does."""
        return self.read_element([document], record)

    def read_element(self, scope: Scope, record: Record) -> Event | None:
        """`read`, for an element of `--each`."""
        return self._event(self.find(scope, record))

    def complete(self, values: list[object], record: Record) -> Event | None:
        """The event with a quick reader's values.

        None for a message that is rightly no event. Raises `Unreadable` for a faulty one.
        """
        for field in self._outside:
            values[field.slot] = field.path.find_outside(record)
        return self._event(values)

    def _event(self, values: list[object]) -> Event | None:
        if len(self.filters) > 0 and not self.keeps(values):
            return None
        case, activity = values[self._case.slot], values[self.activity.slot]
        if case is EMPTIED or activity is EMPTIED:
            return None
        return Event(
            self._read_case(case),
            checked_name(self.activity.text(activity), "activity"),
            self._read_time(values[self._time.slot]),
            self._read_resource(values[self._resource.slot]),
            self._read_end(values[self._end.slot]),
        )

    def _read_case(self, value: object) -> bytes:
        if isinstance(value, bytes):
            size: i64 = len(value)
            if 0 < size <= MAX_NAME_LENGTH and is_ascii(value, 0, size):
                return value
        return checked_name(self._case.text(value), "case id").encode()

    def _read_time(self, value: object) -> i64:
        if isinstance(value, Instant):
            return value.microseconds
        if value is MISSING:
            raise self._time.problem(value, "a time")
        return i64(NO_TIME) if value is EMPTIED else self._times.read(value)

    def _read_resource(self, value: object) -> str | None:
        if is_absent(value):
            return None
        is_a_name = (isinstance(value, str) and len(value) <= MAX_NAME_LENGTH) or type(value) is int
        text = self._resource.text(value) if is_a_name or self._strict_resource else ""
        return checked_name(text, "resource") if text else None

    def _read_end(self, value: object) -> bool:
        if isinstance(value, bool):
            return value
        if is_absent(value) or not self._strict_end:
            return False
        raise self._end.problem(value, "true or false")
