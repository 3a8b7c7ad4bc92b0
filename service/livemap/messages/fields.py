"""The one place where the values at a user's paths become an event."""

from collections.abc import Sequence
from typing import Final

from mypy_extensions import i64

from livemap.analyses.segments.attributes import Attribute
from livemap.core.event import Event, as_document, checked_name
from livemap.core.limits import MAX_NAME_LENGTH, NO_TIME
from livemap.messages.attributes import AttributeFields
from livemap.messages.conditions import Condition
from livemap.messages.ids import ID_JOINING, decoded_case, event_id, mark_id
from livemap.messages.lifecycle import COMPLETE, START, stage_of
from livemap.messages.paths import (
    EMPTIED,
    FIXED,
    FROM_KEY,
    FROM_RECORD,
    FROM_TOPIC,
    JOIN,
    MISSING,
    Scope,
    is_absent,
    is_blank,
)
from livemap.messages.quick import ID, IF_PLAIN, NAME, TIME, Instant, Wanted
from livemap.messages.record import Record
from livemap.messages.slots import Field, Joining, Slots
from livemap.times.reader import TimeReader
from livemap.wire.cursor import is_ascii

_LIFECYCLE_PATH: Final = "lifecycle|lifecycle:transition"
# Without one of its parts, a case id would be that of many cases.
_CASE_JOINING: Final = Joining(JOIN, (MISSING,))
_TIME_JOINING: Final = Joining(" ")


class Filter:
    """A condition, with the field that it is about."""

    def __init__(self, field: Field, condition: Condition) -> None:
        self.field = field
        self.condition = condition

    def holds(self, values: list[object]) -> bool:
        value = values[self.field.slot]
        return self.condition.holds(None if is_absent(value) else value)


