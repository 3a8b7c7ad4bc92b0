"""The limit: a map that knows in advance which arcs will be the heaviest."""

from mypy_extensions import i64

from livemap_evaluation.method import CASE_WORDS, Arcs, Method, Stream


class Hindsight(Method):
    """Holds the fewest arcs that reach `accuracy`, each from its first occurrence, and their ends.

    It is charged as LFU is. It does not seek arcs that share their ends, so a method could beat
    it by a few words.
    """

    def __init__(self, stream: Stream, accuracy: float) -> None:
        total = sum(stream.arcs.values())
        held = 0
        self._chosen: set[tuple[str, str]] = set()
        for ends, count in sorted(stream.arcs.items(), key=lambda arc: -arc[1]):
            if held / total >= accuracy:
                break
            self._chosen.add(ends)
            held += count
        self._names = {name for ends in self._chosen for name in ends}
        self.entries = len(self._chosen) + len(self._names)
        self._activities: set[str] = set()
        self._arcs: Arcs = {}
        self._cases: dict[str, str] = {}

    def observe(self, case_id: str, activity: str, end: bool) -> None:
        if activity in self._names:
            self._activities.add(activity)
        source = self._cases.pop(case_id, None)
        if source is not None and (ends := (source, activity)) in self._chosen:
            self._arcs[ends] = self._arcs.get(ends, 0) + 1
        if not end:
            self._cases[case_id] = activity

    def map_words(self) -> i64:
        return 2 * len(self._activities) + 3 * len(self._arcs)

    def case_words(self) -> i64:
        return CASE_WORDS * len(self._cases)

    def arcs(self) -> Arcs:
        return self._arcs
