"""Replay order, in bounded memory: by instant, then by place in the file."""

import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import msgspec

from livemap_producer.batch import Batch
from livemap_producer.logs.checks import COMPLETE, START, Checker
from livemap_producer.logs.engine import connect
from livemap_producer.logs.log import BLOCK_EVENTS
from livemap_producer.logs.options import LogOptions

logger = logging.getLogger(__name__)

# An event with no time sorts with the one before it in its case, or else with the one after.
_BORROWED_INSTANT = """
    coalesce(
        last_value(instant IGNORE NULLS) OVER (PARTITION BY case_id ORDER BY place),
        first_value(instant IGNORE NULLS) OVER (
            PARTITION BY case_id ORDER BY place
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING))
"""


class _Staged(msgspec.Struct, gc=False):
    p: int
    c: str
    a: str
    i: int | None
    r: str | None
    s: int


def in_replay_order(checker: Checker, options: LogOptions, scratch: Path) -> Iterator[Batch]:
    """All of the checker's events, with each case's last one marked if the options say so."""
    path = scratch / "events.jsonl"
    encoder = msgspec.json.Encoder()
    events = checker.events()
    place = 0
    with path.open("wb") as staged:
        while block := list(islice(events, 1000)):
            staged.write(
                encoder.encode_lines(map(_Staged, range(place, place + 1000), *zip(*block)))
            )
            place += 1000

    with connect(scratch) as database:
        database.execute(
            """CREATE TABLE staged AS
               SELECT p AS place, c AS case_id, a AS activity, i AS instant, r AS resource,
                      s AS stage
               FROM read_json(?, format = 'newline_delimited', hive_partitioning = false, columns = {
                   p: 'BIGINT', c: 'VARCHAR', a: 'VARCHAR', i: 'BIGINT', r: 'VARCHAR', s: 'TINYINT'})
            """,
            [str(path)],
        )
        path.unlink()
        if checker.keeps_untimed and checker.timed:
            view = f"SELECT *, {_BORROWED_INSTANT} AS key FROM staged"
        elif checker.keeps_untimed:
            view = "SELECT *, 0 AS key FROM staged"
        else:
            view = "SELECT *, instant AS key FROM staged WHERE instant IS NOT NULL"
        database.execute(f"CREATE VIEW events AS {view}")

        if options.lifecycle == "all" and {"start", "complete"} <= {*checker.lifecycles.values()}:
            [(loops,)] = database.execute(
                f"""SELECT count(*) FROM (
                        SELECT 1 FROM events
                        WINDOW trace AS (PARTITION BY case_id ORDER BY key, place)
                        QUALIFY stage = {COMPLETE} AND lag(stage) OVER trace = {START}
                            AND lag(activity) OVER trace = activity)"""
            ).fetchall()
            if loops:
                logger.warning(
                    "Pairs of start and complete events make %s self-loops. --lifecycle complete "
                    "counts each activity once, and --lifecycle join tells the two apart",
                    f"{loops:,}",
                )

        last = "lead(place) OVER (PARTITION BY case_id ORDER BY key, place) IS NULL"
        database.execute(
            f"""SELECT case_id, activity, instant, resource, {last if options.end_marks else "false"}
                FROM events ORDER BY key, place"""
        )
        while rows := database.fetchmany(BLOCK_EVENTS):
            yield Batch(*map(list, zip(*rows, strict=True)))
