"""Whether a record's key keeps its case in one partition."""

from livemap.messages.paths import bytes_as_text


def holds_case_id(key: bytes | None, case_id: bytes) -> bool:
    """Whether the key is the case id, or has it inside as change-data capture's keys do.

    The id must stand whole there: `order-7` and `{"id":7}` hold 7, and `customer-17` does not.
    """
    if key is None:
        return False
    if key == case_id:
        return True
    start = key.find(case_id)
    while start >= 0:
        end = start + len(case_id)
        begins = (
            start == 0 or not _runs_on(key[start - 1], key[start]) or _has_length(key, start, end)
        )
        if begins and (end == len(key) or not _runs_on(key[end], key[end - 1])):
            return True
        start = key.find(case_id, start + 1)
    return bytes_as_text(key).encode() == case_id  # a binary key, read with --case @key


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
