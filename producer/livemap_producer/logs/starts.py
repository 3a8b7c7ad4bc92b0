"""A column of start times, read beside the times at which the steps completed."""

from collections.abc import Iterator
from dataclasses import replace

from livemap.core.quoting import quote
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import NO_TIME, BadRow, Record, Records
from livemap_producer.logs.times import TimeColumn


class StartColumn:
    """Reads the starts of one log. Call `finish` after the last, and before that of `times`."""

    def __init__(self, records: Records, options: LogOptions, times: TimeColumn) -> None:
        self._records = records
        self._was_named = bool(options.start_timestamp)
        self._completions = times
        self._starts = TimeColumn(_starts_as_times(records), options, times)
        self._read = 0
        self._unreadable = self._too_late = 0
        self._first_unreadable = self._first_too_late = ""

    def instant(self, line: int, text: str, clock: str, completed: int | None) -> int | None:
        """The start, which is never after `completed`, or None if there is none.

        Raises ValueError for a bad value, unless nobody named the column and the step has a time.
        """
        if text in NO_TIME:
            return None
        try:
            start = self._starts.instant(line, text, clock)
        except ValueError as error:
            if self._was_named or completed is None:
                raise
            self._unreadable += 1
            self._first_unreadable = self._first_unreadable or f"{self._locate(line)}: {error}"
            return None
        self._read += 1
        if start is None or completed is None or start <= completed:
            return start
        self._too_late += 1
        self._first_too_late = self._first_too_late or f"{quote(text)} ({self._locate(line)})"
        return None

    def finish(self) -> None:
        self._completions.include(self._starts, self._read)
        if self._was_named and not self._read:
            logger.warning("--start-timestamp changed nothing, as no event has a value there")
        if self._unreadable:
            logger.warning(
                "Steps that have no working time, as their start cannot be read: %s. %s",
                f"{self._unreadable:,}",
                self._first_unreadable,
            )
        if self._too_late:
            logger.warning(
                "Steps that have no working time, as they start after they complete: %s of %s, "
                "such as %s. --start-timestamp and --timestamp choose the columns",
                f"{self._too_late:,}",
                f"{self._read:,}",
                self._first_too_late,
            )

    def _locate(self, line: int) -> str:
        return self._records.locate(line, self._records.labels.start)


def _starts_as_times(records: Records) -> Records:
    def read() -> Iterator[Record | BadRow]:
        for record in records.read():
            if not isinstance(record, BadRow) and (extras := record[8]):
                yield record[0], "", "", extras[0], extras[1], "", "", "", None, ()

    return replace(records, read=read, labels=records.labels._replace(time=records.labels.start))
