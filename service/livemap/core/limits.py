"""The bounds on an event and on what a miner holds, wherever events come from."""

from typing import Final

MAX_NAME_LENGTH: Final = 1024
"""Characters in a case id, an activity or a resource."""

# Microseconds since 1970: the years 1 to 9999.
MIN_TIME: Final = -62_135_596_800_000_000
MAX_TIME: Final = 253_402_300_799_999_999

NO_TIME: Final = -(2**62)
"""Stands for a missing time where None would cost a boxed integer. Earlier than any real time."""

NEVER: Final = 506_804_601_599_999_999
"""Later than any time, and than any deadline: twice MAX_TIME, and one more."""

MAX_WAITING: Final = 500_000
"""Events that one miner holds back for reordering. Past this the earliest is counted at once."""
