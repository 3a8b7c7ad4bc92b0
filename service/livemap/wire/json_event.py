"""Writing livemap's own JSON event, which is read like any other JSON."""

from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec

from livemap.core.event import Event, as_document, event_of
from livemap.core.limits import NO_TIME

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def as_json(event: Event) -> bytes:
    document = as_document(event)
    if event.time != NO_TIME:
        document["timestamp"] = _EPOCH + timedelta(0, 0, int(event.time))
    return msgspec.json.encode(document)


def encode_json_event(*values: Any, **named: Any) -> bytes:
    """`as_json`, for the arguments of `event_of`."""
    return as_json(event_of(*values, **named))
