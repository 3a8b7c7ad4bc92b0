"""Reading `--holidays`: dates, and countries' public holidays from the library `holidays`."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from livemap.core.quoting import quote
from livemap.times.days import date_of, day_number

_MOST_DAYS = 100_000
_COUNTRY = re.compile(r"([A-Za-z]{2,3})(?:[-_/: ](.+))?")
_DATES = re.compile(r"(\d{4}-\d\d-\d\d)(?:\.\.(\d{4}-\d\d-\d\d))?")


class Holidays:
    """Each text lists dates, ranges such as `2024-12-24..2024-12-31`, or places such as `DE-BY`.

    Raises ValueError.
    """

    def __init__(self, texts: Iterable[str]) -> None:
        self._days: set[int] = set()
        self._places: set[tuple[str, str | None]] = set()
        for text in texts:
            for item in filter(None, re.split(r"\s*[,;\n]\s*|\s+(?=\d{4}-)", text.strip())):
                self._add(item)

    def _add(self, item: str) -> None:
        if dates := _DATES.fullmatch(item):
            first, last = _day(dates[1]), _day(dates[2] or dates[1])
            if last < first:
                raise ValueError(f"{quote(item)} ends before it begins")
            if len(self._days) + last - first >= _MOST_DAYS:
                raise ValueError(f"there may be up to {_MOST_DAYS:,} holidays")
            self._days.update(range(first, last + 1))
        elif place := _COUNTRY.fullmatch(item):
            self._places.add(_known(place[1].upper(), place[2]))
        else:
            raise ValueError(
                "expected a date such as 2024-12-25, a range such as 2024-12-24..2024-12-31, or a "
                f"country and region such as US or DE-BY, not {quote(item)}"
            )

    def between(self, first: int, last: int) -> set[int]:
        """The numbers of the days off, from the first to the last of these."""
        days = set(self._days)
        for country, region in self._places:
            for year in range(date_of(first).year, date_of(last).year + 1):
                days.update(_public(country, region, year))
        return {day for day in days if first <= day <= last}


def _day(text: str) -> int:
    try:
        return day_number(date.fromisoformat(text))
    except ValueError:
        raise ValueError(f"there is no date {text}") from None


def _known(country: str, region: str | None) -> tuple[str, str | None]:
    import holidays  # Only now, since it takes a while to import.

    try:
        whole = holidays.country_holidays(country)
    except NotImplementedError:
        raise ValueError(
            f"no holidays are known for {quote(country)}: expected a country's ISO code, such as "
            "US, GB or DE"
        ) from None
    regions = {name.upper(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
    if region is not None and region.upper() not in regions:
        known = ", ".join(whole.subdivisions) or "none"
        raise ValueError(f"{country} has no region {quote(region)}. Its regions are: {known}")
    return country, region and regions[region.upper()]


@lru_cache(maxsize=1024)
def _public(country: str, region: str | None, year: int) -> list[int]:
    import holidays

    return [day_number(day) for day in holidays.country_holidays(country, region, year)]
