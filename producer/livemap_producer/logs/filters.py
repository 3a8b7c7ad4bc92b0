"""`--where`: the records that meet every condition."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from livemap.core.quoting import quote
from livemap.messages.conditions import parse_condition
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import BadRow, LeftOut, LogError, Record, Records, listing

_MAX_VALUES = 1000


def filtered(records: Records, where: Sequence[str]) -> Records:
    """Each case that loses a row is named by at least one `LeftOut`.

    The first reading to reach the end says what was left out, and stops if that is all.
    """
    if not where:
        return records
    conditions = [parse_condition(text) for text in where]
    reported = False

    def read() -> Iterator[Record | BadRow]:
        nonlocal reported
        seen: list[dict[str, None]] = [{} for _ in conditions]
        kept = left_out = 0
        last_cut = ""
        for record in records.read():
            if isinstance(record, BadRow):
                yield record
                continue
            holds = True
            for condition, values, text in zip(conditions, seen, record[-1], strict=False):
                if len(values) < _MAX_VALUES or text in condition.values:
                    values[text] = None
                holds = holds and condition.holds(text or None)
            if holds:
                kept += 1
                yield record
            else:
                left_out += 1
                if record[1] != last_cut:
                    last_cut = record[1]
                    yield LeftOut(record[0], last_cut)
        if reported or not kept + left_out:
            return
        reported = True
        for condition, values in zip(conditions, seen, strict=True):
            if absent := sorted(condition.values - {*values, "", "null"}):
                logger.warning(
                    "--where: %s is never %s. Its values are %s",
                    quote(condition.path),
                    listing(absent),
                    listing(values, 10),
                )
        if not kept:
            raise LogError(f"--where leaves none of the {left_out:,} events")
        logger.info("Events left out by --where: %s", f"{left_out:,}")

    return replace(records, read=read)
