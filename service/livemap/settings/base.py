"""What all settings share."""

from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    field_validator,
)

from livemap.core.limits import FEWEST_BYTES
from livemap.core.units import parse_seconds
from livemap.times.zones import parse_zone

HUGE = 10**11  # seconds or entries: beyond any use, and within 64 bits in microseconds
MAX_SETTING_LENGTH = 2**20
"""Characters in a setting. The values of a repeatable one count together."""


def _seconds(value: object) -> object:
    return parse_seconds(value) if isinstance(value, str) else value


AS_SECONDS = BeforeValidator(_seconds)
Duration = Annotated[float, AS_SECONDS, Field(ge=0, le=HUGE)]
"""Seconds."""

Bytes = Annotated[ByteSize, AfterValidator(int), Field(ge=FEWEST_BYTES, le=1000 * HUGE)]
"""A budget, written as `64MB`, `1GiB` or a bare number."""


def _zone_name(name: str) -> str:
    parse_zone(name)
    return name


ZoneName = Annotated[str, AfterValidator(_zone_name)]
ZONE_HELP = (
    "the zone of times that have no offset, of days, and of the times that are shown, such as "
    "Europe/Berlin or +02:00 (default: UTC)"
)


class Settings(BaseModel):
    """The base of all settings. A subclass's docstring is its heading in the help."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_too_long(cls, value: object) -> object:
        """It runs before any parser, and quotes nothing: the value may be a password."""
        values = value if isinstance(value, list | tuple) else [value]
        length = sum(len(each) for each in values if isinstance(each, str))
        if length > MAX_SETTING_LENGTH:
            raise ValueError(
                f"a setting may have up to {MAX_SETTING_LENGTH:,} characters, not {length:,}"
            )
        return value
