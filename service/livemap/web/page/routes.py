"""The page's files, and the addresses under /page/ that only its scripts use."""

from importlib import resources
from typing import Any

from msgspec.structs import replace

from livemap.errors import LivemapError
from livemap.render.view import View
from livemap.web.exchange import Response, as_json, checked, parameters
from livemap.web.page import cases, details, history, rules
from livemap.web.page.drawings import Room
from livemap.web.page.frames import Frames
from livemap.web.queries import PERIOD, Queries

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
        self._files = {
            f"/static/{file.name}": Response(file.read_bytes(), _FILE_TYPES[suffix])
            for file in (resources.files("livemap.web.page") / "static").iterdir()
            if (suffix := file.name.rpartition(".")[2]) in _FILE_TYPES
        }
        self._files["/"] = self._files.pop("/static/index.html")

    def answer(self, path: str, query: str) -> Response | None:
        """The response to a request, or None if the address is not the page's."""
        service = self._service
        match path:
            case "/page/frame":
                return as_json(self._frame(query))
            case "/page/rules":
                given = parameters(query, "activity", *PERIOD)
                # Rules are found over all time.
                found = service.snapshot().declare
                snapshot = replace(self._queries.take_period(given)[0], declare=found)
                return as_json(rules.panel(snapshot, service.violations(), given.get("activity")))
            case "/page/cases":
                return as_json(cases.rows(self._queries.waiting_cases(query), service.snapshot()))
            case "/page/search":
                given = parameters(query, "text", *PERIOD)
                return as_json(
                    details.search(self._queries.take_period(given)[0], given.get("text", ""))
                )
            case "/page/details":
                return as_json(self._details(query))
        return self._files.get(path)

    def _frame(self, query: str) -> dict[str, Any]:
        given = parameters(query, "shape", "path", *Room.model_fields, *View.model_fields, *PERIOD)
        has, chosen = given.pop("shape", ""), given.pop("path", "")
        sides = {side: given.pop(side) for side in Room.model_fields if side in given}
        room = checked(Room, sides) if sides else None
        snapshot, timeline = self._queries.take_period(given)
        # The page opens the performance view on the time that matters most.
        view = checked(View, {"statistic": "total"} | given)
        view = view.model_copy(update={"variant": cases.rank_of(snapshot, chosen)})
        frame = self._frames.frame(snapshot, self._service.status(), view, has, room, timeline)
        whole = self._service.snapshot()
        return frame | {"has_rules": bool(whole.checks or whole.declare)}

    def _details(self, query: str) -> dict[str, Any]:
        given = parameters(query, "name", "source", "target", *PERIOD)
        snapshot, timeline = self._queries.take_period(given)
        match given:
            case {"name": name}:
                return details.of_activity(snapshot, name)
            case {"source": source, "target": target}:
                found = details.of_arc(snapshot, source, target)
                found["facts"] += history.arc_facts(snapshot, source, target)
                if timeline and timeline.panes:
                    found["course"] = history.arc_course(snapshot, timeline, source, target)
                return found
        raise LivemapError("expected name, or source and target")
