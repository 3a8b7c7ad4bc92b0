"""livemap's own JSON events. A plain one is read like any other JSON."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Final

import msgspec

from livemap.core.event import (
    Event,
    as_document,
    attributes_of,
    checked_name,
    checked_time,
    event_of,
)
from livemap.core.limits import NO_TIME
from livemap.errors import Unreadable
from livemap.wire.avro_event import has_details

DETAILED_JSON_PREFIX: Final = b'{"livemap":"detailed"'
"""It tells these events from users' own, in which `start` or `event_id` may mean anything."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_Time = Annotated[datetime, msgspec.Meta(tz=True)]


class _Detailed(msgspec.Struct, tag_field="livemap", tag="detailed", gc=False):
    case_id: str
    activity: str
    timestamp: _Time | None
    resource: str | None = None
    end: bool = False
    start: _Time | None = None
    running: bool = False
    event_id: str | None = None
    attributes: dict[str, str | int | float | bool | None] = {}


_DECODER = msgspec.json.Decoder(_Detailed)


def as_json(event: Event) -> bytes:
    document: dict[str, Any] = as_document(event)
    document["timestamp"] = _as_datetime(event.time)
    if not has_details(event):
        return msgspec.json.encode(document)
    document["start"], document["running"] = _as_datetime(event.start), event.running
    if event.event_id is not None:
        document["event_id"] = event.event_id.decode(errors="backslashreplace")
    return msgspec.json.encode(_Detailed(**document, attributes=dict(event.attributes or {})))


def encode_json_event(*values: Any, **named: Any) -> bytes:
    """`as_json`, for the arguments of `event_of`."""
    return as_json(event_of(*values, **named))


def read_detailed_json(value: bytes) -> Event:
    """The event that begins with `DETAILED_JSON_PREFIX`. Raises `Unreadable`."""
    try:
        found = _DECODER.decode(value)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"the detailed JSON event is not valid: {error!s:.200}") from None
    event = Event(
        checked_name(found.case_id, "case id").encode(),
        checked_name(found.activity, "activity"),
        _as_microseconds(found.timestamp),
        checked_name(found.resource, "resource") if found.resource else None,
        found.end,
    )
    event.start, event.running = _as_microseconds(found.start), found.running
    event.event_id = found.event_id.encode() if found.event_id else None
    event.attributes = attributes_of(found.attributes)
    return event


def _as_datetime(time: int) -> datetime | None:
    return None if time == NO_TIME else _EPOCH + timedelta(0, 0, time)


def _as_microseconds(time: datetime | None) -> int:
    return NO_TIME if time is None else checked_time((time - _EPOCH) // _MICROSECOND)
