"""The values of one attribute, as a cache with a number for each."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from livemap.analyses.segments.attributes import NO_VALUE, OTHER_VALUES
from livemap.analyses.segments.state import ValueState
from livemap.core.durations import Durations
from livemap.core.packing import Packer, Unpacker

NONE: Final = 0
OTHER: Final = 1
MAX_VALUES: Final = 1000
"""Beside those two."""
OUTCOMES: Final = 4
"""The kinds in `core.verdicts`, with UNKNOWN."""

_WINDOW: Final = 2000
_LEAD: Final = 5


@mypyc_attr(acyclic=True)
class Value:
    def __init__(self, text: str, missed: i64 = 0) -> None:
        self.text: Final = text
        self.cases: i64 = 0
        self.late: i64 = 0
        """Those of them that got it after their first step."""
        self.missed = missed
        """At most so many more had it before it was held."""
        self.recent: i64 = 0
        """Its cases in this window."""
        self.events: i64 = 0
        self.arcs: i64 = 0
        self.ended: i64 = 0
        self.cycle_times: Final = Durations()
        self.verdicts = vec[i64]()
        """For each rule, its cases with each of the OUTCOMES."""

    def add_verdicts(self, place: i64, cases: i64) -> None:
        while place >= len(self.verdicts):
            self.verdicts = append(self.verdicts, 0)
        self.verdicts[place] = max(self.verdicts[place] + cases, i64(0))

    def dump(self) -> ValueState:
        times = Packer()
        self.cycle_times.pack(times)
        counts = (self.cases, self.late, self.missed, self.recent, self.events, self.arcs)
        verdicts = [int(cases) for cases in self.verdicts]
        while verdicts and verdicts[-1] == 0:
            verdicts.pop()
        return ValueState(self.text, *counts, self.ended, times.packed(), verdicts)

    def add(self, state: ValueState, rules: list[int] | None = None) -> None:
        """`rules` has the new place of each rule, or -1 to forget it."""
        self.cases += state.cases
        self.late += state.late
        self.recent += state.recent
        self.events += state.events
        self.arcs += state.arcs
        self.ended += state.ended
        self.cycle_times.merge(Unpacker(state.cycle_times))
        for place, cases in enumerate(state.verdicts):
            rule = place // OUTCOMES if rules is None else rules[place // OUTCOMES]
            if rule >= 0:
                self.add_verdicts(OUTCOMES * rule + place % OUTCOMES, cases)


class Values:
    """The first MAX_VALUES are held, and the cases of any more count as OTHER.

    As in Lossy Counting, those cases pass in windows. A value that was clearly commoner in a
    window than one that is held takes its place, and the windows bound what it has missed.
    """

    def __init__(self) -> None:
        self.by_number: Final = [Value(NO_VALUE), Value(OTHER_VALUES)]
        self.candidates: Final[dict[str, int]] = {}
        """The cases of each value that was not held, in this window."""
        self._numbers: Final[dict[str, int]] = {NO_VALUE: NONE, OTHER_VALUES: OTHER}
        self._refused: i64 = 0
        self._ceiling: i64 = 0  # the most that any value had missed before this window

    def find(self, text: str) -> i64:
        return self._numbers.get(text, OTHER)

    def count_case(self, text: str) -> i64:
        """The number under which a case with this value counts."""
        number = self._numbers.get(text)
        if number is None and len(self.by_number) < MAX_VALUES + 2:
            number = self._numbers[text] = len(self.by_number)
            self.by_number.append(Value(text))
        elif number is None:
            self.candidates[text] = self.candidates.get(text, 0) + 1
            self._refused += 1
            number = OTHER
        value = self.by_number[number]
        value.cases += 1
        value.recent += 1
        return number

    def is_window_full(self) -> bool:
        return self._refused >= _WINDOW

    def close_window(self) -> set[int]:
        """Gives the numbers that now stand for new values. What they had counted is OTHER's."""
        risen = sorted(
            [(-cases, text) for text, cases in self.candidates.items() if cases >= _LEAD]
        )
        held = [(int(it.recent), int(it.cases), n) for n, it in enumerate(self.by_number)][2:]
        replaced, ceiling = set(), self._ceiling
        for (_, text), (recent, _, number) in zip(risen, sorted(held) if risen else []):  # noqa: B905
            if self.candidates[text] < 2 * recent + _LEAD:
                break
            old = self.by_number[number]
            ceiling = max(ceiling, old.missed + old.cases)
            self.by_number[OTHER].add(old.dump())
            del self._numbers[old.text]
            self.by_number[number] = Value(text, self._ceiling + self.candidates.pop(text))
            self._numbers[text] = number
            replaced.add(number)
        self._ceiling, self._refused = max(ceiling, self.most_missed()), 0
        self.candidates.clear()
        for value in self.by_number:
            value.recent = 0
        return replaced

    def most_missed(self) -> i64:
        """No value that is not held has had more cases."""
        return self._ceiling + max(self.candidates.values(), default=0)

    def load(
        self, stored: list[ValueState], most_missed: int, window: dict[str, int], rules: list[int]
    ) -> None:
        for number, state in enumerate(stored):
            if number > OTHER:
                self._numbers[state.text] = number
                self.by_number.append(Value(state.text, state.missed))
            self.by_number[number].add(state, rules)
        self.candidates.update(window)
        self._refused = sum(window.values())
        self._ceiling = most_missed - max(window.values(), default=0)