class Lifecycle:
    """`--lifecycle`, whose `mode` is join, pair, or the values to keep."""

    def __init__(self, field: Field, mode: str) -> None:
        self.field: Final = field
        self.mode: Final = mode
        self.joins: Final = mode == "join"
        self.pairs: Final = mode == "pair"
        self._kept: Final = frozenset(mode.split(","))

    def value(self, values: list[object]) -> str:
        """In lower case. It is empty for an event that is a whole step."""
        value = values[self.field.slot]
        return "" if is_absent(value) else self.field.text(value).strip().lower()

    def keeps(self, value: str) -> bool:
        if self.pairs:
            return stage_of(value) in (START, COMPLETE)
        return self.joins or (value or "complete") in self._kept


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
        *,
        event_id: str | None = None,
        start: str | None = None,
        lifecycle: str | None = None,
        lifecycle_column: str | None = None,
        case_encoding: str | None = None,
        attributes: Sequence[Attribute] = (),
    ) -> None:
        self.each = each or None
        self._depth = len(each.split(".")) if each else 0
        self.own = case is None and activity is None and timestamp is None
        """False for users' own messages, where `resource` and `end` may mean something else."""
        self._strict_resource = self.own or resource is not None
        self._strict_end = self.own or end is not None
        self.case_encoding: Final = case_encoding
        self.times: Final = times or TimeReader()
        self._slots: Final = Slots(self.each)
        add = self._slots.add
        self.case: Final = add(
            case or "case_id",
            f"--case PATH or --case {FROM_KEY}",
            NAME if case_encoding else ID,
            _CASE_JOINING,
        )
        self.activity: Final = add(activity or "activity", "--activity PATH", NAME)
        self.time: Final = add(
            timestamp or "timestamp", f"--timestamp PATH or {FROM_RECORD}", TIME, _TIME_JOINING
        )
        self._resource: Final = add(
            resource or "resource", "--resource PATH", NAME if self._strict_resource else IF_PLAIN
        )
        self._end: Final = add(
            end or "end", "--end-mark PATH", NAME if self._strict_end else IF_PLAIN
        )
        self.filters: Final = [Filter(add(it.path, "--where", NAME), it) for it in where]
        self.event_id: Final = add(event_id, "--event-id", ID, ID_JOINING) if event_id else None
        self.start: Final = add(start, "--start-timestamp", TIME, _TIME_JOINING) if start else None
        self.lifecycle: Lifecycle | None = None
        self.lifecycle_column: Final = lifecycle_column or _LIFECYCLE_PATH
        if lifecycle and lifecycle != "all":
            column = add(self.lifecycle_column, "--lifecycle-column", NAME)
            self.lifecycle = Lifecycle(column, lifecycle)
        self.attributes: Final = (
            AttributeFields(attributes, self._slots, self.own) if attributes else None
        )
        self._has_stages: Final = self.start is not None or self.lifecycle is not None
        self._names_activity = activity == FROM_TOPIC or self.activity.path.text.startswith(FIXED)
        self.revises = bool(where or event_id) or self._names_activity or self._has_stages
        """Whether all of livemap's own Avro events need `revise`."""
        self.reads_body: Final = self._reads_body()
        """False if the record's key, headers, topic and time hold all that was asked for."""

    def _reads_body(self) -> bool:
        asked = [self.case, self.activity, self.time, self.event_id, self.start]
        asked += [each.field for each in self.filters]
        if self.attributes is not None:
            asked += self.attributes.fields
        asked.append(self._resource if self._strict_resource else None)
        asked.append(self._end if self._strict_end else None)
        asked.append(None if self.lifecycle is None else self.lifecycle.field)
        return self.each is not None or any(it is not None and it.reads_body() for it in asked)

    def slots(self) -> int:
        """How many values an event is made from."""
        return self._slots.size

    def wanted(self) -> list[Wanted]:
        """The values that a reader must find in the message's body."""
        return self._slots.wanted()

    def find(self, scope: Scope, record: Record) -> list[object]:
        """Every value, from a whole document."""
        return self._slots.find(scope, record)

    def keeps(self, values: list[object]) -> bool:
        return all(each.holds(values) for each in self.filters)

    def keeps_message(self, top: object, scopes: list[Scope], record: Record) -> bool:
        """Whether the conditions hold that are the same for all these elements of a document."""
        first = scopes[0] if scopes else [top, *[MISSING] * self._depth]
        last = scopes[-1] if scopes else first
        same = [
            each
            for each in self.filters
            if all(
                not path.in_document or (path.from_top and path.holder(first) is path.holder(last))
                for part in each.field.parts
                for path in part
            )
        ]
        values = self.find(first, record) if same else []
        return all(each.holds(values) for each in same)

    def may_share_ids(self) -> bool:
        """Whether the events of one message may all get the id of what holds them."""
        return self.event_id is not None and all(
            any(path.is_shared(self.each) for path in part) for part in self.event_id.parts
        )

    def lacks_attributes(self, event: Event) -> bool:
        """Whether `revise` may find more of them for one of livemap's own events."""
        wanted = self.attributes
        return wanted is not None and not wanted.are_carried and not wanted.are_all_in(event)

    def revise(self, event: Event, record: Record) -> Event | None:
        """Apply what was asked for to an event that needed no paths."""
        document = {**(event.attributes or {}), **as_document(event)}
        values = self.find([MISSING] * self._depth + [document], record)
        if not self.keeps(values):
            return None
        if self.attributes is not None and (found := self.attributes.read(values)) is not None:
            event.attributes = found | (event.attributes or {})
        if self._names_activity:
            name = self.activity.text(values[self.activity.slot])
            event.activity = checked_name(name, "activity")
        stage = "start" if event.running else ""
        if self.lifecycle is not None:
            stage = self.lifecycle.value(values) or stage
            if not self.lifecycle.keeps(stage):
                return None
        had_id = event.event_id
        self._add_stage(event, stage, values)
        if had_id is not None:
            event.event_id = had_id
        return event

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
        if not self._slots.are_all_read:
            self._slots.complete(values, record)
        return self._event(values)

    def _event(self, values: list[object]) -> Event | None:
        if len(self.filters) > 0 and not self.keeps(values):
            return None
        case, activity = values[self.case.slot], values[self.activity.slot]
        if case is EMPTIED or activity is EMPTIED:
            return None
        time, stage = values[self.time.slot], ""
        if self._has_stages:
            if self.lifecycle is not None:
                stage = self.lifecycle.value(values)
                if not self.lifecycle.keeps(stage):
                    return None
            if self.start is not None and is_blank(time) and not is_blank(values[self.start.slot]):
                time = None
        event = Event(
            self._read_case(case),
            checked_name(self.activity.text(activity), "activity"),
            self._read_time(time),
            self._read_resource(values[self._resource.slot]),
            self._read_end(values[self._end.slot]),
        )
        if self._has_stages:
            self._add_stage(event, stage, values)
        elif self.event_id is not None:
            event.event_id = event_id(self.event_id, values[self.event_id.slot])
        if self.attributes is not None:
            event.attributes = self.attributes.read(values)
        return event

    def _add_stage(self, event: Event, stage: str, values: list[object]) -> None:
        """Give an event its start, say whether it is running, and give it its id."""
        if self.start is not None and not is_blank(values[self.start.slot]):
            start = self._read_time(values[self.start.slot])
            if event.time == NO_TIME:
                event.time, event.running = start, True
            else:
                event.start = start
        if self.lifecycle is not None and stage:
            if self.lifecycle.joins:
                event.activity = checked_name(event.activity + JOIN + stage, "activity")
            elif self.lifecycle.pairs and stage_of(stage) == START:
                event.running = True
        if self.event_id is not None:
            event.event_id = event_id(self.event_id, values[self.event_id.slot])
        if event.running:
            if event.start != NO_TIME:
                event.time, event.start = event.start, NO_TIME
            event.end = False
            mark_id(event, b"start")  # A task often keeps one id from its start to its end.

    def _read_case(self, value: object) -> bytes:
        if self.case_encoding is not None:
            value = decoded_case(self.case, value, self.case_encoding)
        if isinstance(value, bytes):
            size: i64 = len(value)
            if 0 < size <= MAX_NAME_LENGTH and is_ascii(value, 0, size):
                return value
        elif isinstance(value, dict) and value.keys() == {"scale", "value"}:
            raise self.case.problem(value, "text or a number, or have --case-encoding decimal")
        return checked_name(self.case.text(value), "case id").encode()

    def _read_time(self, value: object) -> i64:
        if isinstance(value, Instant):
            return value.microseconds
        if value is MISSING:
            raise self.time.problem(value, "a time")
        return i64(NO_TIME) if value is EMPTIED else self.times.read(value)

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
