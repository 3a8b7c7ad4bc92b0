"""A shard without the pages that the last whole one had.

A history's old panes seldom change, and would otherwise be written every second.
"""

from typing import Final, NamedTuple

import msgspec
from msgspec.structs import replace

from livemap.errors import Unreadable
from livemap.wire.stored import Progress, Shard

_NEW: Final = -1
_WORTH_SPARING: Final = 16_384  # bytes
_MOST_NEW: Final = 1 / 8


class Base(NamedTuple):
    """A whole shard's pages, and the digest of its chunks."""

    digest: bytes
    pages: dict[str, list[bytes]]


class ShardUpdate(msgspec.Struct, frozen=True):
    shard: Shard
    """The shard, with only its new pages."""
    base: bytes
    places: dict[str, list[int]]
    """For every page, its place in the base, or -1 for the next new one."""

    @property
    def progress(self) -> Progress:
        return self.shard.progress


def as_update(shard: Shard, base: Base) -> Shard | ShardUpdate:
    """A shard as an update to `base`, or whole if so much is new that it makes a better base."""
    pages, places = shard.summary.pages, {}
    for name, own in pages.items():
        known = {page: place for place, page in enumerate(base.pages.get(name, []))}
        places[name] = [known.get(page, _NEW) for page in own]
    new = {
        name: [page for page, place in zip(own, places[name], strict=True) if place == _NEW]
        for name, own in pages.items()
    }
    if _size(pages) < _WORTH_SPARING or _size(new) > _MOST_NEW * _size(pages):
        return shard
    return ShardUpdate(_with_pages(shard, new), base.digest, places)


def updated(base: Base, update: ShardUpdate) -> Shard:
    """The inverse of `as_update`. Raises `Unreadable`."""
    if update.base != base.digest:
        raise Unreadable("it builds on a shard that has been replaced")
    pages = {}
    for name, places in update.places.items():
        new = iter(update.shard.summary.pages[name])
        pages[name] = [next(new) if at == _NEW else base.pages[name][at] for at in places]
    return _with_pages(update.shard, pages)


def _with_pages(shard: Shard, pages: dict[str, list[bytes]]) -> Shard:
    return replace(shard, summary=replace(shard.summary, pages=pages))


def _size(pages: dict[str, list[bytes]]) -> int:
    return sum(sum(map(len, own)) for own in pages.values())
