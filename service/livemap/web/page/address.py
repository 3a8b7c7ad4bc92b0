"""What the viewer has chosen, apart from the view and the period. `address.js` keeps it."""

from typing import Final, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from livemap.analyses.history.timeline import Timeline
from livemap.mining.snapshot import Snapshot
from livemap.render.simplify import Link

Choices = dict[str, str | None]
"""Changes to the address. None takes a choice back, and a new subject replaces the last."""

NO_SUBJECT: Final[Choices] = {"activity": None}


class Address(BaseModel):
    model_config = ConfigDict(frozen=True)

    segment: str = ""
    tab: str = ""
    path: str = ""
    """The id of a variant."""
    # The subject of the details. A list may be narrowed by an activity or a rule.
    case: str | None = None
    list: Literal["open", "overdue", "due", "violations"] | None = None
    due: str = "4h"
    rule: str | None = None
    activity: str | None = None
    source: str | None = None
    target: str | None = None
    more: str = Field(default="", pattern=r"^([a-z0-9]+:[0-9]{1,6}(,|$))*$")
    """How far each list has been opened, as in `queues:50,variants:25`."""

    def rows(self, name: str, few: int) -> int:
        opened = dict(each.split(":")[:2] for each in self.more.split(",") if each)
        return max(int(opened.get(name, 0)), few)


class Context(NamedTuple):
    """All that the panel is made from."""

    snapshot: Snapshot
    """Of the chosen segment and period."""
    whole: Snapshot
    timeline: Timeline | None = None
    address: Address = Address()
    lists_cases: bool = False


def to_link(link: Link) -> Choices:
    """Selects an arc. A start has no source, and an end no target."""
    return {"source": link[0], "target": link[1]}
