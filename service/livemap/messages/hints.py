"""Messages that are readable, but will give a wrong map without another flag."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Final, NamedTuple

from livemap.core.event import Event
from livemap.core.quoting import quote
from livemap.errors import Unreadable
from livemap.messages.decoder import Decoder
from livemap.messages.paths import TOP, Path, Scope
from livemap.messages.record import Record, headers_of
from livemap.messages.several import scopes_of
from livemap.messages.value_hints import ValueHints
from livemap.wire.json_event import DETAILED_JSON_PREFIX
from livemap.wire.schemas import DETAILED_PREFIX

log = logging.getLogger(__name__)

_FIRST_MESSAGES: Final = 100
_ELEMENTS_EACH: Final = 20
_DETAILED: Final = (DETAILED_PREFIX, DETAILED_JSON_PREFIX)
_MOST_NAMED: Final = 10
_PAUSE: Final = 1_000_000
_BATCHES: Final = {
    "records": "records",
    "resourceSpans": "resourceSpans.scopeSpans.spans",
    "resourceLogs": "resourceLogs.scopeLogs.logRecords",
}


class _ChangeData(NamedTuple):
    """The paths of Debezium's fields in a message. Each is empty if there is no such field."""

    lead: str
    operation: str
    deleted: str


class Hints:
    """Looks at the first messages, and then at one a second. It logs each hint once.

    Args:
        skips_repeats: whether the map is known to be mined with --skip-repeats.
        lead: what each hint begins with.
    """

    def __init__(self, decoder: Decoder, skips_repeats: bool, lead: str = "") -> None:
        self._decoder = decoder
        self._fields = decoder.fields
        self._skips_repeats = skips_repeats
        self._lead = lead
        self._messages = self._next_at = 0
        self._values = ValueHints(self._fields)
        self._logged: set[str] = set()
        self._has_named_attributes = False

    def wanted(self, now: int) -> int:
        """How many records `sample` would look at. `now` is in microseconds."""
        return max(_FIRST_MESSAGES - self._messages, now >= self._next_at)

    def sample(self, batch: list[Record], now: int) -> None:
        """Raises `Unavailable` if a schema cannot be had now."""
        for record in batch[: self.wanted(now)]:
            if record.error() is None:
                with suppress(Unreadable):  # Reading it in earnest says so.
                    self._look_at(record)
                self._messages, self._next_at = self._messages + 1, now + _PAUSE

    def _look_at(self, record: Record) -> None:
        documents: list[object] = []
        with suppress(Unreadable):
            documents = self._decoder.documents(record)
        if not documents and not self._fields.reads_body and record.value() is not None:
            documents = [{}]
        found = scopes_of(documents, self._fields, record)
        for scope in found[:_ELEMENTS_EACH]:
            if isinstance(element := scope[-1], dict):
                change = _change_data(element, record)
                for hint in (
                    *self._about_change_data(change),
                    *self._about_arrays(element, scope),
                    *self._values.about(scope, record, bool(change.operation or change.deleted)),
                ):
                    self._say(hint)
        if not self._lead and (record.value() or b"").startswith(_DETAILED):
            self._look_at_attributes(self._decoder.decode(record))

    def _say(self, hint: str) -> None:
        if hint not in self._logged:
            self._logged.add(hint)
            log.warning("%s%s", self._lead, hint)

    def _look_at_attributes(self, event: object) -> None:
        if isinstance(event, Event) and event.attributes and self._fields.attributes is None:
            if not self._has_named_attributes:
                names = ", ".join(map(quote, sorted(event.attributes)[:_MOST_NAMED]))
                self._say(f"Events carry {names}. For their segments, give --by or --by-number")
            self._has_named_attributes = True

    def _about_change_data(self, change: _ChangeData) -> Iterator[str]:
        at, operation, deleted = change
        lead = "The messages look like Debezium's"
        if operation and self._would_keep({operation: "r", f"{at}source.snapshot": "true"}):
            yield (
                f"{lead}, whose snapshot reads start cases in the middle. "
                f"Leave them out with --where {operation}=c,u"
            )
        if deleted and self._would_keep({operation: "d", deleted: "true"}):
            yield (
                f"{lead}, in which a deleted row repeats its last step. "
                f"Leave those out with --where '{deleted}!=true'"
            )
        if (operation or deleted) and not self._skips_repeats:
            yield (
                f"{lead}, in which an update to any column counts as a step, and cuts the wait "
                "short. Make sure that serve has --skip-repeats"
            )

    def _would_keep(self, values: dict[str, str]) -> bool:
        """Whether the conditions may let through a message with these values, by path."""
        tested = [(each.field.path.text, each.condition) for each in self._fields.filters]
        return all(condition.holds(values[path]) for path, condition in tested if path in values)

    def _about_arrays(self, document: dict[str, Any], scope: Scope) -> Iterator[str]:
        path, each = self._fields.activity.path, self._fields.each
        steps = path.steps
        if each is None and steps[0] not in document and path.in_document:
            for name, array in _BATCHES.items():
                if isinstance(document.get(name), list):
                    yield f"A message seems to hold many events: give --each {array}"
        places = [at for at, step in enumerate(steps) if at and step.isdecimal()]
        lead = TOP if path.from_top else ""
        arrays = (Path(lead + ".".join(steps[:at]), each and TOP).find(scope) for at in places)
        if path.in_document and any(isinstance(it, list) and len(it) > 1 for it in arrays):
            array = ".".join(step for step in steps[: places[-1]] if not step.isdecimal())
            yield (
                f"--activity {path.text} reads one element of several. If each "
                f"is an event, give --each {array}, and start the other paths there"
            )


def _change_data(document: dict[str, Any], record: Record) -> _ChangeData:
    wrapped = isinstance(document.get("payload"), dict)
    row, at = (document["payload"], "payload.") if wrapped else (document, "")
    if {"op", "after", "source"} <= row.keys():
        operation = f"{at}op"
    elif "__op" in row:
        operation = f"{at}__op"
    else:
        operation = "@header.__op" if "__op" in dict(headers_of(record)) else ""
    deleted = f"{at}__deleted" if "__deleted" in row else ""
    return _ChangeData(at, operation, deleted)
