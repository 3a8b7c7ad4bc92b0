"""Client properties files, as librdkafka's and Java's tools write them."""

import codecs
import re
from pathlib import Path

from livemap.errors import LivemapError

_ENTRY = re.compile(r"([\w.-]+)\s*[=:]\s*(.*)")
_JAAS_OPTION = re.compile(r"""(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s;]+))""")
_RENAMED = {
    "metadata.broker.list": "bootstrap.servers",
    "sasl.mechanisms": "sasl.mechanism",
    "max.request.size": "message.max.bytes",
    "ssl.truststore.location": "ssl.ca.location",
}
_JAVA_ONLY = re.compile(
    r"(key|value)\.(de)?serializer|ssl\.(truststore|keystore)\.type|ssl\.truststore\.password"
    r"|ssl\.(enabled\.protocols|protocol)|max\.poll\.records|buffer\.memory|max\.block\.ms"
    r"|default\.api\.timeout\.ms|basic\.auth\.credentials\.source"
)


def read_properties(path: Path) -> dict[str, str]:
    """The file's settings, under librdkafka's names. Errors never quote a value."""
    try:
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # from PowerShell
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        raise LivemapError(f"cannot read --kafka-config {path}: {reason}") from None
    found: dict[str, str] = {}
    pending = ""
    for number, raw in enumerate([*text.splitlines(), ""], 1):
        line, pending = pending + raw.strip(), ""
        if not line or line.startswith(("#", "!")):
            continue
        if line.endswith("\\") and not line.endswith("\\\\"):
            pending = line[:-1]
        elif entry := _ENTRY.fullmatch(line):
            found[entry[1]] = entry[2]
        else:
            raise LivemapError(f"{path}, line {number}: expected key=value")
    return _from_java(found, path)


def canonical(key: str) -> str:
    """One name for a setting that has several, so that a later value replaces an earlier one."""
    return _RENAMED.get(key, key)


def _from_java(found: dict[str, str], path: Path) -> dict[str, str]:
    truststore = found.get("ssl.truststore.location", "")
    if truststore and found.get("ssl.truststore.type", truststore)[-3:].upper() not in (
        "PEM",
        "CRT",
    ):
        raise LivemapError(
            f"{path}: Kafka's C client cannot read a Java truststore. Export its certificates "
            "with `keytool -list -rfc`, and set ssl.ca.location to that PEM file instead"
        )
    if found.get("ssl.keystore.type", "").upper() == "PEM" and "ssl.keystore.location" in found:
        both = found.pop("ssl.keystore.location")
        found |= {"ssl.key.location": both, "ssl.certificate.location": both}
    if found.get("ssl.endpoint.identification.algorithm") == "":
        found["ssl.endpoint.identification.algorithm"] = "none"
    for name, double, single, bare in _JAAS_OPTION.findall(found.pop("sasl.jaas.config", "")):
        if name in ("username", "password"):
            found[f"sasl.{name}"] = re.sub(r"\\+(.)", r"\1", double) or single or bare
    return {canonical(key): value for key, value in found.items() if not _JAVA_ONLY.fullmatch(key)}
