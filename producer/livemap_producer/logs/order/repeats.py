"""`--event-id`: the events that a log holds more than once."""

import duckdb

from livemap.core.quoting import quote
from livemap_producer.logs.notes import logger

# As in the miner, an id tells apart only the events of one case and activity.
_ORIGINALS = """
    CREATE VIEW originals AS
    SELECT *, count(*) OVER same AS copies, max(instant) OVER same AS latest FROM {}
    WINDOW same AS (
        PARTITION BY case_id, activity, running, event_id, if(event_id IS NULL, place, NULL)
        ORDER BY instant, place ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
    QUALIFY row_number() OVER same = 1
"""
_COUNTS = """
    SELECT sum(copies - 1), count(*) FILTER (latest > instant),
        min(event_id) FILTER (latest > instant), count(*) FILTER (event_id IS NULL)
    FROM originals
"""


def find_originals(database: duckdb.DuckDBPyConnection, events: str, column: str) -> str:
    """A view of the first event with each id, and in `copies` how many there are."""
    database.execute(_ORIGINALS.format(events))
    [(repeats, moved, example, without_id)] = database.execute(_COUNTS).fetchall()
    logger.info("Events that repeat an id, and are skipped: %s", f"{repeats or 0:,}")
    if moved:
        logger.warning(
            "Ids that come again at another time: %s, such as %s. Only the first counts. If those "
            "are steps of their own, join another column to %s, as in --event-id A+B",
            f"{moved:,}",
            quote(example),
            quote(column),
        )
    if without_id:
        logger.warning(
            "Events with no %s, which count however often they appear: %s",
            quote(column),
            f"{without_id:,}",
        )
    return "originals"
