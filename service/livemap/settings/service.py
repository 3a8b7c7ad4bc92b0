"""The service's address, intervals and metrics."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    Field,
)

from livemap.settings.base import Duration, Settings


def _address(text: str) -> str:
    address = urlsplit(text if "://" in text else f"http://{text}")
    is_bare = address.scheme == "http" and address.path in ("", "/") and "@" not in address.netloc
    if not (is_bare and address.hostname and address.port):
        raise ValueError("expected HOST:PORT, such as livemap-0.livemap:8000")
    return address.netloc


class ServiceSettings(Settings):
    """Service"""

    host: str = Field(default="127.0.0.1", description="the address that HTTP listens on")
    port: int = Field(default=8000, ge=0, le=65535, description="the HTTP port; 0 picks a free one")
    advertised_address: Annotated[str, AfterValidator(_address)] | None = Field(
        default=None,
        description="HOST:PORT at which other instances reach this one, to ask for its cases "
        "(default: --host, or else its address on the way to Kafka, and --port)",
    )
    note: str | None = Field(
        default=None,
        max_length=500,
        description="a line for the page to show, such as where its events come from",
        json_schema_extra={"metavar": "TEXT"},
    )
    snapshot_interval: Duration = Field(
        default=1.0, ge=0.01, description="how often a changed map is published"
    )
    checkpoint_interval: Duration = Field(
        default=30.0, ge=0.01, description="how often a changed partition is saved"
    )
    snapshot_format: Literal["avro", "json", "registry"] = Field(
        default="avro", description="an Avro container, JSON, or Avro in Confluent's framing"
    )
    stuck_after: Duration = Field(
        default=120.0, ge=1, description="/healthz fails once the loop has not turned for this long"
    )
    metrics_activities: int = Field(
        default=200, ge=0, description="the most activities that get series of their own"
    )
    metrics_segments: int = Field(
        default=50, ge=0, description="the most segments that get series of their own"
    )
    metrics_arcs: int = Field(
        default=500, ge=0, description="the most arcs that get series of their own"
    )
