"""The ids of `gather`'s sources, which its events carry in their `Origin`."""

from hashlib import blake2b
from typing import Final

SOURCE_SIZE: Final = 16
PARTITION_END: Final = 8
GATHER_END: Final = 12


def source_id(topic: str, partition: int, gather: str, topic_id: str, epoch: int) -> bytes:
    """Three digests: of the partition, of who reads it, and of which run of offsets this is."""
    return (
        _digest(f"{topic}/{partition}", PARTITION_END)
        + _digest(gather, GATHER_END - PARTITION_END)
        + _digest(f"{topic_id}/{epoch}", SOURCE_SIZE - GATHER_END)
    )


def _digest(text: str, size: int) -> bytes:
    return blake2b(text.encode(), digest_size=size).digest()
