"""`--where`: which messages or rows to keep."""

import re
from typing import Final

from livemap.core.event import as_text

_CONDITION: Final = re.compile(r"([^=]*?)(!?=)(.*)", re.DOTALL)
_UNESCAPED_COMMA: Final = re.compile(r"(?<!\\),")


class Condition:
    """The value at `path`, as text, is one of `values`; or, if `negated`, none of them."""

    def __init__(self, path: str, values: frozenset[str], negated: bool) -> None:
        self.path = path
        self.values = values
        self.negated = negated

    def holds(self, value: object) -> bool:
        """`value` is what was found at `path`, or None if nothing was."""
        text = value.strip() if isinstance(value, str) else as_text(value)
        return (text in self.values or (value is None and "" in self.values)) != self.negated


def parse_condition(text: str) -> Condition:
    r"""Read `PATH=V1,V2` or `PATH!=V1,V2`, in which `\,` is a comma. Raises ValueError."""
    found = _CONDITION.fullmatch(text)
    path = found[1].strip() if found else ""
    # Read literally, `a==b` and `a>=1` would match nothing and say nothing.
    if not found or not path or path[-1] in "<>" or found[3].startswith("="):
        raise ValueError(f"expected PATH=VALUE, PATH=V1,V2 or PATH!=VALUE, not {text!r}")
    values = (value.strip().replace("\\,", ",") for value in _UNESCAPED_COMMA.split(found[3]))
    return Condition(path, frozenset(values), found[2] == "!=")
