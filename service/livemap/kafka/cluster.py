"""A connection to Kafka: the one place where clients are made."""

import logging
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from livemap.clock import Clock, Timer
from livemap.errors import LivemapError, Unavailable
from livemap.kafka.config import client_config
from livemap.kafka.errors import is_forbidden, login_refusal
from livemap.kafka.registry import REGISTRY_KEYS, Registry
from livemap.messages.framed import FramedReader
from livemap.settings import KafkaSettings
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

Client = TypeVar("Client", AdminClient, Consumer, Producer)
Answer = TypeVar("Answer")
Config = dict[str, Any]

# A frozen broker accepts connections and then says nothing. With librdkafka's own timeouts, a
# client would wait on it for a minute after the cluster had moved on.
_DEFAULTS = {
    "client.id": "livemap",
    "reconnect.backoff.max.ms": 1000,
    "socket.nagle.disable": True,
    "socket.timeout.ms": 8000,
    "socket.connection.setup.timeout.ms": 8000,
    "topic.metadata.refresh.interval.ms": 2000,
}
# Where connections are made on demand, an admin request that waits for a dead broker has the
# client connect again and again with no back-off: some 15,000 times a second.
_ADMIN_DEFAULTS = {"enable.sparse.connections": False}
_CONSUMER_DEFAULTS = {
    "fetch.queue.backoff.ms": 10,
    # The client fetches no more while it holds this much. A batch is taken from what it holds.
    "queued.max.messages.kbytes": 16_384,
    "fetch.error.backoff.ms": 100,
    "check.crcs": True,
}
_PRODUCER_DEFAULTS = {"partitioner": "murmur2_random", "enable.idempotence": True}
# A partition takes any first batch from a new producer. If a change of leader fails the first and
# lets the second in, the client reports both as delivered.
_ONE_IN_FLIGHT = {"max.in.flight.requests.per.connection": 1}
# Told of an offset that is gone ("error"), livemap counts the gap and goes on from the earliest.
_SAME_VALUES = {"-1": "all"} | dict.fromkeys(["smallest", "beginning", "error"], "earliest")
_OBEYED_ELSEWHERE = {"batch.size", "batch.num.messages"}  # by all producers but the snapshots'
_OUTAGE_SECONDS = 30.0
_FETCH_BYTES = 8 * 2**20


class Clients(NamedTuple):
    """What makes each kind of client from its configuration."""

    admin: Callable[[Config], AdminClient] = AdminClient
    consumer: Callable[[Config], Consumer] = Consumer
    producer: Callable[[Config], Producer] = Producer


