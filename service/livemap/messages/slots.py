"""The values that an event is made from, each in a slot of one list.

Readers fill the slots of simple paths. Those of `A|B` and `A+B` are then made from them, so a
reader knows of neither.
"""

from decimal import Decimal
from typing import Final
from uuid import UUID

from librt.vecs import vec
from mypy_extensions import i64

from livemap.core.event import as_text, checked_time
from livemap.errors import Unreadable
from livemap.messages.paths import (
    EMPTIED,
    FROM_RECORD,
    JOIN,
    MISSING,
    Path,
    Scope,
    bytes_as_text,
    is_blank,
    split_path,
)
from livemap.messages.quick import NAME, TIME, Instant, Wanted
from livemap.messages.record import Record

_NUMBERS_AND_IDS: Final = (float, Decimal, UUID)


class Joining:
    """How `A+B` makes one text. A blank part is left empty, but may not be one of `needed`."""

    def __init__(self, separator: str, needed: tuple[object, ...] = ()) -> None:
        self.separator: Final = separator
        self.needed: Final = (EMPTIED, *needed)


_AS_NAME: Final = Joining(JOIN)


class Field:
    """A part of the event: its path, the flag that names it, and its place among the values."""

    def __init__(self, path: Path, flag: str, slot: i64) -> None:
        self.path = path
        self.slot = slot
        self.parts = [[path]]
        """The simple paths that it joins, each with its alternatives."""
        self.flag = flag

    def reads_body(self) -> bool:
        return any(path.in_document for part in self.parts for path in part)

    def text(self, value: object) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, int) and not isinstance(value, bool):
            return str(value)
        if isinstance(value, bytes):
            return bytes_as_text(value)
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        if isinstance(value, _NUMBERS_AND_IDS):
            return str(value)
        raise self.problem(value, "text or a number")

    def problem(self, value: object, wanted: str) -> Unreadable:
        path = self.path.text
        if value is MISSING or value is EMPTIED:
            return Unreadable(f"the message has no {path!r}: say where it is with {self.flag}")
        if isinstance(value, UUID):  # A quick reader gives its text.
            value = str(value)
        found = "null" if value is None else f"{value!r:.60}"
        return Unreadable(f"{path!r} should be {wanted}, but is {found}")


class _Part:
    def __init__(self, slots: list[int]) -> None:
        self._slots: Final = vec[i64](slots)

    def first_in(self, values: list[object]) -> object:
        """The first value that is not blank. Failing that, the blank that says most."""
        blank = MISSING
        for slot in self._slots:
            value = values[slot]
            if not is_blank(value):
                return value
            if blank is MISSING or value is EMPTIED:
                blank = value
        return blank


class _Combination:
    """`whole` is the slot of a member whose own name holds the signs. It comes first."""

    def __init__(self, slot: i64, whole: i64, parts: list[_Part], joining: Joining) -> None:
        self.slot: Final = slot
        self._whole: Final = whole
        self._parts: Final = parts
        self._joining: Final = joining

    def value(self, values: list[object]) -> object:
        whole = values[self._whole]
        if whole is not MISSING and whole is not EMPTIED:
            return whole
        value = self._parts[0].first_in(values) if len(self._parts) == 1 else self._join(values)
        return whole if value is MISSING else value

    def _join(self, values: list[object]) -> object:
        texts: list[str] = []
        blank, blanks = MISSING, i64(0)
        for part in self._parts:
            value = part.first_in(values)
            if is_blank(value):
                if value in self._joining.needed:
                    return value
                texts.append("")
                blank, blanks = (value if blank is MISSING else blank), blanks + 1
            elif isinstance(value, dict) or isinstance(value, list):  # noqa: SIM101 (for mypyc)
                return value
            else:
                texts.append(as_text(value))
        return blank if blanks == len(texts) else self._joining.separator.join(texts)


class Slots:
    def __init__(self, each: str | None) -> None:
        self.size = 0
        self._each = each
        self._simple: Final[dict[tuple[str, bool], Wanted]] = {}
        self._outside: Final[list[Wanted]] = []
        self._combinations: Final[list[_Combination]] = []
        self._record_time: Final = Instant()
        self.are_all_read = True
        """Whether a quick reader leaves nothing to `complete`."""

    def add(self, text: str, flag: str, use: int, joining: Joining = _AS_NAME) -> Field:
        field = Field(Path(text, self._each), flag, 0)
        field.slot = self._slot(field.path, use)
        names = split_path(text)
        if names != [[text]]:
            field.parts = [[Path(name, self._each) for name in part] for part in names]
            if use == TIME and len(names) > 1:
                use = NAME  # A date and a time of day are joined as texts.
            parts = [_Part([self._slot(path, use) for path in part]) for part in field.parts]
            self._combinations.append(_Combination(self.size, field.slot, parts, joining))
            field.slot, self.size, self.are_all_read = self.size, self.size + 1, False
        return field

    def _slot(self, path: Path, use: int) -> int:
        """Fields with the same path share a value."""
        key = path.text, path.text == FROM_RECORD and use == TIME
        known = self._simple.get(key)
        if known is None:
            known = self._simple[key] = Wanted(self.size, path, use)
            self.size += 1
            if not path.in_document:
                self._outside.append(known)
                self.are_all_read = False
        elif known.use != use:
            self._simple[key] = Wanted(known.slot, path, NAME)
        return known.slot

    def wanted(self) -> list[Wanted]:
        """The values that a reader must find in the message's body."""
        return [wanted for wanted in self._simple.values() if wanted.path.in_document]

    def find(self, scope: Scope, record: Record) -> list[object]:
        """Every value, from a whole document."""
        values: list[object] = [MISSING] * self.size
        for slot, path, _ in self._simple.values():
            if path.in_document:
                values[slot] = path.find(scope)
        self.complete(values, record)
        return values

    def complete(self, values: list[object], record: Record) -> None:
        """Add to a reader's values those from outside the body, and those made of others."""
        for slot, path, use in self._outside:
            value = path.find_outside(record)
            if use == TIME and path.text == FROM_RECORD and isinstance(value, int):
                # Its unit is known, whatever is said of the body's numbers.
                self._record_time.microseconds = checked_time(min(value, 2**52) * 1000)
                value = self._record_time
            values[slot] = value
        for each in self._combinations:
            values[each.slot] = each.value(values)
