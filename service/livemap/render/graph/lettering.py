"""Measuring and wrapping text, with no font to ask."""

import unicodedata
from collections.abc import Iterator

from livemap.render.text.words import visible

_MOST_LINES = 4
_SHORT_PREFIX = 2
"""A start of up to this many characters, such as "A_", gets no line of its own."""
_OVERRUN = 1.3
"""How far a line may grow to keep a word whole."""


def name_lines(name: str, line_ems: float) -> list[str]:
    """A name for a box. A long one loses its middle, since names tend to differ at their ends."""
    lines = list(_wrap(visible(name), line_ems))
    if len(lines) > _MOST_LINES:
        return [lines[0], f"{lines[1]}…", *lines[-2:]]
    return lines


def _wrap(text: str, line_ems: float) -> Iterator[str]:
    """Lines of about equal width in any script, broken between words where there are any."""
    line, width = "", 0.0
    for character in text:
        width += ems(character)
        if width > line_ems and character != " ":
            cut = max(map(line.rfind, " _-/.:")) + 1
            if cut <= _SHORT_PREFIX and width <= _OVERRUN * line_ems:
                line += character
                continue
            cut = cut if cut > _SHORT_PREFIX else len(line)
            yield line[:cut].rstrip(" ")
            line = line[cut:]
            width = ems(line + character)
        line += character
    yield line


def ems(text: str) -> float:
    """About how wide the text is in a sans-serif font."""
    width = 0.0
    for character in text:
        if unicodedata.category(character) in ("Mn", "Me", "Cf"):
            continue
        if unicodedata.east_asian_width(character) in "WF" or character in "MW@%…":
            width += 1.0
        elif character in " !'(),-./:;I[\\]fijlrt|":
            width += 0.31
        else:
            width += 0.74 if character.isupper() or character in "mw&" else 0.57
    return width
