"""Where an event's fields are in users' own messages."""

from datetime import UTC
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from livemap.analyses.segments.attributes import parse_attributes
from livemap.core.quoting import check_length, quote
from livemap.messages.conditions import parse_condition
from livemap.messages.fields import Fields
from livemap.messages.ids import CaseEncoding
from livemap.messages.paths import FIXED, FROM_FILE, split_path
from livemap.settings.attributes import AttributeTexts, by_field, by_number_field
from livemap.settings.base import ZONE_HELP, Settings, ZoneName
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
    if any(FROM_FILE in part for part in split_path(text)):
        raise ValueError(
            f"{FROM_FILE} is a file's name, and a message has none. Use @key, @topic or "
            f"@header.NAME, or .{FROM_FILE} for a member of that name"
        )
    return text


def _lifecycle(text: str) -> str:
    values = [value.strip().lower() for value in text.split(",")]
    if not all(values) or (len(values) > 1 and {"all", "join", "pair"} & set(values)):
        raise ValueError(f"{quote(text)} is not all, join, pair, or values such as start,complete")
    return ",".join(values)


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
    case_encoding: CaseEncoding | None = Field(
        default=None,
        description="how the case id is written: json for one in quotes, or decimal for Kafka "
        "Connect's, which JSON has in base64",
    )
    activity: PathText | None = Field(
        default=None,
        description="the activity's dotted path, or @header.NAME, @topic, @type or a fixed =NAME "
        "(default: activity)",
    )
    timestamp: PathText | None = Field(
        default=None,
        description="the time's dotted path, or @record or @header.NAME (default: timestamp)",
    )
    start_timestamp: PathText | None = Field(
        default=None,
        description="the path of a step's start time; a step with no other time is running",
    )
    lifecycle: Annotated[str, AfterValidator(_lifecycle)] | None = Field(
        default=None,
        description="lifecycle values to keep, such as complete; or pair, to make one step of a "
        "start and its completion; or join, to add the value to the activity's name (default: all)",
    )
    lifecycle_column: PathText | None = Field(
        default=None,
        description="the lifecycle value's path (default: lifecycle, or lifecycle:transition)",
    )
    event_id: PathText | None = Field(
        default=None,
        description="the path of an event's id, or several joined by +; a repeat is skipped",
    )
    resource: PathText | None = Field(
        default=None, description="the resource's dotted path, or @header.NAME (default: resource)"
    )
    end_mark: PathText | None = Field(
        default=None, description="the dotted path of a boolean that ends the case (default: end)"
    )
    by: AttributeTexts = by_field()
    by_number: AttributeTexts = by_number_field()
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
    epoch_unit: EpochUnit | None = Field(
        default=None, description="the same as --time-unit, under the name that it has for files"
    )
    timezone: ZoneName | None = Field(default=None, description=ZONE_HELP)
    date_order: DateOrder | None = Field(
        default=None, description="how to read a date such as 01/02/2024"
    )

    @field_validator("epoch_unit")
    @classmethod
    def _one_unit(cls, unit: str | None, info: ValidationInfo) -> str | None:
        if unit and info.data.get("time_unit", "auto") not in ("auto", unit):
            raise ValueError("--epoch-unit and --time-unit are the same setting: give only one")
        return unit

    @field_validator("by", "by_number")
    @classmethod
    def _attribute_paths(cls, texts: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        by, numbers = (texts, ()) if info.field_name == "by" else (info.data.get("by", ()), texts)
        for attribute in parse_attributes(by, numbers):
            _path(attribute.path)
        return texts

    def new_fields(self) -> Fields:
        zone = parse_zone(self.timezone) if self.timezone else UTC
        times = TimeReader(self.epoch_unit or self.time_unit, zone, self.date_order)
        paths = (self.case, self.activity, self.timestamp, self.resource, self.end_mark)
        return Fields(
            *paths,
            times,
            [parse_condition(text) for text in self.where],
            self.each,
            event_id=self.event_id,
            start=self.start_timestamp,
            lifecycle=self.lifecycle,
            lifecycle_column=self.lifecycle_column,
            case_encoding=self.case_encoding,
            attributes=parse_attributes(self.by, self.by_number),
        )
