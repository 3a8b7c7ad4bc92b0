"""What all settings share."""

import re
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
)

from livemap.wire.zones import parse_zone

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800, "": 1}
_DURATION_PART = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|[smhdw]|$)\s*")
HUGE = 10**11  # seconds or entries: beyond any use, and within 64 bits in microseconds


def _seconds(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.strip()
    if not text or _DURATION_PART.sub("", text):
        raise ValueError(f"expected a duration such as 500ms, 30s, 5m, 2h or 7d, not {value!r}")
    return sum(float(size) * _UNIT_SECONDS[unit] for size, unit in _DURATION_PART.findall(text))


Duration = Annotated[float, BeforeValidator(_seconds), Field(ge=0, le=HUGE)]
"""Seconds."""


def _zone_name(name: str) -> str:
    parse_zone(name)
    return name


ZoneName = Annotated[str, AfterValidator(_zone_name)]


class Settings(BaseModel):
    """A subclass's docstring is its heading in the help."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)
