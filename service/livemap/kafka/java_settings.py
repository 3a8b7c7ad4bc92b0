"""From the settings of Kafka's Java client to librdkafka's."""

import re
from contextlib import suppress
from pathlib import Path

from livemap.errors import LivemapError
from livemap.kafka.jaas import JAAS_KEY, parse_jaas
from livemap.settings.kafka import IAM_MECHANISM, names_iam

_REGISTRY = "schema.registry."
_RENAMED = {
    "metadata.broker.list": "bootstrap.servers",
    "sasl.mechanisms": "sasl.mechanism",
    "request.required.acks": "acks",
    "queue.buffering.max.ms": "linger.ms",
    "delivery.timeout.ms": "message.timeout.ms",
    "max.in.flight": "max.in.flight.requests.per.connection",
    "max.request.size": "message.max.bytes",
    "fetch.max.wait.ms": "fetch.wait.max.ms",
    "ssl.truststore.location": "ssl.ca.location",
    "sasl.oauthbearer.client.credentials.client.id": "sasl.oauthbearer.client.id",
    "sasl.oauthbearer.client.credentials.client.secret": "sasl.oauthbearer.client.secret",
}
_INLINE_PEM = {
    "ssl.truststore.certificates": "ssl.ca.pem",
    "ssl.keystore.certificate.chain": "ssl.certificate.pem",
    "ssl.keystore.key": "ssl.key.pem",
}
_LOGIN_OPTIONS = {
    "username": "sasl.username",
    "password": "sasl.password",
    "clientId": "sasl.oauthbearer.client.id",
    "clientSecret": "sasl.oauthbearer.client.secret",
    "scope": "sasl.oauthbearer.scope",
    # As Strimzi's login handler names them.
    "oauth.client.id": "sasl.oauthbearer.client.id",
    "oauth.client.secret": "sasl.oauthbearer.client.secret",
    "oauth.scope": "sasl.oauthbearer.scope",
    "oauth.token.endpoint.uri": "sasl.oauthbearer.token.endpoint.url",
}
# Any other key is left for librdkafka to refuse by name: a mistyped one may be about security.
_JAVA_ONLY = re.compile(
    r""".*\.class(es)? | (key|value)\.((de)?serializer|converter|subject).* | (schema\.registry\.)?(
        ssl\.(truststore\.(type|password)|keystore\.type|enabled\.protocols|protocol|provider)
      | ssl\.((key|trust)manager\.algorithm|secure\.random\.implementation)
      | basic\.auth\.credentials\.source)
    | sasl\.login\..* | sasl\.kerberos\.ticket\..* | security\.providers
    | sasl\.oauthbearer\.((jwks|expected|clock|header)\..*|scope\.claim\.name)
    | max\.poll\.records | buffer\.memory | max\.block\.ms | default\.api\.timeout\.ms
    | (send|receive)\.buffer\.bytes | socket\.connection\.setup\.timeout\.max\.ms
    | metadata\.max\.idle\.ms | exclude\.internal\.topics | partitioner\..*
    | compression\.\w+\.level | metrics?\..* | auto\.include\.jmx\.reporter | config\.providers.*
    | auto\.register\.schemas | normalize\.schemas | use\.latest\.version | specific\..*
    | application\.id | replication\.factor | (confluent|producer|consumer|admin)\..*""",
    re.VERBOSE,
)
_JKS_MAGIC = b"\xfe\xed\xfe\xed"


def canonical(key: str) -> str:
    """One name for a setting that has several, so that a later value replaces an earlier one."""
    return _RENAMED.get(key, key)


