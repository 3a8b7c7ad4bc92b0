"""What each address answers. Nothing here changes the service."""

from dataclasses import dataclass, field
from email.message import Message
from http import HTTPStatus
from typing import Protocol
from urllib.parse import parse_qsl

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder
from pydantic import ValidationError

from livemap.core.snapshot import Snapshot
from livemap.errors import LivemapError
from livemap.render.formats import FORMATS, render
from livemap.render.view import View
from livemap.stream.status import Status

_TEXT = "text/plain; charset=utf-8"


class Source(Protocol):
    """The service, as the server's threads see it."""

    def snapshot(self) -> Snapshot:
        """Cheap, and the same object until the map changes."""

    def status(self) -> Status: ...


@dataclass(frozen=True)
class Response:
    body: bytes
    media_type: str = _TEXT
    status: HTTPStatus = HTTPStatus.OK
    headers: dict[str, str] = field(default_factory=dict)


def refusal(status: HTTPStatus, reason: str, headers: dict[str, str] | None = None) -> Response:
    return Response(f"{reason}\n".encode(errors="backslashreplace"), _TEXT, status, headers or {})


class Routes:
    def __init__(self, service: Source, registry: CollectorRegistry) -> None:
        self._service = service
        self._registry = registry

    def answer(self, target: str, headers: Message) -> Response:
        path, _, query = target.partition("?")
        try:
            match path:
                case "/api/map":
                    return self._map(_parameters(query, "format"))
                case "/metrics":
                    encode, media_type = choose_encoder(headers.get("Accept", ""))
                    return Response(encode(self._registry), media_type)
                case "/healthz":
                    status = self._service.status()
                    return _probe(status.healthy, status.reason)
                case "/readyz":
                    status = self._service.status()
                    return _probe(status.ready, status.reason)
        except LivemapError as error:
            return refusal(HTTPStatus.BAD_REQUEST, str(error))
        return refusal(HTTPStatus.NOT_FOUND, "not found: try /, /api/map or /metrics")

    def _map(self, parameters: dict[str, str]) -> Response:
        format = parameters.pop("format", "json")
        body = render(self._service.snapshot(), format, _view(parameters))
        return Response(body, FORMATS[format].media_type)


def _probe(passes: bool, reason: str) -> Response:
    return Response(b"ok\n") if passes else refusal(HTTPStatus.SERVICE_UNAVAILABLE, reason)


def _parameters(query: str, *others: str) -> dict[str, str]:
    known = [*others, *View.model_fields]
    parameters: dict[str, str] = {}
    for name, value in parse_qsl(query, keep_blank_values=True):
        if name not in known:
            raise LivemapError(f"unknown parameter {name!r}: expected {', '.join(known)}")
        if name in parameters:
            raise LivemapError(f"{name}: given more than once")
        parameters[name] = value
    return parameters


def _view(parameters: dict[str, str]) -> View:
    try:
        return View.model_validate(parameters)
    except ValidationError as error:
        faults = (f"{e['loc'][0]}: {e['msg']}, got {e['input']!r}" for e in error.errors())
        raise LivemapError("\n".join(faults)) from error
