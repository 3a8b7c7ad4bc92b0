"""The login that Java clients are given: `MODULE required name="value" ...;`."""

import re

JAAS_KEY = "sasl.jaas.config"

_GAP = r"(?:\s|/\*.*?\*/|//[^\n]*)*+"
# The module and its flag tell nothing that the options do not, so they need not be right.
_START = re.compile(rf"""["']?(?:{_GAP}[\w.$]++(?!{_GAP}=)){{0,2}}""", re.DOTALL)
_OPTION = re.compile(
    rf"""{_GAP}[;,]?{_GAP}([\w.$-]++){_GAP}=\s*+"""
    r"""("(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|[^\s;"'][^\s;]*+)""",
    re.DOTALL,
)
_END = re.compile(rf"{_GAP}(?:;|\Z)", re.DOTALL)
_ESCAPE = re.compile(r"\\([0-3][0-7]{2}|[0-7]{1,2}|.)", re.DOTALL)
_CONTROLS = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}


def parse_jaas(text: str) -> dict[str, str] | None:
    """The options, or None if malformed. Quoted values have Java's StreamTokenizer escapes."""
    start = _START.match(text)
    options, at = {}, start.end() if start else 0
    while option := _OPTION.match(text, at):
        name, value = option.groups()
        options[name] = _ESCAPE.sub(_character, value[1:-1]) if value[0] in "\"'" else value
        at = option.end()
    return options if _END.match(text, at) else None


def _character(escape: re.Match[str]) -> str:
    text = escape[1]
    return chr(int(text, 8)) if text[0] in "01234567" else _CONTROLS.get(text, text)
