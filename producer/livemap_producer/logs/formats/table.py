"""What CSV, JSON Lines, Parquet and workbooks share: a header, and rows of cells under it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from operator import itemgetter

from livemap.core.quoting import quote
from livemap.times.dates import is_date
from livemap_producer.logs.detect.columns import Columns, choose_columns
from livemap_producer.logs.detect.computed import ComputedColumns
from livemap_producer.logs.detect.header import MAX_COLUMNS
from livemap_producer.logs.detect.margins import (
    RULE_STARTS,
    Margin,
    is_footer_text,
    is_ruled_line,
)
from livemap_producer.logs.detect.sample import Sample
from livemap_producer.logs.detect.time_columns import Time
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import (
    NO_TIME,
    BadRow,
    Labels,
    LogError,
    Record,
    Records,
    Row,
    RowWarning,
    listing,
)

_MOST_FIELDS = 200


def read_table(
    header: list[str],
    rows: Callable[[], Iterator[Row | BadRow]],
    options: LogOptions,
    line_word: str = "line",
    rows_of: Callable[[set[int]], Iterator[Row | BadRow]] | None = None,
    printed: bool = False,
    file: str = "",
) -> Records:
    """The events in `rows`, which are those under `header`. Cells are trimmed.

    A format that can skip values also gives `rows_of`, which fills only the cells at some places.
    One that is `printed` for people may have ruled lines and a footer. `@file` gives `file`.
    """
    if options.classifier:
        raise LogError("only XES has classifiers: use --activity, where A+B joins two columns")
    if len(header) > MAX_COLUMNS:
        raise LogError(
            f"the header has more than the limit of {MAX_COLUMNS:,} columns. Check that each "
            "event is on a line of its own, or export fewer columns"
        )
    computed = ComputedColumns(header, rows, options, file)
    whole_header = header + computed.names
    sample = Sample(whole_header, computed.whole_rows if computed.names else rows)
    columns = choose_columns(sample, options)
    fields = _fields(columns)
    names = ["+".join(whole_header[at] for at in field) for field in fields]
    labels = Labels(names[0], names[1], *(name or None for name in names[2:]))
    taken = zip(Labels._fields, names, strict=True)
    roles = (f"{role.replace('_', ' ')} {quote(name)}" for role, name in taken if name)
    logger.info("Columns: %s", ", ".join(roles))
    if options.steps:
        logger.info("Steps: %s", listing(whole_header[step.date[0]] for step in columns.steps))

    steps = (step.columns for step in columns.steps)
    used = set(chain(*fields, *columns.tested, *steps, computed.sources))
    if rows_of:
        rows = partial(rows_of, {at for at in used if at < len(header)})
    read = _Table(header, rows, computed, columns, printed).records
    others = partial(_other_fields, sample, columns.case, used)
    return Records(read, labels, line_word, in_steps=bool(columns.steps), other_fields=others)


def _other_fields(
    sample: Sample, case: tuple[int, ...], used: set[int]
) -> Iterator[tuple[str, dict[str, str]]]:
    for cells in sample.cells():
        if len(cells) > max(case):
            named = enumerate(zip(sample.header[:_MOST_FIELDS], cells, strict=False))
            yield _joined(cells, case), {name: it for at, (name, it) in named if at not in used}


class _Table:
    def __init__(
        self,
        header: list[str],
        rows: Callable[[], Iterator[Row | BadRow]],
        computed: ComputedColumns,
        columns: Columns,
        printed: bool,
    ) -> None:
        self._header = header
        self._names = header + computed.names
        self._rows = rows
        self._computed = computed
        self._columns = columns
        self._printed = printed
        self._pick = _picker(columns)
        vital = columns.case + columns.activity + columns.time.columns
        self._needed = max((at for at in vital if at < len(header)), default=0) + 1

    def records(self) -> Iterator[Record | BadRow]:
        header, columns, pick = self._header, self._columns, self._pick
        width, steps, tests = len(header), columns.steps, columns.tested
        case_name, activity_name, *_ = pick([*header, *self._computed.names, ""])
        compute = self._computed.cells if self._computed.names else None
        untimed = not columns.time.date
        margin = Margin()
        first_short = 0
        tested: Sequence[str] = ()
        extras, has_extras = None, bool(columns.start.date or columns.event_id)
        for row in self._rows():
            if isinstance(row, BadRow):
                yield from margin.release()
                yield row
                continue
            line, cells = row
            if len(cells) != width:
                if self._is_gap(cells):
                    margin.gap(line)
                    continue
                if len(cells) < self._needed or not _is_blank(cells[width:]):
                    yield from self._no_event(margin, _misshapen(line, cells, header), cells)
                    continue
                if len(cells) < width and not first_short:
                    first_short = line
                cells = cells[:width] + [""] * (width - len(cells))
            own = cells
            if compute:
                if self._is_gap(cells):
                    margin.gap(line)
                    continue
                # Where the header comes again, it is made whole too, so that it is known below.
                cells = cells + (self._computed.names if cells == header else compute(cells))
            cells.append("")
            case, activity, time, clock, resource, lifecycle, rank = pick(cells)
            case, activity, time = case.strip(), activity.strip(), time.strip()
            if case[:1] in RULE_STARTS and self._is_gap(cells):
                margin.gap(line)
                continue
            if activity.lstrip("\ufeff") == activity_name and case.lstrip("\ufeff") == case_name:
                # The header again, where exports or pages were put end to end.
                yield from margin.close("the title of a page")
                continue
            activity = activity.replace("\xa0", " ")  # Pasted from a web page; never meant.
            if tests:
                tested = [_joined(cells, field) for field in tests]
            if has_extras:
                extras = *_time(cells, columns.start), _whole(cells, columns.event_id)
            resource, lifecycle = resource.strip(), lifecycle.strip()
            record = line, case, activity, time, clock, resource, lifecycle, rank, extras, tested
            whole = case and activity and (time or untimed) and line != margin.after_gap
            if not whole and (odd := self._odd_row(record, cells, line == margin.after_gap)):
                yield from self._no_event(margin, odd, own)
                continue
            if margin.held:
                yield from margin.release()
            if line == first_short:
                yield RowWarning(
                    line,
                    "this is the first row with fewer fields than the header. "
                    "The last ones were taken as empty",
                )
            if steps:
                yield from self._steps(record, cells)
            else:
                yield record
        yield from margin.close("a footer")

    def _steps(self, record: Record, cells: list[str]) -> Iterator[Record | BadRow]:
        line, case, _, _, _, resource, lifecycle, rank, _, tested = record
        for step in self._columns.steps:
            time, clock = _time(cells, step)
            if cells[step.date[0]].strip() not in NO_TIME:
                name = self._names[step.date[0]]
                yield line, case, name, time, clock, resource, lifecycle, rank, None, tested

    def _is_gap(self, cells: list[str]) -> bool:
        return _is_blank(cells) or (self._printed and is_ruled_line(cells))

    def _odd_row(self, record: Record, cells: list[str], apart: bool) -> Record | BadRow | None:
        """What to hold back of a row that may be no event at all."""
        line, case, activity, time, *_, extras, _ = record
        time = time or (extras[0] if extras else "")
        if steps := self._columns.steps:
            timed = any(cells[step.date[0]].strip() not in NO_TIME for step in steps)
            return None if timed else RowWarning(line, "no step has a time, so the row is left out")
        if is_footer_text(cells) and (apart or not is_date(time)):
            return record
        return None if (case and activity) or is_date(time) else record

    def _no_event(
        self, margin: Margin, row: Record | BadRow, cells: list[str]
    ) -> Iterator[Record | BadRow]:
        overflows = not _is_blank(cells[len(self._header) :]) and any(map(is_date, cells))
        if self._printed and not overflows:
            return margin.hold(row, cells)
        return chain(margin.release(), [row])


def _fields(columns: Columns) -> list[tuple[int, ...]]:
    """In the order of `Labels`."""
    return [
        columns.case,
        columns.activity,
        columns.time.columns,
        columns.resource,
        columns.lifecycle,
        columns.sorting,
        columns.start.columns,
        columns.event_id,
    ]


def _picker(columns: Columns) -> Callable[[list[str]], Sequence[str]]:
    """Takes a record's fields from a row that has an extra, empty cell to stand for absent ones."""
    case, activity, time = columns.case, columns.activity, columns.time
    rest = [columns.resource, columns.lifecycle, columns.sorting]
    fields = [case, activity, time.date, time.clock, *rest]
    if not time.clock and all(len(field) <= 1 for field in fields):
        return itemgetter(*(field[0] if field else -1 for field in fields))

    def join(cells: list[str]) -> Sequence[str]:
        others = [_joined(cells, field) for field in rest]
        return _joined(cells, case), _joined(cells, activity), *_time(cells, time), *others

    return join


