"""Activities as small numbers, which fit in a column and cost no hashing."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.core.event import utf8
from livemap.core.limits import NAME_BYTES

NO_ACTIVITY: Final = -1
UNNAMED: Final = 0
"""Stands for any activity whose name there was no room for. It is never in the map."""
UNNAMED_NAME: Final = "(name not kept)"

_OVERHEAD: Final = 200  # bytes, for a name's objects and its place in tables
_SHARES: Final = 24
_OPEN_SHARES: Final = 9


def size_of(name: str) -> i64:
    """What a name counts against the budget."""
    return _OVERHEAD + len(utf8(name))


class ActivityNames:
    """A name keeps its number while anything holds it. Then the number is used again.

    Numbers differ after a restore, so stored state has names instead.

    The names take at most `budget` bytes. The map may fill a quarter, and evicts to keep to that.
    Cases and trackers cannot give a name up at will, so `lend` guards the rest.
    """

    def __init__(self, budget: i64 = NAME_BYTES) -> None:
        self.size: i64 = 0
        self.map_budget: Final = budget // 4
        self.refusals: i64 = 0
        """How often the budget has cost a name its place."""
        self._share: Final = budget // _SHARES
        self._numbers: dict[str, int] = {UNNAMED_NAME: UNNAMED}
        self._names: Final[list[str]] = [UNNAMED_NAME]
        self._holders = vec[i64]([1])
        self._unused: list[int] = []

    def __len__(self) -> int:
        return len(self._numbers) - 1

    def lend(self, number: i64, count: i64) -> i64:
        """The number under which cases and trackers get an activity that the map has counted.

        Once three eighths of the budget are taken, a name that only the map holds must have
        recurred, and twice as often for each further share. So a flood of names that come once
        leaves room for a true new step.
        """
        if self.size <= _OPEN_SHARES * self._share or self._holders[number] > 1:
            return number
        earned: i64 = min(int(count).bit_length() - 1, _OPEN_SHARES)
        if self.size <= (_OPEN_SHARES + earned) * self._share:
            return number
        self.refusals += 1
        return UNNAMED

    def name(self, number: i64) -> str:
        return self._names[number]

    def hold_name(self, name: str) -> i64:
        """The name's number. The caller must `release` it."""
        number = self._numbers.get(name)
        if number is None:
            if not self._unused:
                self._unused.append(len(self._names))
                self._names.append("")
                self._holders = append(self._holders, 0)
            number = self._numbers[name] = self._unused.pop()
            self._names[number] = name
            self.size += size_of(name)
        self.hold(number)
        return number

    def hold(self, number: i64) -> None:
        self._holders[number] += 1

    def release(self, number: i64) -> None:
        self._holders[number] -= 1
        if self._holders[number] == 0:
            self.size -= size_of(self._names[number])
            del self._numbers[self._names[number]]
            self._names[number] = ""
            self._unused.append(number)


class Renumbering:
    """For stored state: gives activities the places 0, 1, 2 and so on, as they come up."""

    def __init__(self, source: ActivityNames) -> None:
        self.names: Final[list[str]] = []
        self._source: Final = source
        self._places = vec[i64]()

    def place(self, number: i64) -> i64:
        while number >= len(self._places):
            self._places = append(self._places, -1)
        if self._places[number] < 0:
            self._places[number] = len(self.names)
            self.names.append(self._source.name(number))
        return self._places[number]