class Cluster:
    """A connection to a Kafka cluster, which makes its clients.

    Call `connect` first. Any thread may then use it.

    Each client has `defaults`, which users' settings override, and `needs`, which they do not.
    """

    def __init__(
        self, settings: KafkaSettings, clock: Clock | None = None, clients: Clients | None = None
    ) -> None:
        self.settings = settings
        self.clock = clock or Clock()
        self._clients = clients or Clients()
        config = client_config(settings)
        self._registry_config = {k: config.pop(k) for k in list(config) if REGISTRY_KEYS.match(k)}
        self._config = config
        self.address = config["bootstrap.servers"]
        self.embedded = False
        """Whether this is librdkafka's own broker, which answers no admin requests."""
        self._connected = False
        self._errors: list[KafkaError] = []
        self._overridden: set[str] = set()
        self._complaints = ThrottledLog(log)
        self.admin = self._client(self._clients.admin, _ADMIN_DEFAULTS, {})

    def number(self, key: str, default: int) -> int:
        """A numeric librdkafka setting."""
        try:
            return int(self._config.get(key, default))
        except ValueError:
            raise LivemapError(f"a Kafka setting is wrong: {key} should be a number") from None

    @cached_property
    def registry(self) -> Registry | None:
        config = self._registry_config.copy()
        if self.settings.schema_registry:
            config["schema.registry.url"] = self.settings.schema_registry.get_secret_value()
        return Registry(config) if "schema.registry.url" in config else None

    def framed_reader(self) -> FramedReader | None:
        """A new reader of messages in Confluent's framing, if there is a registry."""
        return FramedReader(self.registry.lookup) if self.registry else None

    def connect(self, patience: float = 10.0, stop: threading.Event | None = None) -> bool:
        """Wait for a broker: for `patience` seconds unless --connect-timeout says otherwise.

        Returns False if `stop` is set first.

        Raises:
            Unavailable: none answered in time.
            LivemapError: one answered and refused this client.
        """
        if self.settings.connect_timeout is not None:
            patience = self.settings.connect_timeout or float("inf")
        deadline = self.clock.now() + patience
        while not (stop and stop.is_set()):
            if self._connected or self._try_to_connect():
                return True
            problem = f"cannot reach Kafka at {self.address}"
            if self._errors:
                problem += f" ({self._errors[-1].str()})"
            if self.clock.now() >= deadline:
                raise Unavailable(f"{problem}. Check --brokers, and that the broker is running")
            self._complaints.warning("%s; still trying", problem)
        return False

    def _try_to_connect(self) -> bool:
        try:
            # It names no topic, and a slow answer still counts on a later try.
            cluster_id = self.admin.cluster_id(timeout=1)
        except KafkaException:
            cluster_id = None
        if cluster_id is None:
            self.admin.poll(0)
            for error in self._errors:
                if refusal := login_refusal(error):
                    raise LivemapError(f"Kafka at {self.address} {refusal}")
            del self._errors[:-1]
            return False
        self.embedded = cluster_id.startswith("mockCluster")
        self._connected = True
        return True

    def patiently(self, ask: Callable[[], Answer]) -> Answer:
        """Ask again after `Unavailable`, for longer than a failover takes."""
        retry, deadline = Timer(self.clock), self.clock.now() + _OUTAGE_SECONDS
        while True:
            try:
                return ask()
            except Unavailable as error:
                if self.clock.now() >= deadline:
                    raise
                self._complaints.warning("%s; still trying", error)
                self.clock.sleep(retry.back_off())

    def producer(self, defaults: Config, needs: Config) -> Producer:
        """A producer with one request in flight, whatever any setting says."""
        # A topic that the broker creates by itself would not be compacted.
        needs = {"allow.auto.create.topics": self.embedded, **needs, **_ONE_IN_FLIGHT}
        return self._client(self._clients.producer, _PRODUCER_DEFAULTS | defaults, needs)

    def consumer(self, defaults: Config, needs: Config) -> Consumer:
        """A consumer that joins no group unless it subscribes, and commits only when told to."""
        needs = {
            "group.id": self.settings.name,
            "group.protocol": "classic",
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
            "enable.partition.eof": True,
            "auto.offset.reset": "earliest",
            "isolation.level": "read_committed",
            "allow.auto.create.topics": False,
            **needs,
        }
        # A fetch must arrive within the socket's timeout, also over a slow link.
        fetch = {"fetch.max.bytes": max(_FETCH_BYTES, self.number("message.max.bytes", 0))}
        return self._client(self._clients.consumer, _CONSUMER_DEFAULTS | fetch | defaults, needs)

    def _client(self, make: Callable[[Config], Client], defaults: Config, needs: Config) -> Client:
        self._warn_of_overrides(needs)
        # By default it would last three refreshes, which a failover outlasts.
        refresh = self.number("topic.metadata.refresh.interval.ms", 0)
        defaults = {"metadata.max.age.ms": min(max(30_000, 3 * refresh), 86_400_000)} | defaults
        hooks = {"error_cb": self._on_error, "logger": logging.getLogger("librdkafka")}
        try:
            return make({**_DEFAULTS, **defaults, **self._config, **needs, **hooks})
        except KafkaException as error:
            raise LivemapError(f"a Kafka setting is wrong: {error.args[0].str()}") from None

    def _warn_of_overrides(self, needs: Config) -> None:
        for key in needs.keys() & self._config.keys() - self._overridden - _OBEYED_ELSEWHERE:
            given, own = (str(config[key]).strip().lower() for config in (self._config, needs))
            if _SAME_VALUES.get(given, given) != _SAME_VALUES.get(own, own):
                self._overridden.add(key)
                log.warning(
                    "the Kafka setting %s=%s has no effect, since livemap's guarantees rest on "
                    "its own value: %s",
                    key,
                    self._config[key],
                    "name the group with --name" if key == "group.id" else "leave it out",
                )

    def _on_error(self, error: KafkaError) -> None:
        # The first follows the error that gives its cause. The call that needed a permission fails.
        if error.code() == KafkaError._ALL_BROKERS_DOWN or is_forbidden(error):
            return
        if self._connected:
            self._complaints.warning("Kafka: %s", error.str())
        else:
            self._errors.append(error)


def close_client(client: Consumer | Producer, patience: float = 0.2) -> None:
    """Close a client, waiting no longer than `patience` seconds.

    With a broker down, closing can take a while.

    Another thread may be using it: the client lets that call end, and refuses later ones.
    """

    def close() -> None:
        try:
            client.close()
        except KafkaException:  # It had a fatal error left to report, and stopped at that.
            client.close()

    closing = threading.Thread(target=close, name="closing", daemon=True)
    closing.start()
    closing.join(patience)
