"""The ids of `gather`'s sources, which its events carry in their `Origin`."""

from hashlib import blake2b
from typing import Final

SOURCE_SIZE: Final = 16
PARTITION_END: Final = 8
GATHER_END: Final = 12
GAP_END_HEADER: Final = "livemap.gap-end"
SOURCE_HEADER: Final = "livemap.source"
LARGEST_DIGEST: Final = 2**31 - 1
_OFFSET_DIGITS: Final = 18


def source_id(topic: str, partition: int, gather: str, topic_id: str, epoch: int) -> bytes:
    """Three digests: of the partition, of who reads it, and of which run of offsets this is."""
    return (
        _digest(f"{topic}/{partition}", PARTITION_END)
        + _digest(gather, GATHER_END - PARTITION_END)
        + _digest(f"{topic_id}/{epoch}", SOURCE_SIZE - GATHER_END)
    )


def gap_headers(gap_end: int) -> list[tuple[str, bytes]] | None:
    """The headers that tell at which offset a source went on after its latest gap, if any."""
    return [(GAP_END_HEADER, str(gap_end).encode())] if gap_end else None


def gap_end_of(headers: list[tuple[str, bytes | None]]) -> int:
    """What `gap_headers` was given, or 0."""
    return _number(headers, GAP_END_HEADER, 0)


def source_digest(*identity: str | None) -> int:
    """An `Event.source`, from what identifies that source."""
    return int.from_bytes(_digest(repr(identity), 4), "big") & LARGEST_DIGEST | 1


def source_headers(digest: int) -> list[tuple[str, bytes]]:
    """The headers that give an event's `source`, where its origin does not."""
    return [(SOURCE_HEADER, str(digest).encode())]


def source_of(headers: list[tuple[str, bytes | None]], otherwise: int) -> int:
    """What `source_headers` was given, if they are among these."""
    return _number(headers, SOURCE_HEADER, otherwise) & LARGEST_DIGEST


def _number(headers: list[tuple[str, bytes | None]], name: str, otherwise: int) -> int:
    for key, value in headers:
        if key == name and value is not None and len(value) <= _OFFSET_DIGITS and value.isdigit():
            return int(value)
    return otherwise


def _digest(text: str, size: int) -> bytes:
    return blake2b(text.encode(), digest_size=size).digest()
