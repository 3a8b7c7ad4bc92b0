"""The numbers that panes have for activities. Unlike the table's, a restore leaves them alone."""

from typing import Final

import msgspec
from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.analyses.history.links import EVICTED, FIRST_ACTIVITY, OUTSIDE
from livemap.core.names import UNNAMED, ActivityNames


class Nodes:
    """Each node holds its activity's name."""

    def __init__(self, activities: ActivityNames) -> None:
        self._activities: Final = activities
        self._nodes = vec[i64]([EVICTED])  # for UNNAMED, whose links are lost as they come
        self._names: list[str | None] = [None] * FIRST_ACTIVITY
        self._unused: list[int] = []
        self._page: bytes | None = None

    def of(self, activity: i64) -> i64:
        if activity >= len(self._nodes) or self._nodes[activity] == OUTSIDE:
            if not self._unused:
                self._unused.append(len(self._names))
                self._names.append(None)
            self._name(self._unused.pop(), self._activities.name(activity))
        return self._nodes[activity]

    def _name(self, node: int, name: str) -> None:
        activity = self._activities.hold_name(name)
        while activity >= len(self._nodes):
            self._nodes = append(self._nodes, OUTSIDE)
        self._nodes[activity], self._names[node], self._page = node, name, None

    def keep_only(self, used: set[int]) -> None:
        for activity in range(UNNAMED + 1, len(self._nodes)):
            if (node := self._nodes[activity]) != OUTSIDE and node not in used:
                self._nodes[activity], self._names[node], self._page = OUTSIDE, None, None
                self._activities.release(activity)
        self._list_unused()

    def _list_unused(self) -> None:
        nodes = range(len(self._names) - 1, FIRST_ACTIVITY - 1, -1)
        self._unused = [node for node in nodes if self._names[node] is None]

    def page(self) -> bytes:
        """The names by number. It is the same object until they change."""
        if self._page is None:
            self._page = msgspec.msgpack.encode(self._names)
        return self._page

    def load(self, page: bytes) -> None:
        self._names = msgspec.msgpack.decode(page)
        for node, name in enumerate(self._names):
            if name is not None:
                self._name(node, name)
        self._list_unused()
