"""Asking a running service for cases and violations."""

import logging
from collections.abc import Iterator
from http import HTTPStatus
from http.client import HTTPException
from itertools import chain
from typing import TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlencode, urlsplit
from urllib.request import Request, urlopen

import msgspec

from livemap.core.quoting import abridged
from livemap.errors import LivemapError
from livemap.mining.cases.lists import MAX_LIMIT
from livemap.mining.cases.requests import CaseQuery
from livemap.mining.cases.results import CaseList
from livemap.render.exports.cases import missing_note
from livemap.render.exports.violations import Message
from livemap.settings.period import PeriodSettings
from livemap.settings.secrets import remember
from livemap.times.days import Zone, zone_named
from livemap.web.guard import basic
from livemap.web.lists.violations import ViolationList

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 90
_PIECE = 2**16

Listed = TypeVar("Listed", CaseList, ViolationList)


def is_address(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


class ServiceCases:
    """The address may have a proxy's prefix, and the password as its own."""

    def __init__(self, address: str, password: str | None) -> None:
        try:
            parts = urlsplit(address)
        except ValueError:
            raise LivemapError("expected an address such as http://127.0.0.1:8000") from None
        self._base = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        self._password = password or unquote(parts.password or "")
        remember(self._password)

    def pages(self, query: CaseQuery, limit: int) -> Iterator[CaseList]:
        return self._pages(_target("/api/cases", query, limit=min(limit, MAX_LIMIT)), CaseList)

    def csv(self, query: CaseQuery) -> Iterator[bytes]:
        tail = b""
        for piece in self._get(_target("/api/cases", query, format="csv")):
            tail = tail[-_PIECE:] + piece
            yield piece
        if note := missing_note(tail):
            raise LivemapError(note)

    def violations(
        self, query: CaseQuery, period: PeriodSettings
    ) -> tuple[list[str], Zone, Iterator[Message]]:
        """The names of their attributes, the map's zone, and all of them, the latest first."""
        asked = {"since": period.since, "until": period.until, "limit": MAX_LIMIT}
        pages = self._pages(_target("/api/violations", query, **asked), ViolationList)
        first = next(pages)
        if first.reason:
            log.warning("%s", first.reason)
        log.info("violations in all: %s", f"{first.total:,}")
        later = (message for page in pages for message in page.violations)
        return first.attributes, zone_named(first.timezone), chain(first.violations, later)

    def _pages(self, target: str | None, kind: type[Listed]) -> Iterator[Listed]:
        while target:
            try:
                page = msgspec.json.decode(b"".join(self._get(target)), type=kind)
            except msgspec.DecodeError:
                raise LivemapError(
                    f"{self._base} does not answer as livemap 0.3 or later"
                ) from None
            yield page
            target = page.next if (page.next or "").startswith("/api/") else None

    def _get(self, target: str) -> Iterator[bytes]:
        try:
            request = Request(self._base + target)
            if self._password:
                request.add_unredirected_header("Authorization", basic(self._password))
            with urlopen(request, timeout=_PATIENCE_SECONDS) as response:
                while piece := response.read(_PIECE):
                    yield piece
        except HTTPError as error:
            if error.code == HTTPStatus.UNAUTHORIZED:
                which = "another password" if self._password else "a password"
                raise LivemapError(f"{self._base} needs {which}: give --http-password") from None
            reason = abridged(error.read(_PIECE).decode(errors="replace").strip())
            raise LivemapError(f"{self._base} answers {error.code}: {reason}") from None
        except (OSError, HTTPException, ValueError) as error:
            cause = error.reason if isinstance(error, URLError) else error
            raise LivemapError(f"no whole answer came from {self._base}: {cause}") from None


def _target(path: str, query: CaseQuery, **more: object) -> str:
    given = {
        "case": query.case,
        "activity": query.activity,
        "segment": query.segment,
        "overdue": "true" if query.overdue else None,
        "due": None if query.due is None else f"{query.due / 1e6:f}",
        "rule": query.rule,
    }
    asked = {name: value for name, value in (given | more).items() if value is not None}
    return f"{path}?{urlencode(asked, doseq=True, errors='replace')}"
