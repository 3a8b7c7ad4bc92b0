"""Numbers packed into bytes, for state that is too plentiful to store as objects."""

from librt.strings import BytesWriter, read_f64_le, write_f64_le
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
        self._at: i64 = 0

    def has_more(self) -> bool:
        return self._at < len(self._bytes)

    def count(self) -> i64:
        value: i64 = 0
        shift: i64 = 0
        while True:
            byte: i64 = self._bytes[self._at]
            self._at += 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
            shift += 7

    def skip_zero(self) -> bool:
        """Whether the next count was 0. Any other is left to be read."""
        if self._bytes[self._at] != 0:
            return False
        self._at += 1
        return True

    def take(self, size: i64) -> bytes:
        self._at += size
        return self._bytes[self._at - size : self._at]

    def rest(self) -> bytes:
        return self._bytes[self._at :]

    def real(self) -> float:
        self._at += 8
        return read_f64_le(self._bytes, self._at - 8)
