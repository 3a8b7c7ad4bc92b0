"""Reading deadlines, and .decl files. Every function raises ValueError."""

import re
from collections.abc import Collection, Iterator

from livemap.analyses.rules.rule import NO_LIMIT, Rule
from livemap.analyses.rules.templates import TEMPLATES
from livemap.core.limits import MAX_NAME_LENGTH, MAX_TIME
from livemap.core.quoting import check_length, quote
from livemap.core.units import parse_seconds

MAX_RULES = 50_000
MAX_NAMES = 200_000
"""The activities of all a file's rules, each counted as often as it is named."""
MAX_LINES = 200_000
MAX_LINE_LENGTH = 2**17
"""Characters in a rule or a file's line: as many as Linux allows in a flag."""
MAX_ALTERNATIVES = 10_000
"""The activities after a deadline's arrow."""
MAX_COMMAS = 100
"""Between a rule's brackets, where each one is another way to read two names."""

_DEADLINE = re.compile(r"(.*\S)\s+within\s++(?!.*?within)(\d[\w. ]*)", re.IGNORECASE)
_NAME = re.compile(r'\s*+("(?:[^"]|"")*"\s*|(?:(?!->|→|\|).)+)(->|→|\||$)')
_CONSTRAINT = re.compile(r"([A-Za-z][\w \-]*)\[(.*)\]\s*(\|[^\]]*)?")
_WINDOW = re.compile(r"(\d+(?:\.\d+)?)\s*,\s*(\d+(?:\.\d+)?)\s*,\s*([smhd])", re.IGNORECASE)
_ALIASES = {"existence1": "existence", "absence1": "absence", "exactly": "exactly_one"}


def _plain(title: str) -> str:
    return re.sub(r"[\s_-]", "", title.lower())


_BY_TITLE = _ALIASES | {
    _plain(spelling): name for name, each in TEMPLATES.items() for spelling in (name, each.title)
}


def parse_deadline(text: str) -> Rule:
    """`A -> B | C within 1h`. A name in double quotes may hold anything, with `""` for a quote."""
    check_length(text, MAX_LINE_LENGTH, "a rule")
    found = _DEADLINE.fullmatch(text.strip())
    names = _deadline_names(found[1]) if found else []
    if not found or not names:
        raise ValueError(f"expected a deadline such as 'A -> B | C within 1h', not {quote(text)}")
    if found[2][-1].isdigit():
        raise ValueError(f"the time in {quote(text)} needs a unit: s, m, h, d or w")
    if re.search(r"M\b", found[2]):
        raise ValueError(
            f"the M in {quote(text)} could mean months: write min for minutes, or use d"
        )
    if len(names) - 1 > MAX_ALTERNATIVES:
        raise ValueError(f"a deadline may have up to {MAX_ALTERNATIVES:,} alternatives")
    activities = _possible(tuple(map(_unquoted, names)))
    return Rule(text.strip(), "response", activities, 0, _microseconds(found[2]))


def _possible(names: tuple[str, ...]) -> tuple[str, ...]:
    """The same names, unless one is longer than any event's can be."""
    for name in names:
        check_length(name, MAX_NAME_LENGTH, "an activity")
    return names


def _deadline_names(text: str) -> list[str]:
    """Empty unless an arrow follows the first, and bars part the rest."""
    names, marks, at = [], [], 0
    while found := _NAME.match(text, at):
        names.append(found[1].strip())
        marks.append(found[2].replace("→", "->"))
        at = found.end()
    return names if all(names) and marks == ["->", *"|" * (len(marks) - 2), ""] else []


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if len(name) > 1 and name[0] == name[-1] == '"' else name


def _microseconds(text: str) -> int:
    time = round(parse_seconds(text.lower()) * 1e6)
    if time > MAX_TIME:
        raise ValueError(f"{text} is longer than any time can be")
    return time


