"""Activities as small numbers, which fit in a column and cost no hashing."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.core.limits import NAME_BYTES, text_bytes

NO_ACTIVITY: Final = -1
UNNAMED: Final = 0
"""Stands for any activity whose name there was no room for. It is never in the map."""
UNNAMED_NAME: Final = "(name not kept)"

_OVERHEAD: Final = 200  # bytes, for a name's objects and its place in tables
_SHARES: Final = 24
_OPEN_SHARES: Final = 9


def size_of(name: str) -> i64:
    """What a name counts against the budget."""
    return _OVERHEAD + text_bytes(name)


class ActivityNames:
    """A name keeps its number while anything holds it. Then the number is used again.

    Numbers differ after a restore, so stored state has names instead.

    The names take at most `budget` bytes. The map may fill a quarter, and evicts to keep to that.
    Cases and trackers cannot give a name up at will, so `lend` guards the rest.
    """

    def __init__(self, budget: i64 = NAME_BYTES) -> None:
        self.map_budget: Final = budget // 4
        self.in_map: i64 = 0
        self.lent: i64 = 0
        """The bytes of the names that the map has, and of those that anything else holds."""
        self.refusals: i64 = 0
        """How often the budget has cost a name its place."""
        self._share: Final = budget // _SHARES
        self._numbers: dict[str, int] = {UNNAMED_NAME: UNNAMED}
        self._names: Final[list[str]] = [UNNAMED_NAME]
        self._sizes = vec[i64]([0])
        self._holders = vec[i64]([1])
        self._mapped = vec[bool]([False])
        self._unused: list[int] = []

    def __len__(self) -> int:
        return len(self._numbers) - 1

    def name(self, number: i64) -> str:
        return self._names[number]

    def enter_map(self, name: str) -> i64:
        """The name's number, until it has left the map and nothing holds it."""
        number = self._number(name)
        self._mapped[number] = True
        self.in_map += self._sizes[number]
        return number

    def leave_map(self, number: i64) -> None:
        self._mapped[number] = False
        self.in_map -= self._sizes[number]
        if self._holders[number] == 0:
            self._forget(number)

    def lend(self, number: i64, count: i64) -> i64:
        """The number under which cases and trackers get an activity that the map has counted.

        Once half of their room is taken, a name that none of them holds must have recurred, and
        twice as often for each further share. So a flood of names that come once leaves room for
        a true new step.
        """
        if self.lent <= _OPEN_SHARES * self._share or self._holders[number] > 0:
            return number
        earned: i64 = min(int(count).bit_length() - 1, _OPEN_SHARES)
        if self.lent + self._sizes[number] <= (_OPEN_SHARES + earned) * self._share:
            return number
        self.refusals += 1
        return UNNAMED

    def hold_name(self, name: str) -> i64:
        """The name's number. The caller must `release` it."""
        number = self._number(name)
        self.hold(number)
        return number

    def hold(self, number: i64) -> None:
        if self._holders[number] == 0:
            self.lent += self._sizes[number]
        self._holders[number] += 1

    def release(self, number: i64) -> None:
        self._holders[number] -= 1
        if self._holders[number] == 0:
            self.lent -= self._sizes[number]
            if not self._mapped[number]:
                self._forget(number)

    def _number(self, name: str) -> i64:
        number = self._numbers.get(name)
        if number is None:
            if not self._unused:
                self._unused.append(len(self._names))
                self._names.append("")
                self._sizes = append(self._sizes, 0)
                self._holders = append(self._holders, 0)
                self._mapped = append(self._mapped, False)
            number = self._numbers[name] = self._unused.pop()
            self._names[number], self._sizes[number] = name, size_of(name)
        return number

    def _forget(self, number: i64) -> None:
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
