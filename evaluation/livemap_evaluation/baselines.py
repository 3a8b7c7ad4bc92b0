"""The earlier methods that the paper describes, after Burattin, Sperduti and van der Aalst (2014).

They are compiled like the miner, and none of them scans: each takes amortised O(1) an event.
"""

from mypy_extensions import i64, mypyc_attr

from livemap_evaluation.method import CASE_WORDS, Arcs, Method


@mypyc_attr(acyclic=True)
class _Count:
    """An activity, a case or an arc, with the f and Δ of Lossy Counting."""

    __slots__ = ("activity", "delta", "f", "key", "source")

    def __init__(self, key: str, delta: i64) -> None:
        self.key = key
        self.f: i64 = 1
        self.delta = delta
        self.activity: str | None = None
        """For a case, its last activity."""
        self.source: str | None = None
        """For an arc, where it starts; `key` is where it ends."""


class _Lossy(Method):
    """Counts activities, cases and arcs under one bucket number, and ignores end marks."""

    def __init__(self) -> None:
        self._activities: dict[str, _Count] = {}
        self._cases: dict[str, _Count] = {}
        self._arcs: dict[str, dict[str, _Count]] = {}
        self._size: i64 = 0
        self._bucket: i64 = 0
        self._newest: list[_Count] = []
        """Admitted in this bucket."""
        self._due: dict[int, list[_Count]] = {}
        """The others, by f + Δ as it was when they last outlived a bucket."""

    def observe(self, case_id: str, activity: str, end: bool) -> None:
        count = self._activities.get(activity)
        if count is None:
            self._activities[activity] = self._admit(activity)
        else:
            count.f += 1

        case = self._cases.get(case_id)
        if case is None:
            case = self._cases[case_id] = self._admit(case_id)
        else:
            case.f += 1
        source, case.activity = case.activity, activity
        if source is not None:
            self._count_arc(source, activity)

    def _count_arc(self, source: str, target: str) -> None:
        targets = self._arcs.get(source)
        arc = None if targets is None else targets.get(target)
        if arc is None:
            arc = self._admit(target)
            arc.source = source
            self._arcs.setdefault(source, {})[target] = arc
        else:
            arc.f += 1

    def _admit(self, key: str) -> _Count:
        count = _Count(key, self._bucket)
        self._newest.append(count)
        self._size += 1
        return count

    def _end_bucket(self) -> None:
        """Begin the next bucket, and drop every entry whose f + Δ is its number."""
        self._bucket += 1
        newest, self._newest = self._newest, []
        self._sift(newest)
        due = self._due.pop(self._bucket, None)
        if due is not None:
            self._sift(due)

    def _sift(self, counts: list[_Count]) -> None:
        for count in counts:
            if count.f + count.delta > self._bucket:
                self._due.setdefault(count.f + count.delta, []).append(count)
            else:
                self._drop(count)

    def _drop(self, count: _Count) -> None:
        self._size -= 1
        if count.source is not None:
            targets = self._arcs[count.source]
            del targets[count.key]
            if len(targets) == 0:
                del self._arcs[count.source]
        elif count.activity is not None:
            del self._cases[count.key]
        else:
            del self._activities[count.key]

    def map_words(self) -> i64:
        activities: i64 = len(self._activities)
        return 3 * activities + 4 * (self._size - activities - len(self._cases))

    def case_words(self) -> i64:
        return 4 * len(self._cases)

    def arcs(self) -> Arcs:
        return {
            (source, target): arc.f
            for source, targets in self._arcs.items()
            for target, arc in targets.items()
        }


class LossyCounting(_Lossy):
    """After Manku and Motwani: a bucket ends after `width` events, which is 1 / ε."""

    def __init__(self, width: i64) -> None:
        super().__init__()
        self._width = width
        self._in_bucket: i64 = 0

    def observe(self, case_id: str, activity: str, end: bool) -> None:
        if self._in_bucket == self._width:
            self._in_bucket = 0
            self._end_bucket()
        self._in_bucket += 1
        super().observe(case_id, activity, end)


class LossyCountingWithBudget(_Lossy):
    """After Da San Martino, Navarin and Sperduti: buckets end until a new entry fits."""

    def __init__(self, budget: i64) -> None:
        super().__init__()
        self._budget = budget

    def _admit(self, key: str) -> _Count:
        while self._size >= self._budget:
            self._end_bucket()
        return super()._admit(key)


@mypyc_attr(acyclic=True)
class _Tally:
    __slots__ = ("count", "name")

    def __init__(self, name: str) -> None:
        self.name = name
        self.count: i64 = 0


@mypyc_attr(acyclic=True)
class _Event:
    __slots__ = ("activity", "arc", "case_id")

    def __init__(self, case_id: str, activity: _Tally) -> None:
        self.case_id = case_id
        self.activity = activity
        self.arc: _Tally | None = None
        """The arc to the next event of its case."""


class SlidingWindow(Method):
    """The map of the last `length` events, updated as they come and go instead of mined anew.

    The paper gives it no costs. It is charged as LFU is, and three words for each event.
    """

    def __init__(self, length: i64) -> None:
        self._length = length
        self._ring: list[_Event] = []
        self._oldest: i64 = 0
        self._activities: dict[str, _Tally] = {}
        self._arcs: dict[str, dict[str, _Tally]] = {}
        self._arc_count: i64 = 0
        self._cases: dict[str, _Event] = {}

    def observe(self, case_id: str, activity: str, end: bool) -> None:
        full = len(self._ring) == self._length
        if full:
            self._forget(self._ring[self._oldest])
        tally = self._activities.get(activity)
        if tally is None:
            tally = self._activities[activity] = _Tally(activity)
            self._arcs[activity] = {}
        tally.count += 1
        event = _Event(case_id, tally)
        if full:
            self._ring[self._oldest] = event
            self._oldest = (self._oldest + 1) % self._length
        else:
            self._ring.append(event)

        last = self._cases.get(case_id)
        if last is not None:
            last.arc = self._count_arc(self._arcs[last.activity.name], activity)
        if not end:
            self._cases[case_id] = event
        elif last is not None:
            del self._cases[case_id]

    def _count_arc(self, targets: dict[str, _Tally], target: str) -> _Tally:
        arc = targets.get(target)
        if arc is None:
            arc = targets[target] = _Tally(target)
            self._arc_count += 1
        arc.count += 1
        return arc

    def _forget(self, event: _Event) -> None:
        activity, arc = event.activity, event.arc
        if arc is not None:
            arc.count -= 1
            if arc.count == 0:
                del self._arcs[activity.name][arc.name]
                self._arc_count -= 1
        elif self._cases.get(event.case_id) is event:
            del self._cases[event.case_id]
        activity.count -= 1
        if activity.count == 0:
            del self._activities[activity.name]
            del self._arcs[activity.name]

    def map_words(self) -> i64:
        return 2 * len(self._activities) + 3 * self._arc_count + 3 * len(self._ring)

    def case_words(self) -> i64:
        return CASE_WORDS * len(self._cases)

    def arcs(self) -> Arcs:
        return {
            (source, target): arc.count
            for source, targets in self._arcs.items()
            for target, arc in targets.items()
        }
