import http.client
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from prometheus_client import CollectorRegistry, Counter

from livemap.errors import LivemapError
from livemap.render.formats import FORMATS, render
from livemap.render.graph import graphviz
from livemap.render.view import View
from livemap.stream.health import Status
from livemap.web.server import WebServer
from tests.render.maps import orders, ruled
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
        ("/api/map?measure=speed", "'frequency' or 'performance'"),
        ("/api/map?activity=5", "unknown parameter 'activity': expected format, activities"),
        ("/api/map?paths=1&paths=2", "paths: given more than once"),
        ("/api/map?format=csv&include=%ff", "the map has no activity"),
        ("/api/map?include=Nothing", "the map has no activity 'Nothing'"),
        ("/page/details?source=Order", "expected name, or source and target"),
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
