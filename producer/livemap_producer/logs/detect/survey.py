"""What one time leaves open and its whole column decides: the order of a date, a number's unit."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias, get_args

from livemap.core.quoting import quote
from livemap.times.dates import DateOrder, is_date, spell
from livemap.times.parser import COMPACT_DATE, EXCEL_DAYS, NUMBER, EpochUnit, as_decimal
from livemap_producer.logs.detect.placeholders import NO_DATE
from livemap_producer.logs.detect.sample import SAMPLE_ROWS
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import NO_TIME, BadRow, LogError, Records

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
# Digits in the numbers that stand for the years 1973 to 2286. No two units overlap there.
_UNIT_BY_DIGITS: dict[int, EpochUnit] = {
    9: "s", 10: "s", 12: "ms", 13: "ms", 15: "us", 16: "us", 18: "ns", 19: "ns",
}  # fmt: skip
_FEW = 0.1
"""The share of rows below which those that decide an order may simply be mistyped."""

_Readings: TypeAlias = tuple[date | None, ...]
"""The date that a text stands for in each of `_ORDERS`."""


class Cell(NamedTuple):
    line: int
    text: str
    clock: str = ""
    is_start: bool = False

    def cite(self, records: Records) -> str:
        column = records.labels.start if self.is_start else records.labels.time
        return f"{quote(self.text)} ({records.locate(self.line, column)})"


def needs_date_order(records: Records) -> bool:
    """Whether any of the first dates has a spelling that leaves its order open."""
    texts = (cell.text for cell in islice(cells(records), SAMPLE_ROWS))
    return any(None not in spell(text).dates for text in texts if is_date(text))


def find_date_order(records: Records) -> DateOrder:
    """The one order that fits the column. Raises LogError if there is none, or a doubt."""
    rows: Counter[_Readings] = Counter()
    first: dict[_Readings, Cell] = {}
    for cell in cells(records):
        try:
            dates = spell(cell.text).dates
        except ValueError:
            continue
        if None not in dates:
            readings = tuple(map(dates.get, _ORDERS))
            rows[readings] += 1
            first.setdefault(readings, cell)

    day, month, year = range(3)
    misfits = [[readings for readings in rows if not readings[at]] for at in (day, month, year)]
    fits = [at for at in (day, month, year) if not misfits[at]]
    if not fits:
        raise LogError(
            f"dates are in two orders: {first[misfits[day][0]].cite(records)} cannot be day-first, "
            f"and {first[misfits[month][0]].cite(records)} cannot be month-first. Correct them, "
            "or leave the wrong ones out with --date-order and --skip-bad-rows"
        )
    # 15.03.24 and 16.03.24 also fit year-first, but only by lying a year apart.
    if year in fits and any(_span(list(rows), at) < _span(list(rows), year) for at in fits):
        fits.remove(year)
    for one, other in combinations(fits, 2):
        if unsure := next((first[it] for it in rows if it[one] != it[other]), None):
            flags = " or ".join(f"--date-order {_ORDERS[at]}" for at in fits)
            raise LogError(
                f"{unsure.cite(records)} may be {_ORDERS[one]} or {_ORDERS[other]}, and no other "
                f"date settles it. Give {flags}"
            )

    chosen = fits[0]
    rival = month if chosen == day else day
    deciding = sum(rows[readings] for readings in misfits[rival])
    rest = [readings for readings in rows if readings[rival]]
    if 0 < deciding < _FEW * rows.total() and _span(rest, rival) < _span(rest, chosen):
        raise LogError(
            f"{first[misfits[rival][0]].cite(records)} can only be {_ORDERS[chosen]}, as "
            f"{deciding:,} of {rows.total():,} dates can, but the others look {_ORDERS[rival]}. "
            f"Give --date-order {_ORDERS[chosen]}, or --date-order {_ORDERS[rival]} "
            "--skip-bad-rows to leave those few out"
        )
    logger.info("Dates were read %s", _ORDERS[chosen])
    return _ORDERS[chosen]


def find_epoch_unit(records: Records) -> EpochUnit | None:
    """The unit of the column's numbers. Raises LogError if their size does not show it.

    None if they are dates such as 20101230, or strays among dates that are spelled out.
    """
    units: dict[EpochUnit | None, Cell] = {}
    dates = numbers = serials = 0
    for cell in cells(records):
        if not NUMBER.fullmatch(cell.text) or COMPACT_DATE.fullmatch(cell.text):
            dates += 1
        else:
            numbers += 1
            number = as_decimal(cell.text)
            serials += EXCEL_DAYS[0] <= number <= EXCEL_DAYS[1]
            units.setdefault(_UNIT_BY_DIGITS.get(number.adjusted() + 1), cell)
    if dates > numbers or not numbers:
        return None
    if serials == numbers:
        logger.warning(
            "Times such as %s were read as Excel's days. If that is wrong, give --epoch-unit",
            units[None].cite(records),
        )
        return "excel-days"
    clear = [unit for unit in units if unit]
    if len(clear) == 1:
        logger.info("Times are numbers, and were read as %s since 1970", clear[0])
        return clear[0]
    if clear:
        problem = " and ".join(units[unit].cite(records) for unit in clear) + " differ in unit"
    else:
        problem = f"{units[None].cite(records)} is a number whose size does not show its unit"
    raise LogError(
        f"{problem}. Give --epoch-unit with one of {', '.join(get_args(EpochUnit))}, "
        "or a date's spelling with --time-format, or keep the file's order with --ignore-times"
    )


def warn_of_days_from_1970(records: Records) -> None:
    """Warn if all the first numbers are too small to be Excel's days in a log."""
    first = [cell for cell in islice(cells(records), SAMPLE_ROWS) if NUMBER.fullmatch(cell.text)]
    if first and all(as_decimal(cell.text) < EXCEL_DAYS[0] for cell in first):
        logger.warning(
            "As Excel's days, times such as %s are before 1980. If they count from 1970, as "
            "Debezium's dates do, give --epoch-unit days",
            first[0].cite(records),
        )


def warn_of_swapped_dates(records: Records) -> None:
    """Warn if some dates seem to have their day and month swapped.

    A spreadsheet that expects the other order turns round what it can, and leaves the rest.
    """
    turned = left = None
    for cell in cells(records):
        try:
            dates = spell(cell.text).dates
        except ValueError:
            continue
        if day := dates.get(None):
            if day.day > 12:
                return
            turned = turned or (cell if day.day != day.month else None)
        elif "day-first" in dates and "month-first" in dates:
            return
        else:
            left = left or cell
    if turned and left:
        logger.warning(
            "The column mixes dates such as %s, all with a day up to 12, and text such as %s, all "
            "with a later day. A spreadsheet has probably swapped day and month in the first "
            "kind, which makes order and durations wrong. Import the dates again, as text",
            turned.cite(records),
            left.cite(records),
        )


def cells(records: Records) -> Iterator[Cell]:
    """The times that are not missing."""
    for record in records.read():
        if not isinstance(record, BadRow) and record[3] not in NO_TIME:
            line, _, _, text, clock = record[:5]
            if not NO_DATE.fullmatch(text):
                yield Cell(line, text, clock)


def _span(all_readings: list[_Readings], order: int) -> int:
    """Days from the first date to the last, in one order."""
    dates = [day for readings in all_readings if (day := readings[order])]
    return (max(dates) - min(dates)).days
