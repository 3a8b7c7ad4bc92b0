"""Reading deadlines, and .decl files. Every function raises ValueError."""

import re
from collections.abc import Collection, Iterator

from livemap.analyses.rules.rule import DAYS, ELAPSED, NO_LIMIT, WORKING_DAYS, WORKING_TIME, Rule
from livemap.analyses.rules.templates import ALL_TEMPLATES
from livemap.core.limits import MAX_NAME_LENGTH, MAX_TIME
from livemap.core.quoting import check_length, quote
from livemap.core.units import parse_seconds
from livemap.times.days import DAY

MAX_RULES = 50_000
MAX_NAMES = 200_000
"""The activities of all a file's rules, each counted as often as it is named."""
MAX_LINES = 200_000
MAX_LINE_LENGTH = 2**17
"""Characters in a rule or a file's line: as many as Linux allows in a flag."""
MAX_ALTERNATIVES = 10_000
"""The activities on either side of a deadline's arrow."""
MAX_WORKING_DAYS = 3650
MAX_TIMES = 10**6
MAX_COMMAS = 100
"""Between a rule's brackets, where each one is another way to read two names."""

_DEADLINE = re.compile(r"(.*\S)\s+within\s++(?!.*?within)(\d[\w. ]*)", re.IGNORECASE)
_NAME = re.compile(r'\s*+("(?:[^"]|"")*"\s*|(?:(?!->|→|\|).)+)(->|→|\||$)')
_CONSTRAINT = re.compile(r"([A-Za-z][\w \-]*)\[(.*)\]\s*(\|[^\]]*)?")
_WINDOW = re.compile(r"(\d+(?:\.\d+)?)\s*,\s*(\d+(?:\.\d+)?)\s*,\s*([smhd])", re.IGNORECASE)
_WORKING = re.compile(r"(\d+(?:\.\d+)?)\s*(?:working|business)\s*(days?|d|hours?|h|minutes?|mins?)")
_IN_DAYS = re.compile(r"\d\s*[dw]")
_COUNTED = re.compile(r"(existence|absence|exactly)(\d{0,9})")
_COUNT_AT_END = re.compile(r"(.*),\s*(\d{1,9})\s*")
_DATA = re.compile(r"[^\[\]|]+?:\s*(?:integer|float) between .*|trace [^\[\]|]+:.*")
_COMMENT = re.compile(r"#|//|(?:/|%|--)(?:\s|$)")
_ALIASES = {
    "participation": "existence",
    "atleastone": "existence",
    "atmostone": "absence2",
    "last": "end",
    "exactly": "exactly_one",
    "noncoexistence": "not_co_existence",
    "nonsuccession": "not_succession",
    "nonchainsuccession": "not_chain_succession",
    "altresponse": "alternate_response",
    "altprecedence": "alternate_precedence",
    "altsuccession": "alternate_succession",
}
_SMALL_COUNTS = {
    ("at_least", 1): "existence",
    ("at_most", 0): "absence",
    ("at_most", 1): "absence2",
    ("exactly", 0): "absence",
    ("exactly", 1): "exactly_one",
}


class UnknownRule(ValueError):
    """A file has a line that cannot be checked."""


def _plain(title: str) -> str:
    return re.sub(r"[\s_-]", "", title.lower())


_BY_TITLE = _ALIASES | {
    _plain(spelling): name
    for name, each in ALL_TEMPLATES.items()
    for spelling in (name, each.title)
    if "{times}" not in each.sentence
}


def parse_deadline(text: str) -> Rule:
    """`A | B -> C within 1h`. A name in double quotes may hold anything, with `""` for a quote."""
    check_length(text, MAX_LINE_LENGTH, "a rule")
    found = _DEADLINE.fullmatch(text.strip())
    names, firsts = _deadline_names(found[1]) if found else ([], 0)
    if not found or not names:
        raise ValueError(f"expected a deadline such as 'A -> B | C within 1h', not {quote(text)}")
    if found[2][-1].isdigit():
        raise ValueError(f"the time in {quote(text)} needs a unit: s, m, h, d or w")
    if re.search(r"M\b", found[2]):
        raise ValueError(
            f"the M in {quote(text)} could mean months: write min for minutes, or use d"
        )
    if max(firsts, len(names) - firsts) > MAX_ALTERNATIVES:
        raise ValueError(f"a deadline may have up to {MAX_ALTERNATIVES:,} alternatives")
    activities = _possible(tuple(map(_unquoted, names)))
    return Rule(text.strip(), "response", activities, 0, *_limit(found[2].lower()), firsts)


