"""Which version of the file reads which records.

`serve` knows an event by its message and its place among that message's events. So a message that
may have been sent once must yield the same events again, also after the file has been edited.
Gather therefore commits a topic's sources, with the offset up to which they apply, before it sends
anything by them. A successor reads up to that offset by those sources, and from there by its own.
"""

import base64
import zlib
from collections.abc import Iterator
from functools import lru_cache
from hashlib import blake2b

import msgspec

from livemap.core.quoting import quote
from livemap_producer.gather.sources import Source

_LARGEST_UNPACKED = 2**21
_LONGEST_EDIT = 240


class Edition(msgspec.Struct, frozen=True, array_like=True):
    """One version of a topic's sources."""

    digest: str
    packed: str
    """The sources themselves. Empty if a commit had no room for them."""
    until: int = 0
    """They read the records before this offset that no earlier edition does."""


def digest(value: object) -> str:
    return blake2b(msgspec.json.encode(value), digest_size=6).hexdigest()


def edition_of(sources: list[Source]) -> Edition:
    tables = [source.model_dump(exclude_defaults=True) for source in sources]
    packed = base64.b64encode(zlib.compress(msgspec.json.encode(tables)))
    return Edition(digest(tables), packed.decode())


@lru_cache(maxsize=16)
def unpacked(packed: str) -> list[Source] | None:
    """None if they were not kept, or this release cannot read them."""
    try:
        text = zlib.decompressobj().decompress(base64.b64decode(packed), _LARGEST_UNPACKED)
        tables = msgspec.json.decode(text, type=list[dict[str, object]])
        return [Source.model_validate(table) for table in tables]
    except (ValueError, zlib.error):
        return None


def unfinished(editions: list[Edition], offset: int, end: int = 2**63) -> list[Edition]:
    """Those that have records to read, in a partition that stands at `offset` of `end`."""
    found = []
    for edition in editions:
        if min(edition.until, end) > offset:
            offset = min(edition.until, end)
            found.append(msgspec.structs.replace(edition, until=offset))
    return found


def describe_edit(old: list[Source], new: list[Source]) -> str:
    """How one topic's sources differ, in a few words. Empty if only their order does."""
    gone, added = set(old) - set(new), set(new) - set(old)
    if len(gone) == len(added) == 1:
        text = ", ".join(_changed_keys(gone.pop(), added.pop()))
    elif gone and added:
        text = f"{_sources(len(gone))} became {len(added):,} with other keys"
    elif gone or added:
        text = f"{_sources(len(gone or added))} {'removed' if gone else 'added'}"
    else:
        text = ""
    return text if len(text) <= _LONGEST_EDIT else f"{text[:_LONGEST_EDIT]}..."


def _sources(count: int) -> str:
    return "1 source" if count == 1 else f"{count:,} sources"


def _changed_keys(old: Source, new: Source) -> Iterator[str]:
    for name in Source.model_fields:
        if (was := getattr(old, name)) != (now := getattr(new, name)):
            yield f"{name.replace('_', '-')} went from {_shown(was)} to {_shown(now)}"


def _shown(value: object) -> str:
    if value in (None, ()):
        return "unset"
    return quote(" and ".join(value) if isinstance(value, tuple) else str(value))
