"""The cycle times and variants of ended cases."""

from typing import Final

from mypy_extensions import i64

from livemap.analyses.cases.state import Totals
from livemap.analyses.cases.tallies import TallyCache
from livemap.core.cases import CaseTable
from livemap.core.columns import Column
from livemap.core.durations import Durations
from livemap.core.limits import NO_TIME
from livemap.core.packing import Packer, Unpacker
from livemap.core.paths import UNKNOWN, WHOLE, Paths

_NO_DURATION: Final = -1
# What a case was counted as. A positive number is the length of its variant.
_UNTRACKED: Final = 0
_TOO_LONG: Final = -1
_NO_VARIANT: Final = -2


class Outcomes:
    """Each ended case counts once: what it added is taken back when it is reopened."""

    def __init__(self, cases: CaseTable, paths: Paths, variant_budget: int) -> None:
        self.variants: Final = TallyCache(variant_budget, cases.names) if variant_budget else None
        self.cycle_times: Final = Durations()
        self.tracked: i64 = 0
        self.too_long: i64 = 0
        self._cases: Final = cases
        self._paths: Final = paths
        self._started: Final = cases.keep_starts()
        self._columns: Final[list[Column]] = []  # what each was counted as, and its cycle time
        if cases.reopens:
            self._columns.extend([cases.add_column(_UNTRACKED), cases.add_column(_NO_DURATION)])

    def count(self, case: int) -> None:
        kind = self._paths.kind(case)
        if kind == UNKNOWN or (kind == WHOLE and self._paths.length(case) == 0):
            return
        self.tracked += 1
        started, ended = self._started.values[case], self._cases.time.values[case]
        duration = ended - started if NO_TIME < started <= ended else i64(_NO_DURATION)
        if duration != _NO_DURATION:
            self.cycle_times.add(duration)
        counted: i64 = _NO_VARIANT
        if self.variants is not None and kind == WHOLE:
            counted = self._paths.length(case)
            durations = self.variants.count(self._paths.packed(case)).durations
            if duration != _NO_DURATION:
                durations.add(duration)
        elif self.variants is not None:
            counted = _TOO_LONG
            self.too_long += 1
        if len(self._columns) > 0:
            self._columns[0].values[case], self._columns[1].values[case] = counted, duration

    def take_back(self, case: int) -> None:
        counted, duration = self._columns[0].values[case], self._columns[1].values[case]
        if counted == _UNTRACKED:
            return
        self._columns[0].values[case] = _UNTRACKED
        self.tracked -= 1
        if duration != _NO_DURATION:
            self.cycle_times.remove(duration)
        if counted == _TOO_LONG:
            self.too_long = max(self.too_long - 1, i64(0))
        elif self.variants is not None and 0 < counted <= self._paths.length(case):
            steps, variant = Unpacker(self._paths.packed(case)), Packer()
            for _ in range(counted):
                variant.count(steps.count())
            tally = self.variants.take_back(variant.packed())
            if tally is not None and duration != _NO_DURATION:
                tally.durations.remove(duration)

    def dump_columns(self) -> list[bytes]:
        return [self._cases.dump_column(column) for column in self._columns]

    def load(self, totals: Totals) -> None:
        self.tracked = totals.tracked
        self.cycle_times.merge(Unpacker(totals.cycle_times))
        if self.variants is not None and totals.variants is not None:
            self.variants.load(totals.variants)
            self.too_long = totals.too_long
        for column, stored in zip(self._columns, totals.outcomes, strict=False):
            self._cases.load_column(column, stored)
