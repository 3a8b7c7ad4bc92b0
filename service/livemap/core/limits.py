"""The bounds on an event and on what a miner holds, wherever events come from."""

from typing import Final

MAX_NAME_LENGTH: Final = 1024
"""Characters in a case id, an activity or a resource."""
MAX_VALUE_LENGTH: Final = 200
"""Characters in an attribute's value. A longer one is shortened."""

# Microseconds since 1970: the years 1 to 9999.
MIN_TIME: Final = -62_135_596_800_000_000
MAX_TIME: Final = 253_402_300_799_999_999

NO_TIME: Final = -(2**62)
"""Stands for a missing time where None would cost a boxed integer. Earlier than any real time."""

NEVER: Final = 506_804_601_599_999_999
"""Later than any time, and than any deadline: twice MAX_TIME, and one more."""

MAX_WAITING: Final = 500_000
"""Events that one miner holds back for reordering. Past this the earliest is counted at once."""
MAX_WAITING_BYTES: Final = 64_000_000
"""The same, for the text of their ids, activities and attributes."""

# Unless they are given, the budgets in bytes grow with those in entries, and never shrink.
NAME_BYTES: Final = 16_000_000
_NAME_BYTES_AN_ENTRY: Final = 1600
CASE_BYTES: Final = 200_000_000
_BYTES_A_CASE: Final = 200
_MOST_BYTES: Final = 2**60
FEWEST_BYTES: Final = 100_000
"""The least that either may be: room for a few of the longest names or ids."""


def text_bytes(text: str) -> int:
    """The most that its characters take, in UTF-8 or in Python, where one can widen all."""
    return len(text) if text.isascii() else 4 * len(text)


def name_bytes_for(budget: int) -> int:
    return min(max(NAME_BYTES, _NAME_BYTES_AN_ENTRY * budget), _MOST_BYTES)


def case_bytes_for(max_cases: int) -> int:
    return min(max(CASE_BYTES, _BYTES_A_CASE * max_cases), _MOST_BYTES)
