"""A column of times as instants."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cached_property, lru_cache
from itertools import islice

from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.core.quoting import quote
from livemap.times.dates import DateOrder
from livemap.times.parser import EPOCH, EpochUnit, TimeParser, UnclearTime
from livemap.times.zones import at_clock_change, parse_zone
from livemap_producer.logs.detect.clocks import number_form, usual_clock
from livemap_producer.logs.detect.placeholders import (
    FIRST_LATE_YEAR,
    LAST_EARLY_YEAR,
    NO_DATE,
    is_edge_of_calendar,
)
from livemap_producer.logs.detect.survey import (
    Cell,
    cells,
    find_date_order,
    find_epoch_unit,
    needs_date_order,
    warn_of_days_from_1970,
    warn_of_swapped_dates,
)
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, Records

_LOCAL_EPOCH = EPOCH.replace(tzinfo=None)
_MICROSECOND = timedelta(microseconds=1)
_MIDNIGHT = time()
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SHOWS_MIDNIGHT = re.compile(r".*(:|[ T_]0?0[.h-]?00|T00|12.* ?[AP]M)|[\d.,]{9,}$", re.IGNORECASE)
_ORDINARY_TIMES = 1000
"""How many times show which years a log is about."""


class TimeColumn:
    """Reads the times of one log. Call `finish` after the last.

    Args:
        completions: if this is a column of starts, the column whose order of dates it shares.
    """

    def __init__(
        self, records: Records, options: LogOptions, completions: "TimeColumn | None" = None
    ) -> None:
        self._completions = completions
        self._starts = 0
        self._records = records
        self._options = options
        self._zone = parse_zone(options.timezone) if options.timezone else None
        self._zone_was_asked = False
        self._with_offset: Cell | None = None
        self._without_offset: Cell | None = None
        self._at_clock_change: tuple[Cell, datetime] | None = None
        self._first_bare_date: Cell | None = None
        self._bare_dates = 0
        self._has_clocks = False
        self._parse_any = TimeParser(
            lambda _: self._date_order,
            lambda _: self._epoch_unit,
            self._zone_of_abbreviation,
            year_first=options.date_order == "year-first",
        ).parse
        self._parse = self._parse_by_format if options.time_format else self._parse_any
        self._day = lru_cache(maxsize=1 << 14)(self._read_day)

    def instant(self, line: int, text: str, clock: str) -> int | None:
        """Microseconds since 1970 in UTC, or None for a placeholder. `clock` may be empty.

        Raises ValueError if this value is bad, and LogError if the column is ambiguous.
        """
        try:
            moment = self._join(text, clock) if clock else self._parse(text)
        except (ValueError, OverflowError) as error:
            if NO_DATE.fullmatch(text):
                return None
            raise ValueError(f"{quote(f'{text} {clock}'.strip())} {self._why(error)}") from None

        if not LAST_EARLY_YEAR < moment.year < FIRST_LATE_YEAR and self._is_placeholder(moment):
            return None
        if moment.hour or moment.minute:
            self._has_clocks = True
        elif not (clock or moment.second or _SHOWS_MIDNIGHT.match(text)):
            self._bare_dates += 1
            self._first_bare_date = self._first_bare_date or Cell(line, text)
        if moment.tzinfo is None:
            if self._without_offset is None:
                self._without_offset = Cell(line, text)
            if self._zone is None:
                return (moment - _LOCAL_EPOCH) // _MICROSECOND
            moment = datetime.combine(moment, moment.time(), self._zone)
        elif self._with_offset is None:
            self._with_offset = Cell(line, text)
        if not self._at_clock_change and at_clock_change(moment):
            self._at_clock_change = Cell(line, text), moment
        instant = (moment - EPOCH) // _MICROSECOND
        if not MIN_TIME <= instant <= MAX_TIME:
            raise ValueError(f"{quote(text)} is outside the years 1 to 9999")
        return instant

    def include(self, starts: "TimeColumn", count: int) -> None:
        """Have `finish` speak for so many starts too, since they are compared with these times."""

        def marked(cell: Cell | None) -> Cell | None:
            return cell and cell._replace(is_start=True)

        self._with_offset = self._with_offset or marked(starts._with_offset)
        self._without_offset = self._without_offset or marked(starts._without_offset)
        self._first_bare_date = self._first_bare_date or marked(starts._first_bare_date)
        if starts._at_clock_change and not self._at_clock_change:
            cell, moment = starts._at_clock_change
            self._at_clock_change = cell._replace(is_start=True), moment
        self._bare_dates += starts._bare_dates
        self._has_clocks |= starts._has_clocks
        self._zone_was_asked |= starts._zone_was_asked
        self._starts = count

    def finish(self, times: int) -> None:
        """Say what was assumed of so many times, or stop if their order depends on a guess."""
        if self._without_offset and self._zone is None:
            if self._with_offset:
                raise LogError(
                    f"{self._without_offset.cite(self._records)} has no UTC offset, while "
                    f"{self._with_offset.cite(self._records)} has one. Name the zone of times "
                    "that have none with --timezone"
                )
            logger.info("Times have no offset and were read as UTC. --timezone changes that")
        if self._at_clock_change:
            cell, moment = self._at_clock_change
            logger.warning(
                "The clock change in %s skips or repeats %s. Such times were read with the "
                "offset from before the change",
                moment.tzinfo,
                cell.cite(self._records),
            )
        if self._zone and self._with_offset and not (self._without_offset or self._zone_was_asked):
            logger.info(
                "--timezone changed nothing in the log's times, since each has an offset or counts "
                "from 1970. For numbers that count on a local clock, give a unit such as "
                "--epoch-unit local-us"
            )
        if self._first_bare_date and self._has_clocks:
            logger.warning(
                "Times with no time of day: %s of %s, such as %s. Each counts as midnight, and "
                "so sorts first in its day",
                f"{self._bare_dates:,}",
                f"{times + self._starts:,}",
                self._first_bare_date.cite(self._records),
            )

    def _why(self, error: Exception) -> str:
        if isinstance(error, UnclearTime):
            return str(error)
        if pattern := self._options.time_format:
            return f"does not fit --time-format {pattern!r}"
        return (
            "is not a date and time that livemap knows. If it is one, give its spelling with "
            "--time-format, such as '%d.%m.%Y %H:%M'"
        )

    def _join(self, text: str, clock: str) -> datetime:
        if pattern := self._options.time_format:
            whole = clock
            if clock.isdecimal():  # Else strptime would take 1530 for 15:03:00.
                whole = clock.zfill(len("HHMMSS") if "%H%M%S" in pattern else self._clock_form)
            with suppress(ValueError):
                return datetime.strptime(f"{text} {whole}", pattern)
        date, time_of_day, zone = self._day(text)
        moment = self._parse_any(f"{date} {usual_clock(clock, lambda: self._clock_form)}")
        if time_of_day != _MIDNIGHT and time_of_day != moment.time():
            raise UnclearTime(
                "has two times of day. If the first is midnight somewhere, name that zone with "
                "--timezone. Else name only one column with --timestamp"
            )
        return moment.replace(tzinfo=zone) if zone and not moment.tzinfo else moment

    def _read_day(self, text: str) -> tuple[str, time, tzinfo | None]:
        """A date whose time of day is in another column: its ISO form, its own time, its zone."""
        day = self._parse(text)
        if day.tzinfo and self._zone and day.astimezone(self._zone).time() == _MIDNIGHT:
            day = day.astimezone(self._zone).replace(tzinfo=None)
        # Exporters put a Z after any date, but another offset is meant.
        return str(day.date()), day.time(), None if day.tzinfo == UTC else day.tzinfo

    def _parse_by_format(self, text: str) -> datetime:
        pattern = self._options.time_format or ""
        try:
            return datetime.strptime(text, pattern)
        except ValueError:
            # A workbook's date cells come as ISO 8601, however its text cells are spelled.
            if _ISO_DATE.match(text) and not pattern.startswith("%Y-"):
                return self._parse_any(text)
            raise

    def _is_placeholder(self, moment: datetime) -> bool:
        """Whether a time stands for a missing one.

        A simulation may really begin on 1 January 1970, but then its other times are near.
        """
        if not is_edge_of_calendar(moment) or moment.year in self._ordinary_years:
            return False
        if moment.tzinfo and not MIN_TIME <= (moment - EPOCH) // _MICROSECOND <= MAX_TIME:
            return False
        years = self._ordinary_years
        return bool(years) and all(abs(year - moment.year) > 2 for year in years)

    @cached_property
    def _ordinary_years(self) -> set[int]:
        def years() -> Iterator[int]:
            for cell in cells(self._records):
                with suppress(ValueError, OverflowError):
                    if not is_edge_of_calendar(moment := self._parse(cell.text)):
                        yield moment.year

        return set(islice(years(), _ORDINARY_TIMES))

    def _zone_of_abbreviation(self) -> tzinfo | None:
        self._zone_was_asked = True
        return self._zone

    @cached_property
    def _clock_form(self) -> int:
        form = number_form(cell.clock for cell in cells(self._records))
        if form == len("HHMM") and not self._options.time_format:
            logger.info(
                "No time of day has over four digits, so 1530 is 15:30 and not 00:15:30. "
                "--time-format changes that"
            )
        return form

    @cached_property
    def _date_order(self) -> DateOrder:
        if self._completions and needs_date_order(self._completions._records):
            return self._completions._date_order
        warn_of_swapped_dates(self._records)
        return self._options.date_order or find_date_order(self._records)

    @cached_property
    def _epoch_unit(self) -> EpochUnit | None:
        if self._options.epoch_unit == "excel-days":
            warn_of_days_from_1970(self._records)
        return self._options.epoch_unit or find_epoch_unit(self._records)
