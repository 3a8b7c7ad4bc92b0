"""The one seam through which an analysis sees events."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from livemap.core.cases import CaseTable
from livemap.core.limits import NEVER

# The ways in which a case leaves.
ENDED: Final = 0
TIMED_OUT: Final = 1
DROPPED: Final = 2


@mypyc_attr(allow_interpreted_subclasses=True)
class Tracker:
    """Keeps one analysis' state for one partition. Every method does nothing until overridden.

    Its state must be bounded, and depend only on its settings and on these calls. Cases are rows
    of `cases`, where it may add columns, and activities are numbers of `cases.names`. Both kinds
    of number are used again, and differ after a restore: store neither.
    """

    def __init__(self, cases: CaseTable) -> None:
        self.cases: Final = cases

    def meet(self, other: "Tracker") -> None:
        """It is shown each of its miner's trackers, before any other call."""

    def describe(self, case: int, attributes: dict[str, str]) -> None:
        """An event says this of its open case. Any `event` or `moved` for it follows."""

    def event(self, case: int, activity: i64, time: i64) -> None:
        """The table still shows the case's event before this one: NO_ACTIVITY if there is none.

        The time has been judged: it is NO_TIME if the event had none, or a stray one.
        """

    def worked(self, activity: i64, duration: i64) -> None:
        """The step of the `event` that follows took this long from its start."""

    def moved(self, case: int, time: i64) -> None:
        """The open case's `cases.running` steps have changed, though no step has been counted.

        A case can begin so. Until its first `event`, its activity is NO_ACTIVITY.
        """

    def leave(self, case: int, how: i64) -> None:
        """The case has ENDED, TIMED_OUT or been DROPPED. The table still shows its last event."""

    def after_end(self, case: int, activity: i64, time: i64) -> None:
        """As `event`, for a case that has left as ENDED and stays so."""

    def reopen(self, case: int) -> None:
        """A case that left as ENDED is open again, with its columns as they were.

        An `event` or `moved` follows, and in time another `leave`. It needs `cases.reopens`.
        """

    def forget(self, case: int) -> None:
        """An ended case that the table had remembered is about to go."""

    def tick(self, clock: i64) -> None:
        """The clock has moved. This comes before the time-outs, and the event, that go with it."""

    def next_due(self) -> i64:
        """The time that the clock must pass for a `tick` to change its summary."""
        return NEVER

    def gap(self) -> None:
        """Some events have been lost, which may be any open case's. Their paths go next."""

    def summary(self, held_back: set[int]) -> bytes:
        """What its report needs. It goes into every shard, so it must be quick and small.

        `held_back` are the cases that have an event waiting out the grace.
        """
        return b""

    def pages(self) -> list[bytes]:
        """More for its report, in pieces. One that has not changed is not sent again."""
        return []

    def dump(self) -> bytes:
        """Its whole state, for a checkpoint."""
        return b""

    def load(self, state: bytes | None) -> None:
        """Go on from a dump, with the table loaded. None if the analysis was off until now.

        A `tick` with the restored clock follows, if there is one.
        """
