"""Every service setting, declared once. Flags, environment variables and docs follow from here."""

import re
from datetime import UTC
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

from livemap.core.miner import DEFAULT_BUDGET, DEFAULT_MAX_CASES, DEFAULT_POLICY, Miner
from livemap.core.policies import POLICIES
from livemap.core.process_map import MIN_BUDGET
from livemap.wire.fields import Fields
from livemap.wire.times import TimeReader

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800, "": 1}
_DURATION_PART = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|[smhdw]|$)\s*")
_HUGE = 10**11  # seconds or entries: beyond any use, and within 64 bits in microseconds


def _seconds(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.strip()
    if not text or _DURATION_PART.sub("", text):
        raise ValueError(f"expected a duration such as 500ms, 30s, 5m, 2h or 7d, not {value!r}")
    return sum(float(size) * _UNIT_SECONDS[unit] for size, unit in _DURATION_PART.findall(text))


def _topic_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,230}", name):
        raise ValueError(f"Kafka allows only letters, digits, '.', '_' and '-', not {name!r}")
    return name


def _policy_name(name: str) -> str:
    if name not in POLICIES:
        raise ValueError(f"expected one of {', '.join(POLICIES)}, not {name!r}")
    return name


def _zone_name(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"expected a time zone such as Europe/Berlin, not {name!r}") from None
    return name


def _assignment(option: SecretStr) -> SecretStr:
    if "=" not in option.get_secret_value():
        raise ValueError("expected key=value")
    return option


Duration = Annotated[float, BeforeValidator(_seconds), Field(ge=0, le=_HUGE)]
"""Seconds."""
TopicName = Annotated[str, AfterValidator(_topic_name)]


class Settings(BaseModel):
    """A subclass's docstring is its heading in the help."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class MiningSettings(Settings):
    """Mining"""

    policy: Annotated[str, AfterValidator(_policy_name)] = Field(
        default=DEFAULT_POLICY, description=f"what leaves a full map: {', '.join(POLICIES)}"
    )
    budget: int = Field(
        default=DEFAULT_BUDGET,
        ge=MIN_BUDGET,
        le=_HUGE,
        description="the most activities plus arcs that a partition holds",
    )
    accuracy: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="hold only as much as keeps this accuracy, up to the budget",
    )
    max_cases: int = Field(
        default=DEFAULT_MAX_CASES,
        ge=1,
        le=_HUGE,
        description="the most open cases in a partition; past it, the longest idle is dropped",
    )
    case_timeout: Duration | None = Field(
        default=None, ge=0.001, description="end a case after this much event time without an event"
    )
    end_activity: tuple[str, ...] = Field(default=(), description="an activity that ends its case")
    grace: Duration | None = Field(
        default=None,
        description="put events back in order if they arrive within this much event time",
    )
    nodes: Literal["activity", "resource"] = Field(
        default="activity", description="map activities, or the handover of work between resources"
    )

    def new_miner(self) -> Miner:
        return Miner(
            self.policy,
            self.budget,
            accuracy=self.accuracy,
            max_cases=self.max_cases,
            case_timeout=round(self.case_timeout * 1e6) if self.case_timeout else None,
            end_activities=self.end_activity,
            grace=round(self.grace * 1e6) if self.grace else None,
            nodes=self.nodes,
        )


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


class KafkaSettings(Settings):
    """Kafka"""

    brokers: str | None = Field(
        default=None, description="host:port, separated by commas (default: 127.0.0.1:9092)"
    )
    topic: TopicName = Field(default="process-events", description="the topic of events")
    snapshot_topic: TopicName = Field(default="map-snapshots", description="the topic of snapshots")
    name: TopicName = Field(
        default="livemap",
        description="the consumer group, the snapshot's key and the internal topics' prefix",
    )
    partitions: int = Field(
        default=4, ge=1, description="for the topic of events, if it has to be created"
    )
    connect_timeout: Duration | None = Field(
        default=None,
        description="how long to wait for a broker at the start; 0 is for ever "
        "(default: 45s for serve, otherwise 10s)",
    )
    tls: bool = Field(default=False, description="connect with TLS; the other --tls flags imply it")
    tls_ca: Path | None = Field(default=None, description="a PEM file of the authorities to trust")
    tls_certificate: Path | None = Field(
        default=None, description="this client's certificate, as PEM"
    )
    tls_key: Path | None = Field(default=None, description="this client's private key, as PEM")
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = Field(
        default=None, description="how to log in (default: PLAIN)"
    )
    sasl_username: str | None = Field(default=None, description="log in as this user")
    sasl_password: SecretStr | None = Field(
        default=None, description="best given in the environment, since other users can see flags"
    )
    event_hubs: SecretStr | None = Field(
        default=None, description="an Azure Event Hubs connection string"
    )
    kafka_config: Path | None = Field(
        default=None, description="a client properties file, for librdkafka or for Java"
    )
    kafka_option: tuple[Annotated[SecretStr, AfterValidator(_assignment)], ...] = Field(
        default=(),
        description="any librdkafka setting, as key=value",
        json_schema_extra={"short": "-X"},
    )
    schema_registry: SecretStr | None = Field(
        default=None,
        description="the URL of a Confluent schema registry; it may hold user:password@",
    )

    @property
    def shard_topic(self) -> str:
        return f"{self.name}.shards"

    @property
    def checkpoint_topic(self) -> str:
        return f"{self.name}.checkpoints"

    @property
    def dead_letter_topic(self) -> str:
        return f"{self.name}.dead-letters"

    @model_validator(mode="after")
    def _check_topics_differ(self) -> Self:
        internal = [self.shard_topic, self.checkpoint_topic, self.dead_letter_topic]
        topics = [self.topic, self.snapshot_topic, *internal]
        if len(set(topics)) < len(topics):
            raise ValueError("--topic, --snapshot-topic and the internal topics must all differ")
        return self


class ServiceSettings(Settings):
    """Service"""

    host: str = Field(default="127.0.0.1", description="the address that HTTP listens on")
    port: int = Field(default=8000, ge=0, le=65535, description="the HTTP port; 0 picks a free one")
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
    metrics_arcs: int = Field(
        default=500, ge=0, description="the most arcs that get series of their own"
    )
