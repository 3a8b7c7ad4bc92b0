"""What livemap needs of a Kafka record, so that tests can feed it bytes with no broker."""

from typing import Any, Protocol


class Record(Protocol):
    def value(self) -> bytes | None: ...

    def key(self) -> bytes | None: ...

    def headers(self) -> Any: ...

    def timestamp(self) -> tuple[int, int]:
        """Its kind, and milliseconds since 1970: negative if there is none."""

    def partition(self) -> Any: ...

    def offset(self) -> Any: ...

    def error(self) -> Any: ...
