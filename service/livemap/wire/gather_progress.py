"""What `gather` says of how far it has read. It is JSON, keyed by the gather's name."""

import msgspec


class GatherProgress(msgspec.Struct, frozen=True):
    """Times are microseconds."""

    topic_id: str
    """Of the topic of events that it writes to."""
    read_at: int
    """That topic has every event whose message was on a source by this time of the wall clock."""
    merge_wait: int
    """How far `read_at` lags when all is well."""
