"""From a file's text to events that the service will accept."""

from collections.abc import Iterator

import msgspec

from livemap.core.limits import MAX_NAME_LENGTH
from livemap.core.quoting import quote
from livemap.messages.lifecycle import OTHER
from livemap_producer.logs.attributes import AttributeCells
from livemap_producer.logs.detect.damage import ODD_CASE, report_odd_case, warn_of_lookalikes
from livemap_producer.logs.files.parts import LINES
from livemap_producer.logs.lifecycles import Lifecycles
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.order.ties import sort_key
from livemap_producer.logs.records import (
    NO_TIME,
    BadRow,
    Extras,
    LeftOut,
    LogError,
    Records,
    RowWarning,
)
from livemap_producer.logs.starts import StartColumn
from livemap_producer.logs.times import TimeColumn

LEFT_OUT = -1
"""The stage of a row that only says that `--where` has left out an event of its case."""

_SHOWN_BAD_ROWS = 5
_MAX_COMPARED = 10_000


class CheckedRow(msgspec.Struct, gc=False, omit_defaults=True):
    """A row that has passed every check."""

    place: int
    case_id: str
    activity: str
    instant: int | None
    resource: str | None
    stage: int
    """What `stage_of` makes of its lifecycle value, or LEFT_OUT."""
    rank: str | None = None
    """What orders ties, as `sort_key` gives it."""
    part: int = 0
    start: int | None = None
    running: bool = False
    event_id: str | None = None
    attributes: str | None = None
    verdicts: str | None = None
    """Both as `AttributeCells` gives them."""


