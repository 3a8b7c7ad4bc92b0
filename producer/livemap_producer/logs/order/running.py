"""Steps that have started: those that complete, those that are given up, and those that run on."""

import duckdb

from livemap.messages.lifecycle import ABORT, COMPLETE, START
from livemap_producer.logs.lifecycles import Lifecycles
from livemap_producer.logs.notes import logger

_PAIRS = f"""
    SELECT count(*), count(*) FILTER (adjacent) FROM (
        SELECT lag(place) OVER step = lag(place) OVER trace AS adjacent FROM {{events}}
        WINDOW trace AS (PARTITION BY case_id {{order}}),
            step AS (PARTITION BY case_id, activity {{order}})
        QUALIFY stage = {COMPLETE} AND lag(stage) OVER step = {START})
"""
# A row with a start and no end does not have the stage START. Only a row with the same start
# completes it, as in a later export.
_STEPS = f"""
    CREATE VIEW followed AS
    SELECT *, lead(stage) OVER step AS next, lead(start) OVER step AS next_start FROM {{events}}
    WINDOW step AS (PARTITION BY case_id, activity {{order}});
    CREATE VIEW steps AS
    SELECT *, running AND if(stage = {START}, next IS NULL, next_start IS DISTINCT FROM instant)
        AS runs_on
    FROM followed
    WHERE NOT ({{pairs}} AND (stage = {ABORT} OR stage = {START} AND coalesce(next, 0) = {ABORT}))
"""
_RUNNING = "SELECT count(*), count(DISTINCT case_id) FROM steps WHERE runs_on"


def hint_at_pairs(
    database: duckdb.DuckDBPyConnection, events: str, order: str, lifecycles: Lifecycles
) -> None:
    """Say if steps count twice, for their start and for their completion."""
    completions = lifecycles.found(COMPLETE)
    if not completions or not lifecycles.found(START):
        return
    [(pairs, loops)] = database.execute(_PAIRS.format(events=events, order=order)).fetchall()
    if pairs:
        logger.warning(
            "%s by pairs of start and complete events: %s. They count as rework too. --lifecycle "
            "pair makes each pair one step with a working time, --lifecycle %s counts only "
            "completions, and --lifecycle join tells the two apart",
            "Self-loops made" if loops else "Steps counted twice",
            f"{loops or pairs:,}",
            ",".join(completions),
        )


def follow_steps(
    database: duckdb.DuckDBPyConnection, events: str, order: str, pairs: bool, marks_ends: bool
) -> str:
    """A view in which `runs_on` says whether a step is still running where the log stops.

    With `pairs`, an event that aborts a step is left out, and so is that step's start.
    """
    database.execute(_STEPS.format(events=events, order=order, pairs=pairs))
    if pairs:
        query = f"SELECT count(*) FROM {events} WHERE stage = {ABORT}"
        [(aborted,)] = database.execute(query).fetchall()
        if aborted:
            logger.info("Steps left out, as they were given up or failed: %s", f"{aborted:,}")
    [(steps, cases)] = database.execute(_RUNNING).fetchall()
    if steps:
        logger.info(
            "Steps that have started and not completed, and so are not counted yet: %s%s",
            f"{steps:,}",
            f". Cases that get no end mark for that: {cases:,}" if marks_ends else "",
        )
    return "steps"
