"""The map as the page draws it: how much of it fits the viewer's screen, and its layout."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

from cachetools import LRUCache, TTLCache
from pydantic import BaseModel, ConfigDict, Field

from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot
from livemap.render.graph.layout import Layout, compact, lay_out, shape
from livemap.render.graph.scene import Scene, compose, readable
from livemap.render.simplify import Link, Selection, SimplifiedMap, extended, steady
from livemap.render.text.history import for_drawing
from livemap.render.view import View
from livemap.web.page import findings

MOST_ACTIVITIES: Final = 150
MOST_PATHS: Final = 300
"""Where the sliders end: a larger map can be neither read nor laid out at a slider's pace."""

LAYOUT_SECONDS: Final = 8
RETRY_SECONDS: Final = 30
READABLE_SCALE: Final = 0.8
"""At this scale a name is over 11 pixels high, and a figure over 10."""

_NARROW: Final = 600
_SLACK: Final = 0.93
_WITH: Final = "."
"""In a shape, it parts that of the view from that with what is named."""


class Room(BaseModel):
    """The pixels that a viewer has for the map."""

    model_config = ConfigDict(frozen=True)

    width: int = Field(ge=1, le=100_000)
    height: int = Field(ge=1, le=100_000)


class Drawing(NamedTuple):
    view: View
    shown: SimplifiedMap
    scene: Scene
    shape: str
    layout: Layout | None
    problem: str
    """Why there is no layout."""

    def scale_in(self, room: Room) -> float:
        if self.layout is None:
            return 0.0
        return min(room.width / self.layout.width, room.height / self.layout.height)


class Named(NamedTuple):
    """What is drawn however the map is simplified, because the viewer has picked it."""

    names: Sequence[str] = ()
    links: Sequence[Link] = ()
    traced: bool = False


class _LaidOut(NamedTuple):
    selection: Selection
    badges: bool
    layout: Layout


class _Fit(NamedTuple):
    """An opening view, and the scale that was asked of it."""

    activities: int | None
    scale: float


