import http.client
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from prometheus_client import CollectorRegistry, Counter

from livemap.errors import LivemapError
from livemap.render.formats import FORMATS, render
from livemap.render.graph import graphviz
from livemap.render.view import View
from livemap.stream.health import Status
from livemap.web import connections
from livemap.web.server import MAX_ANSWERS, WebServer
from tests.render.maps import orders, ruled
from tests.support.processes import wait_for
from tests.web.harness import StandIn, serving


@pytest.fixture
def service():
    return StandIn(orders())


@pytest.fixture
def server(service):
    registry = CollectorRegistry()
    Counter("seen", "Things seen.", registry=registry).inc(3)
    with serving(service, registry=registry) as running:
        yield running


def ask(server, target, method="GET"):
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=60)
    connection.request(method, target)
    with connection.getresponse() as response:
        return response.status, response.read(), response.headers


def test_the_api_serves_the_current_snapshot(server, service):
    assert json.loads(ask(server, "/api/map")[1]) == orders().to_dict()
    service.map = orders(times=2)
    assert json.loads(ask(server, "/api/map")[1])["events"] == 824


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.usefixtures("drawing")
def test_the_api_exports_what_the_flags_would(server, service, format):
    if format == "decl":
        service.show(ruled())
    status, body, headers = ask(
        server, f"/api/map?format={format}&activities=4&measure=performance"
    )
    assert (status, headers["Content-Type"]) == (200, FORMATS[format].media_type)
    assert body == render(service.map, format, View(activities=4, measure="performance"))


@pytest.mark.parametrize(
    ("target", "says"),
    [
        ("/api/map?format=pdf", "format: expected one of table"),
        ("/api/map?activities=0", "activities: Input should be greater than or equal to 1"),
        ("/api/map?paths=many", "paths: Input should be a valid integer"),
        ("/api/map?paths=", "got ''"),
        ("/api/map?measure=speed", "'cases' or 'performance'"),
        ("/api/map?activity=5", "unknown parameter 'activity': expected format, activities"),
        ("/api/map?paths=1&paths=2", "paths: given more than once"),
        ("/api/map?format=csv&include=%ff", "the map has no activity"),
        ("/api/map?include=Nothing", "the map has no activity 'Nothing'"),
        ("/page/list?list=all", "list: expected one of open, overdue"),
    ],
)
def test_a_bad_parameter_is_named(server, target, says):
    status, body, headers = ask(server, target)
    assert (status, headers.get_content_type()) == (400, "text/plain")
    assert says in body.decode()


def test_metrics_come_from_the_registry(server):
    assert b"\nseen_total 3.0\n" in ask(server, "/metrics")[1]


def test_probes_give_the_reason(server, service):
    def probes():
        return [ask(server, path)[:2] for path in ("/healthz", "/readyz")]

    assert probes() == [(200, b"ok\n"), (200, b"ok\n")]
    service.state = Status(ready=False, reason="restoring")
    assert probes() == [(200, b"ok\n"), (503, b"restoring\n")]
    service.state = Status(healthy=False, ready=False, reason="stuck")
    assert probes() == [(503, b"stuck\n"), (503, b"stuck\n")]


def test_the_server_only_reads_and_serves_only_its_own_files(server):
    assert ask(server, "/api/map", "POST")[0] == 405
    assert ask(server, "/", "HEAD")[:2] == (200, b"")
    assert "default-src 'self'" in ask(server, "/")[2]["Content-Security-Policy"]
    for target in ("/nothing", "/static/", "/static/../server.py"):
        assert ask(server, target)[0] == 404


def test_every_file_of_the_page_is_served_as_the_checkout_has_it(server):
    """From a wheel, this shows that none was left out."""
    folder = Path(__file__).parents[2] / "service" / "livemap" / "web" / "page" / "static"
    files = {f"/static/{file.name}": file.read_bytes() for file in folder.iterdir()}
    files["/"] = files.pop("/static/index.html")
    assert {target: ask(server, target)[1] for target in files} == files


def test_a_fault_is_logged_and_the_server_goes_on(server, service, caplog):
    service.map = None
    assert ask(server, "/api/map?format=csv")[0] == 500
    assert "could not answer" in caplog.text
    assert ask(server, "/healthz")[0] == 200


def test_probes_answer_while_a_picture_is_being_drawn(server, monkeypatch):
    drawing, probed = threading.Event(), threading.Event()

    def slow(*_):
        drawing.set()
        probed.wait(60)
        raise graphviz.CannotDraw("too many maps")

    monkeypatch.setattr(graphviz, "run", slow)
    with ThreadPoolExecutor(1) as pool:
        picture = pool.submit(ask, server, "/api/map?format=svg")
        assert drawing.wait(60)
        assert ask(server, "/healthz")[0] == 200
        assert not picture.done()
        probed.set()
        assert picture.result(60)[:2] == (503, b"too many maps\n")


