"""Where an event's fields are in users' own messages."""

from datetime import UTC
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from livemap.core.quoting import check_length, quote
from livemap.messages.conditions import parse_condition
from livemap.messages.fields import Fields
from livemap.messages.paths import FIXED
from livemap.settings.base import Settings, ZoneName
from livemap.times.dates import DateOrder
from livemap.times.parser import EpochUnit
from livemap.times.reader import TimeReader
from livemap.times.zones import parse_zone

MAX_PATH_LENGTH = 4096
MAX_PATH_STEPS = 100


def _path(text: str) -> str:
    check_length(text, MAX_PATH_LENGTH, "a path")
    if text.count(".") >= MAX_PATH_STEPS and not text.startswith(FIXED):
        raise ValueError(f"a path may have up to {MAX_PATH_STEPS} steps, unlike {quote(text)}")
    return text


def _condition(text: str) -> str:
    _path(parse_condition(text).path)
    return text


PathText = Annotated[str, AfterValidator(_path)]


class MessageSettings(Settings):
    """Users' own messages"""

    case: PathText | None = Field(
        default=None,
        description="the case id's dotted path, or @key or @header.NAME (default: case_id)",
    )
    activity: PathText | None = Field(
        default=None,
        description="the activity's dotted path, or @header.NAME, @topic or a fixed =NAME "
        "(default: activity)",
    )
    timestamp: PathText | None = Field(
        default=None,
        description="the time's dotted path, or @record or @header.NAME (default: timestamp)",
    )
    resource: PathText | None = Field(
        default=None, description="the resource's dotted path, or @header.NAME (default: resource)"
    )
    end_mark: PathText | None = Field(
        default=None, description="the dotted path of a boolean that ends the case (default: end)"
    )
    where: tuple[Annotated[str, AfterValidator(_condition)], ...] = Field(
        default=(), description="keep only messages with PATH=V1,V2, or with PATH!=V; all must hold"
    )
    each: PathText | None = Field(
        default=None,
        description="the path of an array whose elements are the events; other paths start there",
    )
    time_unit: Literal["auto", EpochUnit] = Field(
        default="auto",
        description="the unit of epoch times; auto tells by their size, "
        "and days and local units are in --timezone",
    )
    timezone: ZoneName | None = Field(
        default=None,
        description="the zone of times that have no offset, such as Europe/Berlin or +02:00 "
        "(default: UTC)",
    )
    date_order: DateOrder | None = Field(
        default=None, description="how to read a date such as 01/02/2024"
    )

    def new_fields(self) -> Fields:
        zone = parse_zone(self.timezone) if self.timezone else UTC
        times = TimeReader(self.time_unit, zone, self.date_order)
        paths = (self.case, self.activity, self.timestamp, self.resource, self.end_mark)
        return Fields(*paths, times, [parse_condition(text) for text in self.where], self.each)
