"""From livemap's Kafka settings to librdkafka's."""

import logging
import re
from pathlib import Path
from urllib.parse import urlsplit

from livemap.errors import LivemapError
from livemap.kafka.java_settings import canonical, from_java
from livemap.kafka.properties import read_properties
from livemap.kafka.registry import REGISTRY_KEYS
from livemap.settings import KafkaSettings, secrets
from livemap.settings.kafka import NO_IAM, names_iam

log = logging.getLogger(__name__)

DEFAULT_BROKERS = "127.0.0.1:9092"

_SECRET_KEY = re.compile(
    r"password|secret|passphrase|token$|key\.pem|jaas|user\.info|bearer\.config"
)
_PLACEHOLDER = re.compile(r"\{\{.+\}\}|\$\{.+\}|(^|[:/])(<[\w .-]+>|\{[\w .-]+\})($|[:.])")
_OTHER_SCHEME = re.compile(r"\b(?!(?:sasl_)?(?:plaintext|ssl):)\w+://", re.IGNORECASE)
_EVENT_HUBS = {
    "security.protocol": "SASL_SSL",
    "sasl.mechanism": "PLAIN",
    "sasl.username": "$ConnectionString",
    # Azure silently closes connections that have been idle for four minutes.
    "socket.keepalive.enable": "true",
    "metadata.max.age.ms": "180000",
    "connections.max.idle.ms": "180000",
    "request.timeout.ms": "60000",
    "socket.timeout.ms": "60000",
    "session.timeout.ms": "30000",  # Azure recommends it against needless rebalances.
    # The limits of its standard tier.
    "compression.type": "none",
    "message.max.bytes": "1000000",
}


def client_config(settings: KafkaSettings) -> dict[str, str]:
    """What the user asked for. From weakest to strongest: Event Hubs, the file, flags, -X."""
    config = _merged(settings)
    _check_login(config)
    if _OTHER_SCHEME.search(config["bootstrap.servers"]):
        log.warning("a broker's address is host:port: leave out the part up to ://")
    # Only warnings, since a real password may look like either.
    if quoted := [key for key, value in config.items() if re.fullmatch(r"""(["']).*\1""", value)]:
        log.warning("quotes count as part of the value of %s: leave them out", ", ".join(quoted))
    if unfilled := [key for key, value in config.items() if _PLACEHOLDER.search(value)]:
        log.warning("a placeholder seems to be left in %s: fill it in", ", ".join(unfilled))
    if "schema.registry.url" in unfilled and not settings.schema_registry:
        return {key: value for key, value in config.items() if not REGISTRY_KEYS.match(key)}
    return config


def files_read(settings: KafkaSettings) -> list[Path]:
    """Every file that a connection with these settings reads."""
    if settings.kafka_config and not settings.kafka_config.is_file():
        settings = settings.model_copy(update={"kafka_config": None})  # A pipe reads only once.
    named = [v for key, v in _merged(settings).items() if key.endswith((".location", ".keytab"))]
    return [Path(name) for name in (settings.kafka_config, *named) if name]


def _merged(settings: KafkaSettings) -> dict[str, str]:
    config = {"bootstrap.servers": DEFAULT_BROKERS}
    if settings.event_hubs:
        config |= _event_hubs(settings.event_hubs.get_secret_value().strip())
    if settings.kafka_config:
        config |= from_java(read_properties(settings.kafka_config), settings.kafka_config)
    config |= _flags(settings, config.get("security.protocol", "").upper())
    for option in settings.kafka_option:
        key, _, value = option.get_secret_value().partition("=")
        config[canonical(key.strip())] = value
    if settings.event_hubs and (session := config["session.timeout.ms"]).isdecimal():
        config.setdefault("heartbeat.interval.ms", str(int(session) // 10))  # as Azure's 3 s is
    if "sasl.username" in config:
        config.setdefault("sasl.mechanism", "PLAIN")  # librdkafka's own default is Kerberos.
    for key, value in config.items():
        if _SECRET_KEY.search(key):
            secrets.remember(value)
    return config


def _check_login(config: dict[str, str]) -> None:
    if any(names_iam(key, value) for key, value in config.items()):
        raise LivemapError(NO_IAM)
    if (
        config.get("security.protocol", "").upper().startswith("SASL")
        and config.get("sasl.mechanism") == "OAUTHBEARER"
        and config.get("sasl.oauthbearer.method", "").lower() != "oidc"
        and "enable.sasl.oauthbearer.unsecure.jwt" not in config
    ):
        raise LivemapError(
            "OAUTHBEARER has no source of tokens, since a Java callback handler cannot run here. "
            "Set sasl.oauthbearer.method=oidc, with sasl.oauthbearer.token.endpoint.url, "
            "sasl.oauthbearer.client.id and sasl.oauthbearer.client.secret"
        )


def _flags(settings: KafkaSettings, protocol: str) -> dict[str, str]:
    files = {
        "ssl.ca.location": settings.tls_ca,
        "ssl.certificate.location": settings.tls_certificate,
        "ssl.key.location": settings.tls_key,
    }
    for path in files.values():
        if path and not path.exists():
            raise LivemapError(f"the TLS file {path} does not exist")
    login = {
        "sasl.mechanism": settings.sasl_mechanism,
        "sasl.username": settings.sasl_username,
        "sasl.password": settings.sasl_password and settings.sasl_password.get_secret_value(),
    }
    given = {"bootstrap.servers": settings.brokers, **files, **login}
    config = {key: str(value) for key, value in given.items() if value}
    tls = settings.tls or any(files.values()) or protocol.endswith("SSL")
    if any(login.values()) or protocol.startswith("SASL"):
        config["security.protocol"] = "SASL_SSL" if tls else "SASL_PLAINTEXT"
    elif tls:
        config["security.protocol"] = "SSL"
    return config


def _event_hubs(connection: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in connection.split(";"))
    parts = {name.strip().lower(): value.strip() for name, _, value in pairs}
    key = parts.get("sharedaccesskey") or parts.get("sharedaccesssignature")
    secrets.remember(key)
    try:
        endpoint = urlsplit(parts.get("endpoint", ""))
        host, port = endpoint.hostname, endpoint.port or 9093
    except ValueError:
        host = None
    if not host or not key:
        raise LivemapError(
            "--event-hubs should look like Endpoint=sb://NAMESPACE.servicebus.windows.net/;"
            "SharedAccessKeyName=NAME;SharedAccessKey=KEY (quote it, for the semicolons)"
        )
    return {**_EVENT_HUBS, "bootstrap.servers": f"{host}:{port}", "sasl.password": connection}
