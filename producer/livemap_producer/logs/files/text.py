"""Bytes as text: the one place where an encoding is chosen."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO

from livemap.core.quoting import quote
from livemap_producer.logs.files.source import Source
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import LogError

MAX_LINE_LENGTH = 1 << 24
"""Characters in a line of CSV or JSON Lines, a CSV row of several lines, or an XML tag."""

_CHUNK = 1 << 20
_MARKS = (  # UTF-32 first: its mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CONTROL = re.compile(rb"[\x00\x02-\x08\x0e-\x19]")
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,30}")
# What other encodings look like when read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"""[^\x00-\x7f]{4} | [^\W\x00-\x7f]{3}              # another alphabet
      | [\ufffd\xa4-\xa6\xa8\xac\xaf\xb8\u0192\u02c6\u02dc\u2020\u2021]
      | [^\W\d][\xa1-\xa3\xa5\xa7\xa9\xb1-\xb3\xb5\xb6\xb9\xbc-\xbf\xf7\u201a\u201d\u201e][^\W\d]
      | [a-z][\xc0-\xd6\xd8-\xde\u0152\u0160\u0178\u017d][a-z]  # a capital inside a word
      | [\xc2-\xdf][\x80-\x9f] | [\xc2\xc3][^\x00-\x7f\xc0-\xff]  # UTF-8 in the same file
      | \xe2\u20ac""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Text:
    """A source whose every byte is known to decode."""

    source: Source
    encoding: str

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        """A stream that splits lines at LF, CR LF or CR, and leaves those ends in place."""
        with self.source.open() as stream:
            yield io.TextIOWrapper(stream, self.encoding, newline="")

    def lines(self) -> Iterator[str]:
        """Each line with its end. Raises LogError at one that is too long, without reading it."""
        with self.open() as stream:
            for number, line in enumerate(_pieces(stream, MAX_LINE_LENGTH + 1), 1):
                if len(line) > MAX_LINE_LENGTH:
                    raise LogError(
                        f"line {number} is longer than the limit of {MAX_LINE_LENGTH:,} "
                        "characters. Check that each event is on a line of its own"
                    )
                yield line

    def contains(self, pair: str) -> bool:
        """Whether two characters stand together anywhere."""
        with self.open() as stream:
            last = ""
            while chunk := stream.read(_CHUNK):
                if pair in chunk or pair == last + chunk[0]:
                    return True
                last = chunk[-1]
        return False

    def head(self, size: int = 1 << 16) -> str:
        with self.open() as stream:
            return stream.read(size)


def decode(source: Source, wanted: str | None) -> Text:
    """Go by a byte-order mark, else by `wanted`, an XML declaration, UTF-8 or Windows-1252.

    This reads the whole source, so a damaged archive is named before any of its rows is blamed.
    """
    head = source.head(4096)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    stated = marked or wanted or _wide(head) or _declared(head)
    if not stated and len(_CONTROL.findall(head)) > len(head) // 50:
        raise LogError("this is a binary file, and not one of the log formats that livemap reads")
    text = Text(source, stated or "utf-8")
    if _decodes(text):
        return text

    line, word = _first_undecodable(text)
    problem = f"line {line} is not {text.encoding.removesuffix('-sig').upper()}, at {word}"
    if marked:
        raise LogError(f"{problem}, though its byte-order mark says so: it is damaged or cut short")
    if stated or not _looks_western(source):
        raise LogError(
            f"{problem}. Correct that line, or name the file's encoding with --encoding, such as "
            "cp1252 (Western), cp1250 (Central European), cp1251 (Cyrillic) or cp932 (Japanese)"
        )
    text = Text(source, "cp1252")
    logger.warning(
        "Line %d is not UTF-8, so the file was read as Windows-1252, which gives %s. "
        "If that is wrong, give --encoding",
        line,
        quote(next(_western_words(source))),
    )
    return text


def _pieces(stream: IO[str], size: int) -> Iterator[str]:
    """The lines, with any that is longer than `size` in several pieces."""
    return iter(partial(stream.readline, size), "")


def _wide(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, told by where the zero bytes of ASCII characters fall."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        if b"\0" in head and sum("\t" <= char <= "~" for char in text) > len(text) / 2:
            return encoding
    return None


def _declared(head: bytes) -> str | None:
    match = _DECLARATION.match(head)
    if match is None:
        return None
    name = match[1].decode()
    try:
        ascii_based = "<".encode(name) == b"<"
    except LookupError:
        raise LogError(f"the declared encoding {name!r} is unknown: give --encoding") from None
    # The declaration was just read as ASCII, so one that says UTF-16 is a leftover.
    return name if ascii_based else None


def _decodes(text: Text) -> bool:
    with text.open() as stream:
        try:
            while stream.read(_CHUNK):
                pass
        except UnicodeError:
            return False
    return True


def _first_undecodable(text: Text) -> tuple[int, str]:
    with text.source.open() as stream:
        try:
            number = 1
            for line in _pieces(io.TextIOWrapper(stream, text.encoding, "replace"), _CHUNK):
                if (at := line.find("\ufffd")) >= 0:
                    return number, quote(line[max(at - 15, 0) : at + 15].strip())
                number += line.endswith("\n")
        except UnicodeError:  # UTF-16 was asked for, and there is no mark to give its order.
            pass
    return 1, "its start"


def _western_words(source: Source) -> Iterator[str]:
    """Each word that is not ASCII, read as Windows-1252."""
    with source.open() as stream:
        for line in _pieces(io.TextIOWrapper(stream, "latin-1"), _CHUNK):
            if not line.isascii():
                for word in _WORD.findall(line.encode("latin-1")):
                    yield word.decode("cp1252", "replace")


def _looks_western(source: Source) -> bool:
    return not any(map(_NOT_WESTERN.search, _western_words(source)))
