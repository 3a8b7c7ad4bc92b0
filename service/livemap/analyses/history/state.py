"""What the tracker stores. Any new field needs a new `wire.chunks.CHUNK_VERSION`.

Times are microseconds. Its pages are the list of names, by number, and then one for each pane.
"""

import msgspec

from livemap.core.limits import NO_TIME
from livemap.core.verdicts import RuleName


class Section(msgspec.Struct):
    """For a shard."""

    first_event: int
    last_event: int
    unplaced: int
    """Events with no believable time."""
    missed_until: int | None
    """Up to when events may have come before the tracker did. None if none did."""
    horizon: int
    timezone: str | None = None
    """Of the grid. None in format 2, whose panes were aligned to 1970."""
    kept_until: int = NO_TIME
    midnights: list[int] | None = None
    """The times of day that the events have, if they are only dates."""
    rules: list[RuleName] = []
    """Those whose verdicts the panes count."""


class TrackerState(msgspec.Struct):
    """For a checkpoint."""

    section: Section
    pages: list[bytes]
    sizes: list[tuple[int, int]]
    """Each pane's `entries` and `combined`."""
    opened: int
    added: int = 0
    most_slots: int = 0
