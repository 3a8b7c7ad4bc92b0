"""The cluster, the login and the topics."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    SecretStr,
    field_validator,
    model_validator,
)

from livemap.settings.base import Duration, Settings

IAM_MECHANISM = "AWS_MSK_IAM"
NO_IAM = (
    f"MSK's IAM login ({IAM_MECHANISM}, or IAM over OAUTHBEARER) is not supported. Turn on "
    "SASL/SCRAM for the cluster and give --tls --sasl-mechanism SCRAM-SHA-512 --sasl-username, "
    "or use mutual TLS with --tls-certificate and --tls-key. MSK Serverless offers only IAM"
)
_IAM = re.compile(rf"{IAM_MECHANISM}|\bIAM(LoginModule|\w*CallbackHandler)", re.IGNORECASE)


def names_iam(key: str, value: str) -> bool:
    """Whether this client setting asks for MSK's IAM login."""
    chooses = key.endswith(("sasl.mechanism", "sasl.mechanisms", "jaas.config", "handler.class"))
    return chooses and _IAM.search(value) is not None


def _topic_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,230}", name):
        raise ValueError(f"Kafka allows only letters, digits, '.', '_' and '-', not {name!r}")
    return name


def _assignment(option: SecretStr) -> SecretStr:
    if "=" not in option.get_secret_value():
        raise ValueError("expected key=value")
    return option


TopicName = Annotated[str, AfterValidator(_topic_name)]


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

    @property
    def violation_topic(self) -> str:
        return f"{self.name}.violations"

    @property
    def gather_topic(self) -> str:
        """It goes by the topic of events, which gathers and maps of any names may share."""
        return f"{self.topic}.gathered"

    @field_validator("sasl_mechanism", mode="before")
    @classmethod
    def _refuse_iam(cls, mechanism: object) -> object:
        if names_iam("sasl.mechanism", str(mechanism)):
            raise ValueError(NO_IAM)
        return mechanism

    @model_validator(mode="after")
    def _check_topics_differ(self) -> Self:
        internal = [self.shard_topic, self.checkpoint_topic, self.dead_letter_topic]
        topics = [self.topic, self.snapshot_topic, self.violation_topic, *internal]
        if len(set(topics)) < len(topics):
            raise ValueError("--topic, --snapshot-topic and the internal topics must all differ")
        return self
