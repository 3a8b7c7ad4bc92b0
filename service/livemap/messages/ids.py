"""The ids of cases and of events, where their plain text will not do."""

import base64
import hashlib
from decimal import Decimal
from typing import Final, Literal

import msgspec

from livemap.core.event import Event, as_text, utf8
from livemap.messages.paths import MISSING, is_blank
from livemap.messages.slots import Field, Joining
from livemap.wire.cursor import is_ascii

CaseEncoding = Literal["json", "decimal"]

# Ids do not hold these control codes, so different parts never make the same id.
ID_JOINING: Final = Joining("\x1f", (MISSING, None, "", b""))
_AFTER_MARK: Final = b"\x1e"
_ZEROS: Final = b"0\x1f"
_MOST_DIGITS: Final = 1000
_LONGEST: Final = 256
"""Bytes in an event's id. A longer one is replaced by its digest."""


def event_id(field: Field, value: object) -> bytes | None:
    """None if there is none, so that such events are never taken for each other."""
    if isinstance(value, bytes) and 0 < len(value) <= _LONGEST and is_ascii(value, 0, len(value)):
        return value
    if is_blank(value):
        return None
    if isinstance(value, dict) or isinstance(value, list):  # noqa: SIM101 (for mypyc)
        raise field.problem(value, "text or a number")
    text = utf8(as_text(value))
    return text if len(text) <= _LONGEST else hashlib.sha256(text).hexdigest().encode()


def mark_id(event: Event, mark: bytes) -> None:
    """Tell an event from another that rightly has the same id."""
    if event.event_id is not None:
        event.event_id = mark + _AFTER_MARK + event.event_id


def number_shared_ids(events: list[Event]) -> None:
    """For the events of one message, whose id may be the message's own."""
    met: dict[tuple[bytes, bytes | None], int] = {}
    for event in events:
        key = event.case_id, event.event_id
        met[key] = met.get(key, 0) + 1
        if met[key] > 1:
            mark_id(event, str(met[key]).encode())


def forget_zero_id(event: Event) -> None:
    """Protobuf gives 0 for a number that was never set."""
    known = event.event_id
    if known is None or not known.endswith(b"0"):
        return
    if not known.rpartition(_AFTER_MARK)[2].strip(_ZEROS):
        event.event_id = None


def decoded_case(field: Field, value: object, encoding: str) -> object:
    """The id that a connector has written in this encoding."""
    if value is MISSING or value is None:
        return value
    try:
        return _unquoted(value) if encoding == "json" else _decimal(value)
    except ValueError:
        wanted = "JSON" if encoding == "json" else "a decimal in base64 or in bytes"
        raise field.problem(value, f"{wanted}, as --case-encoding says") from None


def _unquoted(value: object) -> object:
    is_quoted = isinstance(value, str) and value.startswith('"')
    return msgspec.json.decode(utf8(str(value))) if is_quoted else value


def _decimal(value: object) -> object:
    """Kafka Connect writes its digits as one number, and the scale beside it or in the schema."""
    scale: object = 0
    if isinstance(value, dict):
        scale = value.get("scale")
        value = value.get("value")
    if isinstance(value, str):
        value = base64.b64decode(value, validate=True)
    if isinstance(value, bytes) and len(value) > 0:
        if not isinstance(scale, int) or abs(scale) > _MOST_DIGITS:
            raise ValueError("no such scale")
        value = Decimal(f"{int.from_bytes(value, 'big', signed=True)}E{-scale}")
    if isinstance(value, Decimal):
        text = format(value, "f")
        return text.rstrip("0").removesuffix(".") if "." in text else text
    if isinstance(value, int | float):
        return value
    raise ValueError("no number")
