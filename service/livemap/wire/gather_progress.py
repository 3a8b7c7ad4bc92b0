"""What `gather` says of how far it has read. It is JSON, keyed by the gather's name."""

import msgspec

MOST_TOPICS_NAMED = 5
"""In a warning. `gather` tells of one more, to show that there are others."""


class GatherProgress(msgspec.Struct, frozen=True):
    """Times are microseconds."""

    topic_id: str
    """Of the topic of events that it writes to."""
    read_at: int
    """That topic has every event whose message was on a source by this time of the wall clock."""
    merge_wait: int
    """How far `read_at` lags when all is well."""
    edits: dict[str, str] = {}
    """How the sources of each topic changed after some of it had been read."""
    lone_ids: dict[str, str] = {}
    """A case id from each topic whose cases never occur on another."""
    usual_id: str = ""
    """One from some other topic."""
