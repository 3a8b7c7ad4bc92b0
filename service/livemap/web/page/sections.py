"""What the panel beside the map is made of. `sections.js` draws every list in the same way."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import msgspec

from livemap.render.simplify import Link
from livemap.web.page.address import Choices, Context

Item = TypeVar("Item")


class Cell(msgspec.Struct, frozen=True, omit_defaults=True):
    """Text, which is a link if it changes the address or names a file."""

    text: str
    go: Choices | None = None
    file: str | None = None
    tone: str = ""


class Card(msgspec.Struct, frozen=True, omit_defaults=True):
    title: str
    subject: str = ""
    text: str = ""
    aside: str = ""
    tone: str = ""
    go: Choices | None = None
    bar: tuple[float, float] | None = None
    """The ends of a bar, from 0 to 1."""
    then: list["Card"] = []
    """What follows from it."""


Row = Card | list[Cell]


class Section(msgspec.Struct, frozen=True, omit_defaults=True):
    """A list of cards, a table or a chart."""

    name: str
    title: str = ""
    rows: Sequence[Row] = ()
    total: int | None = None
    """How many rows there are, given or not. None if it is a table of facts."""
    about: str = ""
    columns: list[str] = []
    links: list[Cell] = []
    notes: list[str] = []
    warnings: list[str] = []
    chart: dict[str, Any] | None = None
    ask: dict[str, str] | None = None
    """The parameters of /page/list, which gives the section: its rows lie with their owners."""
    after: str | None = None
    """Where /page/list goes on."""


class Details(msgspec.Struct, frozen=True):
    """The subject of the address, and the parts of the map that it names."""

    title: str
    sections: list[Section]
    names: list[str] = []
    links: list[Link] = []
    near: list[str] = []
    """Activities that are not dimmed."""
    traced: bool = False
    """Whether the links are a path."""


def listing(
    name: str,
    title: str,
    items: Sequence[Item],
    row: Callable[[Item], Row],
    context: Context,
    few: int = 8,
    **rest: Any,
) -> Section:
    """The first few items, or as many as the viewer has opened."""
    shown = items[: context.address.rows(name, few)]
    return Section(name, title, [row(item) for item in shown], len(items), **rest)


def fact(label: str, value: str, go: Choices | None = None) -> list[Cell]:
    return [Cell(label), Cell(value, go)]


def to_list(context: Context, count: int | None, kind: str, **narrowed: str) -> Choices | None:
    """Where a count of cases leads, if they can be listed."""
    return {"list": kind, **narrowed} if count and context.lists_cases else None
