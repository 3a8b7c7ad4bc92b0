"""What each address answers. Nothing here changes the service."""

from collections.abc import Callable
from email.message import Message
from http import HTTPStatus
from urllib.parse import parse_qs

import msgspec
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from livemap.core.quoting import abridged
from livemap.errors import LivemapError, Unavailable
from livemap.kafka.status import LoopStatus
from livemap.render.formats import FORMATS, render
from livemap.render.graph.graphviz import CannotDraw
from livemap.render.view import View
from livemap.web import guard
from livemap.web.api.panel import Panel
from livemap.web.exchange import Forbidden, Response, as_json, checked, parameters, refusal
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
    def __init__(
        self, service: Service, registry: CollectorRegistry, password: str | None = None
    ) -> None:
        self._service = service
        self._probes = Probes(service.status, registry)
        self._queries = Queries(service, password)
        self._page = Page(self._queries)
        self._panel = Panel(self._queries)

    def answer(self, target: str, headers: Message) -> Response:
        path, _, query = target.partition("?")
        try:
            return self._page.answer(path, query) or self._answer(path, query, headers)
        except Forbidden as error:
            return refusal(HTTPStatus.FORBIDDEN, str(error))
        except (CannotDraw, Unavailable) as error:
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        except LivemapError as error:
            return refusal(HTTPStatus.BAD_REQUEST, abridged(str(error)))

    def _answer(self, path: str, query: str, headers: Message) -> Response:
        service, queries = self._service, self._queries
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
                if query and queries.violations:
                    return queries.violations.answer(query)
                parameters(query)
                latest = [each.to_dict() for each in service.violations()]
                total = sum(check.violated for check in service.snapshot().checks)
                return as_json({"violations": latest, "total": total})
            case "/api/cases":
                is_brief = parse_qs(query, keep_blank_values=True).keys() <= {"activity"}
                if queries.cases and (queries.lists_cases or not is_brief):
                    return queries.cases.answer(query)
                return as_json({"cases": queries.waiting_cases(query)})
            case guard.PEERS if queries.cases:
                answers = queries.cases.owners.answer_peer(query)
                return Response(msgspec.msgpack.encode(answers), "application/vnd.msgpack")
            case "/metrics" | "/healthz" | "/readyz":
                return self._probes.answer(path, headers)
        return refusal(HTTPStatus.NOT_FOUND, "not found: try /, /api/map or /metrics")
