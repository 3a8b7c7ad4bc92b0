"""A message that holds several events: in an array, on lines, or at the path of `--each`."""

from typing import Final

from livemap.core.event import Event
from livemap.core.limits import NO_TIME
from livemap.errors import Unreadable
from livemap.messages.elements import elements, scopes
from livemap.messages.fields import Fields
from livemap.messages.ids import number_shared_ids
from livemap.messages.paths import TOP, Scope
from livemap.messages.record import Record

_REASONS_GIVEN: Final = 10


class Several:
    """What became of each element of a message."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        """In order of time, if they all have one. Ties keep the message's order."""
        self.skipped = 0
        self.problems: list[tuple[int, str]] = []
        """Each unreadable element's place, from 0, with the reason."""

    def size(self) -> int:
        return len(self.events) + self.skipped + len(self.problems)

    def reason(self) -> str:
        """For the message's dead letter."""
        if self.size() == 1:
            return self.problems[0][1]
        given = "; ".join([f"element {n}: {why}" for n, why in self.problems[:_REASONS_GIVEN]])
        return f"{len(self.problems):,} of its {self.size():,} elements cannot be read: {given}"


def read_several(documents: list[object], fields: Fields, record: Record) -> Several | None:
    """None if there is no element. An `Unreadable` stands for a document that was not parsed."""
    if documents == [None]:  # a tombstone, as some converters spell it
        return None
    found = Several()
    for scope in scopes_of(documents, fields, record):
        element = scope[-1]
        try:
            if isinstance(element, Unreadable):
                raise element
            if not isinstance(element, dict):
                raise Unreadable(f"an event should be an object, not {element!r:.60}")
            event = fields.read_element(scope, record)
        except Unreadable as error:
            found.problems.append((found.size(), str(error)))
            continue
        if event is None:
            found.skipped += 1
        else:
            found.events.append(event)
    if fields.may_share_ids():
        number_shared_ids(found.events)
    found.events = in_order_of_time(found.events)
    return found if found.size() else None


def in_order_of_time(events: list[Event]) -> list[Event]:
    """For one message's. They came together, and exporters list a span after those within it."""
    timed = all(event.time != NO_TIME for event in events)
    return sorted(events, key=_time_of) if timed else events


def scopes_of(documents: list[object], fields: Fields, record: Record) -> list[Scope]:
    """What each event is read from. An element may be an `Unreadable`."""
    found: list[Scope] = []
    for top in elements(documents, TOP) or []:
        if fields.each is None or not isinstance(top, dict):
            found.append([top])
            continue
        members = scopes(top, fields.each)
        if not fields.keeps_message(top, members or [], record):
            continue
        if members is None:
            members = [[Unreadable(f"the message has no {fields.each!r}: check --each")]]
        found += members
    return found


def _time_of(event: Event) -> int:
    return event.time
