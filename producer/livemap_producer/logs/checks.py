"""From a file's text to events that the service will accept."""

import logging
import unicodedata
from collections.abc import Iterator

import msgspec

from livemap.core.limits import MAX_NAME_LENGTH
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import NO_TIME, BadRow, LogError, Records, listing
from livemap_producer.logs.times import TimeColumn

logger = logging.getLogger(__name__)

START, COMPLETE = 1, 2
_STAGES = {"start": START, "complete": COMPLETE}
_SHOWN_BAD_ROWS = 5
_MAX_COMPARED = 10_000


class Event(msgspec.Struct, gc=False):
    """A row that has passed every check."""

    place: int
    case_id: str
    activity: str
    instant: int | None
    resource: str | None
    stage: int
    """START, COMPLETE, or 0 for any other lifecycle value."""


class Checker:
    """Goes through the records once. Its counts are final when `events` is exhausted."""

    def __init__(self, records: Records, options: LogOptions) -> None:
        self._records = records
        self._options = options
        self._skipped = 0
        self._untimed = 0
        self._first_untimed = 0
        self._filtered = 0
        self.timed = 0
        self.lifecycles: dict[str, str] = {}
        """Each lifecycle value as the file spells it, and in lower case."""
        self.keeps_untimed = False

    def events(self) -> Iterator[Event]:
        """The good events in file order. Raises LogError at a bad row, unless told to skip."""
        labels, mode = self._records.labels, self._options.lifecycle
        join = mode == "join"
        wanted = None if join or mode == "all" else mode.split(",")
        times = TimeColumn(self._records, self._options)
        read_instant, lifecycles = times.instant, self.lifecycles
        activities: set[str] = set()

        for place, record in enumerate(self._records.read()):
            if isinstance(record, BadRow):
                self._reject(record)
                continue
            line, case, activity, time, resource, spelled = record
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

            if time in NO_TIME:
                instant = None
                self._untimed += 1
                self._first_untimed = self._first_untimed or line
            else:
                try:
                    instant = read_instant(line, time)
                except ValueError as error:
                    self._reject(BadRow(line, str(error), labels.time))
                    continue
                self.timed += 1
            if len(activities) < _MAX_COMPARED:
                activities.add(activity)
            yield Event(place, case, activity, instant, resource or None, _STAGES.get(lifecycle, 0))

        times.finish()
        self._settle_untimed()
        self._report()
        _warn_of_lookalikes(activities)

    def _bad_name(self, line: int, case: str, activity: str, resource: str) -> BadRow:
        labels = self._records.labels
        if not case:
            return BadRow(line, "the case id is missing", labels.case)
        if not activity:
            return BadRow(line, "the activity is missing", labels.activity)
        names = {labels.case: case, labels.activity: activity, labels.resource: resource}
        column, name = max(names.items(), key=lambda item: len(item[1]))
        problem = f"a name may have {MAX_NAME_LENGTH:,} characters, and this has {len(name):,}"
        return BadRow(line, problem, column)

    def _reject(self, row: BadRow, remedy: str = "--skip-bad-rows leaves such rows out") -> None:
        if self._skipped >= _SHOWN_BAD_ROWS:
            self._skipped += 1
            return
        problem = f"{self._records.locate(row.line, row.column)}: {row.problem}"
        if not self._options.skip_bad_rows:
            raise LogError(f"{problem}. {remedy}")
        self._skipped += 1
        logger.warning("Skipped %s", problem)

    def _settle_untimed(self) -> None:
        if not self._untimed:
            return
        self.keeps_untimed = not self.timed or self._records.in_traces or self._options.keep_untimed
        if not self.keeps_untimed:
            self._reject(
                BadRow(self._first_untimed, "the time is missing", self._records.labels.time),
                "--keep-untimed keeps such rows in file order, and --skip-bad-rows leaves them out",
            )
            self._skipped += self._untimed - 1
        elif self.timed:
            logger.warning(
                "Events with no time: %s, the first on %s. Each keeps its place in its case",
                f"{self._untimed:,}",
                self._records.locate(self._first_untimed),
            )
        elif not self._options.ignore_times:
            logger.warning(
                "No times were found, so events keep the file's order and arcs have no durations. "
                "If the log has times, name them with --timestamp"
            )

    def _report(self) -> None:
        mode = self._options.lifecycle
        found = sorted(set(self.lifecycles.values()) - {""})
        if self._skipped:
            logger.warning("Bad rows skipped: %s", f"{self._skipped:,}")
        if not self.timed and not self._untimed:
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


def _warn_of_lookalikes(activities: set[str]) -> None:
    first: dict[str, str] = {}
    for name in sorted(activities):
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        if first.setdefault(plain, name) != name:
            logger.warning(
                "%s and %s look alike, but count as two activities",
                ascii(first[plain]),
                ascii(name),
            )
            return
