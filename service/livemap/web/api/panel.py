"""`/api/panel`: the map for a dashboard. An image shows no error, so any answer is a picture."""

import logging
import time
from collections.abc import Callable
from typing import Final, Literal

from pydantic import BaseModel

from livemap.errors import LivemapError
from livemap.mining.moments import parse_moment
from livemap.mining.periods import NoPeriod
from livemap.mining.snapshot import Snapshot
from livemap.render.graph.panel import map_picture, message_picture
from livemap.render.text import cases
from livemap.render.view import View
from livemap.web.exchange import Response, checked, parameters
from livemap.web.page.state import State, state_of, why_empty
from livemap.web.queries import Queries

log = logging.getLogger(__name__)

CLOCK_SKEW_SECONDS: Final = 300
_MEDIA_TYPE: Final = "image/svg+xml"
_VIEW: Final = ("measure", "statistic", "activities", "paths")


class _PanelParameters(BaseModel):
    period: Literal["range", "all"] = "range"


class Panel:
    def __init__(self, queries: Queries, now: Callable[[], float] = time.time) -> None:
        self._queries, self._service, self._now = queries, queries.service, now

    def answer(self, query: str) -> Response:
        try:
            return Response(self._picture(query), _MEDIA_TYPE)
        except LivemapError as error:
            reason = str(error)
        except Exception:
            log.exception("could not draw the panel")
            reason = "The service's log says why."
        return Response(message_picture("The map could not be drawn", reason), _MEDIA_TYPE)

    def _picture(self, query: str) -> bytes:
        given = parameters(query, "since", "until", "period", "segment", "token", *_VIEW)
        view = checked(View, {name: given.pop(name) for name in _VIEW if name in given})
        all_time = checked(_PanelParameters, given).period == "all"
        whole, status = self._service.snapshot(), self._service.status()
        state = state_of(whole, status)
        if not whole.activities:
            heading, reason = why_empty(whole, status)
            return message_picture(heading, f"{reason} {state.note}")
        if given.get("segment"):
            whole, _ = self._queries.take_period({"segment": given["segment"]})
        shown, notices = (whole, []) if all_time else self._of_period(whole, given)
        view.check_against(shown)
        return map_picture(shown, view, [*_behind(state), *notices], status.note)

    def _of_period(self, whole: Snapshot, given: dict[str, str]) -> tuple[Snapshot, list[str]]:
        """The period's map, or else that of all time and the reason."""
        if self._means_now(given.get("until", "")):
            del given["until"]
        try:
            shown, _ = self._queries.take_period(given)
        except NoPeriod as error:
            return whole, [f"This is all time, and not the time range: {error}."]
        if shown.activities:
            return shown, []
        covered = f"The map covers {cases.dates(whole)}, and this is all of it."
        codes = {warning.code for warning in shown.warnings}
        if whole.last_event and not codes & {"before_history", "history_evicted"}:
            return whole, [f"No event is in the time range. {covered}"]
        return whole, ["This is all time, since history holds nothing of the time range."]

    def _means_now(self, until: str) -> bool:
        """Whether `until` is the present, give or take a clock's skew.

        By a slow clock, now would be in the past, where no case is shown as waiting.
        """
        try:
            moment = parse_moment(until)
        except ValueError:
            return False
        return not moment.ago and abs(moment.microseconds / 1e6 - self._now()) < CLOCK_SKEW_SECONDS


def _behind(state: State) -> list[str]:
    if state.kind in ("live", "resting"):
        return []
    doing = ": ".join(filter(None, [state.label, state.detail]))
    return [f"The map may be behind. {state.note or doing}"]
