"""One small log, and ways to write it."""

from datetime import UTC, datetime, timedelta


def at(text):
    """Microseconds since 1970 for an ISO time in UTC."""
    since = datetime.fromisoformat(text).replace(tzinfo=UTC) - datetime.fromtimestamp(0, UTC)
    return since // timedelta(microseconds=1)


HEADER = ["case", "activity", "timestamp", "resource"]
ROWS = [
    ["007", "Prüfen", "2024-03-15 08:00:00", "Zoë"],
    ["007", "Pay", "2024-03-15 10:00:00", ""],
    ["7", "Prüfen", "2024-03-15 09:00:00", "Al"],
]
EVENTS = [
    ("007", "Prüfen", at("2024-03-15 08:00"), "Zoë", False),
    ("7", "Prüfen", at("2024-03-15 09:00"), "Al", True),
    ("007", "Pay", at("2024-03-15 10:00"), None, True),
]


def table(rows=(HEADER, *ROWS), separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


CSV = table()
