"""Which period to show. Each field is a command-line flag and an API parameter."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from livemap.analyses.segments.attributes import REST, parse_segment
from livemap.mining.moments import PREVIOUS, names_a_segment, parse_moment, parse_other
from livemap.settings.base import Settings


def _moment(text: str) -> str:
    parse_moment(text)
    return text


def _other(text: str) -> str:
    if not names_a_segment(text):
        parse_other(text)
    elif text.strip() != REST:
        parse_segment(text)
    return text


class PeriodSettings(Settings):
    """Period"""

    since: Annotated[str, AfterValidator(_moment)] | None = Field(
        default=None,
        description="map only from this time on, or this long before the last event, as in 24h",
    )
    until: Annotated[str, AfterValidator(_moment)] | None = Field(
        default=None, description="map only up to this time, or this long before the last event"
    )
    compare: Annotated[str, AfterValidator(_other)] | None = Field(
        default=None,
        description=f"show what differs from another period: {PREVIOUS}, or SINCE..UNTIL; or, with "
        f"a segment, from other cases: {REST}, or NAME=VALUE",
    )

    @model_validator(mode="after")
    def _has_a_previous(self) -> Self:
        if self.compare == PREVIOUS and self.since is None:
            raise ValueError("nothing comes before all time: to compare, give since too")
        return self

    @property
    def other_cases(self) -> str | None:
        """Those to compare with, if `compare` names no period."""
        return self.compare.strip() if self.compare and names_a_segment(self.compare) else None

    @property
    def given(self) -> tuple[str | None, str | None, str | None]:
        return self.since, self.until, self.compare
