"""The page's files, and the addresses under /page/ that only its scripts use."""

import threading
from importlib import resources
from typing import Final
from urllib.parse import urlencode

from cachetools import TTLCache

from livemap.errors import LivemapError
from livemap.mining.cases.results import CaseList
from livemap.render.view import View
from livemap.web.exchange import Response, as_json, checked, parameters
from livemap.web.page import lists, panel
from livemap.web.page.address import Address, Context
from livemap.web.page.downloads import download
from livemap.web.page.drawings import Room
from livemap.web.page.frames import Frames
from livemap.web.page.search import search
from livemap.web.queries import PERIOD, Queries

_MOST_HELD: Final = 2
_HELD_SECONDS: Final = 900
"""How many paused pages get the map of their moment, and for how long. Each holds a snapshot."""

_CONTEXT: Final = ("hold", *Address.model_fields, *PERIOD)
_FRAME: Final = ("shape", *Room.model_fields, *View.model_fields, *_CONTEXT)
_FILE_TYPES = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "svg": "image/svg+xml",
}


class Page:
    def __init__(self, queries: Queries) -> None:
        self._queries, self._service = queries, queries.service
        self._frames = Frames()
        self._lock = threading.Lock()
        self._held: TTLCache[str, Queries] = TTLCache(_MOST_HELD, _HELD_SECONDS)
        self._files = {
            f"/static/{file.name}": Response(file.read_bytes(), _FILE_TYPES[suffix])
            for file in (resources.files("livemap.web.page") / "static").iterdir()
            if (suffix := file.name.rpartition(".")[2]) in _FILE_TYPES
        }
        self._files["/"] = self._files.pop("/static/index.html")

    def answer(self, path: str, query: str) -> Response | None:
        """The response to a request, or None if the address is not the page's."""
        match path:
            case "/page/frame":
                given = parameters(query, *_FRAME)
                context, (view, has, room) = self._context(given), _picture(given)
                case, status = self._case(context), self._service.status()
                return as_json(self._frames.frame(context, status, view, has, room, case))
            case "/page/download":
                given = parameters(query, "format", *_FRAME)
                context = self._context(given)
                details = panel.subject(context, self._case(context))
                drawing = self._frames.drawing(context, *_picture(given), details)
                return download(context.snapshot, drawing, details, given.get("format", ""))
            case "/page/list":
                return as_json(lists.page_of(self._queries, query))
            case "/page/search":
                given = parameters(query, "text", *_CONTEXT)
                return as_json(search(self._context(given), given.get("text", ""), self._look_up))
            case "/page/check":
                self._context(parameters(query, *_CONTEXT))
                return as_json(True)
        return self._files.get(path)

    def _context(self, given: dict[str, str]) -> Context:
        address = checked(
            Address, {name: given[name] for name in Address.model_fields & given.keys()}
        )
        queries, hold = self._queries, given.get("hold")
        with self._lock:
            self._held.expire()
            if hold:
                queries = self._held[hold] = self._held.get(hold) or queries.held()
        whole = queries.snapshot()
        # A service that is starting knows no segment yet, and must not refuse a link to one.
        asked = {name: given[name] for name in PERIOD if name in given and whole.events}
        snapshot, timeline = queries.take_period(asked)
        if snapshot.variants and (address.tab == "variants" or address.path):
            snapshot = queries.with_more_variants()
        return Context(snapshot, whole, timeline, address, queries.lists_cases)

    def _case(self, context: Context) -> CaseList | str | None:
        return None if context.address.case is None else self._look_up(context.address.case)

    def _look_up(self, case_id: str) -> CaseList | str:
        if not (self._queries.lists_cases and self._queries.cases):
            return lists.TURNED_OFF
        try:
            return self._queries.cases.page(urlencode({"case": case_id}))
        except LivemapError as error:
            return f"It cannot be looked up: {error}"


def _picture(given: dict[str, str]) -> tuple[View, str, Room | None]:
    """The view, the shape that the viewer holds, and the room for the map."""
    chosen = {name: given[name] for name in View.model_fields if name in given}
    sides = {name: given[name] for name in Room.model_fields if name in given}
    # The page opens the performance view on the time that matters most.
    view = checked(View, {"statistic": "total"} | chosen)
    return view, given.get("shape", ""), checked(Room, sides) if sides else None
