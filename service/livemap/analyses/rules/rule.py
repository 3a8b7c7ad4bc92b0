"""A rule to check."""

from typing import Final

import msgspec

from livemap.analyses.rules.templates import ALL_TEMPLATES, sentence

NO_LIMIT: Final = -1

# How a rule's times are counted. In each, a day of `max_gap` is 24 hours.
ELAPSED: Final = ""
DAYS: Final = "days"
"""Whole days end at the same time of day, though the clocks change."""
WORKING_TIME: Final = "working time"
WORKING_DAYS: Final = "working days"

_UNITS: Final = {"d": 86_400_000_000, "h": 3_600_000_000, "min": 60_000_000, "s": 1_000_000}


class Rule(msgspec.Struct, frozen=True):
    """It is stored, so any new field needs a new `wire.chunks.CHUNK_VERSION`."""

    text: str
    """As it was given."""
    template: str
    activities: tuple[str, ...]
    """The `firsts` are alternatives to each other, and so are the rest."""
    min_gap: int = msgspec.field(default=0, name="least")
    max_gap: int = msgspec.field(default=NO_LIMIT, name="most")
    """Microseconds between its two events, or for one activity, since the case's start."""
    counted_in: str = ELAPSED
    firsts: int = 1
    times: int = 0
    """How often its activity is to occur, for the templates that count."""

    @property
    def least(self) -> int:
        """The former name of `min_gap`."""
        return self.min_gap

    @property
    def most(self) -> int:
        """The former name of `max_gap`."""
        return self.max_gap

    @property
    def is_deadline(self) -> bool:
        return self.template == "response" and self.min_gap == 0 and self.max_gap != NO_LIMIT

    @property
    def is_in_working_time(self) -> bool:
        return self.counted_in in (WORKING_TIME, WORKING_DAYS)

    def identity(self) -> bytes:
        """Equal for two spellings of one rule. Violations' ids rest on it, so it never changes."""
        first, *more = sorted(set(self.activities[: self.firsts]))
        others = sorted(set(self.activities[self.firsts :]))
        fields = [self.template, first, others, self.min_gap, self.max_gap]
        if more or self.times or self.is_in_working_time:
            fields += [more, self.times, self.counted_in if self.is_in_working_time else ELAPSED]
        return msgspec.msgpack.encode(fields)

    def window(self) -> str:
        """Its time condition in words, or empty."""
        if self.max_gap == NO_LIMIT:
            return ""
        window = f"within {_length(self.max_gap)}"
        if self.is_in_working_time:
            window = f"within {_working_length(self.max_gap, self.counted_in)}"
        elif self.min_gap:
            window = f"within {_length(self.min_gap)} to {_length(self.max_gap)}"
        template = ALL_TEMPLATES[self.template]
        from_start = template.activities == 1 or template.from_start
        return f"{window} of the start" if from_start else window

    def words(self) -> str:
        return sentence(self.template, self.activities, self.window(), self.firsts, self.times)


def _length(microseconds: int) -> str:
    """Exact, in the largest unit that allows it."""
    unit = next((unit for unit, size in _UNITS.items() if microseconds % size == 0), "s")
    return f"{microseconds / _UNITS[unit]:.12g} {unit}"


def _working_length(microseconds: int, counted_in: str) -> str:
    unit, name = ("h", "hour") if microseconds % _UNITS["h"] == 0 else ("min", "minute")
    if counted_in == WORKING_DAYS:
        unit, name = "d", "day"
    amount = microseconds / _UNITS[unit]
    return f"{amount:.12g} working {name}{'' if amount == 1 else 's'}"
