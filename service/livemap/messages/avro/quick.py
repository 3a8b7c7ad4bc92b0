"""Taking only the wanted values from Avro, by the steps that `plan` makes of a writer's schema."""

from collections.abc import Callable
from typing import Any, Final

from librt.strings import read_f32_le, read_f64_le
from mypy_extensions import i64

from livemap.messages.quick import Instant, QuickReader, Wanted
from livemap.wire.cursor import Cursor

NO_SLOT: Final = -1

# The kinds of step.
TEXT: Final = 0
NUMBER: Final = 1
"""A whole number from `least` to `most`."""
UNION: Final = 2
CONSTANT: Final = 3
"""It reads nothing, and its value is `given`."""
BOOLEAN: Final = 4
INSTANT: Final = 5
"""A NUMBER of units since 1970, each of `size` microseconds."""
SYMBOL: Final = 6
UUID: Final = 7
REAL: Final = 8
BYTES: Final = 9
"""As many as `size`, or if that is negative, as the message says."""
ARRAY: Final = 10
MAP: Final = 11
DECLINE: Final = 12
HOLDER: Final = 13
"""A text that may hold JSON. The paths `inside` go on into it, after `size` of their steps."""

_UUID_SIZE: Final = 36
_UUID_DASHES: Final = 1 << 8 | 1 << 13 | 1 << 18 | 1 << 23


class Step:
    """It reads one value into `slot`, or with NO_SLOT only checks it and passes it."""

    def __init__(self, kind: i64, slot: i64 = NO_SLOT, use: i64 = 0) -> None:
        self.kind = kind
        self.slot = slot
        self.use = use
        self.size: i64 = 0
        self.least: i64 = -(2**63)
        self.most: i64 = 2**63 - 1
        self.given: object = None
        self.convert: Callable[[Any], object] | None = None
        """What the general reader makes of a logical type."""
        self.symbols: list[str] = []
        self.instant: Final = Instant()
        self.branches: list[list[Step]] = []
        """Those of a union. An array's items, or a map's other values, are the only one."""
        self.by_key: dict[str, list[Step]] = {}
        self.inside: list[Wanted] = []


class AvroReader(QuickReader):
    def __init__(self, slots: int, steps: list[Step], cursor: Cursor) -> None:
        super().__init__(slots)
        self._cursor: Final = cursor
        self._steps: Final = steps

    def read(self, data: bytes, start: i64) -> bool:
        cursor = self._cursor
        cursor.data, cursor.at = data, start
        try:
            return self._run(self._steps) and cursor.is_done()
        except Exception:  # noqa: BLE001 (a logical type's conversion can raise nearly anything)
            return False

    def _run(self, steps: list[Step]) -> bool:
        cursor = self._cursor
        for step in steps:
            kind, slot = step.kind, step.slot
            if kind == TEXT:
                if slot == NO_SLOT:
                    cursor.skip_text(cursor.zigzag())
                else:
                    self.values[slot] = self.text(cursor, cursor.zigzag(), step.use, slot)
            elif kind == UNION:
                branch = cursor.zigzag()
                if branch < 0 or not self._run(step.branches[branch]):
                    return False
            elif kind == CONSTANT:
                self.values[slot] = step.given
            elif kind in (NUMBER, INSTANT, SYMBOL):
                number = cursor.zigzag()
                if not step.least <= number <= step.most:
                    return False
                if slot != NO_SLOT:
                    self._keep_number(step, number)
            elif not self._run_rarer(step):
                return False
        return True

    def _keep_number(self, step: Step, number: i64) -> None:
        if step.kind == INSTANT:
            step.instant.microseconds = number * step.size
            self.values[step.slot] = step.instant
        elif step.kind == SYMBOL:
            self.values[step.slot] = step.symbols[number]
        else:
            self._keep(step, number)

    def _keep(self, step: Step, value: object) -> None:
        if step.convert is not None:
            value = step.convert(value)
        if step.slot != NO_SLOT:
            self.values[step.slot] = value

    def _run_rarer(self, step: Step) -> bool:
        cursor, kind = self._cursor, step.kind
        if kind == BOOLEAN:
            self._keep(step, cursor.byte() != 0)
        elif kind == REAL:
            at = cursor.skip(step.size)
            if step.slot != NO_SLOT:
                wide = step.size == 8
                self._keep(
                    step, read_f64_le(cursor.data, at) if wide else read_f32_le(cursor.data, at)
                )
        elif kind == BYTES:
            size = cursor.zigzag() if step.size < 0 else step.size
            if step.slot == NO_SLOT and step.convert is None:
                cursor.skip(size)
            else:
                self._keep(step, cursor.take(size))
        elif kind == UUID:
            return self._read_uuid(step)
        elif kind == HOLDER:
            text = cursor.take(cursor.zigzag()).decode()
            for each in step.inside:
                self.values[each.slot] = each.path.walk(text, step.size)
        else:
            return kind != DECLINE and self._read_blocks(step)
        return True

    def _read_uuid(self, step: Step) -> bool:
        """It declines any but the usual spelling, which is then the id's text."""
        cursor = self._cursor
        if cursor.zigzag() != _UUID_SIZE:
            return False
        start, data = cursor.skip(_UUID_SIZE), cursor.data
        for place in range(i64(_UUID_SIZE)):
            byte: i64 = data[start + place]
            if i64(_UUID_DASHES) >> place & 1:
                if byte != ord("-"):
                    return False
            elif not (ord("0") <= byte <= ord("9") or ord("a") <= byte <= ord("f")):
                return False
        if step.slot != NO_SLOT:
            cursor.at = start
            self.values[step.slot] = self.text(cursor, _UUID_SIZE, step.use, step.slot)
        return True

    def _read_blocks(self, step: Step) -> bool:
        cursor, others = self._cursor, step.branches[0]
        while (count := cursor.zigzag()) != 0:
            left: i64 = len(cursor.data) - cursor.at
            if not -left <= count <= left:
                return False
            if count < 0:  # The block's size in bytes follows.
                count = -count
                cursor.zigzag()
            for _ in range(count):
                steps = others
                if step.kind == MAP:
                    steps = step.by_key.get(cursor.name(cursor.zigzag()), others)
                if not self._run(steps):
                    return False
        return True