def _limit(text: str) -> tuple[int, str]:
    """A deadline's time, and how that is counted."""
    if "working" not in text and "business" not in text:
        return _microseconds(text), DAYS if _IN_DAYS.search(text) else ELAPSED
    if not (found := _WORKING.fullmatch(text)):
        raise ValueError(f"expected working days, hours or minutes, not {quote(text)}")
    time, in_days = _microseconds(found[1] + found[2]), found[2].startswith("d")
    if in_days and time % DAY:
        raise ValueError(f"{text} has a part of a day: give it in working hours")
    if not 0 < time <= MAX_WORKING_DAYS * DAY:
        raise ValueError(f"expected more than 0, and up to {MAX_WORKING_DAYS:,} days, not {text}")
    return time, WORKING_DAYS if in_days else WORKING_TIME


def _possible(names: tuple[str, ...]) -> tuple[str, ...]:
    """The same names, unless one is longer than any event's can be."""
    for name in names:
        check_length(name, MAX_NAME_LENGTH, "an activity")
    return names


def _deadline_names(text: str) -> tuple[list[str], int]:
    """The names, and how many are before the arrow. None unless one arrow and bars part them."""
    names, marks, at = [], [], 0
    while found := _NAME.match(text, at):
        names.append(found[1].strip())
        marks.append(found[2].replace("→", "->"))
        at = found.end()
    if not all(names) or marks.count("->") != 1 or marks[-1]:
        return [], 0
    return names, marks.index("->") + 1


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if len(name) > 1 and name[0] == name[-1] == '"' else name


def _microseconds(text: str) -> int:
    time = round(parse_seconds(text.lower()) * 1e6)
    if time > MAX_TIME:
        raise ValueError(f"{text} is longer than any time can be")
    return time


def parse_decl(text: str, left_out: list[str] | None = None) -> list[Rule]:
    """An error begins with the number of its line.

    With a list for those `left_out`, a line that cannot be checked is no error, and goes there.
    """
    lines = _lines(text)
    declared = {line[9:].strip() for line in lines if line.startswith("activity ")}
    bound = {name for line in lines if line.startswith("bind ") for name in _listed(line, -1)}
    rules: list[Rule] = []
    names = 0
    for number, line in enumerate(lines, 1):
        if (
            not line
            or line.startswith("activity ")
            or _is_comment(line)
            or _describes_data(line, bound)
        ):
            continue
        try:
            rules.append(parse_rule(_without_comment(line), declared))
        except ValueError as error:
            if left_out is None:
                raise UnknownRule(f"line {number}: {error}") from None
            left_out.append(f"line {number}, {quote(line)}: {error}")
            continue
        names += len(rules[-1].activities)
        if len(rules) > MAX_RULES:
            raise ValueError(f"line {number}: a file may have up to {MAX_RULES:,} rules")
        if names > MAX_NAMES:
            raise ValueError(
                f"line {number}: a file's rules may name activities {MAX_NAMES:,} times"
            )
    return rules


def _is_comment(line: str) -> bool:
    """A deadline's first activity may begin as a comment does, if it is a page such as `/cart`."""
    is_deadline = ("->" in line or "→" in line) and "within" in line.lower()
    return bool(_COMMENT.match(line)) or (line.startswith(("/", "%", "--")) and not is_deadline)


def _describes_data(line: str, bound: set[str]) -> bool:
    if line.startswith("bind ") or _DATA.fullmatch(line):
        return True
    if ": " not in line:
        return False
    # A file that binds attributes may also list the values of one that it does not bind.
    unbound = bound and not re.search(r"[\[→]|->", line) and not _template(line.split(": ")[0])
    return bool(unbound) or _listed(line, 0) <= bound


