"""Lengths of time, as people write them."""

import re

from livemap.core.quoting import check_length, quote

_LONGEST_DURATION = 100

_UNITS = {
    0.001: "ms",
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hour hours",
    86400: "d day days",
    604800: "w week weeks",
}
_UNIT_SECONDS = {"": 1} | {name: size for size, names in _UNITS.items() for name in names.split()}
_PART = re.compile(r"(\d+(?:\.\d+)?)\s*([a-z]+|$)\s*")


def parse_seconds(text: str) -> float:
    """Of `90d`, `1h 30m` or a bare number. Raises ValueError."""
    parts = text.strip()
    check_length(parts, _LONGEST_DURATION, "a duration")
    found = _PART.findall(parts)
    if not parts or _PART.sub("", parts) or any(unit not in _UNIT_SECONDS for _, unit in found):
        raise ValueError(f"expected a duration such as 500ms, 30s, 5m, 2h or 7d, not {quote(text)}")
    return sum(float(size) * _UNIT_SECONDS[unit] for size, unit in found)
