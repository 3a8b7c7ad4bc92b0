"""The flags that keep whole cases, and the cases that `--where` has cut."""

from difflib import get_close_matches

import duckdb

from livemap.analyses.segments.attributes import segment_text
from livemap.core.quoting import quote
from livemap_producer.logs.attributes import HOLDS, NO_SAY, Test
from livemap_producer.logs.notes import logger
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.records import LogError, listing

_MAX_COMPARED = 10_000
_CHOSEN = """
    CREATE VIEW chosen AS FROM {0} WHERE case_id IN (
        SELECT case_id FROM {0} GROUP BY case_id HAVING {1})
"""
_FIRST_VERDICT = """
    coalesce(arg_min(verdicts[{0}], (coalesce(instant, 0), place))
        FILTER (verdicts[{0}] != '{1}'), '{2}') = '{3}'
"""
_SEGMENTED = """
    CREATE TABLE sides AS SELECT case_id, {1} FROM {0} GROUP BY case_id;
    CREATE VIEW segmented AS FROM {0} JOIN sides USING (case_id) WHERE {2}
"""


def choose_cases(database: duckdb.DuckDBPyConnection, events: str, options: LogOptions) -> str:
    """A view of the events of the cases that are wanted. Raises LogError if there are none."""
    asked = [("--having", name) for name in options.having]
    asked += [("--not-having", name) for name in options.not_having]
    if not asked:
        return events
    tests = []
    for at, (flag, name) in enumerate(asked):
        database.execute(f"SET VARIABLE asked_{at} = ?", [_activity(database, events, flag, name)])
        has = f"bool_or(activity = getvariable('asked_{at}'))"
        tests.append(has if flag == "--having" else f"NOT {has}")
    database.execute(_CHOSEN.format(events, " AND ".join(tests)))
    kept, cases = _cases(database, "chosen"), _cases(database, events)
    flags = " ".join(f"{flag} {quote(name)}" for flag, name in asked)
    if not kept:
        raise LogError(f"{flags} leaves none of the {cases:,} cases")
    logger.info("Cases kept by %s: %s of %s", flags, f"{kept:,}", f"{cases:,}")
    return "chosen"


def choose_segment(
    database: duckdb.DuckDBPyConnection, events: str, options: LogOptions, tests: list[Test]
) -> str:
    """As `choose_cases`, with a column `side_N` that says whether a case is on that side."""
    if not (sides := options.sides()):
        return events
    holds = [
        " AND ".join(
            _FIRST_VERDICT.format(place + 1, NO_SAY, test.otherwise, HOLDS)
            for place, test in enumerate(tests)
            if test.side == side
        )
        for side in range(len(sides))
    ]
    columns = (f"{it or f'NOT ({holds[0]})'} AS side_{side}" for side, it in enumerate(holds))
    wanted = " OR ".join(f"side_{side}" for side in range(len(sides)))
    database.execute(_SEGMENTED.format(events, ", ".join(columns), wanted))
    cases = _cases(database, "sides")
    for side, conditions in enumerate(sides):
        kept, text = _cases(database, f"sides WHERE side_{side}"), segment_text(conditions)
        if not kept:
            raise LogError(f"none of the {cases:,} cases is in {text or 'the rest'}")
        logger.info("Cases in %s: %s of %s", text or "the rest", f"{kept:,}", f"{cases:,}")
    return "segmented"


def warn_of_cut_cases(database: duckdb.DuckDBPyConnection, events: str, left_out: str) -> None:
    """Say how many cases have events both in `events` and among those `left_out` by `--where`."""
    if cut := _cases(database, f"{events} SEMI JOIN {left_out} USING (case_id)"):
        logger.warning(
            "--where cut %s of the %s cases that it kept: their arcs, paths and cycle times are "
            "those of the events that are left. --having ACTIVITY, --not-having ACTIVITY and "
            "--segment NAME=VALUE keep whole cases",
            f"{cut:,}",
            f"{_cases(database, events):,}",
        )


def _cases(database: duckdb.DuckDBPyConnection, events: str) -> int:
    [(count,)] = database.execute(f"SELECT count(DISTINCT case_id) FROM {events}").fetchall()
    return int(count)


def _activity(database: duckdb.DuckDBPyConnection, events: str, flag: str, given: str) -> str:
    """The activity that a flag names, as the readers spell it."""
    # Bytes that were not text on the command line are in no log.
    name = given.strip().encode(errors="replace").decode()
    if database.execute(f"FROM {events} WHERE activity = ? LIMIT 1", [name]).fetchall():
        return name
    query = f"SELECT activity FROM {events} GROUP BY ALL ORDER BY count(*) DESC, activity LIMIT ?"
    names = [it for (it,) in database.execute(query, [_MAX_COMPARED]).fetchall()]
    by_lower_case = {it.casefold(): it for it in names}
    close = get_close_matches(name.casefold(), by_lower_case, n=1)
    guess = f" Did you mean {quote(by_lower_case[close[0]])}?" if close else ""
    raise LogError(
        f"{flag} {quote(given)} is not an activity.{guess} The activities are {listing(names)}"
    )
