"""HTTP on background threads. What each address answers is in `routes`."""

import errno
import logging
import socket
import socketserver
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any, Self

from prometheus_client import CollectorRegistry

from livemap.errors import LivemapError
from livemap.web.api.routes import Probes, Routes
from livemap.web.exchange import Response, refusal
from livemap.web.queries import Service

__all__ = ["HttpServer", "Service", "WebServer"]

log = logging.getLogger(__name__)

_STOP_POLL_SECONDS = 0.05
_EVERY_RESPONSE = {
    "Cache-Control": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
}


class HttpServer:
    """Binds at once, and serves while its `with` block runs. Port 0 picks a free port."""

    def __init__(self, host: str, port: int, routes: Routes | Probes) -> None:
        try:
            self._listener = _Listener(host, port, routes)
        except (OSError, OverflowError, UnicodeError) as error:
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                message = f"port {port} on {host} is taken: choose another with --port"
            else:
                message = f"cannot listen on {host} port {port} ({error}): check --host and --port"
            raise LivemapError(message) from error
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

    def __init__(self, host: str, port: int, service: Service, registry: CollectorRegistry) -> None:
        super().__init__(host, port, Routes(service, registry))


class _Listener(socketserver.ThreadingTCPServer):
    """Not `http.server.HTTPServer`, whose reverse DNS look-up can hold start-up for seconds."""

    allow_reuse_address = sys.platform != "win32"
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, host: str, port: int, routes: Routes | Probes) -> None:
        self.routes = routes
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A viewer who closes the tab in mid-answer is no fault of the service.
        if not isinstance(sys.exception(), OSError):
            log.exception("an HTTP request failed")


class _Handler(BaseHTTPRequestHandler):
    """One request a connection, so that no thread is left waiting on an idle client."""

    server: _Listener
    timeout = 30

    def version_string(self) -> str:
        return "livemap"

    def do_GET(self) -> None:
        try:
            response = self.server.routes.answer(self.path, self.headers)
        except Exception:
            log.exception("could not answer %r", self.path)
            response = refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "failed: see the service's log")
        self._send(response)

    def _refuse(self) -> None:
        message = f"livemap is read-only: use GET, not {self.command}"
        self._send(refusal(HTTPStatus.METHOD_NOT_ALLOWED, message, {"Allow": "GET, HEAD"}))

    do_HEAD = do_GET  # noqa: N815
    do_POST = do_PUT = do_PATCH = do_DELETE = _refuse  # noqa: N815

    def _send(self, response: Response) -> None:
        self.send_response(response.status)
        self.send_header("Content-Type", response.media_type)
        self.send_header("Content-Length", str(len(response.body)))
        for name, value in (_EVERY_RESPONSE | response.headers).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(response.body)

    def log_message(self, format: str, *args: Any) -> None:
        log.debug("%s %r", self.client_address[0], format % args)
