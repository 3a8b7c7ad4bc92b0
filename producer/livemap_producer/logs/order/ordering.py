"""Replay order, in bounded memory: by instant, then as `settle_ties` chooses."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import duckdb
import msgspec

from livemap.messages.lifecycle import ABORT
from livemap_producer.batch import Batch, batch_of
from livemap_producer.logs.checks import LEFT_OUT, Checker
from livemap_producer.logs.files.parts import Part, check_overlap
from livemap_producer.logs.log import BLOCK_EVENTS
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.order.engine import connect
from livemap_producer.logs.order.repeats import find_originals
from livemap_producer.logs.order.running import follow_steps, hint_at_pairs
from livemap_producer.logs.order.ties import settle_ties
from livemap_producer.logs.order.whole_cases import choose_cases, choose_segment, warn_of_cut_cases

_STAGED = """
    CREATE VIEW staged AS SELECT * REPLACE (coalesce(running, false) AS running)
    FROM read_json(getvariable('staged'), format = 'newline_delimited', hive_partitioning = false,
        columns = {place: 'BIGINT', case_id: 'VARCHAR', activity: 'VARCHAR', instant: 'BIGINT',
            resource: 'VARCHAR', stage: 'TINYINT', rank: 'VARCHAR', part: 'INTEGER',
            start: 'BIGINT', running: 'BOOLEAN', event_id: 'VARCHAR', attributes: 'VARCHAR',
            verdicts: 'VARCHAR'})
"""
# An event with no time sorts with the one before it in its case, or else with the one after.
_BORROWED_INSTANT = """
    coalesce(
        last_value(instant IGNORE NULLS) OVER (PARTITION BY case_id ORDER BY place),
        first_value(instant IGNORE NULLS) OVER (
            PARTITION BY case_id ORDER BY place
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING))
"""


def in_replay_order(
    checker: Checker,
    parts: Sequence[Part],
    options: LogOptions,
    scratch: Path,
    others: Callable[[Batch], None] | None = None,
    progress: Callable[[bool], None] = lambda _: None,
) -> Iterator[Batch]:
    """The checker's events, of the cases that the options keep.

    Each case's last one is marked if the options say so, unless one of its steps is still running.
    An event whose id its case has had is a copy of the first with that id, and directly follows it.
    `others` gets the cases that the segment is compared with.
    `progress` is called after each block that is read, and with True once all are.
    """
    staged = scratch / "events.jsonl"
    encoder = msgspec.json.Encoder()
    checked = checker.events()
    with staged.open("wb") as file:
        while lines := encoder.encode_lines(islice(checked, BLOCK_EVENTS)):
            file.write(lines)
            progress(False)
    progress(True)

    with connect(scratch) as database:
        database.execute("SET VARIABLE staged = ?", [str(staged)])
        database.execute(_STAGED)
        events = _kept(database, checker, options)
        check_overlap(database, events, parts)
        order = _add_keys(database, events, checker, options)
        events, pairs = "keyed", options.lifecycle == "pair"
        if options.lifecycle == "all":
            hint_at_pairs(database, events, order, checker.lifecycles)
        is_end = f"lead(place) OVER (PARTITION BY case_id {order}) IS NULL"
        if checker.has_running or (pairs and checker.lifecycles.found(ABORT)):
            events = follow_steps(database, events, order, pairs, options.end_marks)
            is_end += " AND NOT bool_or(runs_on) OVER (PARTITION BY case_id)"
        columns = f"case_id, activity, instant, resource, {options.end_marks and is_end}"
        labels = checker.records.labels
        if labels.start or labels.event_id or checker.has_running or checker.cells.names:
            columns += ", start, running, event_id, attributes"
        if others:
            columns += ", side_0, side_1"
        if labels.event_id:
            columns += ", copies"
        database.execute(f"SELECT {columns} FROM {events} {order}")
        if not (rows := database.fetchmany(BLOCK_EVENTS)):
            raise checker.lifecycles.leaves_nothing()
        while rows:
            if labels.event_id:
                rows = [row[:-1] for row in rows for _ in range(row[-1])]
            if others:
                if theirs := [row[:-2] for row in rows if row[-1]]:
                    others(_batch(theirs, checker))
                rows = [row[:-2] for row in rows if row[-2]]
            if rows:
                yield _batch(rows, checker)
            rows = database.fetchmany(BLOCK_EVENTS)


def _batch(rows: list[tuple[Any, ...]], checker: Checker) -> Batch:
    columns = [list(column) for column in zip(*rows, strict=True)]
    if checker.cells.names:
        columns[-1] = list(map(checker.cells.parted, columns[-1]))
    return batch_of(columns)


def _kept(database: duckdb.DuckDBPyConnection, checker: Checker, options: LogOptions) -> str:
    """A view of the events to replay, with one row for those that share an id."""
    wanted = f"stage != {LEFT_OUT}" if checker.keeps_untimed else "instant IS NOT NULL"
    database.execute(f"CREATE VIEW kept AS FROM staged WHERE {wanted}")
    events = choose_cases(database, "kept", options)
    events = choose_segment(database, events, options, checker.cells.tests)
    if options.where:
        warn_of_cut_cases(database, events, f"(FROM staged WHERE stage = {LEFT_OUT})")
    column = checker.records.labels.event_id
    return find_originals(database, events, column) if column else events


def _add_keys(
    database: duckdb.DuckDBPyConnection, events: str, checker: Checker, options: LogOptions
) -> str:
    """Make the view `keyed` of these events, and return the clause that puts it in order."""
    timed = checker.timed > 0
    ties = settle_ties(database, events, timed, checker.records, options, checker.has_running)
    placed = f"(SELECT * REPLACE (-place AS place) FROM {events})" if ties.backwards else events
    key = "instant"
    if checker.keeps_untimed:
        key = _BORROWED_INSTANT if timed else "0"
    database.execute(f"CREATE VIEW keyed AS SELECT *, {key} AS key FROM {placed}")
    return f"ORDER BY key, {ties.order}"
