"""The quick reader for each schema that a topic's messages have."""

from typing import Final

from livemap.messages.fields import Fields
from livemap.messages.framed import Frame, FramedReader, prefix_of
from livemap.messages.quick import QuickReader
from livemap.wire.cursor import Cursor

_MOST_PLANS: Final = 256


class Plan:
    """How to read the messages that begin with `header`."""

    def __init__(self, frame: Frame, reader: QuickReader | None, is_own_event: bool) -> None:
        self.header = frame.header
        self.omits_zeros = frame.omits_zeros
        self.reader = reader
        self.is_own_event = is_own_event


class Plans:
    def __init__(self, fields: Fields, registry: FramedReader) -> None:
        self.registry: Final = registry
        self._fields: Final = fields
        self._cursor: Final = Cursor("the message")
        self._by_schema: Final[dict[bytes, list[Plan]]] = {}
        self._count = 0
        self._last: Plan | None = None

    def of(self, value: bytes) -> Plan:
        """The plan for a message in Confluent's framing. It raises as a `SchemaLookup` does."""
        plan = self._last
        if plan is None or not value.startswith(plan.header):
            plan = self._last = self._find(value)
        return plan

    def _find(self, value: bytes) -> Plan:
        schema = prefix_of(value)
        for plan in self._by_schema.get(schema, []):
            if value.startswith(plan.header):
                return plan
        fields, frame = self._fields, self.registry.frame(value)
        own = fields.own and frame.is_own_event
        reader = None
        if not own and fields.each is None:
            reader = frame.plan(fields.slots(), fields.wanted(), self._cursor)
        if self._count >= _MOST_PLANS:
            self._by_schema.clear()
            self._count = 0
        self._count += 1
        self._by_schema.setdefault(schema, []).append(Plan(frame, reader, own))
        return self._by_schema[schema][-1]
