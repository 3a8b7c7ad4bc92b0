"""How often a case has had an activity, which tells rework from a first visit."""

from typing import Final

from mypy_extensions import i64

from livemap.core.columns import Column
from livemap.core.names import UNNAMED
from livemap.core.packing import Unpacker
from livemap.core.paths import WHOLE, Paths

UNFOLLOWED: Final = -1

_QUICK: Final = 30
_KNOWN: Final = 1 << 60


class Visits:
    """Reads the answer from the case's path, which it must hear of every step of.

    A column has it ready, in two bits each, for the activities with the lowest numbers. Numbers
    differ after a restore, so the column is not stored, and is filled again from the path.
    """

    def __init__(self, paths: Paths, column: Column) -> None:
        self._paths: Final = paths
        self._column: Final = column

    def count(self, case: int, activity: i64) -> i64:
        """Its earlier visits, up to 2, or UNFOLLOWED. Call it before the path is extended."""
        paths = self._paths
        if paths.kind(case) != WHOLE or activity == UNNAMED or paths.limit == 0:
            return UNFOLLOWED
        if activity >= _QUICK:
            return paths.visits(case, activity)
        cell = self._column.values[case]
        if cell == 0 and paths.length(case) > 0:
            steps = Unpacker(paths.packed(case))
            while steps.has_more():
                if (step := steps.count()) < _QUICK:
                    cell = _with_visit(cell, step)
        self._column.values[case] = _with_visit(cell, activity) | _KNOWN
        return cell >> 2 * activity & 3

    def has_arc(self, case: int, source: i64, target: i64) -> bool:
        """Whether the case has gone this way before. Call it after `count`."""
        if max(source, target) < _QUICK and self._column.values[case] >> 2 * source & 3 == 1:
            return False  # It has only just come to the source.
        return self._paths.has_arc(case, source, target)


def _with_visit(cell: i64, activity: i64) -> i64:
    return cell if cell >> 2 * activity & 2 != 0 else cell + (1 << 2 * activity)
