"""Reading JSON by its layout: all of a message but its texts, numbers, booleans and nulls.

A program writes message after message with the same names in the same order. Once such a layout
is known, reading is comparing it and stepping over the values between, and parses no name.
"""

import re
from typing import Final

import msgspec
from librt.strings import read_i8, read_i64_le
from librt.vecs import vec
from mypy_extensions import i64

from livemap.messages.paths import MISSING
from livemap.messages.quick import IF_PLAIN, QuickReader, Wanted
from livemap.wire.cursor import Cursor
from livemap.wire.recent_text import stands_at

_MOST_VALUES: Final = 100
_MOST_PIECES: Final = 5000
_MOST_DIGITS: Final = 40
_FIRST_LESSONS: Final = 50
_MISSES_A_LESSON: Final = 500
_LONGEST_MESSAGE: Final = 4096
_NOWHERE: Final = -1
_TOKEN: Final = re.compile(rb'"(?:[^"\\]|\\.)*"(\s*:)?|[-+.\w]+', re.DOTALL)

# Seven bytes at a time, so that no sum needs the sign.
_ONES: Final = 0x01010101010101
_HIGH_BITS: Final = 0x80 * _ONES
_QUOTE: Final = 0x22
_BACKSLASH: Final = 0x5C


class _Source:
    """Which of a layout's values a slot has, if any."""

    def __init__(self, wanted: Wanted, place: i64) -> None:
        self.slot: i64 = wanted.slot
        self.use: i64 = wanted.use
        self.place = place


class _Piece:
    """What stands before a value, or after the last. Layouts that begin alike share pieces."""

    def __init__(self, text: bytes, otherwise: "_Piece | None") -> None:
        self.text: Final = text
        self.otherwise: Final = otherwise
        self.then: _Piece | None = None
        self.sources: list[_Source] | None = None
        """Set if a layout ends here."""
        self.size: Final[i64] = len(text)
        whole = len(text) // 8 * 8
        self._words: Final = vec[i64]([read_i64_le(text, at) for at in range(0, whole, 8)])
        self._rest: Final[i64] = int.from_bytes(text[whole:], "little")
        self._mask: Final[i64] = (1 << 8 * (len(text) - whole)) - 1

    def stands_at(self, data: bytes, at: i64) -> bool:
        if at + self.size + 8 > len(data):
            return stands_at(self.text, data, at)
        for word in self._words:
            if read_i64_le(data, at) != word:
                return False
            at += 8
        return read_i64_le(data, at) & self._mask == self._rest


class LayoutReader(QuickReader):
    """Hands `parser` each message that has a new layout, or a value that is not plainly valid.

    So what it has learnt decides only how quickly a message is read.
    """

    def __init__(self, parser: QuickReader, wanted: list[Wanted]) -> None:
        super().__init__(len(parser.values))
        self.values = parser.values
        self._parser: Final = parser
        self._wanted: Final = wanted
        self._cursor: Final = Cursor("the JSON")
        self._root: Final = _Piece(b"", None)
        self._borders: Final = vec[i64]([0] * (2 * _MOST_VALUES))
        self._pieces = 0
        self._misses = 0

    def read(self, data: bytes, start: i64) -> bool:
        if len(data) > _LONGEST_MESSAGE:
            return self._parser.read(data, start)
        try:
            sources = self._match(data, start)
            if sources is not None:
                self._cursor.data = data
                for source in sources:
                    self.values[source.slot] = self._value(data, source)
                return True
        except (IndexError, ValueError):  # It is cut short, or a value cannot be decoded.
            return self._parser.read(data, start)
        if not self._parser.read(data, start):
            return False
        # Learning is slow, and some streams never repeat a layout.
        self._misses += 1
        if self._misses <= _FIRST_LESSONS or self._misses % _MISSES_A_LESSON == 0:
            self._learn(data[start:])
        return True

    def _match(self, data: bytes, at: i64) -> list[_Source] | None:
        """Note where each value begins and ends, and return the sources if the layout is known."""
        piece, found = self._root.then, i64(0)
        while piece is not None:
            if piece.stands_at(data, at):
                after = at + piece.size
                if after == len(data):
                    if piece.sources is not None:
                        return piece.sources
                elif piece.then is not None and (end := _end_of_value(data, after)) != _NOWHERE:
                    self._borders[found], self._borders[found + 1] = after, end
                    piece, at, found = piece.then, end, found + 2
                    continue
            piece = piece.otherwise
        return None

    def _value(self, data: bytes, source: _Source) -> object:
        if source.place == _NOWHERE:
            return MISSING
        start, end = self._borders[2 * source.place], self._borders[2 * source.place + 1]
        first = _byte(data, start)
        if first == _QUOTE:
            self._cursor.at = start + 1
            return self.text(self._cursor, end - start - 2, source.use, source.slot)
        if first >= ord("a"):
            return None if first == ord("n") else first == ord("t")
        if end - start > 18 or _end_of_digits(data, start) != end:
            return msgspec.json.decode(data[start:end])
        number: i64 = 0
        for at in range(start, end):
            number = number * 10 + _byte(data, at) - ord("0")
        return number

    def _learn(self, message: bytes) -> None:
        spans = [token.span() for token in _TOKEN.finditer(message) if token[1] is None]
        starts = [0, *[end for _, end in spans]]
        ends = [*[start for start, _ in spans], len(message)]
        texts = [message[start:end] for start, end in zip(starts, ends, strict=True)]
        sources = _sources(texts, self._wanted) if len(spans) <= _MOST_VALUES else None
        if sources is None:
            return
        if self._pieces > _MOST_PIECES:
            self._root.then, self._pieces = None, 0
        before = self._root
        for text in texts:
            piece = before.then
            while piece is not None and piece.text != text:
                piece = piece.otherwise
            if piece is None:
                piece = before.then = _Piece(text, before.then)
                self._pieces += 1
            before = piece
        before.sources = sources