def parse_decl(text: str) -> list[Rule]:
    """An error begins with the number of its line."""
    lines = _lines(text)
    declared = {line[9:].strip() for line in lines if line.startswith("activity ")}
    bound = {name for line in lines if line.startswith("bind ") for name in _listed(line, -1)}
    rules: list[Rule] = []
    names = 0
    for number, line in enumerate(lines, 1):
        describes_data = line.startswith("bind ") or (": " in line and _listed(line, 0) <= bound)
        if line and not line.startswith(("#", "activity ")) and not describes_data:
            try:
                if len(rules) == MAX_RULES:
                    raise ValueError(f"a file may have up to {MAX_RULES:,} rules")
                rules.append(parse_rule(line, declared))
                names += len(rules[-1].activities)
                if names > MAX_NAMES:
                    raise ValueError(f"a file's rules may name activities {MAX_NAMES:,} times")
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from None
    return rules


def _lines(text: str) -> list[str]:
    lines = [line.strip() for line in re.split(r"\r\n?|\n", text, maxsplit=MAX_LINES)]
    if any(lines[MAX_LINES:]):
        raise ValueError(f"line {MAX_LINES + 1}: a file may have up to {MAX_LINES:,} lines")
    for number, line in enumerate(lines, 1):
        check_length(line, MAX_LINE_LENGTH, f"line {number}: a line")
    return lines


def _listed(line: str, side: int) -> set[str]:
    """The attributes on one side of a line's colon."""
    return {name.strip() for name in line.split(": ")[side].split(",")}


def parse_rule(text: str, declared: Collection[str] = ()) -> Rule:
    """A line of a .decl file, or a deadline. `declared` names tell which comma parts two."""
    check_length(text, MAX_LINE_LENGTH, "a rule")
    found = _CONSTRAINT.fullmatch(text.strip())
    if not found and ("->" in text or "→" in text):
        return parse_deadline(text)
    if not found:
        raise ValueError(f"expected a rule such as 'Response[A, B] | | |0,90,d', not {quote(text)}")
    template = _BY_TITLE.get(_plain(found[1]))
    if template is None:
        titles = ", ".join(each.title for each in TEMPLATES.values())
        raise ValueError(
            f"livemap has no template {quote(found[1].strip())}: expected one of {titles}"
        )
    names = _names(found[2], TEMPLATES[template].activities, declared)
    return Rule(text.strip(), template, _possible(names), *_window((found[3] or "").split("|")[1:]))


def _names(text: str, count: int, declared: Collection[str]) -> tuple[str, ...]:
    if text.count(",") > MAX_COMMAS:
        raise ValueError(f"a rule's names may have up to {MAX_COMMAS} commas, unlike {quote(text)}")
    readings = [(text.strip(),)] if count == 1 else list(_pairs(text))
    known = [names for names in readings if all(name in declared for name in names)]
    readings = known or readings
    if len(readings) != 1 or not all(readings[0]):
        mend = ": list them on `activity` lines" if len(readings) > 1 else ""
        wanted = "one activity" if count == 1 else "two activities"
        raise ValueError(f"expected {wanted} in {quote(text)}{mend}")
    if count == 1 and not known and any(a in declared and b in declared for a, b in _pairs(text)):
        raise ValueError(f"expected one activity in {quote(text)}")
    return readings[0]


def _pairs(text: str) -> Iterator[tuple[str, ...]]:
    for comma in re.finditer(",", text):
        yield text[: comma.start()].strip(), text[comma.end() :].strip()


def _window(conditions: list[str]) -> tuple[int, int]:
    given = [condition.strip() for condition in conditions if condition.strip()]
    window = _WINDOW.fullmatch(given[-1]) if given else None
    for condition in given[:-1] if window else given:
        if condition[0].isdigit():
            raise ValueError(
                f"expected a time such as 0,90,d in s, m, h or d, not {quote(condition)}"
            )
        raise ValueError(f"livemap cannot check a condition on data: {quote(condition)}")
    if window is None:
        return 0, NO_LIMIT
    min_gap, max_gap = (_microseconds(size + window[3]) for size in (window[1], window[2]))
    if min_gap > max_gap:
        raise ValueError(f"no time is from {window[1]} to {window[2]}")
    return min_gap, max_gap
