"""Where an event's fields are in users' own messages."""

from datetime import UTC
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    Field,
)

from livemap.settings.base import Settings
from livemap.wire.fields import Fields
from livemap.wire.times import TimeReader


def _zone_name(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"expected a time zone such as Europe/Berlin, not {name!r}") from None
    return name


class MessageSettings(Settings):
    """Users' own messages"""

    case: str | None = Field(
        default=None,
        description="the case id's dotted path, or @key or @header.NAME (default: case_id)",
    )
    activity: str | None = Field(
        default=None, description="the activity's dotted path, or @header.NAME (default: activity)"
    )
    timestamp: str | None = Field(
        default=None,
        description="the time's dotted path, or @record or @header.NAME (default: timestamp)",
    )
    resource: str | None = Field(
        default=None, description="the resource's dotted path, or @header.NAME (default: resource)"
    )
    end_mark: str | None = Field(
        default=None, description="the dotted path of a boolean that ends the case (default: end)"
    )
    time_unit: Literal["auto", "s", "ms", "us", "ns"] = Field(
        default="auto", description="the unit of epoch times; auto tells by their size"
    )
    timezone: Annotated[str, AfterValidator(_zone_name)] | None = Field(
        default=None, description="the zone of times that have no offset (default: UTC)"
    )

    def new_fields(self) -> Fields:
        times = TimeReader(self.time_unit, ZoneInfo(self.timezone) if self.timezone else UTC)
        return Fields(self.case, self.activity, self.timestamp, self.resource, self.end_mark, times)
