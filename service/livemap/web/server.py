"""HTTP on background threads. What each address answers is in `routes`."""

import errno
import io
import logging
import re
import socket
import socketserver
import sys
import threading
from http import HTTPStatus
from http.client import LineTooLong
from http.server import BaseHTTPRequestHandler
from itertools import chain
from typing import Any, Self, cast

from prometheus_client import CollectorRegistry

from livemap.core.quoting import abridged
from livemap.errors import LivemapError
from livemap.web.api.routes import Probes, Routes
from livemap.web.connections import Connections
from livemap.web.exchange import Response, refusal
from livemap.web.guard import PEERS, refusal_without
from livemap.web.queries import Service

__all__ = ["HttpServer", "Service", "WebServer"]

log = logging.getLogger(__name__)

MAX_REQUEST_BYTES = 2**17
"""In a request's first line and its headers. No body is read."""
MAX_ANSWERS = {"probes": 20, "metrics": 20, "peers": 40, "others": 100}
"""Those being worked out at once. They are fewer than the connections, so a probe finds room."""

_KINDS = {"/healthz": "probes", "/readyz": "probes", "/metrics": "metrics", PEERS: "peers"}
_QUERY = re.compile(r"\?\S*")
_STOP_POLL_SECONDS = 0.05
_EVERY_RESPONSE = {
    "Cache-Control": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
}


class HttpServer:
    """Binds at once, and serves while its `with` block runs. Port 0 picks a free port."""

    def __init__(
        self, host: str, port: int, routes: Routes | Probes, password: str | None = None
    ) -> None:
        try:
            self._listener = _Listener(host, port, routes, password)
        except (OSError, OverflowError, UnicodeError) as error:
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                message = f"port {port} on {host} is taken: choose another with --port"
            else:
                message = f"cannot listen on {host} port {port} ({error}): check --host and --port"
            raise LivemapError(message) from error
        self.listening: tuple[str, int] = self._listener.socket.getsockname()[:2]
        host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        host = f"[{host}]" if ":" in host else host
        self.url = f"http://{host}:{self._listener.socket.getsockname()[1]}"

    def __enter__(self) -> Self:
        threading.Thread(
            target=self._listener.serve_forever, args=[_STOP_POLL_SECONDS], name="web", daemon=True
        ).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.shutdown()
        self._listener.server_close()


class WebServer(HttpServer):
    """The service's page, API, health and metrics."""

    def __init__(
        self,
        host: str,
        port: int,
        service: Service,
        registry: CollectorRegistry,
        password: str | None = None,
    ) -> None:
        super().__init__(host, port, Routes(service, registry, password), password)


class _Listener(socketserver.ThreadingTCPServer):
    """Not `http.server.HTTPServer`, whose reverse DNS look-up can hold start-up for seconds."""

    allow_reuse_address = sys.platform != "win32"
    daemon_threads = True
    request_queue_size = 1024

    def __init__(self, host: str, port: int, routes: Routes | Probes, password: str | None) -> None:
        self.routes = routes
        self.password = password
        self.connections = Connections()
        self.slots = {kind: threading.Semaphore(most) for kind, most in MAX_ANSWERS.items()}
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self.connections.admit(request)

    def shutdown_request(self, request: Any) -> None:
        self.connections.release(request)
        super().shutdown_request(request)

    def service_actions(self) -> None:
        self.connections.cut_overdue()

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A viewer who closes the tab in mid-answer is no fault of the service.
        if not isinstance(sys.exception(), OSError):
            log.exception("an HTTP request failed")


class _RequestReader(io.BufferedReader):
    """Raises `LineTooLong` once the lines together pass the limit."""

    _left = MAX_REQUEST_BYTES

    def readline(self, size: int | None = -1, /) -> bytes:
        line = super().readline(size)
        self._left -= len(line)
        if self._left < 0:
            raise LineTooLong("the request")
        return line


class _Handler(BaseHTTPRequestHandler):
    """One request a connection, so that no thread is left waiting on an idle client."""

    server: _Listener
    rbufsize = 0

    def setup(self) -> None:
        super().setup()
        self.rfile = _RequestReader(cast(io.RawIOBase, self.rfile))

    def version_string(self) -> str:
        return "livemap"

    def do_GET(self) -> None:
        if self.server.connections.end_reading(self.connection):
            self._send(self._answer())

    def _answer(self) -> Response:
        password = self.server.password
        if password and (refused := refusal_without(password, self.path, self.headers)):
            return refused
        slots = self.server.slots[_KINDS.get(self.path.partition("?")[0], "others")]
        if not slots.acquire(blocking=False):
            reason = "too many requests are being answered at once: try again shortly"
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, reason, {"Retry-After": "1"})
        try:
            return self.server.routes.answer(self.path, self.headers)
        except Exception:
            log.exception("could not answer %s", self.path.partition("?")[0][:100])
            return refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "failed: see the service's log")
        finally:
            slots.release()

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        """For a request that cannot be read. The library's own page would quote all of it."""
        status = HTTPStatus(code)
        if status is HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE:
            message = (
                f"a request may have 100 lines of 64 KiB, and {MAX_REQUEST_BYTES >> 10} KiB in all"
            )
        self._send(refusal(status, abridged(message or status.phrase)))

    def _refuse(self) -> None:
        message = f"livemap is read-only: use GET, not {self.command}"
        self._send(refusal(HTTPStatus.METHOD_NOT_ALLOWED, message, {"Allow": "GET, HEAD"}))

    do_HEAD = do_GET  # noqa: N815
    do_POST = do_PUT = do_PATCH = do_DELETE = _refuse  # noqa: N815

    def _send(self, response: Response) -> None:
        self.server.connections.begin_writing(self.connection)
        # In chunks, a client can tell an answer that was cut short from a whole one.
        in_chunks = response.rest is not None and self.request_version == "HTTP/1.1"
        if in_chunks:
            self.protocol_version = "HTTP/1.1"
        self.send_response(response.status)
        self.send_header("Content-Type", response.media_type)
        if response.rest is None:
            self.send_header("Content-Length", str(len(response.body)))
        elif in_chunks:
            self.send_header("Transfer-Encoding", "chunked")
            self.send_header("Connection", "close")
        for name, value in (_EVERY_RESPONSE | response.headers).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "HEAD":
            return
        for piece in filter(None, chain([response.body], response.rest or ())):
            self.server.connections.begin_writing(self.connection)
            self.wfile.write(b"%x\r\n%b\r\n" % (len(piece), piece) if in_chunks else piece)
        if in_chunks:
            self.wfile.write(b"0\r\n\r\n")

    def log_message(self, format: str, *args: Any) -> None:
        """Without the query, which may hold a case's id or a token."""
        log.debug("%s %r", self.client_address[0], _QUERY.sub("", format % args))
