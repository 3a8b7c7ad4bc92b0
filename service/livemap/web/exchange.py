"""A request's parameters, and the response."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import TypeVar
from urllib.parse import parse_qsl

import msgspec
from pydantic import BaseModel, ValidationError

from livemap.errors import LivemapError

_TEXT = "text/plain; charset=utf-8"
_BETWEEN = "\0"

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Response:
    body: bytes
    media_type: str = _TEXT
    status: HTTPStatus = HTTPStatus.OK
    headers: dict[str, str] = field(default_factory=dict)
    rest: Iterable[bytes] | None = None
    """What follows `body`, if that is made as it is sent."""


class Forbidden(LivemapError):
    """The service has been told not to answer this."""


def refusal(status: HTTPStatus, reason: str, headers: dict[str, str] | None = None) -> Response:
    return Response(f"{reason}\n".encode(errors="backslashreplace"), _TEXT, status, headers or {})


def as_json(value: object) -> Response:
    return Response(msgspec.json.encode(value), "application/json")


def parameters(query: str, *known: str) -> dict[str, str]:
    """Only `segment` may be repeated. `segments_in` parts its values."""
    given: dict[str, str] = {}
    for name, value in parse_qsl(query, keep_blank_values=True):
        if name not in known:
            raise LivemapError(f"unknown parameter {name!r}: expected {', '.join(known) or 'none'}")
        if name in given and name != "segment":
            raise LivemapError(f"{name}: given more than once")
        given[name] = given[name] + _BETWEEN + value if name in given else value
    return given


def segments_in(text: str) -> tuple[str, ...]:
    return tuple(filter(None, text.split(_BETWEEN)))


def checked(model: type[Model], given: Mapping[str, object]) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = (
            "".join(f"{name}: " for name in each["loc"][:1])
            + (str(own) if (own := each.get("ctx", {}).get("error")) else each["msg"])
            + ("" if own else f", got {each['input']!r}")
            for each in error.errors()
        )
        raise LivemapError("\n".join(faults)) from error
