"""From a file's text to events that the service will accept."""

from collections.abc import Iterator

import msgspec

from livemap.core.limits import MAX_NAME_LENGTH
from livemap.core.quoting import quote
from livemap_producer.logs.detect.damage import ODD_CASE, report_odd_case, warn_of_lookalikes
from livemap_producer.logs.files.parts import LINES
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.order.ties import sort_key
from livemap_producer.logs.records import NO_TIME, BadRow, LogError, Records, RowWarning, listing
from livemap_producer.logs.times import TimeColumn

START, COMPLETE = 1, 2
_STAGES = {"start": START, "complete": COMPLETE}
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
    """START, COMPLETE, or 0 for any other lifecycle value."""
    rank: str | None = None
    """What orders ties, as `sort_key` gives it."""
    part: int = 0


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
        self._filtered = 0
        self.timed = 0
        self.lifecycles: dict[str, str] = {}
        """Each lifecycle value as the file spells it, and in lower case."""
        self.keeps_untimed = False

    def events(self) -> Iterator[CheckedRow]:
        """The good events in file order. Raises LogError at a bad row, unless told to skip."""
        labels, mode = self.records.labels, self._options.lifecycle
        join = mode == "join"
        wanted = None if join or mode == "all" else mode.split(",")
        times = TimeColumn(self.records, self._options)
        read_instant, lifecycles = times.instant, self.lifecycles
        activities: set[str] = set()
        in_steps, date_order = self.records.in_steps, self._options.date_order
        odd_case = False

        for place, record in enumerate(self.records.read()):
            if isinstance(record, BadRow):
                (self._warn if isinstance(record, RowWarning) else self._reject)(record)
                continue
            line, case, activity, time, clock, resource, spelled, rank, _ = record
            lifecycle = lifecycles.get(spelled)
            if lifecycle is None:
                lifecycle = lifecycles[spelled] = spelled.lower()
            # An event with no lifecycle value is a whole activity, so it counts as complete.
            if wanted and (lifecycle or "complete") not in wanted:
                self._filtered += 1
                continue
            if join and activity and lifecycle:
                activity = f"{activity}+{lifecycle}"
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
            if time in NO_TIME:
                instant = None
                self._untimed += 1
                self._first_untimed = self._first_untimed or line
            else:
                try:
                    instant = read_instant(line, time, clock)
                except ValueError as error:
                    self._reject(BadRow(line, str(error), labels.time or record[2]))
                    continue
                if instant is not None:
                    self.timed += 1
                else:
                    self._placeholders += 1
                    if self._placeholders <= _SHOWN_BAD_ROWS:
                        self._first_placeholders.append((line, time, labels.time or record[2]))
                    if in_steps:
                        continue
            if len(activities) < _MAX_COMPARED:
                activities.add(activity)
            stage = _STAGES.get(lifecycle, 0)
            yield CheckedRow(
                place, case, activity, instant, resource or None, stage, key, line // LINES
            )

        times.finish(self.timed)
        self._settle_untimed()
        self._settle_placeholders()
        self._report()
        warn_of_lookalikes(activities)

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
        mode = self._options.lifecycle
        found = sorted(set(self.lifecycles.values()) - {""})
        if self._warnings > _SHOWN_BAD_ROWS:
            logger.warning("More such places: %s", f"{self._warnings - _SHOWN_BAD_ROWS:,}")
        if self._skipped:
            logger.warning("Bad rows skipped: %s", f"{self._skipped:,}")
        if not self.timed and not self.keeps_untimed:
            if self._skipped:
                raise LogError("no event is left once the bad rows are skipped")
            if self._filtered:
                raise LogError(
                    f"--lifecycle {mode} leaves no events. The log's values are: {listing(found)}"
                )
            raise LogError("the log is empty: it has no events")
        if mode == "all":
            return
        if not found:
            logger.warning(
                "--lifecycle changed nothing, as no lifecycle values were found. "
                "If the log has them, name them with --lifecycle-column"
            )
        elif mode != "join":
            logger.info("Events left out by --lifecycle %s: %s", mode, f"{self._filtered:,}")
            if absent := [value for value in mode.split(",") if value not in found]:
                logger.warning("No event is %s: the log has %s", listing(absent), listing(found))
