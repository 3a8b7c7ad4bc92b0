"""The login that Java clients are given: `MODULE required name="value" ...;`."""

import re
from typing import NamedTuple

JAAS_KEY = "sasl.jaas.config"

_GAP = r"(?:\s|/\*.*?\*/|//[^\n]*)*+"
_START = re.compile(
    rf"{_GAP}([\w.$]++){_GAP}(?:required|requisite|sufficient|optional)", re.DOTALL | re.IGNORECASE
)
_OPTION = re.compile(
    rf"""{_GAP}([\w.$-]++){_GAP}=\s*+("(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|[^\s;"'][^\s;]*+)""",
    re.DOTALL,
)
_END = re.compile(rf"{_GAP}(?:;|\Z)", re.DOTALL)
_ESCAPE = re.compile(r"\\([0-3][0-7]{2}|[0-7]{1,2}|.)", re.DOTALL)
_CONTROLS = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}


class Login(NamedTuple):
    module: str
    options: dict[str, str]


def parse_jaas(text: str) -> Login | None:
    """None if it is malformed. Quoted values have the escapes of Java's StreamTokenizer."""
    start = _START.match(text)
    if start is None:
        return None
    options, at = {}, start.end()
    while option := _OPTION.match(text, at):
        name, value = option.groups()
        options[name] = _ESCAPE.sub(_character, value[1:-1]) if value[0] in "\"'" else value
        at = option.end()
    return Login(start[1], options) if _END.match(text, at) else None


def _character(escape: re.Match[str]) -> str:
    text = escape[1]
    return chr(int(text, 8)) if text[0] in "01234567" else _CONTROLS.get(text, text)
