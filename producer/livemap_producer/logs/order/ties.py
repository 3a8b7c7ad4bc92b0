"""The order of a case's events that have the same time."""

from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import duckdb

from livemap.core.quoting import quote
from livemap.errors import Unreadable
from livemap.times.dates import DateOrder, is_date
from livemap.times.parser import NUMBER
from livemap.times.reader import TimeReader
from livemap_producer.logs.detect.clocks import is_clock, usual_clock
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import FILE_ORDER, REVERSE_ORDER, LogOptions
from livemap_producer.logs.records import Records, natural_key

_BY_RANK = "try_cast(rank AS DOUBLE), rank, "
# Over neighbours in a case: ties, those that no rank settles, those that a rank turns round, and
# how often a later time stands further down the file, or further up.
_COUNTS = """
    SELECT count(*) FILTER (tied AND differs), count(*) FILTER (tied AND differs AND same_rank),
        count(*) FILTER (tied AND above),
        count(*) FILTER (NOT tied AND same_part AND NOT above),
        count(*) FILTER (NOT tied AND same_part AND above)
    FROM (
        SELECT time = lag(time) OVER trace AS tied, name != lag(name) OVER trace AS differs,
            place < lag(place) OVER trace AS above, {same_rank} AS same_rank,
            {same_part} AS same_part
        FROM (SELECT *, {time} AS time, hash(activity, running) AS name FROM {events})
        WHERE time IS NOT NULL
        WINDOW trace AS (PARTITION BY hash(case_id) ORDER BY time, {order}))
"""
_MOSTLY = 9
"""A file runs one way if its cases go that way so many times as often as the other."""


class TieBreak(NamedTuple):
    by_rank: bool = False
    backwards: bool = False
    """Whether the file is taken from its last row to its first."""

    @property
    def order(self) -> str:
        """What follows the time in an ORDER BY."""
        return (_BY_RANK if self.by_rank else "") + "place"


def settle_ties(
    database: duckdb.DuckDBPyConnection,
    events: str,
    timed: bool,
    records: Records,
    options: LogOptions,
    has_running: bool = False,
) -> TieBreak:
    """Choose what orders ties, and say how much rests on it. `events` is a view of those kept."""
    if options.order_by in (FILE_ORDER, REVERSE_ORDER):
        return TieBreak(backwards=options.order_by == REVERSE_ORDER)
    column = records.labels.sorting
    if not column and (records.in_traces or not timed):
        return TieBreak()
    query = partial(
        _COUNTS.format,
        time="instant" if timed else 0,
        order=TieBreak(by_rank=bool(column)).order,
        same_rank="rank IS NOT DISTINCT FROM lag(rank) OVER trace" if column else "true",
        same_part="part IS NOT DISTINCT FROM lag(part) OVER trace"
        if records.locate_in_part
        else "true",
    )
    [(ties, unsettled, moved, rises, falls)] = database.execute(query(events=events)).fetchall()
    in_doubt = unsettled and timed and not records.in_steps
    backwards = bool(in_doubt and not records.in_traces and falls > _MOSTLY * rises)
    if has_running:  # They need their place among the others, but make no arcs.
        completed = query(events=f"{events} WHERE NOT running")
        [(ties, unsettled, *_)] = database.execute(completed).fetchall()
    if column and ties > unsettled:
        logger.info(
            "Arcs between events at the same time that %s puts in order: %s",
            quote(column),
            f"{ties - unsettled:,}",
        )
    if unsettled and records.in_steps:
        logger.info("Arcs that rest on ties, and keep the columns' order: %s", f"{unsettled:,}")
    elif unsettled and timed:
        _report(unsettled, rises, falls, backwards, records)
    # A column that agrees with the file changes nothing, not even the order among cases.
    return TieBreak(bool(column and (moved or backwards)), backwards)


def _report(ties: int, rises: int, falls: int, backwards: bool, records: Records) -> None:
    count = f"Arcs that rest on ties, between events at the same time: {ties:,}"
    if backwards:
        logger.warning(
            "%s. The file runs newest first, so those were read from the bottom up. --order-by "
            "names a column that orders them, and --order-by %s keeps the file's order",
            count,
            FILE_ORDER,
        )
    elif rises > _MOSTLY * falls:
        logger.info("%s. They keep the file's order, unless --order-by names a column", count)
    else:
        problem = "is not in order of time"
        if not falls:
            problem = (
                f"may mean nothing. {quote(records.labels.time or '')} never changes within a "
                "case: if it is not the events' time, name that with --timestamp"
            )
        logger.warning(
            "%s. They keep the file's order, which %s. --order-by names a column that orders "
            "them, or takes %s or %s",
            count,
            problem,
            FILE_ORDER,
            REVERSE_ORDER,
        )


def sort_key(text: str, date_order: DateOrder | None) -> str | None:
    """A sorting column's value as a number, or as text in which E9 comes before E10.

    Raises ValueError for a date that can be read in two ways.
    """
    text = text.strip()
    if text.isdecimal() or NUMBER.fullmatch(text):
        return text.replace(",", ".")
    if is_date(text):
        try:
            return str(_times(date_order).read(text))
        except Unreadable as error:
            raise ValueError(str(error)) from None
    if ":" in text and is_clock(text):
        with suppress(Unreadable):
            return str(_times(None).read(f"2000-01-01 {usual_clock(text, lambda: 6)}"))
    return natural_key(text) or None


@lru_cache
def _times(date_order: DateOrder | None) -> TimeReader:
    return TimeReader(date_order=date_order)
