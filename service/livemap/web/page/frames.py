"""What the page asks for each second: the figures, the service's state and the map to draw."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from livemap.mining.cases.results import CaseList
from livemap.mining.periods import WIDENED
from livemap.render.simplify import SimplifiedMap
from livemap.render.text.cases import dates
from livemap.render.text.words import percent, terms, visible, warning_lines
from livemap.render.view import View, counts_cases
from livemap.stream.health import Status
from livemap.throttle import contained
from livemap.web.page import cases, history, panel, rules, segments
from livemap.web.page.address import Context
from livemap.web.page.drawings import MOST_ACTIVITIES, MOST_PATHS, Drawing, Drawings, Named, Room
from livemap.web.page.figure import Figure
from livemap.web.page.sections import Details, to_list
from livemap.web.page.state import state_of, why_empty


class Frames:
    """Builds the page's frames. Any thread may call it."""

    def __init__(self) -> None:
        self._drawings = Drawings()

    def drawing(
        self, context: Context, view: View, has: str, room: Room | None, details: Details | None
    ) -> Drawing:
        """The map with the details' subject on it, and the address's variant."""
        snapshot = context.snapshot
        if view.measure == "cases" and not counts_cases(snapshot):
            view = view.model_copy(update={"measure": "frequency"})
        named = Named(details.names, details.links, details.traced) if details else None
        rank = None if named and named.traced else cases.rank_of(snapshot, context.address.path)
        if rank and snapshot.variants:
            path = list(pairwise([None, *snapshot.variants.top[rank - 1].path, None]))
            named = Named(named.names if named else (), path, traced=True)
        drawing = self._drawings.draw(snapshot, view, has, room, named)
        return drawing._replace(view=drawing.view.model_copy(update={"variant": rank}))

    def frame(
        self,
        context: Context,
        status: Status,
        view: View,
        has: str,
        room: Room | None = None,
        case: CaseList | str | None = None,
    ) -> dict[str, Any]:
        """All that the page shows at one moment.

        `has` is the shape that the viewer holds for this view. Its layout is not sent again.
        """
        snapshot = context.snapshot
        warnings = warning_lines(snapshot, WIDENED)  # The period's label says that.

        def analysed(what: str, make: Callable[[], Any], instead: Any = None) -> Any:
            with contained(f"the page's view of {what}"):
                return make()
            warnings.append(f"This page cannot show {what}: the service's log says why.")
            return instead

        details = analysed("the details", lambda: panel.subject(context, case))
        drawing = self.drawing(context, view, has, room, details)
        figures = [
            *analysed("the cases' figures", lambda: cases.figures(context), []),
            *analysed("the rules' figures", lambda: rules.figures(context), []),
        ]
        return {
            "name": visible(snapshot.name),
            "dates": dates(snapshot),
            "note": status.note,
            "terms": terms(snapshot)._asdict(),
            "state": state_of(context.whole, status),
            "empty": None if drawing.shown.activities else why_empty(snapshot, status),
            "figures": _figures(context, figures),
            "panel": analysed("this tab", lambda: panel.tabs(context)),
            "details": details,
            "segments": analysed("the segments", lambda: segments.picker(context)),
            "history": analysed("the history", lambda: history.panel(snapshot, context.timeline)),
            "warnings": warnings,
            "view": drawing.view.model_dump(exclude={"all_rules"}),
            "counts_cases": counts_cases(snapshot),
            "lists_cases": context.lists_cases,
            "included": None if drawing.view.include is None else visible(drawing.view.include),
            "sliders": _sliders(drawing.shown, drawing.view),
            "scene": drawing.scene,
            "shape": drawing.shape,
            "layout": None if drawing.shape == has else drawing.layout,
            "problem": drawing.problem,
        }


def _sliders(shown: SimplifiedMap, view: View) -> dict[str, dict[str, int | str]]:
    snapshot, names = shown.snapshot, shown.selection.names
    between = sum(arc.source in names and arc.target in names for arc in snapshot.arcs)
    return {
        "activities": {
            "available": len(snapshot.activities),
            "limit": MOST_ACTIVITIES,
            "shown": f"{len(shown.activities):,} of {len(snapshot.activities):,}",
            "share": f"{percent(shown.event_share)} of events",
        },
        "paths": {
            "available": between,
            "limit": MOST_PATHS,
            "shown": f"{len(shown.arcs):,} of {len(snapshot.arcs):,}",
            "share": f"{percent(shown.weight_share(view))} of all time"
            if view.measure == "performance"
            else f"{percent(shown.arc_share)} of steps",
        },
    }


def _figures(context: Context, analysed: list[Figure]) -> list[Figure]:
    """The header's figures: those of the process first, and then those of the cache."""

    def some(**counts: int) -> str:
        return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)

    snapshot = context.snapshot
    floor = f"{percent(snapshot.accuracy_floor)} at worst"
    return [
        Figure(
            "Open cases",
            f"{snapshot.cases.open:,}",
            "now"
            if snapshot.period
            else some(
                ended=snapshot.cases.ended,
                continued=snapshot.cases.continued,
                reopened=snapshot.cases.reopened,
                dropped=snapshot.cases.dropped,
            ),
            "Cases that have started and not yet ended",
            go=to_list(context, snapshot.cases.open, "open"),
        ),
        *analysed,
        Figure(
            "Events",
            f"{snapshot.events:,}",
            "in the period"
            if snapshot.period
            else some(
                rejected=snapshot.rejected,
                late=snapshot.late,
                waiting=snapshot.waiting,
                duplicates=snapshot.duplicates,
            ),
            "Events counted in the map",
            "minor",
        ),
        Figure(
            "Accuracy",
            percent(snapshot.accuracy) if snapshot.events else "-",
            floor if snapshot.accuracy_floor < snapshot.accuracy else "",
            "The share of all steps seen that the map still holds",
            "minor" if snapshot.accuracy_floor == 1 else "minor warning",
        ),
        Figure(
            "Budget used",
            f"{snapshot.budget_used:,}",
            f"of {snapshot.budget * snapshot.partitions:,}, {snapshot.policy}",
            "Nodes and arcs held by all partitions; a full one evicts by this policy",
            "minor",
        ),
    ]