class Drawings:
    """A cache of drawn maps, safe to call from many threads.

    Graphviz runs only for a graph that it has not seen.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._layouts: LRUCache[str, _LaidOut] = LRUCache(maxsize=128)
        self._problems: TTLCache[str, str] = TTLCache(maxsize=64, ttl=RETRY_SECONDS)
        self._simplified: LRUCache[View, tuple[Snapshot, SimplifiedMap]] = LRUCache(maxsize=8)
        self._fits: LRUCache[tuple[str, int, int], _Fit] = LRUCache(maxsize=64)

    def draw(
        self,
        snapshot: Snapshot,
        view: View,
        has: str,
        room: Room | None,
        named: Named | None = None,
    ) -> Drawing:
        """The map to draw for a view.

        `has` is the shape that the viewer holds, which is kept while it is about as good.
        What is `named` is added to the map, and takes nothing away from it.
        """
        plain = self._fitted(snapshot, view, has.partition(_WITH)[0], room)
        if named is None:
            return plain
        before, links = plain.shown, named.links[:MOST_PATHS]
        # An activity brings its arcs only if it was hidden: a click on a box moves nothing.
        if named.names and not named.traced and before.selection.names.issuperset(named.names):
            return plain
        shown = extended(before, named.names, links, named.traced)
        with self._lock:
            held = self._layouts.get(plain.shape)
        drawing = self._drawing(snapshot, shown, plain.view, held, _is_narrow(room))
        if drawing.shape == plain.shape:
            return drawing
        return drawing._replace(shape=plain.shape + _WITH + drawing.shape)

    def _fitted(self, snapshot: Snapshot, view: View, has: str, room: Room | None) -> Drawing:
        with self._lock:
            held = self._layouts.get(has)
        stacked = _is_narrow(room)
        if room is None or view.paths is not None or not snapshot.activities:
            return self._draw(snapshot, view, held, stacked)
        usual = readable(snapshot, view.model_copy(update={"activities": None}))
        most = min(len(snapshot.activities), usual.activities or 1)

        def with_activities(count: int | None) -> Drawing:
            paths = count and (count if stacked else count * 3 // 2)
            if count and count >= most and not stacked:
                paths = None
            fewer = view.model_copy(update={"activities": count, "paths": paths})
            return self._draw(snapshot, fewer, held, stacked)

        if view.activities is not None:
            return with_activities(view.activities)
        # A live map is fitted anew only when it has more to show, or has outgrown its room.
        with self._lock:
            fit = self._fits.get((has, most, room.width))
        drawing = fit and with_activities(fit.activities)
        if fit is None or drawing is None or drawing.scale_in(room) < _SLACK * fit.scale:
            drawing, fit = _largest_readable(with_activities, room)
        with self._lock:
            self._fits[drawing.shape, most, room.width] = fit
        return drawing

    def _draw(
        self, snapshot: Snapshot, view: View, held: _LaidOut | None, stacked: bool
    ) -> Drawing:
        view = _within_limits(snapshot, view)
        shown, keep = self._simplify(snapshot, view), findings.links_to_show(snapshot)
        may_hold = view.variant is None and snapshot.comparison is None
        if held and may_hold and keep <= held.selection.links:
            shown = steady(held.selection, shown, view)
        return self._drawing(snapshot, shown, view, held, stacked)

    def _drawing(
        self,
        snapshot: Snapshot,
        shown: SimplifiedMap,
        view: View,
        held: _LaidOut | None,
        stacked: bool,
    ) -> Drawing:
        scene = findings.marked(compose(shown, view), snapshot)
        # Room for badges stays once it is made, or the map would jump whenever no case is open.
        badges = any(node.badge for node in scene.nodes) or (held is not None and held.badges)
        scene = compact(scene, stacked=stacked, badges=badges)
        key = shape(scene)
        layout, problem = self._lay_out(key, shown, scene, badges) if scene.nodes else (None, "")
        return Drawing(view, shown, scene, key, layout, problem)

    def _simplify(self, snapshot: Snapshot, view: View) -> SimplifiedMap:
        with self._lock:
            known = self._simplified.get(view)
            if known is None or known[0] is not snapshot:
                keep = findings.links_to_show(snapshot) | findings.links_of_most_time(snapshot)
                shown = for_drawing(snapshot, view, keep)
                known = self._simplified[view] = snapshot, shown
            return known[1]

    def _lay_out(
        self, key: str, shown: SimplifiedMap, scene: Scene, badges: bool
    ) -> tuple[Layout | None, str]:
        """A layout, or why there is none. A failure is remembered, so that no poll repeats it."""
        with self._lock:
            if known := self._layouts.get(key):
                return known.layout, ""
            if problem := self._problems.get(key):
                return None, problem
        try:
            layout = lay_out(scene, LAYOUT_SECONDS)
        except LivemapError as error:
            with self._lock:
                self._problems[key] = str(error)
            return None, str(error)
        with self._lock:
            self._layouts[key] = _LaidOut(
                replace(shown.selection, traced=frozenset()), badges, layout
            )
        return layout, ""


def _is_narrow(room: Room | None) -> bool:
    return room is not None and room.width < _NARROW


def _largest_readable(draw: Callable[[int | None], Drawing], room: Room) -> tuple[Drawing, _Fit]:
    """The most detailed drawing that can be read in this room, found by bisection.

    Where not even one route can be read whole, it has as much as costs little more.
    """
    usual = draw(None)
    if usual.layout is None or usual.scale_in(room) >= READABLE_SCALE:
        return usual, _Fit(None, READABLE_SCALE)
    best, count = draw(1), 1
    wanted = READABLE_SCALE
    if best.scale_in(room) < wanted:
        wanted = 0.97 * best.scale_in(room)
    low, high = 1, len(usual.shown.activities) + 1
    while high - low > 1:
        middle = (low + high + 1) // 2
        if (tried := draw(middle)).scale_in(room) >= wanted:
            best, count, low = tried, middle, middle
        else:
            high = middle
    return best, _Fit(count, wanted)


def _within_limits(snapshot: Snapshot, view: View) -> View:
    view = readable(snapshot, view)
    # An activity that the viewer looked up may have been evicted since.
    held = any(activity.name == view.include for activity in snapshot.activities)
    return view.model_copy(
        update={
            "activities": min(view.activities or 1, MOST_ACTIVITIES),
            "paths": min(view.paths or 0, MOST_PATHS),
            "include": view.include if held else None,
        }
    )
