"""Which of a table's columns says when each step started, if no flag does."""

from collections.abc import Sequence

from livemap.core.quoting import quote
from livemap_producer.logs.detect.sample import Sample
from livemap_producer.logs.detect.time_columns import Time, TimeColumns
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import listing


def usual_start(sample: Sample, times: TimeColumns, time: Time, case: Sequence[int]) -> Time:
    """The one column with a usual name that can be the steps' start. It may be none."""
    found = times.starts(time)
    if not time.date or not found or any(start.date == time.date for start in found):
        return Time()
    names = ["+".join(sample.header[at] for at in start.columns) for start in found]
    # A contract's start is the same in all rows of its case, while their times differ.
    fixed = len(found) == 1 and sample.varies(found[0].columns, case) is False
    if fixed and sample.varies(time.columns, case):
        logger.warning(
            "%s never changes within a case, so it was not taken as the start of a step. "
            "--start-timestamp takes it",
            quote(names[0]),
        )
        return Time()
    return found[0] if only_start(names) else Time()


def only_start(names: Sequence[str]) -> str | None:
    """The one among these candidates, if there is only one. It says what it took."""
    if len(names) == 1:
        logger.info(
            "%s was taken as the start of each step. --start-timestamp names another, and "
            "--ignore-starts reads none",
            quote(names[0]),
        )
        return names[0]
    if names:
        logger.warning(
            "Each of %s could be the start of a step, so none was read. --start-timestamp chooses",
            listing(names),
        )
    return None
