"""The bounds on HTTP connections, so that no client can hold a thread or starve the probes."""

import socket
import threading
import time
from contextlib import suppress

MAX_CONNECTIONS = 200
"""Each has a thread."""
REQUEST_SECONDS = 10.0
"""For a request to arrive whole, however it trickles."""
RESPONSE_SECONDS = 60.0
"""For the client to take the answer."""


class Connections:
    """The open connections. One that waits for its client is cut when late, or to make room.

    Any thread may use it.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._open: set[socket.socket] = set()
        # Each has the deadlines of those that wait for their clients, the earliest first.
        self._reading: dict[socket.socket, float] = {}
        self._writing: dict[socket.socket, float] = {}

    def admit(self, connection: socket.socket) -> bool:
        """Whether there is room, if need be at the cost of the one that has waited longest."""
        with self._changed:
            waiting = max(self._reading, self._writing, key=len)
            if len(self._open) >= MAX_CONNECTIONS and waiting:
                self._cut(next(iter(waiting)))
            if not self._changed.wait_for(lambda: len(self._open) < MAX_CONNECTIONS, timeout=1):
                return False
            self._open.add(connection)
            self._reading[connection] = time.monotonic() + REQUEST_SECONDS
            return True

    def end_reading(self, connection: socket.socket) -> bool:
        """False if it was cut, so that what was read is only a part of a request."""
        with self._changed:
            return self._reading.pop(connection, None) is not None

    def begin_writing(self, connection: socket.socket) -> None:
        with self._changed:
            self._stop_waiting(connection)
            self._writing[connection] = time.monotonic() + RESPONSE_SECONDS

    def release(self, connection: socket.socket) -> None:
        """Call it before the socket is closed."""
        with self._changed:
            self._stop_waiting(connection)
            self._open.discard(connection)
            self._changed.notify()

    def cut_overdue(self) -> None:
        now = time.monotonic()
        with self._changed:
            for connection, deadline in [*self._reading.items(), *self._writing.items()]:
                if deadline <= now:
                    self._cut(connection)

    def _cut(self, connection: socket.socket) -> None:
        """Its thread wakes, and releases it."""
        self._stop_waiting(connection)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)

    def _stop_waiting(self, connection: socket.socket) -> None:
        self._reading.pop(connection, None)
        self._writing.pop(connection, None)
