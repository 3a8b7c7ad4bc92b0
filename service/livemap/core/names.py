"""Activities as small numbers, which fit in a column and cost no hashing."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

NO_ACTIVITY: Final = -1


class ActivityNames:
    """A name keeps its number while anything holds it. Then the number is used again.

    Numbers differ after a restore, so stored state has names instead.
    """

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._names: Final[list[str]] = []
        self._holders = vec[i64]()
        self._unused: list[int] = []

    def __len__(self) -> int:
        return len(self._numbers)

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
        self.hold(number)
        return number

    def hold(self, number: i64) -> None:
        self._holders[number] += 1

    def release(self, number: i64) -> None:
        self._holders[number] -= 1
        if self._holders[number] == 0:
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
