"""What livemap needs of a Kafka record, so that tests can feed it bytes with no broker."""

from typing import Any, Protocol


class Record(Protocol):
    def value(self) -> bytes | None: ...

    def key(self) -> bytes | None: ...

    def headers(self) -> Any: ...

    def set_headers(self, headers: Any, /) -> None: ...

    def timestamp(self) -> tuple[int, int]:
        """Its kind, and milliseconds since 1970: negative if there is none."""

    def topic(self) -> Any: ...

    def partition(self) -> Any: ...

    def offset(self) -> Any: ...

    def error(self) -> Any: ...


def headers_of(record: Record) -> list[tuple[str, Any]]:
    """Its headers, or none at all if a name among them is not UTF-8."""
    try:
        return list(record.headers() or ())
    except (UnicodeDecodeError, SystemError):
        record.set_headers([])  # The client would hand out its half-built list next time.
        return []
