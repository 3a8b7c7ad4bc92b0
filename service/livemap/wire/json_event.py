"""Writing livemap's own JSON event. `decoder` reads it like any other JSON."""

from datetime import UTC, datetime, timedelta

import msgspec

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def encode_json_event(
    case_id: str, activity: str, time: int | None, resource: str | None, end: bool
) -> bytes:
    """`time` is microseconds since 1970."""
    return msgspec.json.encode(
        {
            "case_id": case_id,
            "activity": activity,
            "timestamp": None if time is None else _EPOCH + timedelta(0, 0, time),
            "resource": resource,
            "end": end,
        }
    )
