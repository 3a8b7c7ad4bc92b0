"""What a printed report has around its rows: ruled lines, the titles of pages, and a footer."""

import re
from collections.abc import Iterator

from livemap.core.quoting import quote
from livemap_producer.logs.records import BadRow, Record, RowWarning

RULE_STARTS = "-=_+:*─━═├┌└"

_RULE = re.compile(r"[-=_+:*|\s\u2500-\u257f]*")
_RUN = re.compile(r"[-=_*\u2500-\u257f]{3}")
_FOOTER = re.compile(
    r"""\W* (?: (?:grand\ )?totals? | sum | summe | gesamt\w* | count | generated | exported
              | printed | copyright | confidential | end\ of | page\ \d+
              | [\d,.]+\ (?:rows?|records?|entries|items) ) \b""",
    re.VERBOSE | re.IGNORECASE,
)
_MAX_LINES = 20


def is_ruled_line(cells: list[str]) -> bool:
    text = "".join(cells)
    return bool(_RULE.fullmatch(text) and _RUN.search(text))


def is_footer_text(cells: list[str]) -> bool:
    return _FOOTER.match(" ".join(cells)) is not None


class Margin:
    """Holds back rows that are no events, until what follows shows whether they are bad rows."""

    def __init__(self) -> None:
        self.held: list[Record | BadRow] = []
        self._text = ""
        self._marked = False
        self.after_gap = 0
        """The number of the line under the last empty or ruled one."""

    def gap(self, line: int) -> None:
        """Note an empty or a ruled line."""
        self.after_gap = line + 1

    def hold(self, row: Record | BadRow, cells: list[str]) -> Iterator[Record | BadRow]:
        if len(self.held) == _MAX_LINES:
            yield from self.release()
        if not self.held:
            self._text = " ".join(filter(None, map(str.strip, cells)))
            self._marked = row[0] == self.after_gap or is_footer_text(cells)
        self.held.append(row)

    def release(self) -> Iterator[Record | BadRow]:
        """The held rows as they are, since events follow them."""
        held, self.held = self.held, []
        return iter(held)

    def close(self, what: str) -> Iterator[Record | BadRow]:
        """Settle the held rows at the end of the table or of a page.

        Those that are set apart are left out, with a warning.
        """
        if self.held and self._marked:
            first, last = self.held[0][0], self.held[-1][0]
            rest = f", with what follows up to {last}," if last > first else ""
            self.held = [
                RowWarning(first, f"{quote(self._text)}{rest} looks like {what}: left out")
            ]
        elif self.held and type(row := self.held[0]) is BadRow:
            self.held[0] = row._replace(problem=f"{row.problem}. It may be {what}, or cut short")
        return self.release()
