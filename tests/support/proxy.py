"""A loopback proxy in front of a broker, which can hold requests up or change them."""

import socket
import threading
from contextlib import suppress

PRODUCE, LIST_OFFSETS, METADATA = b"\0\0", b"\0\2", b"\0\3"
"""What a request of that kind begins with."""


class Proxy:
    def __init__(self, broker_port):
        self._broker_port = broker_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        self.pass_on = lambda request: request
        """From a client's request to the one that the broker gets, of the same size."""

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
                broker.sendall(size + self.pass_on(request))
        finally:
            broker.shutdown(socket.SHUT_RDWR)


def _in_background(work, *args):
    def until_closed():
        with suppress(OSError):
            work(*args)

    threading.Thread(target=until_closed, daemon=True).start()
