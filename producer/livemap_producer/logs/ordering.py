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

_STAGED = """
    read_json(?, format = 'newline_delimited', hive_partitioning = false, columns = {
        place: 'BIGINT', case_id: 'VARCHAR', activity: 'VARCHAR', instant: 'BIGINT',
        resource: 'VARCHAR', stage: 'TINYINT'})
"""
_TRACE = "(PARTITION BY case_id ORDER BY key, place)"
_SELF_LOOPS = f"""
    SELECT count(*) FROM (
        SELECT 1 FROM {{}}
        QUALIFY stage = {COMPLETE} AND lag(stage) OVER {_TRACE} = {START}
            AND lag(activity) OVER {_TRACE} = activity)
"""
# An event with no time sorts with the one before it in its case, or else with the one after.
_BORROWED_INSTANT = """
    coalesce(
        last_value(instant IGNORE NULLS) OVER (PARTITION BY case_id ORDER BY place),
        first_value(instant IGNORE NULLS) OVER (
            PARTITION BY case_id ORDER BY place
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING))
"""


def in_replay_order(checker: Checker, options: LogOptions, scratch: Path) -> Iterator[Batch]:
    """All of the checker's events, with each case's last one marked if the options say so."""
    staged = scratch / "events.jsonl"
    encoder = msgspec.json.Encoder()
    events = checker.events()
    with staged.open("wb") as file:
        while lines := encoder.encode_lines(islice(events, BLOCK_EVENTS)):
            file.write(lines)

    if not checker.keeps_untimed:
        keyed = f"(SELECT *, instant AS key FROM {_STAGED} WHERE instant IS NOT NULL)"
    else:
        keyed = f"(SELECT *, {_BORROWED_INSTANT if checker.timed else 0} AS key FROM {_STAGED})"
    with connect(scratch) as database:
        if options.lifecycle == "all" and {"start", "complete"} <= {*checker.lifecycles.values()}:
            [(loops,)] = database.execute(_SELF_LOOPS.format(keyed), [str(staged)]).fetchall()
            if loops:
                logger.warning(
                    "Self-loops made by pairs of start and complete events: %s. --lifecycle "
                    "complete counts each activity once, and --lifecycle join tells the two apart",
                    f"{loops:,}",
                )
        is_end = f"lead(place) OVER {_TRACE} IS NULL" if options.end_marks else "false"
        database.execute(
            f"SELECT case_id, activity, instant, resource, {is_end} FROM {keyed} "
            "ORDER BY key, place",
            [str(staged)],
        )
        while rows := database.fetchmany(BLOCK_EVENTS):
            yield Batch(*map(list, zip(*rows, strict=True)))
