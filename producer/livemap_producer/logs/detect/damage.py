"""Names that are probably not what was meant: they look alike, or a spreadsheet has spoilt them."""

import re
import unicodedata

from livemap.core.quoting import quote
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import OCEL, LogError, Records

ODD_CASE = re.compile(
    r"""(?P<rounded> \d(?:[.,]\d+)?[eE]\+\d\d+$ )
      | (?P<failed> \#(?:N/A|NV|REF!|VALUE!|NAME\?|NUM!|NULL!|DIV/0!|BEZUG!|WERT!|\#+)$ )
      | (?P<list> \[['"].*['"],\ ?['"].*\]$ )""",
    re.VERBOSE,
).match
"""Matches a case id that may stand for several cases."""


def report_odd_case(case: str, line: int, records: Records) -> None:
    """Warn of an id that matches `ODD_CASE`, or stop at a list of ids."""
    place = records.locate(line, records.labels.case)
    match = ODD_CASE(case)
    if match and match["list"]:
        raise LogError(f"{place}: {quote(case)} is a list, so {OCEL}")
    logger.warning(
        "Case ids such as %s (%s) %s, so different cases may count as one. "
        "Export the ids again, as text",
        quote(case),
        place,
        "were rounded by a spreadsheet" if match and match["rounded"] else "are a formula's errors",
    )


def warn_of_cut_digits(column: str, cases: list[str]) -> None:
    """Warn of case ids that look rounded.

    A spreadsheet keeps fifteen digits of a number, and writes zeros for the rest.
    """
    if cases and all(re.fullmatch(r"[1-9]\d{14}0+", case) for case in cases):
        logger.warning(
            "The case ids in %s, such as %s, have only zeros after their fifteenth digit. If a "
            "spreadsheet rounded them, different cases may count as one: export them as text",
            quote(column),
            quote(cases[0]),
        )


def warn_of_lookalikes(activities: set[str]) -> None:
    first: dict[str, str] = {}
    for name in sorted(activities):
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        if first.setdefault(plain, name) != name:
            logger.warning(
                "%s and %s look alike, but count as two activities",
                ascii(first[plain]),
                ascii(name),
            )
            return
