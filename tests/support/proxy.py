"""A loopback proxy in front of a broker, which can be slow to pass on requests for metadata."""

import socket
import threading
import time
from contextlib import suppress

_METADATA = (3).to_bytes(2, "big")  # the first field of such a request


class Proxy:
    def __init__(self, broker_port):
        self._broker_port = broker_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        self.metadata_seconds = 0
        self.delayed = 0
        """How many requests have been held up."""

    def __enter__(self):
        _in_background(self._accept)
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _accept(self):
        while True:
            _in_background(self._connect, self._server.accept()[0])

    def _connect(self, client):
        with client, socket.create_connection(("127.0.0.1", self._broker_port)) as broker:
            for end in (client, broker):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            _in_background(self._pass_requests, client, broker)
            while answer := broker.recv(2**16):
                client.sendall(answer)

    def _pass_requests(self, client, broker):
        try:
            while size := client.recv(4, socket.MSG_WAITALL):
                request = client.recv(int.from_bytes(size, "big"), socket.MSG_WAITALL)
                if self.metadata_seconds and request.startswith(_METADATA):
                    self.delayed += 1
                    time.sleep(self.metadata_seconds)
                broker.sendall(size + request)
        finally:
            broker.shutdown(socket.SHUT_RDWR)


def _in_background(work, *args):
    def until_closed():
        with suppress(OSError):
            work(*args)

    threading.Thread(target=until_closed, daemon=True).start()
