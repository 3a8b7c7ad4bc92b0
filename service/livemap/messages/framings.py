"""What a message that could not be read shows of the way in which it was written."""

from typing import Final

from livemap.messages.record import Record, headers_of

_SCHEMA_HEADER: Final = "__value_schema_id"
_GLUE_STARTS: Final = (b"\x03\x00", b"\x03\x05")  # a version, and no compression or zlib
_GLUE_SIZE: Final = 18
_FIRST_FIELD: Final = b"\x0a"


def schema_header(record: Record) -> bytes | None:
    """What Confluent's serializers put in a header, if not in front of the value."""
    header: bytes | None = dict(headers_of(record)).get(_SCHEMA_HEADER)
    return header or None


def is_cloud_event(record: Record) -> bool:
    """Whether it is one in binary mode, which has no value if it has no data."""
    return "ce_specversion" in dict(headers_of(record))


def foreign_framing(value: bytes, record: Record) -> str | None:
    """The reason to give for a message in a framing that livemap does not read."""
    if value.lstrip().startswith((b"{", b"[")) and not _is_otlp(value):
        return None
    if schema_header(record) is not None:
        return f"the message's schema id is in the header {_SCHEMA_HEADER}: give --schema-registry"
    if value.startswith(_GLUE_STARTS) and len(value) >= _GLUE_SIZE:
        return (
            "the message seems to be in the framing of AWS Glue's schema registry, which livemap "
            "does not read. Send JSON, or use Confluent's framing"
        )
    has_long_id = value.startswith(bytes(5)) and any(value[5:9])
    if has_long_id or any(name.startswith("apicurio.value.") for name, _ in headers_of(record)):
        return (
            "the message seems to be in Apicurio's own framing, which livemap does not read. Have "
            "its serializer put a 4-byte id in front of the value, and give --schema-registry "
            "the address of its Confluent-compatible API"
        )
    if _is_otlp(value):
        return (
            "the message seems to be OpenTelemetry's OTLP as Protobuf, which names no schema. "
            "Give the exporter the encoding otlp_json"
        )
    return None


def _is_otlp(value: bytes) -> bool:
    """It begins with a resource's attributes, each a field of number 1 within the one before."""
    return value.startswith(_FIRST_FIELD) and b"\x0a\x0cservice.name\x12" in value
