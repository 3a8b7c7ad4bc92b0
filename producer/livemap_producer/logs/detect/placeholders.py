"""Dates that systems write where they have none, such as 1900-01-01 and 9999-12-31."""

import re
from datetime import datetime

LAST_EARLY_YEAR, FIRST_LATE_YEAR = 1970, 2099
"""No date between these years is a placeholder."""

NO_DATE = re.compile(r"(0{8}|0000-00-00|00[./]00[./]0000|99991231|00010101|1900-01-00)\b[0 :.]*")
"""Placeholders that are no date at all, or would be taken for a number."""

_FIRST_YEARS = (1, 100, 1601, 1753, 1800, 1900, 1901, 1904, 1970)


def is_edge_of_calendar(moment: datetime) -> bool:
    """Whether some calendar begins or ends on this day, give or take a time zone."""
    year, day = moment.year, (moment.month, moment.day)
    if day in ((1, 1), (1, 2)):
        return year in _FIRST_YEARS or year >= FIRST_LATE_YEAR
    return day >= (12, 30) and (year + 1 in _FIRST_YEARS or year >= FIRST_LATE_YEAR)
