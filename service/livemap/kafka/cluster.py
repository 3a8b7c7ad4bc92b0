"""A connection to Kafka: the one place where clients are made."""

import logging
import threading
import time
from functools import cached_property
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from livemap.errors import LivemapError, Unavailable
from livemap.kafka.config import client_config
from livemap.kafka.registry import REGISTRY_KEYS, Registry
from livemap.settings import KafkaSettings
from livemap.throttle import ThrottledLog
from livemap.wire.registry_avro import RegistryAvro

log = logging.getLogger(__name__)

Client = TypeVar("Client", AdminClient, Consumer, Producer)

_DEFAULTS = {
    "client.id": "livemap",
    "reconnect.backoff.max.ms": 1000,
    "topic.metadata.refresh.interval.ms": 10_000,
    "socket.nagle.disable": True,
}
_CONSUMER_DEFAULTS = {"fetch.queue.backoff.ms": 10, "fetch.error.backoff.ms": 100}
_PRODUCER_DEFAULTS = {"partitioner": "murmur2_random", "enable.idempotence": True}


class Cluster:
    """Call `connect` first. Users' settings override livemap's defaults, but not its needs."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        config = client_config(settings)
        self._registry_config = {k: config.pop(k) for k in list(config) if REGISTRY_KEYS.match(k)}
        self._config = config
        self.address = config["bootstrap.servers"]
        self.embedded = False
        """Whether this is librdkafka's own broker, which answers no admin requests."""
        self._connected = False
        self._errors: list[KafkaError] = []
        self._complaints = ThrottledLog(log)
        self.admin = self._client(AdminClient, {}, {})
        self.max_message_bytes = self.number("message.max.bytes", 1_000_000) * 9 // 10
        """For a value, leaving room for its key and headers."""

    def number(self, key: str, default: int) -> int:
        """A numeric librdkafka setting."""
        return int(self._config.get(key, default))

    @cached_property
    def registry(self) -> Registry | None:
        config = self._registry_config.copy()
        if self.settings.schema_registry:
            config["schema.registry.url"] = self.settings.schema_registry.get_secret_value()
        return Registry(config) if "schema.registry.url" in config else None

    def registry_avro(self) -> RegistryAvro | None:
        """A new reader of Avro in Confluent's framing, if there is a registry."""
        return RegistryAvro(self.registry.lookup) if self.registry else None

    def connect(self, patience: float = 10.0, stop: threading.Event | None = None) -> bool:
        """Wait for a broker: for `patience` seconds unless --connect-timeout says otherwise.

        Returns False if `stop` is set first.

        Raises:
            Unavailable: none answered in time.
            LivemapError: one answered and refused this client.
        """
        if self.settings.connect_timeout is not None:
            patience = self.settings.connect_timeout or float("inf")
        deadline = time.monotonic() + patience
        while not (stop and stop.is_set()):
            if self._try_to_connect():
                return True
            problem = f"cannot reach Kafka at {self.address}"
            if self._errors:
                problem += f" ({self._errors[-1].str()})"
            if time.monotonic() >= deadline:
                raise Unavailable(f"{problem}. Check --brokers, and that the broker is running")
            self._complaints.warning("%s; still trying", problem)
        return False

    def _try_to_connect(self) -> bool:
        try:
            metadata = self.admin.list_topics(timeout=1 + len(self._errors[:4]))
        except KafkaException:
            self.admin.poll(0)
            for error in self._errors:
                if refusal := _refusal(error):
                    raise LivemapError(f"Kafka at {self.address} {refusal}") from None
            del self._errors[:-1]
            return False
        self.embedded = (metadata.cluster_id or "").startswith("mockCluster")
        self._connected = True
        return True

    def producer(self, defaults: dict[str, Any], needs: dict[str, Any]) -> Producer:
        # A topic that the broker creates by itself would not be compacted.
        needs = {"allow.auto.create.topics": self.embedded, **needs}
        return self._client(Producer, _PRODUCER_DEFAULTS | defaults, needs)

    def consumer(self, defaults: dict[str, Any], needs: dict[str, Any]) -> Consumer:
        """It joins no group unless it subscribes, and commits nothing unless told to."""
        needs = {
            "group.id": self.settings.name,
            "group.protocol": "classic",
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
            "enable.partition.eof": True,
            "auto.offset.reset": "earliest",
            **needs,
        }
        return self._client(Consumer, _CONSUMER_DEFAULTS | defaults, needs)

    def _client(
        self, kind: type[Client], defaults: dict[str, Any], needs: dict[str, Any]
    ) -> Client:
        hooks = {"error_cb": self._on_error, "logger": logging.getLogger("librdkafka")}
        config: dict[str, Any] = {**_DEFAULTS, **defaults, **self._config, **needs, **hooks}
        try:
            return kind(config)
        except KafkaException as error:
            raise LivemapError(f"a Kafka setting is wrong: {error.args[0].str()}") from None

    def _on_error(self, error: KafkaError) -> None:
        if error.code() == KafkaError._ALL_BROKERS_DOWN:
            return  # It follows the error that gives the cause.
        if self._connected:
            self._complaints.warning("Kafka: %s", error.str())
        else:
            self._errors.append(error)


def _refusal(error: KafkaError) -> str | None:
    """What to tell the user, if trying again would not help."""
    text = error.str()
    if error.code() == KafkaError._AUTHENTICATION and "Disconnected" not in text:
        return f"refused the login: check the user name, password and mechanism ({text})"
    if error.code() == KafkaError._SSL and "certificate" in text:
        return f"could not agree on TLS: check --tls-ca and the certificates ({text})"
    return None


def failure(error: KafkaError | KafkaException, doing: str) -> LivemapError:
    """The error to raise for one of Kafka's: `Unavailable`, unless waiting cannot mend it."""
    cause: KafkaError = error.args[0] if isinstance(error, KafkaException) else error
    lasting = cause.fatal() or "AUTHORIZATION_FAILED" in cause.name()
    return (LivemapError if lasting else Unavailable)(f"cannot {doing}: {cause.str()}")
