"""Whether a record's key keeps its case in one partition."""

import base64
from typing import Final

from mypy_extensions import i64

from livemap.messages.paths import bytes_as_text
from livemap.wire.schemas import REGISTRY_PREFIX_SIZE

_MOST_DIGITS: Final = 40
_HALF_OF_A_TENTH: Final = 2**62 // 10
_NO_NUMBER: Final = -1


def holds_case_id(key: bytes | None, case_id: bytes) -> bool:
    """Whether the key is the case id, or has it inside as change-data capture's keys do.

    The id must stand whole there: `order-7` and `{"id":7}` hold 7, and `customer-17` does not.
    A number may also be in binary, and the parts of a joined id may stand apart.
    """
    if key is None:
        return False
    if key == case_id:
        return True
    if _holds(key, case_id):
        return True
    parts = case_id.split(b"+")
    return len(parts) > 1 and (key in parts or all(_holds(key, part) for part in parts if part))


def _holds(key: bytes, case_id: bytes) -> bool:
    start = key.find(case_id)
    while start >= 0:
        end = start + len(case_id)
        begins = (
            start == 0 or not _runs_on(key[start - 1], key[start]) or _has_length(key, start, end)
        )
        if begins and (end == len(key) or not _runs_on(key[end], key[end - 1])):
            return True
        start = key.find(case_id, start + 1)
    number = _number(case_id)
    if number != _NO_NUMBER and _has_varint(key, number):
        return True
    if bytes_as_text(key).encode() == case_id:  # a binary key, read with --case @key
        return True
    return _has_bytes_of(key, case_id)


def _number(text: bytes) -> i64:
    """NO_NUMBER unless the text is one that is small enough to be doubled in 64 bits."""
    number: i64 = 0
    for byte in text:
        if not _is_digit(byte) or number >= _HALF_OF_A_TENTH:
            return _NO_NUMBER
        number = number * 10 + byte - ord("0")
    return number


def _has_varint(key: bytes, number: i64) -> bool:
    """Whether Protobuf or Avro, which doubles it, has written this number in the key.

    Confluent's prefix is passed over, as the schema's id could be the number.
    """
    size: i64 = len(key)
    at: i64 = 0
    if size > REGISTRY_PREFIX_SIZE and key[0] == 0:
        at = REGISTRY_PREFIX_SIZE
    value: i64 = 0
    shift: i64 = 0
    first = at
    while at < size and shift < 63:
        byte: i64 = key[at]
        value, shift, at = value | (byte & 0x7F) << shift, shift + 7, at + 1
        if byte < 0x80:
            # With no prefix, a byte of any text could pass for a small number.
            is_sure = first > 0 or shift == 7 * size
            if is_sure and (value == number or value == 2 * number):
                return True
            value, shift = 0, 0
    return False


def _has_bytes_of(key: bytes, case_id: bytes) -> bool:
    """Whether the key has the id as Kafka's serializers write a number, or Connect a decimal."""
    if len(case_id) > _MOST_DIGITS or not case_id.removeprefix(b"-").isdigit():
        return False
    number = int(case_id)
    if len(key) in (2, 4, 8) and int.from_bytes(key, "big", signed=True) == number:
        return True
    digits = number.to_bytes(max(number, ~number).bit_length() // 8 + 1, "big", signed=True)
    if not key.startswith(b"\0"):
        return b'"' + base64.b64encode(digits) + b'"' in key
    body = key[REGISTRY_PREFIX_SIZE:]
    zigzag = 2 * number if number >= 0 else -2 * number - 1
    forms = [bytes([2 * len(digits)]) + digits]
    if _number(case_id) == _NO_NUMBER:  # It is negative, or too large for `_has_varint`.
        forms += [_varint(zigzag), _varint(number % 2**64)]
    return any(form in body for form in forms)


def _varint(number: int) -> bytes:
    return (
        bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
    )


def _runs_on(outer: int, inner: int) -> bool:
    """Whether two neighbouring bytes are of one number, or of one word."""
    return (_is_digit(outer) and _is_digit(inner)) or (_is_letter(outer) and _is_letter(inner))


def _is_digit(byte: int) -> bool:
    return ord("0") <= byte <= ord("9")


def _is_letter(byte: int) -> bool:
    return ord("a") <= byte | 0x20 <= ord("z")


def _has_length(key: bytes, start: int, end: int) -> bool:
    """In Confluent's framing, Avro's or Protobuf's length comes first, and may look like text."""
    return key[0] == 0 and key[start - 1] in (end - start, 2 * (end - start))
