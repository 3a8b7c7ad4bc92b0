"""The syntax of client properties files, as Java's and librdkafka's tools read them."""

import codecs
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from livemap.errors import LivemapError
from livemap.kafka.jaas import JAAS_KEY, parse_jaas

log = logging.getLogger(__name__)

MAX_PROPERTIES_BYTES = 1 << 20

_ENTRY = re.compile(r"((?:\\.|[^\\\s=:])*)\s*([=:]?)\s*(.*)", re.DOTALL)
_KEY = re.compile(r"[\w.-]+")
_KAFKA_KEY = re.compile(r"[a-z]+(\.[a-z0-9]+)+|acks|retries|debug")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.?)", re.DOTALL)
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}
_NOT_JAVAS = re.compile(
    r"sasl\.(username|password|mechanisms|oauthbearer\.client\.secret)|metadata\.broker\.list"
    r"|ssl\.(ca|certificate|key)\.location"
)
_LOGIN_OR_PATH = re.compile(r"username|password|secret|user\.info|location")


def read_properties(path: Path) -> dict[str, str]:
    """The file's entries, trimmed as Kafka trims them. Errors never quote a value.

    Escapes are Java's. librdkafka has none, so a file that only it could use keeps the
    backslashes in its logins and paths.
    """
    try:
        entries = list(_entries(_text(path)))
        if not entries:
            log.warning("--kafka-config has no effect: %s holds no settings", path)
        keys = {key for _, key, _ in entries}
        for_librdkafka = JAAS_KEY not in keys and any(map(_NOT_JAVAS.fullmatch, keys))
        return {
            key: raw.strip()
            if for_librdkafka and _LOGIN_OR_PATH.search(key)
            else _value(number, key, raw)
            for number, key, raw in entries
        }
    except OSError as error:
        raise LivemapError(f"cannot read --kafka-config {path}: {error.strerror}") from None
    except ValueError as error:
        raise LivemapError(f"--kafka-config {path}: {error}") from None


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(MAX_PROPERTIES_BYTES + 1)
    if len(content) > MAX_PROPERTIES_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_PROPERTIES_BYTES:,} bytes")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # from PowerShell
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
        log.warning("%s is not UTF-8, so it was read as Latin-1, as Java would read it", path)
    if "\0" in text:
        raise ValueError("this is not text in UTF-8, Latin-1, or UTF-16 with a byte-order mark")
    return text


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each entry with the number of its first line, joined to the lines that continue it."""
    first, pending = 0, ""
    for number, raw in enumerate([*re.split(r"\r\n?|\n", text), ""], 1):
        line = raw.lstrip()
        if not pending:
            first = number
            if not line or line.startswith(("#", "!")):
                continue
        if (pending or line).startswith(JAAS_KEY):
            line = line.rstrip()  # Copied from a web page, it may have spaces after a backslash.
        if (len(line) - len(line.rstrip("\\"))) % 2:
            pending += line[:-1]
        else:
            yield first, pending + line
            pending = ""


def _entries(text: str) -> Iterator[tuple[int, str, str]]:
    """Each line number and key, with the value as it is written."""
    for number, line in _lines(text):
        [(escaped, separator, value), *_] = _ENTRY.findall(line)
        key = _unescape(number, escaped)
        # Java needs no separator, but a stray password must not become a key that errors quote.
        if not (_KEY if separator else _KAFKA_KEY).fullmatch(key):
            raise ValueError(f"line {number}: expected key=value")
        yield number, key, value


def _value(number: int, key: str, raw: str) -> str:
    value = _unescape(number, raw).strip()
    # A quote in a password is often escaped only once, where Java wants it escaped twice.
    if key == JAAS_KEY and parse_jaas(value) is None and parse_jaas(raw):
        return raw
    return value


def _unescape(number: int, text: str) -> str:
    def character(escape: re.Match[str]) -> str:
        if escape[1] == "u":
            raise ValueError(f"line {number}: \\u needs four hex digits. Write a backslash as \\\\")
        if len(escape[1]) > 1:
            return chr(int(escape[1][1:], 16))
        return _CONTROLS.get(escape[1], escape[1])

    # Java writes a character beyond U+FFFF as two escapes.
    halves = _ESCAPE.sub(character, text).encode("utf-16", "surrogatepass")
    return halves.decode("utf-16", "replace")
