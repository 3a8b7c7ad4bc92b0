"""A rule to check."""

from typing import Final

import msgspec

from livemap.analyses.rules.templates import TEMPLATES, sentence

NO_LIMIT: Final = -1

_UNITS: Final = {"d": 86_400_000_000, "h": 3_600_000_000, "min": 60_000_000, "s": 1_000_000}


class Rule(msgspec.Struct, frozen=True):
    """It is stored, so any new field needs a new `wire.chunks.CHUNK_VERSION`."""

    text: str
    """As it was given."""
    template: str
    activities: tuple[str, ...]
    """Any after the second are alternatives to it."""
    min_gap: int = msgspec.field(default=0, name="least")
    max_gap: int = msgspec.field(default=NO_LIMIT, name="most")
    """Microseconds between its two events, or for one activity, since the case's start."""

    @property
    def least(self) -> int:
        """The former name of `min_gap`."""
        return self.min_gap

    @property
    def most(self) -> int:
        """The former name of `max_gap`."""
        return self.max_gap

    def identity(self) -> bytes:
        """Equal for two spellings of one rule."""
        others = sorted(set(self.activities[1:]))
        return msgspec.msgpack.encode(
            [self.template, self.activities[0], others, self.min_gap, self.max_gap]
        )

    def window(self) -> str:
        """Its time condition in words, or empty."""
        if self.max_gap == NO_LIMIT:
            return ""
        window = f"within {_length(self.max_gap)}"
        if self.min_gap:
            window = f"within {_length(self.min_gap)} to {_length(self.max_gap)}"
        return f"{window} of the start" if TEMPLATES[self.template].activities == 1 else window

    def words(self) -> str:
        return sentence(self.template, self.activities, self.window())


def _length(microseconds: int) -> str:
    """Exact, in the largest unit that allows it."""
    unit = next((unit for unit, size in _UNITS.items() if microseconds % size == 0), "s")
    return f"{microseconds / _UNITS[unit]:.12g} {unit}"
