"""When each step of a case's path happened, in a few bytes a step."""

from typing import Final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from livemap.core.chains import END, Chains
from livemap.core.columns import Column
from livemap.core.limits import NO_TIME
from livemap.core.packing import Packer, Unpacker
from livemap.core.paths import CUT, WHOLE, Paths

# A case's cell has its chain plus one, then how full the chain's first word is, then its stamp.
_CHAIN_MASK: Final = 2**31 - 1
_FILL_SHIFT: Final = 31
_STAMP_SHIFT: Final = 34
_STAMP_MASK: Final = 2**29 - 1
_WORD: Final = 8

# A code's two lowest bits give its unit. The last one has a sign, and 0 of it is no time.
_MINUTE: Final = 60_000_000
_SECOND: Final = 1_000_000
_MILLISECOND: Final = 1000
_ANY: Final = 3


class StepTimes:
    """A step's time is kept as its distance from the next one's, in the largest unit that is exact.

    The table has the last step's time. If the next step has no time, or is not in the path, the
    distance is from 1970. In front of a path that is CUT, a word counts the steps left out.
    """

    def __init__(self, paths: Paths, column: Column, last_times: Column) -> None:
        self.chains: Final = Chains()
        self.steps: i64 = 0
        """How many all cases have taken. A case's stamp is this count at its last step."""
        self._paths: Final = paths
        self._column: Final = column
        self._last_times: Final = last_times

    def extend(self, case: int, activity: i64, time: i64) -> None:
        """Add a step to the case's path. The table still shows the one before."""
        paths, was_whole = self._paths, self._paths.kind(case) == WHOLE
        has_steps, before = paths.length(case) > 0, self._last_times.values[case]
        paths.extend(case, activity)
        if paths.kind(case) == WHOLE:
            if has_steps:
                self._write(case, _code(before, time))
        elif was_whole:
            if has_steps:
                self._write(case, _code(before, NO_TIME))
            self._begin_leaving_out(case, 1)
        elif paths.kind(case) == CUT and self._chain(case) != END:
            self.chains.words[self._chain(case)] += 1
        self.steps += 1
        self._stamp(case, self.steps)

    def has_moved(self, case: int, since: i64) -> bool:
        """Whether it has taken a step since `steps` was this."""
        return (
            0
            < (self._column.values[case] >> _STAMP_SHIFT) - since & _STAMP_MASK
            <= (self.steps - since)
        )

    def of(self, case: int) -> vec[i64]:
        """A time or NO_TIME for each step of a path that is WHOLE or CUT."""
        codes, stored = vec[i64](), Unpacker(self._bytes(case))
        while stored.has_more():
            codes = append(codes, stored.count())
        place = self._paths.length(case)
        times = vec[i64]([NO_TIME] * int(place))
        time: i64 = NO_TIME
        if self._paths.kind(case) == WHOLE and place > 0:
            place -= 1
            time = times[place] = self._last_times.values[case]
        for back in range(1, min(len(codes), place) + 1):
            time = times[place - back] = _time(codes[len(codes) - back], time)
        return times

    def left_out(self, case: int) -> i64:
        """The steps after the end of a CUT path. 0 if it was cut before they were counted."""
        chain = self._chain(case)
        return self.chains.words[chain] if self._paths.kind(case) == CUT and chain != END else 0

    def drop(self, case: int) -> None:
        self.chains.free(self._chain(case))
        self._column.values[case] &= _STAMP_MASK << _STAMP_SHIFT

    def _chain(self, case: int) -> int:
        return int(self._column.values[case] & _CHAIN_MASK) - 1

    def _stamp(self, case: int, stamp: i64) -> None:
        cell = self._column.values[case] & (1 << _STAMP_SHIFT) - 1
        self._column.values[case] = cell | (stamp & _STAMP_MASK) << _STAMP_SHIFT

    def _begin_leaving_out(self, case: int, steps: i64) -> None:
        chain = self.chains.push(steps, self._chain(case))
        self._column.values[case] = self._column.values[case] & ~_CHAIN_MASK | chain + 1

    def _write(self, case: int, code: i64) -> None:
        """As `Packer.count` does."""
        cell, chains = self._column.values[case], self.chains
        chain, fill = int(cell & _CHAIN_MASK) - 1, cell >> _FILL_SHIFT & 7
        while True:
            byte = code & 0x7F if code < 0x80 else code & 0x7F | 0x80
            if fill == 0:
                chain = chains.push(byte, chain)
            else:  # A word has a sign.
                chains.words[chain] |= (
                    byte - 256 if fill == 7 and byte > 127 else byte
                ) << 8 * fill
            fill = fill + 1 & 7
            if code < 0x80:
                break
            code >>= 7
        stamp = cell >> _STAMP_SHIFT << _STAMP_SHIFT
        self._column.values[case] = stamp | fill << _FILL_SHIFT | chain + 1

    def _bytes(self, case: int) -> bytes:
        words, chain = vec[i64](), self._chain(case)
        if self.left_out(case) > 0:
            chain = self.chains.next[chain]
        while chain != END:
            words = append(words, self.chains.words[chain])
            chain = self.chains.next[chain]
        out, fill = BytesWriter(), self._column.values[case] >> _FILL_SHIFT & 7
        for place in range(len(words) - 1, -1, -1):
            for byte in range(fill if place == 0 and fill > 0 else i64(_WORD)):
                out.append(u8(words[place] >> 8 * byte & 0xFF))
        return out.getvalue()

    def dump(self, cases: vec[i32]) -> bytes:
        out = Packer()
        out.count(self.steps)
        for row in cases:
            case = int(row)
            codes = self._bytes(case)
            out.count(self.steps - (self._column.values[case] >> _STAMP_SHIFT) & _STAMP_MASK)
            out.count(self._paths.length(case))
            out.count(self.left_out(case))
            out.count(len(codes))
            out.extend(codes)
        return out.packed()

    def load(self, cases: vec[i32], stored: bytes) -> None:
        """After the paths. One that a lower limit has cut loses its times."""
        packed = Unpacker(stored)
        self.steps = packed.count()
        for row in cases:
            case = int(row)
            self._stamp(case, self.steps - packed.count())
            is_same, left_out = packed.count() == self._paths.length(case), packed.count()
            codes = Unpacker(packed.take(packed.count()))
            while is_same and codes.has_more():
                self._write(case, codes.count())
            if is_same and left_out > 0:
                self._begin_leaving_out(case, left_out)


def _code(time: i64, following: i64) -> i64:
    if time == NO_TIME:
        return _ANY
    distance = time if following == NO_TIME else following - time
    if distance < 0 or distance % _MILLISECOND != 0:
        return (2 * distance + 1 if distance >= 0 else -2 * distance) << 2 | _ANY
    if distance % _SECOND != 0:
        return distance // _MILLISECOND << 2 | 2
    return distance // _SECOND << 2 | 1 if distance % _MINUTE != 0 else distance // _MINUTE << 2


def _time(code: i64, following: i64) -> i64:
    unit, distance = code & 3, code >> 2
    if unit != _ANY:
        distance *= _MINUTE if unit == 0 else _SECOND if unit == 1 else _MILLISECOND
    elif distance == 0:
        return NO_TIME
    else:
        distance = distance >> 1 if distance & 1 else -(distance >> 1)
    return distance if following == NO_TIME else following - distance
