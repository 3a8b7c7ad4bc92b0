"""What to show of a map. Each field is a command-line flag and an API parameter."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from livemap.core.results import Arc
from livemap.errors import LivemapError
from livemap.mining.snapshot import Activity, Snapshot


class View(BaseModel):
    """A view filters what is shown, and never changes a count."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    activities: int | None = Field(
        default=None,
        ge=1,
        description="show this many activities, the foremost by the measure, with those that they "
        "need to reach a start and an end (default: all; in a table or picture, a readable few)",
    )
    paths: int | None = Field(
        default=None,
        ge=0,
        description="show this many arcs, the foremost by the measure, and any others needed to "
        "connect the activities (default: all; in a table or picture, a readable few)",
    )
    include: str | None = Field(
        default=None,
        description="show this activity however rare it is, and only the found rules that name it",
    )
    measure: Literal["frequency", "cases", "performance"] = Field(
        default="frequency",
        description="simplify, label and colour the map by its events, its cases or its times",
    )
    statistic: Literal["median", "mean", "p95", "min", "max", "total"] = Field(
        default="median", description="the time that the performance measure shows"
    )
    variant: int | None = Field(
        default=None, ge=1, description="bring out the path of this variant; 1 is the commonest"
    )
    all_rules: bool = Field(
        default=False, description="list every rule that was found, and not only the short list"
    )

    @property
    def simplifies(self) -> bool:
        return (self.activities, self.paths, self.include, self.variant) != (None,) * 4

    def check_against(self, snapshot: Snapshot) -> None:
        """Raises `LivemapError` if the snapshot lacks the measure."""
        if self.measure == "cases" and not counts_cases(snapshot):
            raise LivemapError(
                "measure: cases are counted over all time, and not by period or by segment"
                if snapshot.period or snapshot.segment
                else "measure: cases are counted from their paths, which this map has not kept: "
                "see --no-case-analysis and --max-path"
            )


def amount(entry: Activity | Arc, view: View) -> int:
    """Its events, or its cases if the view is by those."""
    return entry.cases or 0 if view.measure == "cases" else entry.count


def counts_cases(snapshot: Snapshot) -> bool:
    """Whether its activities and arcs say how many cases had them."""
    return not snapshot.activities or snapshot.activities[0].cases is not None
