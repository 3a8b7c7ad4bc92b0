"""The right to publish snapshots."""

import threading

from livemap.clock import Clock

_LONGEST_SEND_SECONDS = 8.0  # The follower reads no shards meanwhile.


class Lease:
    """Held for half a session timeout after the group last accepted a commit for partition 0.

    The group cannot give that partition to another instance sooner than a whole session timeout
    after this one was last heard, so two never hold it at once. Any thread may use it.
    """

    def __init__(self, clock: Clock, session: float) -> None:
        self._clock = clock
        self._session = session
        self._lock = threading.Lock()
        self._term = 0
        self._ends = float("-inf")
        self.sending = threading.Lock()
        """The publisher holds this while a snapshot is on its way."""
        self.send_seconds = min(session / 3, _LONGEST_SEND_SECONDS)
        """A snapshot that is sent under the lease must arrive within this time, or never."""

    def term(self) -> int | None:
        """None unless it is held. It changes whenever another instance may have published."""
        with self._lock:
            return self._term if self._clock.now() < self._ends else None

    def renew(self, heard: float) -> None:
        """The group confirmed, no earlier than `heard`, that this instance owns partition 0."""
        with self._lock:
            if self._clock.now() >= self._ends:
                self._term += 1
            self._ends = max(self._ends, heard + self._session / 2)

    def give_up(self, wait: bool) -> None:
        """With `wait`, it returns only once no snapshot of this instance is on its way."""
        with self._lock:
            self._ends = float("-inf")
        if wait:
            with self.sending:
                pass
