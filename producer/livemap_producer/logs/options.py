"""What a user can settle about a log file. Importing this loads no reader."""

import re
from datetime import UTC, datetime
from typing import Self

from pydantic import BaseModel, Field, field_validator, model_validator

from livemap.analyses.segments.attributes import (
    REST,
    Attribute,
    Condition,
    parse_attributes,
    parse_segment,
)
from livemap.messages.conditions import parse_condition
from livemap.settings.attributes import AttributeTexts, SegmentTexts, by_field, by_number_field
from livemap.settings.base import ZoneName
from livemap.times.dates import DateOrder
from livemap.times.parser import EpochUnit

FILE_ORDER, REVERSE_ORDER = "@file", "@reverse"
OF_CASES = ("by", "by-number", "segment")
"""The flags whose paths may name an attribute of a whole case."""


class LogOptions(BaseModel, frozen=True, extra="forbid"):
    """How to read a log. Whatever is left at None is taken from the file."""

    case: str | None = Field(
        default=None,
        description="column or XES attribute that holds the case id, or @file for the file's name",
    )
    activity: str | None = Field(
        default=None, description="column or XES attribute that holds the activity; A+B joins two"
    )
    timestamp: str | None = Field(
        default=None,
        description="column or XES attribute that holds the time; DATE+TIME joins two columns, "
        "and A|B takes the first that is filled",
    )
    start_timestamp: str | None = Field(
        default=None,
        description="column or XES attribute that holds the time at which a step started",
    )
    resource: str | None = Field(
        default=None, description="column or XES attribute that holds the resource"
    )
    event_id: str | None = Field(
        default=None,
        description="column or XES attribute that a repeat of an event shares with it, so that "
        "it counts once; A+B joins two",
    )
    steps: str | None = Field(
        default=None,
        description="in a table with a row for each case, the columns that hold each step's time, "
        "such as Created,Approved,Shipped",
    )
    where: tuple[str, ...] = Field(
        default=(), description="keep only the events with COLUMN=V1,V2, or with COLUMN!=V"
    )
    by: AttributeTexts = by_field()
    by_number: AttributeTexts = by_number_field()
    segment: SegmentTexts = Field(
        default=(),
        description="keep only the whole cases with NAME=VALUE, NAME>=N or NAME<N",
        json_schema_extra={"metavar": "NAME=VALUE"},
    )
    having: tuple[str, ...] = Field(
        default=(),
        description="keep only the whole cases that have this activity",
        json_schema_extra={"metavar": "ACTIVITY"},
    )
    not_having: tuple[str, ...] = Field(
        default=(),
        description="leave out the whole cases that have this activity",
        json_schema_extra={"metavar": "ACTIVITY"},
    )
    each: str | None = Field(
        default=None, description="path in a JSON file to the array whose elements are the events"
    )
    order_by: str | None = Field(
        default=None,
        description="column or XES attribute that orders a case's events at the same time; "
        f"or {FILE_ORDER} for the file's order, or {REVERSE_ORDER}",
    )
    classifier: str | None = Field(
        default=None, description="name of the XES classifier that makes the activity"
    )
    lifecycle: str = Field(
        default="all",
        description="lifecycle values to keep, such as complete or start,complete; "
        "or pair, to make one step of a start and its completion; "
        "or join, to add the value to the activity's name",
    )
    lifecycle_column: str | None = Field(
        default=None, description="column or XES attribute that holds the lifecycle value"
    )
    timezone: ZoneName | None = Field(
        default=None,
        description="zone of times that have no offset, such as Europe/Berlin or +02:00 (else UTC)",
    )
    time_format: str | None = Field(
        default=None, description="spelling of the times for strptime, such as '%d.%m.%Y %H:%M'"
    )
    date_order: DateOrder | None = Field(
        default=None,
        description="how to read a date such as 01/02/2024, where the file does not show it",
    )
    epoch_unit: EpochUnit | None = Field(
        default=None,
        description="unit of times that are numbers, where their size does not show it",
    )
    ignore_times: bool = Field(
        default=False, description="read no times, and keep the file's order"
    )
    ignore_starts: bool = Field(
        default=False, description="read no start times from a column with a usual name"
    )
    keep_untimed: bool = Field(
        default=False,
        description="keep a row whose time is empty, after the row before it in its case",
    )
    encoding: str | None = Field(
        default=None, description="encoding of a text file with no byte-order mark, such as cp1250"
    )
    separator: str | None = Field(default=None, description="character between CSV fields, or tab")
    header: bool = Field(
        default=True, description="look for a header; without one, columns are called 1, 2, 3"
    )
    sheet: str | None = Field(
        default=None, description="sheet of a workbook to read; * stands for any text"
    )
    member: str | None = Field(
        default=None, description="file to read from a zip archive; * stands for any text"
    )
    skip_bad_rows: bool = Field(
        default=False, description="count and report rows that cannot be read, instead of stopping"
    )
    end_marks: bool = Field(default=True, description="mark the last event of each case as its end")

    @property
    def order_column(self) -> str | None:
        return None if self.order_by in (FILE_ORDER, REVERSE_ORDER) else self.order_by

    def paths(self) -> list[tuple[str, str]]:
        """Each path that was given, after the name of its flag."""
        given = [
            ("case", self.case),
            ("activity", self.activity),
            ("timestamp", self.timestamp),
            ("start-timestamp", self.start_timestamp),
            ("resource", self.resource),
            ("event-id", self.event_id),
            ("lifecycle-column", self.lifecycle_column),
            ("order-by", self.order_column),
            *(("steps", name) for name in (self.steps or "").split(",")),
            *self.tested(),
        ]
        return [(flag, path) for flag, path in given if path]

    def tested(self) -> list[tuple[str, str]]:
        """Those of `paths` whose values end a record: `--where`'s, and then `attributes`."""
        kept = parse_attributes(self.by, self.by_number)
        return [
            *(("where", parse_condition(text).path) for text in self.where),
            *(("by-number" if each.is_number else "by", each.path) for each in kept),
            *(("segment", each.path) for each in self.attributes()[len(kept) :]),
        ]

    def attributes(self) -> list[Attribute]:
        """Those that events carry, and then those that only choose cases."""
        kept = {each.name: each for each in parse_attributes(self.by, self.by_number)}
        names = (each.name for side in self.sides() for each in side)
        return list(
            (kept | {name: kept.get(name, Attribute(name, name)) for name in names}).values()
        )

    def sides(self) -> list[list[Condition]]:
        """What chooses the cases, if anything does."""
        return [list(map(parse_segment, self.segment))] if self.segment else []

    @property
    def looks_for_starts(self) -> bool:
        """Whether a column with a usual name is taken for the start."""
        return not (self.start_timestamp or self.ignore_starts or self.ignore_times)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        parse_attributes(self.by, self.by_number)
        if self.start_timestamp and (self.ignore_starts or self.ignore_times):
            raise ValueError("--start-timestamp reads times that you ask to ignore: leave one out")
        if both := sorted({*self.having} & {*self.not_having}):
            raise ValueError(f"--having and --not-having both name {both[0]!r}: no case is left")
        if self.steps and (self.start_timestamp or self.event_id):
            raise ValueError(
                "--steps reads a row as a whole case: leave out --start-timestamp and --event-id"
            )
        if self.steps and (self.activity or self.timestamp or self.ignore_times or self.order_by):
            raise ValueError(
                "--steps gives the activities, their times and their order: leave out "
                "--activity, --timestamp, --ignore-times and --order-by"
            )
        return self

    @field_validator("where")
    @classmethod
    def _conditions(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            parse_condition(text)
        return texts

    @field_validator("time_format")
    @classmethod
    def _strptime_pattern(cls, pattern: str | None) -> str | None:
        if pattern is None:
            return None
        codes = set(re.findall("%(.)", pattern))
        try:
            datetime.strptime(datetime(2024, 3, 15, tzinfo=UTC).strftime(pattern), pattern)
        except (ValueError, re.error):
            codes = set()
        if not codes:
            raise ValueError(f"{pattern!r} is not a strptime pattern such as '%d.%m.%Y %H:%M'")
        # strptime would take either without a word, and lose the afternoon.
        if ("I" in codes) != ("p" in codes):
            raise ValueError(f"{pattern!r} is not whole: %I goes with %p, and %H has 24 hours")
        return pattern

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "a".encode(name)
            except LookupError:
                raise ValueError(f"{name!r} is not an encoding such as utf-8 or cp1250") from None
        return name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text in ("tab", "\\t"):
            return "\t"
        if text is not None and (len(text) != 1 or text in '"\r\n'):
            raise ValueError(f"{text!r} is not a separator: give one character, or tab")
        return text

    @field_validator("lifecycle")
    @classmethod
    def _some_lifecycle(cls, text: str) -> str:
        values = [value.strip().lower() for value in text.split(",")]
        if not all(values) or (len(values) > 1 and {"all", "join", "pair"} & set(values)):
            raise ValueError(f"{text!r} is not all, pair, join, or values such as start,complete")
        return ",".join(values)


class ComparingOptions(LogOptions, frozen=True):
    """The cases to compare the segment with are read too, as the log's `others`."""

    against: str

    def sides(self) -> list[list[Condition]]:
        """The second is empty for all the other cases."""
        return [*super().sides(), [] if self.against == REST else [parse_segment(self.against)]]
