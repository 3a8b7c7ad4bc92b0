"""What a user can settle about a log file. Importing this loads no reader."""

from pydantic import BaseModel, Field, field_validator

from livemap.settings.base import ZoneName
from livemap.wire.dates import DateOrder
from livemap.wire.time_parser import EpochUnit


class LogOptions(BaseModel, frozen=True, extra="forbid"):
    """How to read a log. Whatever is left at None is taken from the file."""

    case: str | None = Field(
        default=None, description="column or XES attribute that holds the case id"
    )
    activity: str | None = Field(
        default=None, description="column or XES attribute that holds the activity; A+B joins two"
    )
    timestamp: str | None = Field(
        default=None,
        description="column or XES attribute that holds the time; DATE+TIME joins two columns",
    )
    resource: str | None = Field(
        default=None, description="column or XES attribute that holds the resource"
    )
    classifier: str | None = Field(
        default=None, description="name of the XES classifier that makes the activity"
    )
    lifecycle: str = Field(
        default="all",
        description="lifecycle values to keep, such as complete or start,complete; "
        "or join, to add the value to the activity's name",
    )
    lifecycle_column: str | None = Field(
        default=None, description="column or XES attribute that holds the lifecycle value"
    )
    timezone: ZoneName | None = Field(
        default=None,
        description="zone of times that have no offset, such as Europe/Berlin or +02:00 (else UTC)",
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
    keep_untimed: bool = Field(
        default=False,
        description="keep a row whose time is empty, after the row before it in its case",
    )
    encoding: str | None = Field(
        default=None, description="encoding of a text file with no byte-order mark, such as cp1250"
    )
    separator: str | None = Field(default=None, description="character between CSV fields, or tab")
    sheet: str | None = Field(default=None, description="sheet of a workbook to read")
    member: str | None = Field(
        default=None, description="file to read from a zip archive of several"
    )
    skip_bad_rows: bool = Field(
        default=False, description="count and report rows that cannot be read, instead of stopping"
    )
    end_marks: bool = Field(default=True, description="mark the last event of each case as its end")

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
        if not all(values) or (len(values) > 1 and {"all", "join"} & set(values)):
            raise ValueError(f"{text!r} is not all, join, or values such as start,complete")
        return ",".join(values)
