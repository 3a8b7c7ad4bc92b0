"""Open cases: the paper's S_RC."""

from mypy_extensions import i64, mypyc_attr

from livemap.core.state import CaseColumns


# Hidden from the cycle collector, which would walk a million of them again and again.
# `OpenCases.__del__` breaks the links instead.
@mypyc_attr(acyclic=True)
class Case:
    """A case's last event, and its links in the order of recency."""

    __slots__ = ("activity", "id", "newer", "older", "time", "touched")

    def __init__(self, case_id: str, activity: str, time: i64, touched: i64) -> None:
        self.id = case_id
        self.activity = activity
        self.time = time
        self.touched = touched
        """The miner's clock when the case was last seen."""
        self.older: Case | None = None
        self.newer: Case | None = None


class OpenCases:
    """Cases by id and by recency, with every step O(1). An OrderedDict takes twice the memory."""

    def __init__(self) -> None:
        self.by_id: dict[str, Case] = {}
        self.oldest: Case | None = None
        self._newest: Case | None = None

    def __del__(self) -> None:
        for case in self.by_id.values():
            case.older = case.newer = None

    def find(self, case_id: str) -> Case | None:
        # A case's events often come in runs, and comparing is cheaper than hashing.
        newest = self._newest
        return newest if newest is not None and newest.id == case_id else self.by_id.get(case_id)

    def add(self, case: Case) -> None:
        self.by_id[case.id] = case
        self._link(case)

    def refresh(self, case: Case) -> None:
        """Make it the most recently seen."""
        if case is not self._newest:
            self._unlink(case)
            self._link(case)

    def remove(self, case: Case) -> None:
        del self.by_id[case.id]
        self._unlink(case)

    def _link(self, case: Case) -> None:
        newest = self._newest
        case.older = newest
        if newest is None:
            self.oldest = case
        else:
            newest.newer = case
        self._newest = case

    def _unlink(self, case: Case) -> None:
        older, newer = case.older, case.newer
        if older is None:
            self.oldest = newer
        else:
            older.newer = newer
        if newer is None:
            self._newest = older
        else:
            newer.older = older
        case.newer = None

    def recent(self, most: int) -> list[str]:
        """The ids of the cases seen last."""
        ids: list[str] = []
        case = self._newest
        while case is not None and len(ids) < most:
            ids.append(case.id)
            case = case.older
        return ids

    def dump(self) -> CaseColumns:
        ordered = []
        case = self.oldest
        while case is not None:
            ordered.append(case)
            case = case.newer
        return CaseColumns(
            [c.id for c in ordered],
            [c.activity for c in ordered],
            [c.time for c in ordered],
            [c.touched for c in ordered],
        )

    def load(self, columns: CaseColumns) -> None:
        names: dict[str, str] = {}  # one string for an activity, however many cases are at it
        for case_id, activity, time, touched in zip(
            columns.ids, columns.activities, columns.times, columns.touched, strict=True
        ):
            self.add(Case(case_id, names.setdefault(activity, activity), time, touched))