def _joined(cells: list[str], field: tuple[int, ...]) -> str:
    if len(field) < 2:
        return cells[field[0]].strip() if field else ""
    parts = [cells[at].strip() for at in field]
    return "+".join(parts) if any(parts) else ""


def _whole(cells: list[str], field: tuple[int, ...]) -> str:
    """As `_joined`, but empty if any part is."""
    parts = [cells[at].strip() for at in field]
    return "+".join(parts) if all(parts) else ""


def _time(cells: list[str], time: Time) -> tuple[str, str]:
    """The date and the time of day. If a part is missing, so is the whole."""
    if len(time.date) == 1 == len(time.clock):  # The usual form, at half the cost.
        date, clock = cells[time.date[0]].strip(), cells[time.clock[0]].strip()
        return ("", "") if date in NO_TIME or clock in NO_TIME else (date, clock)
    if len(time.date) == 1 and not time.clock:
        return cells[time.date[0]].strip(), ""
    parts = [cells[at].strip() for at in time.columns]
    if not NO_TIME.isdisjoint(parts):
        return "", ""
    return " ".join(parts[: len(time.date)]), " ".join(parts[len(time.date) :])


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip()


def _misshapen(line: int, cells: list[str], header: list[str]) -> BadRow:
    counts = f"{len(cells)} fields, and the header has {len(header)}"
    if len(cells) < len(header):
        return BadRow(line, f"it is missing: the row has {counts}", header[len(cells)])
    return BadRow(line, f"the row has {counts}. A value with a separator in it needs quotes")
