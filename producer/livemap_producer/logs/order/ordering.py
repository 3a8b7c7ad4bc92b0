"""Replay order, in bounded memory: by instant, then as `settle_ties` chooses."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import msgspec

from livemap_producer.batch import Batch
from livemap_producer.logs.checks import COMPLETE, START, Checker
from livemap_producer.logs.files.parts import Part, check_overlap
from livemap_producer.logs.log import BLOCK_EVENTS
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.order.engine import connect
from livemap_producer.logs.order.ties import settle_ties

_STAGED = """
    read_json(getvariable('staged'), format = 'newline_delimited', hive_partitioning = false,
        columns = {place: 'BIGINT', case_id: 'VARCHAR', activity: 'VARCHAR', instant: 'BIGINT',
            resource: 'VARCHAR', stage: 'TINYINT', rank: 'VARCHAR', part: 'INTEGER'})
"""
_SELF_LOOPS = f"""
    SELECT count(*) FROM (
        SELECT 1 FROM keyed WINDOW trace AS ({{}})
        QUALIFY stage = {COMPLETE} AND lag(stage) OVER trace = {START}
            AND lag(activity) OVER trace = activity)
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
    checker: Checker, parts: Sequence[Part], options: LogOptions, scratch: Path
) -> Iterator[Batch]:
    """All of the checker's events, with each case's last one marked if the options say so."""
    staged = scratch / "events.jsonl"
    encoder = msgspec.json.Encoder()
    events = checker.events()
    with staged.open("wb") as file:
        while lines := encoder.encode_lines(islice(events, BLOCK_EVENTS)):
            file.write(lines)

    with connect(scratch) as database:
        database.execute("SET VARIABLE staged = ?", [str(staged)])
        wanted = "true" if checker.keeps_untimed else "instant IS NOT NULL"
        database.execute(f"CREATE VIEW kept AS FROM {_STAGED} WHERE {wanted}")
        check_overlap(database, "kept", parts)
        ties = settle_ties(database, "kept", checker.timed > 0, checker.records, options)
        placed = "(SELECT * REPLACE (-place AS place) FROM kept)" if ties.backwards else "kept"
        key = "instant"
        if checker.keeps_untimed:
            key = _BORROWED_INSTANT if checker.timed else "0"
        database.execute(f"CREATE VIEW keyed AS SELECT *, {key} AS key FROM {placed}")
        order = f"ORDER BY key, {ties.order}"
        trace = f"PARTITION BY case_id {order}"

        if options.lifecycle == "all" and {"start", "complete"} <= {*checker.lifecycles.values()}:
            [(loops,)] = database.execute(_SELF_LOOPS.format(trace)).fetchall()
            if loops:
                logger.warning(
                    "Self-loops made by pairs of start and complete events: %s. --lifecycle "
                    "complete counts each activity once, and --lifecycle join tells the two apart",
                    f"{loops:,}",
                )
        is_end = f"lead(place) OVER ({trace}) IS NULL" if options.end_marks else "false"
        database.execute(
            f"SELECT case_id, activity, instant, resource, {is_end} FROM keyed {order}"
        )
        while rows := database.fetchmany(BLOCK_EVENTS):
            yield Batch(*map(list, zip(*rows, strict=True)))