def _without_comment(line: str) -> str:
    """Only after a rule's names, which may hold anything."""
    names, bracket, rest = line.rpartition("]")
    if not bracket or not _CONSTRAINT.match(line) or "->" in rest or "→" in rest:
        return line
    return names + bracket + re.split(r"#|//", rest)[0].rstrip("; ")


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
    if (template := _template(found[1])) is None:
        titles = ", ".join(each.title for each in ALL_TEMPLATES.values())
        raise ValueError(
            f"livemap has no template {quote(found[1].strip())}: expected one of {titles}"
        )
    listed, times = found[2], 0
    if counted := _COUNTED.fullmatch(_plain(found[1])):
        template, listed, times = _with_count(counted[1], counted[2], listed, declared)
    names = _names(listed, ALL_TEMPLATES[template].activities, declared)
    window = _window((found[3] or "").split("|")[1:])
    return Rule(text.strip(), template, _possible(names), *window, times=times)


def _template(title: str) -> str | None:
    counted = _COUNTED.fullmatch(_plain(title))
    return _BY_TITLE.get(counted[1] if counted else _plain(title))


def _with_count(
    kind: str, number: str, listed: str, declared: Collection[str]
) -> tuple[str, str, int]:
    """The template, the activity and the count.

    `Absence3[A]` bars a third A. `Absence[A, 3]`, as the Alloy generator has it, allows three.
    """
    times = int(number or 1) - (kind == "absence")
    if not number and listed.strip() not in declared and (end := _COUNT_AT_END.fullmatch(listed)):
        listed, times = end[1], int(end[2])
    if not (kind == "existence") <= times <= MAX_TIMES:
        raise ValueError(f"expected a count from 1 to {MAX_TIMES:,}")
    template = {"existence": "at_least", "absence": "at_most"}.get(kind, kind)
    if (template, times) in _SMALL_COUNTS:
        return _SMALL_COUNTS[template, times], listed, 0
    return template, listed, times


def _names(text: str, count: int, declared: Collection[str]) -> tuple[str, ...]:
    if text.count(",") > MAX_COMMAS:
        raise ValueError(f"a rule's names may have up to {MAX_COMMAS} commas, unlike {quote(text)}")
    readings = [(text.strip(),)] if count == 1 else list(_pairs(text))
    readings = [tuple(_without_label(name, declared) for name in names) for names in readings]
    known = [names for names in readings if all(name in declared for name in names)]
    readings = known or readings
    if len(readings) != 1 or not all(readings[0]):
        mend = ": list them on `activity` lines" if len(readings) > 1 else ""
        wanted = "one activity" if count == 1 else "two activities"
        raise ValueError(f"expected {wanted} in {quote(text)}{mend}")
    if count == 1 and not known and any(a in declared and b in declared for a, b in _pairs(text)):
        raise ValueError(f"expected one activity in {quote(text)}")
    return readings[0]


def _without_label(name: str, declared: Collection[str]) -> str:
    """The Alloy generator labels an activity for a condition's sake, as in `Init[Open A]`."""
    activity, _, label = name.rpartition(" ")
    return (
        activity
        if label in ("A", "B", "T") and activity in declared and name not in declared
        else name
    )


def _pairs(text: str) -> Iterator[tuple[str, ...]]:
    for comma in re.finditer(",", text):
        yield text[: comma.start()].strip(), text[comma.end() :].strip()


def _window(conditions: list[str]) -> tuple[int, int, str]:
    given = [condition.strip() for condition in conditions if condition.strip()]
    window = _WINDOW.fullmatch(given[-1]) if given else None
    for condition in given[:-1] if window else given:
        if condition[0].isdigit():
            raise ValueError(
                f"expected a time such as 0,90,d in s, m, h or d, not {quote(condition)}"
            )
        raise ValueError(f"livemap cannot check a condition on data: {quote(condition)}")
    if window is None:
        return 0, NO_LIMIT, ELAPSED
    min_gap, max_gap = (_microseconds(size + window[3]) for size in (window[1], window[2]))
    if min_gap > max_gap:
        raise ValueError(f"no time is from {window[1]} to {window[2]}")
    return min_gap, max_gap, DAYS if window[3] in "dD" else ELAPSED