def test_a_taken_port_names_the_flag(server, service):
    port = urlsplit(server.url).port
    with pytest.raises(LivemapError, match=rf"port {port} .* is taken.*--port"):
        serving(service, port)


def test_an_impossible_port_names_the_flag(service):
    with pytest.raises(LivemapError, match="check --host and --port"):
        WebServer("127.0.0.1", 70_000, service, CollectorRegistry())


def test_stopping_waits_for_no_idle_client_and_frees_the_port(service):
    with serving(service) as first:
        port = urlsplit(first.url).port
        idle = socket.create_connection(("127.0.0.1", port))
        assert ask(first, "/healthz")[0] == 200
    with idle, serving(service, port) as second:
        assert ask(second, "/healthz")[0] == 200


def begin(server, request):
    client = socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=20)
    client.sendall(request)
    return client


def is_closed(client):
    try:
        return client.recv(1) == b""
    except ConnectionResetError:
        return True


def probed(server):
    return [ask(server, path)[0] for path in ("/healthz", "/readyz", "/metrics")]


def test_requests_that_never_finish_make_room_for_the_probes(server, monkeypatch):
    monkeypatch.setattr(connections, "REQUEST_SECONDS", 3600)
    most, before = connections.MAX_CONNECTIONS, threading.active_count()
    with ExitStack() as stack:
        idle = [stack.enter_context(begin(server, b"GET / HTTP/1.1\r\n")) for _ in range(most + 50)]
        assert probed(server) == [200] * 3
        assert all(map(is_closed, idle[:50]))
        wait_for(lambda: threading.active_count() <= before + most, "the threads to end")
        idle[-1].sendall(b"\r\n")
        assert idle[-1].recv(12) == b"HTTP/1.0 200"


def test_a_request_that_trickles_is_cut_at_its_deadline(server, monkeypatch):
    def refuses_more():
        try:
            client.sendall(b"a")
        except OSError:
            return True

    monkeypatch.setattr(connections, "REQUEST_SECONDS", 0.1)
    with begin(server, b"GET /") as client:
        wait_for(refuses_more, "the connection to be cut")


def test_an_answer_that_is_not_taken_is_cut_at_its_deadline(server, service, monkeypatch):
    monkeypatch.setattr(connections, "RESPONSE_SECONDS", 0.1)
    service.state, before = Status(ready=False, reason="x" * 2**25), set(threading.enumerate())
    with begin(server, b"GET /readyz HTTP/1.1\r\n\r\n") as client:
        assert client.recv(12) == b"HTTP/1.0 503"
        wait_for(lambda: set(threading.enumerate()) <= before, "its thread to end")


def test_slow_answers_leave_room_for_the_probes(server, service):
    begun, finish = threading.Semaphore(0), threading.Event()

    def slow():
        begun.release()
        finish.wait(60)
        return []

    service.violations = slow
    with ExitStack() as stack:
        stack.callback(finish.set)
        for _ in range(MAX_ANSWERS["others"]):
            last = stack.enter_context(begin(server, b"GET /api/violations HTTP/1.1\r\n\r\n"))
            assert begun.acquire(timeout=60)
        status, _, headers = ask(server, "/api/map")
        assert (status, headers["Retry-After"], probed(server)) == (503, "1", [200] * 3)
        finish.set()
        assert last.recv(12) == b"HTTP/1.0 200"
    assert ask(server, "/api/map")[0] == 200


@pytest.mark.parametrize(
    ("sent", "status", "says"),
    [
        (b"GET / HTTP/1.1\r\n" + (b"A: " + b"a" * 44_000 + b"\r\n") * 3, 431, b"128 KiB in all"),
        (b"GET /" + b"a" * 65_532, 414, b"Too Long"),
        (b"GET / " + b"a " * 30_000 + b"HTTP/1.1\r\n", 400, b"Bad request syntax"),
        (b"GET /api/map?" + b"a" * 60_000 + b"=1 HTTP/1.1\r\n\r\n", 400, b"expected format"),
    ],
    ids=["headers", "address", "syntax", "parameter"],
)
def test_a_large_request_gets_a_short_refusal(server, sent, status, says):
    with begin(server, sent) as client, http.client.HTTPResponse(client) as response:
        response.begin()
        body = response.read()
    assert (response.status, says in body, len(body) < 1000) == (status, True, True)
