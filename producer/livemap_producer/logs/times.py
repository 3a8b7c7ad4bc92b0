"""A column of times as instants."""

import logging
from datetime import datetime, timedelta
from functools import cached_property

from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.wire.dates import DateOrder
from livemap.wire.time_parser import EPOCH, EpochUnit, TimeParser, UnclearTime
from livemap.wire.zones import at_clock_change, parse_zone
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, Records, quote
from livemap_producer.logs.survey import Cell, find_date_order, find_epoch_unit

logger = logging.getLogger(__name__)

_LOCAL_EPOCH = EPOCH.replace(tzinfo=None)
_MICROSECOND = timedelta(microseconds=1)


class TimeColumn:
    """Reads the times of one file. Call `finish` after the last."""

    def __init__(self, records: Records, options: LogOptions) -> None:
        self._records = records
        self._options = options
        self._zone = parse_zone(options.timezone) if options.timezone else None
        self._with_offset: Cell | None = None
        self._without_offset: Cell | None = None
        self._at_clock_change: tuple[Cell, datetime] | None = None
        self._parse = TimeParser(lambda _: self._date_order, lambda _: self._epoch_unit).parse

    def instant(self, line: int, text: str) -> int:
        """Microseconds since 1970 in UTC.

        Raises ValueError if this value is bad, and LogError if the column is ambiguous.
        """
        try:
            moment = self._parse(text)
        except UnclearTime as error:
            raise ValueError(f"{quote(text)} {error}") from None
        except (ValueError, OverflowError):
            raise ValueError(f"{quote(text)} is not a date and time") from None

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

    def finish(self) -> None:
        """Say what was assumed, or stop if the order of events depends on a guess."""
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
        if self._zone and self._with_offset and not self._without_offset:
            logger.warning(
                "--timezone changed nothing: it is for times with no offset, and every time here "
                "has one or counts from 1970. Leave it out"
            )

    @cached_property
    def _date_order(self) -> DateOrder:
        return self._options.date_order or find_date_order(self._records)

    @cached_property
    def _epoch_unit(self) -> EpochUnit | None:
        return self._options.epoch_unit or find_epoch_unit(self._records)