def _sources(texts: list[bytes], wanted: list[Wanted]) -> list[_Source] | None:
    """None if what a path finds depends on more than the layout and its own value."""
    numbered = b"".join([b"%s%d" % (text, n) for n, text in enumerate(texts[:-1])]) + texts[-1]
    try:
        places = _without_arrays(msgspec.json.decode(numbered))
        nulls = _without_arrays(msgspec.json.decode(b"null".join(texts)))
    except ValueError:  # A name that is not wanted is not UTF-8.
        return None
    sources: list[_Source] = []
    for each in wanted:
        place, null = each.path.walk(places, 0), each.path.walk(nulls, 0)
        if isinstance(place, int) and null is None:
            sources.append(_Source(each, place))
        elif null is MISSING or (each.use == IF_PLAIN and len(each.path.steps) == 1):
            sources.append(_Source(each, _NOWHERE))
        else:
            return None
    return sources


def _without_arrays(value: object) -> object:
    if isinstance(value, dict):
        return {name: _without_arrays(member) for name, member in value.items()}
    return None if isinstance(value, list) else value


def _byte(data: bytes, at: i64) -> i64:
    return int(read_i8(data, at))


def _end_of_value(data: bytes, at: i64) -> i64:
    """NOWHERE unless a number, a boolean, null or a text without escapes begins here."""
    first = _byte(data, at)
    if first == _QUOTE:
        return _end_of_text(data, at + 1)
    if first < ord("a"):
        return _end_of_number(data, at + 1 if first == ord("-") else at)
    word = b"null" if first == ord("n") else b"true" if first == ord("t") else b"false"
    if stands_at(word, data, at):
        return at + len(word)
    return _NOWHERE


def _end_of_text(data: bytes, start: i64) -> i64:
    """Raises ValueError if it is not UTF-8."""
    at, is_ascii = start, True
    while at + 8 <= len(data):
        word = read_i64_le(data, at) & 0xFF * _ONES
        quotes, slashes = word ^ _QUOTE * _ONES, word ^ _BACKSLASH * _ONES
        # A subtraction borrows at the first byte that is a quote, a backslash or a control code.
        stops = ((quotes - _ONES) | (slashes - _ONES) | (word - 0x20 * _ONES) | word) & _HIGH_BITS
        if stops:
            at += (int(stops & -stops).bit_length() >> 3) - 1
            break
        at += 7
    while (byte := _byte(data, at)) != _QUOTE:
        if byte == _BACKSLASH or 0 <= byte < 0x20:
            return _NOWHERE
        at, is_ascii = at + 1, is_ascii and byte >= 0
    if not is_ascii:
        data[start:at].decode()
    return at + 1


def _end_of_number(data: bytes, at: i64) -> i64:
    """One with an exponent ends early, and then fits no layout."""
    end = _end_of_digits(data, at)
    if not at < end <= at + _MOST_DIGITS or (end > at + 1 and _byte(data, at) == ord("0")):
        return _NOWHERE
    if _byte(data, end) != ord("."):
        return end
    fraction = _end_of_digits(data, end + 1)
    if end + 1 < fraction <= end + _MOST_DIGITS:
        return fraction
    return _NOWHERE


def _end_of_digits(data: bytes, at: i64) -> i64:
    while ord("0") <= _byte(data, at) <= ord("9"):
        at += 1
    return at
