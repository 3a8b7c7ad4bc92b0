"""Values that are found where the flags say, but show that a flag is wrong or missing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC
from decimal import Decimal
from typing import Final

from livemap.core.quoting import quote
from livemap.errors import Unreadable
from livemap.messages.fields import Fields
from livemap.messages.lifecycle import START, stage_of
from livemap.messages.paths import MISSING, Scope, is_blank
from livemap.messages.quick import NAME
from livemap.messages.record import Record
from livemap.messages.slots import Slots

_ENOUGH: Final = 50
"""Elements after which what was never seen is worth a hint."""
_MOST_IDS: Final = 2000
_PADDED_BASE64: Final = re.compile(r"(?:[\w+/]{4}){0,3}(?:[\w+/]{2}==|[\w+/]{3}=)", re.ASCII)
_DAYS: Final = range(3653, 47_482)  # 1980 to 2100
_CONNECTORS_TIME: Final = re.compile(r"(?:^|[._])ts_[mun]s$")


class ValueHints:
    """A hint may come many times, always in the same words."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._elements = self._kept = 0
        self._unasked = Slots(fields.each)
        self._stage = self._unasked.add(fields.lifecycle_column, "--lifecycle-column", NAME)
        self._stages: set[str] = set()
        self._activities: dict[int, int] = {}
        """By a hash of the case and the event's id, one of the activity."""
        optional = [fields.event_id, fields.start, fields.lifecycle and fields.lifecycle.field]
        self._never_found = [each.field for each in fields.filters] + [it for it in optional if it]

    def about(self, scope: Scope, record: Record, is_change_data: bool) -> Iterator[str]:
        values = self._fields.find(scope, record)
        if self._fields.keeps(values):
            self._kept += 1
            yield from self._about_case(values[self._fields.case.slot], is_change_data)
            yield from self._about_time(values[self._fields.time.slot], is_change_data)
            with suppress(Unreadable):  # Reading it in earnest says so.
                yield from self._about_lifecycle(scope, record, values)
                yield from self._about_id(scope, record)
        yield from self._about_all_so_far(values)

    def _about_case(self, value: object, is_change_data: bool) -> Iterator[str]:
        if self._fields.case_encoding is not None:
            return
        lead = "A case id {}, and will not match the same id from another source. Give {}"
        if isinstance(value, str) and len(value) > 2 and value[0] == value[-1] == '"':
            yield lead.format("is in quotes", "--case-encoding json")
        if is_change_data and isinstance(value, str) and _PADDED_BASE64.fullmatch(value):
            yield lead.format("looks like a numeric column in base64", "--case-encoding decimal")
        if isinstance(value, Decimal) and "." in str(value):
            yield lead.format("has decimal places", "--case-encoding decimal")

    def _about_time(self, value: object, is_change_data: bool) -> Iterator[str]:
        times, path = self._fields.times, self._fields.time.path.text
        if type(value) is not int:
            return
        if value in _DAYS and times.unit == "auto":
            yield (
                f"{path!r} is read as seconds, which puts it on 1 January 1970. If it counts "
                "days, as a date column does, give --epoch-unit days"
            )
        elif is_change_data and times.zone is not UTC and not _CONNECTORS_TIME.search(path):
            unit = "ms" if value < 10**14 else "us" if value < 10**17 else "ns"
            if times.unit in ("auto", unit):
                yield (
                    f"{path!r} is read as UTC, whatever --timezone says. If it is a timestamp "
                    f"column of local time, give --epoch-unit local-{unit}"
                )

    def _about_lifecycle(self, scope: Scope, record: Record, values: list[object]) -> Iterator[str]:
        lifecycle = self._fields.lifecycle
        if lifecycle is not None:
            if self._elements < _ENOUGH:
                self._stages.add(lifecycle.value(values))
            return
        value = self._unasked.find(scope, record)[self._stage.slot]
        if isinstance(value, str) and stage_of(value) == START:
            yield (
                "Some messages mark the start of a step, which then counts twice and as rework. "
                "--lifecycle pair makes one step of a start and its completion"
            )

    def _about_id(self, scope: Scope, record: Record) -> Iterator[str]:
        fields = self._fields
        if fields.event_id is None or (fields.may_share_ids() and fields.each):
            return
        event = fields.read_element(scope, record)
        if event is None or event.event_id is None:
            return
        if len(self._activities) >= _MOST_IDS:
            self._activities.clear()
        key, activity = hash((event.case_id, event.event_id)), hash(event.activity)
        if self._activities.setdefault(key, activity) != activity:
            path = fields.event_id.path.text
            yield (
                f"Different steps of one case have the same {path!r}, so a step that is done "
                "again may be skipped as a repeat. Give --event-id a path that tells them apart, "
                "or join two with +"
            )

    def _about_all_so_far(self, values: list[object]) -> Iterator[str]:
        self._elements += 1
        fields = self._fields
        self._never_found = [
            it
            for it in self._never_found
            if values[it.slot] is MISSING or (it is fields.event_id and is_blank(values[it.slot]))
        ]
        if self._elements != _ENOUGH:
            return
        for field in self._never_found:
            yield f"No message so far has {field.path.text!r}: check its spelling in {field.flag}"
        if not self._kept and not self._never_found:
            yield "--where has left out every message so far. If that is wrong, check it"
        if fields.lifecycle and self._stages and not any(map(fields.lifecycle.keeps, self._stages)):
            found = ", ".join(map(quote, sorted(self._stages)[:10]))
            yield (
                f"--lifecycle {fields.lifecycle.mode} has left out every message so far. "
                f"Their values are {found}"
            )
