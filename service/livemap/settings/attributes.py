"""`--by` and `--by-number`, which the miner, messages and files all have."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from livemap.analyses.segments.attributes import parse_attribute, parse_segment


def _attribute(text: str) -> str:
    parse_attribute(text)
    return text


def _segment(text: str) -> str:
    parse_segment(text)
    return text


AttributeTexts = tuple[Annotated[str, AfterValidator(_attribute)], ...]
SegmentTexts = tuple[Annotated[str, AfterValidator(_segment)], ...]


def by_field() -> Any:
    return _field(
        "an attribute of cases to tell segments by, such as region; it may be personal data"
    )


def by_number_field() -> Any:
    return _field("the same for an amount, which is kept to one significant digit")


def _field(description: str) -> Any:
    return Field(default=(), description=description, json_schema_extra={"metavar": "[NAME=]PATH"})
