"""Numbers packed into bytes, for state that is too plentiful to store as objects."""

from librt.strings import BytesWriter, read_f64_le, write_f64_le
from librt.vecs import vec
from mypy_extensions import i64, u8


class Packer:
    def __init__(self) -> None:
        self._bytes = BytesWriter()

    def count(self, value: i64) -> None:
        """A number that is not negative: seven bits a byte, the lowest first."""
        while value >= 0x80:
            self._bytes.append(u8(value & 0x7F | 0x80))
            value >>= 7
        self._bytes.append(u8(value))

    def signed(self, value: i64) -> None:
        self.count(2 * value if value >= 0 else -2 * value - 1)

    def sparse(self, values: vec[i64]) -> None:
        """Each that is not 0, after how far on it lies. A step of 0 ends them."""
        before: i64 = -1
        for place in range(len(values)):
            if values[place] != 0:
                self.count(place - before)
                self.signed(values[place])
                before = place
        self.count(0)

    def byte(self, value: i64) -> None:
        self._bytes.append(u8(value))

    def real(self, value: float) -> None:
        write_f64_le(self._bytes, value)

    def extend(self, packed: bytes) -> None:
        self._bytes.write(packed)

    def size(self) -> i64:
        return len(self._bytes)

    def packed(self) -> bytes:
        return self._bytes.getvalue()


class Unpacker:
    """Reads what a `Packer` wrote, in the same order. Raises IndexError past the end."""

    def __init__(self, packed: bytes) -> None:
        self._bytes = packed
        self.position: i64 = 0

    def has_more(self) -> bool:
        return self.position < len(self._bytes)

    def count(self) -> i64:
        value: i64 = 0
        shift: i64 = 0
        while True:
            byte: i64 = self._bytes[self.position]
            self.position += 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
            shift += 7

    def signed(self) -> i64:
        value = self.count()
        return value >> 1 if value & 1 == 0 else -((value + 1) >> 1)

    def add_sparse(self, values: vec[i64]) -> None:
        place: i64 = -1
        while (step := self.count()) > 0:
            place += step
            values[place] += self.signed()

    def skip(self, counts: i64) -> None:
        packed, position = self._bytes, self.position
        while counts > 0:
            byte: i64 = packed[position]
            counts, position = counts - 1 + (byte >> 7), position + 1
        self.position = position

    def skip_zero(self) -> bool:
        """Whether the next count was 0. Any other is left to be read."""
        if self._bytes[self.position] != 0:
            return False
        self.position += 1
        return True

    def take(self, size: i64) -> bytes:
        self.position += size
        return self._bytes[self.position - size : self.position]

    def copy_to(self, out: Packer, start: i64, end: i64) -> None:
        """For a few bytes this is quicker than a slice."""
        for place in range(start, end):
            out.byte(self._bytes[place])

    def rest(self) -> bytes:
        return self._bytes[self.position :]

    def real(self) -> float:
        self.position += 8
        return read_f64_le(self._bytes, self.position - 8)
