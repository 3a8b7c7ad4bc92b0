"""What each address answers. Nothing here changes the service."""

from collections.abc import Callable
from email.message import Message
from http import HTTPStatus

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from livemap.core.quoting import abridged
from livemap.errors import LivemapError
from livemap.kafka.status import LoopStatus
from livemap.render.formats import FORMATS, render
from livemap.render.graph.graphviz import CannotDraw
from livemap.render.view import View
from livemap.web.api.panel import Panel
from livemap.web.exchange import Response, as_json, checked, parameters, refusal
from livemap.web.page.routes import Page
from livemap.web.queries import PERIOD, Queries, Service


class Probes:
    """Health and metrics, which a process with no map has too."""

    def __init__(self, status: Callable[[], LoopStatus], registry: CollectorRegistry) -> None:
        self._status = status
        self._registry = registry

    def answer(self, target: str, headers: Message) -> Response:
        path = target.partition("?")[0]
        if path == "/metrics":
            encode, media_type = choose_encoder(headers.get("Accept", ""))
            return Response(encode(self._registry), media_type)
        if path not in ("/healthz", "/readyz"):
            return refusal(HTTPStatus.NOT_FOUND, "not found: try /healthz, /readyz or /metrics")
        status = self._status()
        if status.healthy if path == "/healthz" else status.ready:
            return Response(b"ok\n")
        return refusal(HTTPStatus.SERVICE_UNAVAILABLE, status.reason)


class Routes:
    def __init__(self, service: Service, registry: CollectorRegistry) -> None:
        self._service = service
        self._probes = Probes(service.status, registry)
        self._queries = Queries(service)
        self._page = Page(self._queries)
        self._panel = Panel(self._queries)

    def answer(self, target: str, headers: Message) -> Response:
        path, _, query = target.partition("?")
        try:
            return self._page.answer(path, query) or self._answer(path, query, headers)
        except CannotDraw as error:
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        except LivemapError as error:
            return refusal(HTTPStatus.BAD_REQUEST, abridged(str(error)))

    def _answer(self, path: str, query: str, headers: Message) -> Response:
        service = self._service
        match path:
            case "/api/map":
                given = parameters(query, "format", *View.model_fields, *PERIOD)
                format, (snapshot, _) = (
                    given.pop("format", "json"),
                    self._queries.take_period(given),
                )
                body = render(snapshot, format, checked(View, given))
                return Response(body, FORMATS[format].media_type)
            case "/api/panel":
                return self._panel.answer(query)
            case "/api/violations":
                parameters(query)
                return as_json({"violations": [each.to_dict() for each in service.violations()]})
            case "/api/cases":
                return as_json({"cases": self._queries.waiting_cases(query)})
            case "/metrics" | "/healthz" | "/readyz":
                return self._probes.answer(path, headers)
        return refusal(HTTPStatus.NOT_FOUND, "not found: try /, /api/map or /metrics")
