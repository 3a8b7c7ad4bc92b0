"""Which columns of a table hold the case, the activity, the time and the rest."""

from collections.abc import Sequence
from typing import NamedTuple

from livemap.messages import lifecycle as stages
from livemap.messages.paths import split_path
from livemap_producer.logs.detect.damage import warn_of_cut_digits
from livemap_producer.logs.detect.names import (
    ACTIVITY,
    CASE,
    END,
    LIFECYCLE,
    MOMENT,
    RESOURCE,
    SORTING,
    START,
    TIME,
    given,
    known,
    matching,
    named,
    several,
)
from livemap_producer.logs.detect.sample import Sample
from livemap_producer.logs.detect.starts import usual_start
from livemap_producer.logs.detect.time_columns import Time, TimeColumns
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import OF_CASES, LogOptions
from livemap_producer.logs.records import OCEL, LogError, UnknownColumns, listing


class Columns(NamedTuple):
    """The positions of each field's columns: none if it is absent, several if they are joined."""

    case: tuple[int, ...]
    activity: tuple[int, ...]
    time: Time
    resource: tuple[int, ...]
    lifecycle: tuple[int, ...]
    sorting: tuple[int, ...]
    start: Time
    event_id: tuple[int, ...]
    tested: list[tuple[int, ...]]
    """The columns of each of `LogOptions.tested`."""
    steps: list[Time]
    """In a table with a row for each case, these stand for the activity and the time."""


def header_score(cells: Sequence[str], options: LogOptions) -> int:
    """How many of the case, the activity and the time a row names, if it is taken as the header."""
    step = options.steps and options.steps.split(",")[0]
    return sum(
        bool(_names_any(cells, wanted) if wanted else known(cells, names))
        for wanted, names in (
            (options.case, CASE),
            (options.activity or step, ACTIVITY),
            (options.timestamp, TIME),
        )
    )


def _names_any(cells: Sequence[str], path: str) -> bool:
    """Whether a row has the path's columns, or one that a computed column can be made from."""
    names = (name for part in split_path(path) for name in part if len(part) > 1 or "." in name)
    return bool(named(cells, path)) or any(
        matching(cells, name) or name.partition(".")[0] in filter(None, cells) for name in names
    )


def choose_columns(sample: Sample, options: LogOptions) -> Columns:
    """Go by the options, then by well-known names, then by what the rows hold."""
    header = sample.header

    def choose(
        flag: str, wanted: str | None, names: Sequence[str], vital: bool = True
    ) -> tuple[int, ...]:
        if wanted:
            return given(header, flag, wanted)
        found = known(header, names)
        if len(found) > 1 and vital:
            raise several(header, flag, found)
        return tuple(found[:1])

    case = choose("case", options.case, CASE)
    activity = () if options.steps else choose("activity", options.activity, ACTIVITY)
    steps = _steps(sample, case, options) if case and not activity else []
    if not case or not (activity or steps):
        raise _unknown(sample, case, bool(activity or options.steps), options)
    warn_of_cut_digits(header[case[0]], sample.values[case[0]])
    time = start = Time()
    if not steps and not options.ignore_times:
        time, start = _times(sample, case, activity, options)
    lifecycle = choose(
        "lifecycle-column", options.lifecycle_column, LIFECYCLE, vital=options.lifecycle != "all"
    ) or tuple(
        at for at, seen in enumerate(sample.values) if at not in activity and _are_stages(seen)
    )
    resource = choose("resource", options.resource, RESOURCE, vital=False)
    sorting = () if steps else _sorting(sample, options)
    tested = [_tested(header, flag, path) for flag, path in options.tested()]
    event_id = choose("event-id", options.event_id, ())
    return Columns(
        case, activity, time, resource, lifecycle[:1], sorting, start, event_id, tested, steps
    )


def _tested(header: Sequence[str], flag: str, path: str) -> tuple[int, ...]:
    """pm4py and Disco put the word "case" before the name of a case's attribute."""
    is_marked = flag in OF_CASES and not named(header, path) and named(header, f"case:{path}")
    return given(header, flag, f"case:{path}" if is_marked else path)


def _times(
    sample: Sample, case: tuple[int, ...], activity: tuple[int, ...], options: LogOptions
) -> tuple[Time, Time]:
    """The columns of the events' time, and those of their start."""
    header, taken, start = sample.header, case + activity, Time()
    starts, ends = known(header, START), known(header, END)
    if starts and not all(map(sample.times, starts + ends)):
        sample = Sample(header, sample.rows, None)  # The running steps may all come first.
    times = TimeColumns(sample, taken, options.time_format)
    if options.start_timestamp:
        start = times.named(given(header, "start-timestamp", options.start_timestamp))
    if options.timestamp:
        time = times.named(given(header, "timestamp", options.timestamp))
    else:
        time = times.of_events(case, start.columns)
    if start.date and time.columns in ((), start.columns):
        raise LogError(
            "--start-timestamp needs another column with the time at which a step completed: "
            f"name it with --timestamp. The columns are {listing(header)}"
        )
    return time, usual_start(sample, times, time, case) if options.looks_for_starts else start


def _are_stages(values: list[str]) -> bool:
    """Whether a column has only one word for a start and one for a completion."""
    words = {text.lower() for text in values}
    return sorted(map(stages.stage_of, words)) == [stages.START, stages.COMPLETE]


def _sorting(sample: Sample, options: LogOptions) -> tuple[int, ...]:
    if options.order_column:
        return given(sample.header, "order-by", options.order_column)
    if options.order_by or options.ignore_times:
        return ()
    # bupaR writes .order, while a plain "order" is more often an order's id.
    found = known(sample.header, SORTING) or [
        at for at, name in enumerate(sample.header) if name == ".order"
    ]
    return tuple(at for at in found if sample.mostly(at, lambda text: text[0].isdigit()))[:1]


def _steps(sample: Sample, case: tuple[int, ...], options: LogOptions) -> list[Time]:
    """The columns of a table that has one for each step. Empty for any other table."""
    header = sample.header
    if options.steps:
        times = TimeColumns(sample, case, options.time_format)
        return [times.named(given(header, "steps", name)) for name in options.steps.split(",")]
    if options.timestamp or options.ignore_times or known(header, MOMENT[:2]):
        return []
    if sample.varies((), case) is not None:  # A case has several rows.
        return []
    steps = TimeColumns(Sample(header, sample.rows, None), case, options.time_format).all()
    if len(steps) < (3 if known(header, START) else 2):
        return []
    logger.warning(
        "The table has no activity and one row for each case, so each column of dates was read "
        "as a step: %s. --steps A,B chooses them, and --activity names a column of activities",
        listing(header[step.date[0]] for step in steps),
    )
    return steps


def _unknown(
    sample: Sample, case: tuple[int, ...], has_activity: bool, options: LogOptions
) -> LogError:
    header = sample.header
    if any(name.startswith("ocel:type:") for name in header):
        return LogError(OCEL)
    missing = [flag for flag, found in (("case", case), ("activity", has_activity)) if not found]
    message = (
        f"no column is known as the {' or the '.join(missing)}. The columns are "
        f"{listing(header)}: choose with {' and '.join('--' + flag for flag in missing)}"
    )
    if not has_activity and len(TimeColumns(sample, case, options.time_format).all()) > 1:
        message += ". If the table has a column for each step, name those with --steps A,B"
    if any(name.isdecimal() for name in header) and options.header:
        message += ". If the first row is an event, give --no-header and the columns' numbers"
    return UnknownColumns(message)