def from_java(entries: dict[str, str], path: Path) -> dict[str, str]:
    """A properties file's entries as librdkafka's settings. Errors never quote a value."""
    found = dict(entries)
    if any(names_iam(key, value) for key, value in found.items()):
        # For the caller to refuse, unless a flag chooses another login.
        found.pop(JAAS_KEY, None)
        found.pop("sasl.mechanisms", None)
        found["sasl.mechanism"] = IAM_MECHANISM
    else:
        _check_stores(found, path)
    _translate_login(found, path)
    _translate_tls(found, "")
    _translate_tls(found, _REGISTRY)
    if "." in found.get("partition.assignment.strategy", ""):  # Java's names are classes.
        del found["partition.assignment.strategy"]
    return {canonical(key): value for key, value in found.items() if not _JAVA_ONLY.fullmatch(key)}


def _translate_login(found: dict[str, str], path: Path) -> None:
    if text := found.pop(JAAS_KEY, ""):
        options = parse_jaas(text)
        # Options on lines of their own have become keys.
        if options is None or not found.keys().isdisjoint(_LOGIN_OPTIONS):
            raise LivemapError(
                f'{path}: {JAAS_KEY} should look like MODULE required username="NAME" '
                'password="PASSWORD"; with a backslash at the end of each line but its last'
            )
        found |= {key: options[name] for name, key in _LOGIN_OPTIONS.items() if name in options}
        if extensions := [
            f"{name.removeprefix('extension_')}={value}"
            for name, value in options.items()
            if name.startswith("extension_")
        ]:
            found["sasl.oauthbearer.extensions"] = ",".join(extensions)
    if "sasl.oauthbearer.token.endpoint.url" in found:
        found.setdefault("sasl.oauthbearer.method", "oidc")
    if found.get("basic.auth.credentials.source") == "SASL_INHERIT" and "sasl.password" in found:
        found["basic.auth.user.info"] = f"{found.get('sasl.username')}:{found['sasl.password']}"


def _check_stores(found: dict[str, str], path: Path) -> None:
    truststore = found.get("ssl.truststore.location", "")
    kind = found.get("ssl.truststore.type", truststore)[-3:].upper()
    if truststore and kind not in ("PEM", "CRT"):
        raise LivemapError(
            f"{path}: Kafka's C client cannot read a Java truststore. Export its certificates "
            "with `keytool -list -rfc`, and set ssl.ca.location to that PEM file instead. If a "
            "public authority signed the brokers' certificates, just remove ssl.truststore.location"
        )
    if _is_jks(Path(found.get("ssl.keystore.location", ""))):
        raise LivemapError(
            f"{path}: Kafka's C client cannot read a JKS keystore. Convert it with "
            "`keytool -importkeystore -deststoretype PKCS12`"
        )


def _is_jks(keystore: Path) -> bool:
    """Whether a keystore is JKS, by its content: keytool writes PKCS12 under the name .jks too."""
    with suppress(OSError):  # librdkafka names a file that it cannot read.
        if keystore.is_file():
            with keystore.open("rb") as file:
                return file.read(len(_JKS_MAGIC)) == _JKS_MAGIC
    return False


def _translate_tls(found: dict[str, str], prefix: str) -> None:
    """Turn Java's TLS settings into librdkafka's.

    `prefix` is that of the registry's keys, or empty for the brokers'.
    """
    if truststore := found.pop(f"{prefix}ssl.truststore.location", ""):
        found[f"{prefix}ssl.ca.location"] = truststore
    is_pem = found.get(f"{prefix}ssl.keystore.type", "").upper() == "PEM"
    if is_pem and (both := found.pop(f"{prefix}ssl.keystore.location", "")):
        found |= {f"{prefix}ssl.key.location": both, f"{prefix}ssl.certificate.location": both}
    if found.get(f"{prefix}ssl.endpoint.identification.algorithm") == "":
        found[f"{prefix}ssl.endpoint.identification.algorithm"] = "none"
    for java, key in _INLINE_PEM.items():
        if pem := found.pop(prefix + java, ""):
            # Continued lines have lost the line ends that OpenSSL needs.
            parts = re.findall(r"-----[A-Z0-9 ]+-----|[A-Za-z0-9+/=]{1,64}", pem)
            found[prefix + key] = "\n".join(parts) + "\n"
