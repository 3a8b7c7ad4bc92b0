"""How far a log's files have been read."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


class Gauge:
    """Of one file as it lies on disk, so of an archive and not of what is in it."""

    def __init__(self, size: int = 0) -> None:
        self.size = size
        self._passes: list[Callable[[], float]] = []

    def share(self) -> float | None:
        """Of the earliest pass that is still going on. Any later one is a look ahead."""
        return self._passes[0]() if self._passes else None

    @contextmanager
    def following(self, share: Callable[[], float]) -> Iterator[None]:
        self._passes.append(share)
        try:
            yield
        finally:
            self._passes.remove(share)

    @contextmanager
    def open(self, path: Path) -> Iterator[IO[bytes]]:
        def share() -> float:
            return 1.0 if stream.closed else stream.tell() / max(self.size, 1)

        with path.open("rb") as stream, self.following(share):
            yield stream


def share_read(gauges: Collection[Gauge]) -> float | None:
    """Of files that are read one after the other. None unless one is being read."""
    before = 0
    for gauge in gauges:
        if (share := gauge.share()) is not None:
            return (before + share * gauge.size) / max(sum(each.size for each in gauges), 1)
        before += gauge.size
    return None
