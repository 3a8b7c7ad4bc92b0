"""Shards and checkpoints as checksummed chunks, each of which fits one message.

Every version of the format begins with the same three fields, so that any release can tell a
damaged chunk from a newer one. docs/formats.md has the layout.
"""

import hashlib
import struct
import zlib
from collections.abc import Iterable
from typing import Final, NamedTuple, TypeVar

import msgspec
import zstandard

from livemap.errors import NewerFormat, Unreadable
from livemap.wire import format_1
from livemap.wire.stored import Checkpoint, Position, Shard
from livemap.wire.updates import ShardUpdate

CHUNK_VERSION: Final = 3

_MAGIC: Final = b"LMAP"
_SEAL: Final = struct.Struct(">4sI")  # magic, CRC-32 of all that follows
_VERSION: Final = struct.Struct(">H")
_GENERATION: Final = struct.Struct(">Q")  # not in version 1
_PLACE: Final = struct.Struct(">IQ8sII")  # epoch, offset, digest, number, total
_WINDOW_BITS: Final = 27  # 128 MiB, the most that a decoder takes by default

Stored = TypeVar("Stored", Shard, ShardUpdate, Checkpoint)


class Chunk(NamedTuple):
    position: Position
    digest: bytes
    """Of the whole payload: it tells which chunks belong together."""
    number: int
    total: int
    data: bytes
    version: int = CHUNK_VERSION


def split(stored: Shard | ShardUpdate | Checkpoint, size: int) -> list[Chunk]:
    payload = _compressed(msgspec.msgpack.encode(stored))
    digest = hashlib.blake2b(payload, digest_size=8).digest()
    starts = range(0, len(payload), size)
    return [
        Chunk(stored.progress.position, digest, number, len(starts), payload[start : start + size])
        for number, start in enumerate(starts)
    ]


def _compressed(record: bytes) -> bytes:
    """The map and the analyses each list the names that they hold.

    Matching over long distances stores a long name once, whichever of them have it.
    """
    how = zstandard.ZstdCompressionParameters.from_level(
        1,
        source_size=len(record),
        enable_ldm=True,
        window_log=_WINDOW_BITS,
        write_content_size=True,
    )
    return zstandard.ZstdCompressor(compression_params=how).compress(record)


def _decompressed(payload: bytes) -> bytes:
    """Versions 1 and 2 have zlib's format."""
    is_zstd = payload.startswith(zstandard.FRAME_HEADER)
    return zstandard.decompress(payload) if is_zstd else zlib.decompress(payload)


def is_complete(chunks: Iterable[Chunk]) -> bool:
    """Whether these are all the chunks of one whole, in order."""
    found = [(chunk.digest, chunk.number, chunk.total) for chunk in chunks]
    return bool(found) and found == [(found[0][0], n, len(found)) for n in range(len(found))]


def join(chunks: list[Chunk], kind: type[Stored]) -> Stored:
    """The inverse of `split`. Raises `Unreadable` if chunks are missing or wrong."""
    if not is_complete(chunks):
        raise Unreadable("some of its chunks are missing or damaged")
    try:
        payload = _decompressed(b"".join(chunk.data for chunk in chunks))
        if chunks[0].version == 1:
            return msgspec.convert(format_1.upgrade(payload), kind)
        return msgspec.msgpack.decode(payload, type=kind)
    except (zlib.error, zstandard.ZstdError, ValueError, LookupError, TypeError) as error:
        raise Unreadable(f"its content is damaged: {error}") from None


def encode_chunk(chunk: Chunk) -> bytes:
    generation, epoch, offset = chunk.position
    place = _PLACE.pack(epoch, offset, chunk.digest, chunk.number, chunk.total)
    sealed = _VERSION.pack(CHUNK_VERSION) + _GENERATION.pack(generation) + place + chunk.data
    return _SEAL.pack(_MAGIC, zlib.crc32(sealed)) + sealed


def decode_chunk(value: bytes, what: str) -> Chunk:
    """Raises `Unreadable` for damage, and `NewerFormat`, naming `what`, for a later version."""
    sealed = value[_SEAL.size :]
    try:
        if _SEAL.unpack_from(value) != (_MAGIC, zlib.crc32(sealed)):
            raise Unreadable("its checksum is wrong")
        (version,) = _VERSION.unpack_from(sealed)
        if version > CHUNK_VERSION:
            raise NewerFormat(what, version, CHUNK_VERSION)
        generation, start = 0, _VERSION.size
        if version > 1:
            (generation,) = _GENERATION.unpack_from(sealed, start)
            start += _GENERATION.size
        epoch, offset, digest, number, total = _PLACE.unpack_from(sealed, start)
    except struct.error:
        raise Unreadable("it is cut short") from None
    position, data = Position(generation, epoch, offset), sealed[start + _PLACE.size :]
    return Chunk(position, digest, number, total, data, version)