class Checker:
    """Goes through the records once. Its counts are final when `events` is exhausted."""

    def __init__(self, records: Records, options: LogOptions) -> None:
        self.records = records
        self._options = options
        self._skipped = 0
        self._untimed = 0
        self._first_untimed = 0
        self._placeholders = 0
        self._first_placeholders: list[tuple[int, str, str | None]] = []
        self._warnings = 0
        self.timed = 0
        self.lifecycles = Lifecycles(options.lifecycle)
        self.cells = AttributeCells(options)
        self.has_running = False
        self.keeps_untimed = False

    def events(self) -> Iterator[CheckedRow]:
        """The good events in file order. Raises LogError at a bad row, unless told to skip."""
        labels = self.records.labels
        times = TimeColumn(self.records, self._options)
        starts = StartColumn(self.records, self._options, times)
        read_instant, lifecycles, cells = times.instant, self.lifecycles, self.cells
        activities: set[str] = set()
        in_steps, date_order = self.records.in_steps, self._options.date_order
        odd_case = False

        for place, record in enumerate(self.records.read()):
            if isinstance(record, BadRow):
                if isinstance(record, LeftOut):
                    yield CheckedRow(place, record.problem, "", None, None, LEFT_OUT)
                else:
                    (self._warn if isinstance(record, RowWarning) else self._reject)(record)
                continue
            line, case, activity, time, clock, resource, lifecycle, rank, extras, tested = record
            kept, suffix, stage, running = lifecycles[lifecycle]
            if not kept:
                lifecycles.left_out += 1
                continue
            if suffix and activity:
                activity += suffix
            if not (
                0 < len(case) <= MAX_NAME_LENGTH
                and 0 < len(activity) <= MAX_NAME_LENGTH
                and len(resource) <= MAX_NAME_LENGTH
            ):
                self._reject(self._bad_name(line, case, activity, resource))
                continue

            if not odd_case and ("+" in case or case[0] in "#[") and ODD_CASE(case):
                odd_case = True
                report_odd_case(case, line, self.records)
            try:
                key = sort_key(rank, date_order) if rank else None
            except ValueError as error:
                self._reject(BadRow(line, str(error), labels.sorting))
                continue

            # In a table of steps, the column of a time has the activity's name.
            try:
                instant = None if time in NO_TIME else read_instant(line, time, clock)
            except ValueError as error:
                self._reject(BadRow(line, str(error), labels.time or record[2]))
                continue
            row = CheckedRow(
                place, case, activity, instant, resource or None, stage, key, line // LINES
            )
            if extras and not self._add_extras(row, line, extras, starts):
                continue
            if cells.names:
                row.attributes = cells.joined(tested)
            if cells.tests:
                row.verdicts = cells.verdicts(tested)
            if running:
                row.start, row.running, self.has_running = None, True, True
            if row.instant is not None:
                self.timed += 1
            else:
                self._note_untimed(line, time, labels.time or record[2])
                if in_steps:
                    continue
            if len(activities) < _MAX_COMPARED:
                activities.add(activity)
            yield row

        starts.finish()
        times.finish(self.timed)
        self._settle_untimed()
        self._settle_placeholders()
        self._report()
        for test in cells.tests:
            test.finish()
        warn_of_lookalikes(activities)

    def _add_extras(self, row: CheckedRow, line: int, extras: Extras, starts: StartColumn) -> bool:
        """Give the row its id and its start. False if either makes it a bad row."""
        text, clock, event_id = extras
        labels = self.records.labels
        if len(event_id) > MAX_NAME_LENGTH:
            problem = f"an id may have {MAX_NAME_LENGTH:,} characters, and this has more"
            self._reject(BadRow(line, problem, labels.event_id))
            return False
        row.event_id = event_id or None
        try:
            start = starts.instant(line, text, clock, row.instant)
        except ValueError as error:
            self._reject(BadRow(line, str(error), labels.start))
            return False
        if start is not None and row.instant is None:
            row.instant, row.stage, row.running, self.has_running = start, OTHER, True, True
        else:
            row.start = start
        return True

    def _note_untimed(self, line: int, text: str, column: str) -> None:
        if text in NO_TIME:
            self._untimed += 1
            self._first_untimed = self._first_untimed or line
        else:
            self._placeholders += 1
            if self._placeholders <= _SHOWN_BAD_ROWS:
                self._first_placeholders.append((line, text, column))

    def _bad_name(self, line: int, case: str, activity: str, resource: str) -> BadRow:
        labels = self.records.labels
        if not case:
            problem = "the case id is missing"
            if self.timed and activity and not self.records.in_traces:
                problem += ". If it is the one above, as in merged cells, fill the column down"
            return BadRow(line, problem, labels.case)
        if not activity:
            return BadRow(line, "the activity is missing", labels.activity)
        names = {labels.case: case, labels.activity: activity, labels.resource: resource}
        column, name = max(names.items(), key=lambda item: len(item[1]))
        problem = f"a name may have {MAX_NAME_LENGTH:,} characters, and this has {len(name):,}"
        return BadRow(line, problem, column)

    def _warn(self, warning: BadRow) -> None:
        self._warnings += 1
        if self._warnings <= _SHOWN_BAD_ROWS:
            logger.warning("%s: %s", self.records.locate(warning.line), warning.problem)

    def _reject(self, row: BadRow, remedy: str = "--skip-bad-rows leaves such rows out") -> None:
        if self._skipped >= _SHOWN_BAD_ROWS:
            self._skipped += 1
            return
        problem = f"{self.records.locate(row.line, row.column)}: {row.problem}"
        if not self._options.skip_bad_rows:
            raise LogError(f"{problem}. {remedy}")
        self._skipped += 1
        logger.warning("Skipped %s", problem)

    def _settle_untimed(self) -> None:
        if not self._untimed:
            return
        self.keeps_untimed = not self.timed or self.records.in_traces or self._options.keep_untimed
        if not self.keeps_untimed:
            self._reject(
                BadRow(self._first_untimed, "the time is missing", self.records.labels.time),
                "--keep-untimed keeps such rows in file order, and --skip-bad-rows leaves them out",
            )
            self._skipped += self._untimed - 1
        elif self.timed:
            logger.warning(
                "Events with no time: %s, the first on %s. Each keeps its place in its case",
                f"{self._untimed:,}",
                self.records.locate(self._first_untimed),
            )
        elif not self._options.ignore_times:
            sorting = self.records.labels.sorting
            logger.warning(
                "No times were found, so events keep %s and arcs have no durations. "
                "If the log has times, name them with --timestamp",
                f"the order of {quote(sorting)}" if sorting else "the file's order",
            )

    def _settle_placeholders(self) -> None:
        if not self._placeholders:
            return
        if self.records.in_steps:
            outcome = "Those steps count as not taken"
        else:
            self.keeps_untimed |= self._options.keep_untimed or not self._options.skip_bad_rows
            self.keeps_untimed |= self.records.in_traces or not self.timed
            outcome = "Those rows were left out"
            if self.keeps_untimed:
                outcome = "Each such event has no time, and keeps its place in its case"
        places = [
            f"{quote(text)} ({self.records.locate(line, label)})"
            for line, text, label in self._first_placeholders
        ]
        logger.warning(
            "Placeholder dates, which stand for a missing time: %s, such as %s. %s",
            f"{self._placeholders:,}",
            ", ".join(places),
            outcome,
        )

    def _report(self) -> None:
        if self._warnings > _SHOWN_BAD_ROWS:
            logger.warning("More such places: %s", f"{self._warnings - _SHOWN_BAD_ROWS:,}")
        if self._skipped:
            logger.warning("Bad rows skipped: %s", f"{self._skipped:,}")
        if not self.timed and not self.keeps_untimed:
            if self._skipped:
                raise LogError("no event is left once the bad rows are skipped")
            if self.lifecycles.left_out:
                raise self.lifecycles.leaves_nothing()
            raise LogError("the log is empty: it has no events")
        self.lifecycles.report()
