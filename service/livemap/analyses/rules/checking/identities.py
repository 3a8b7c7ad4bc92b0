"""What a case's id alone does not say about it."""

from hashlib import blake2b
from typing import Final

from mypy_extensions import i64

from livemap.analyses.rules.checking.state import IdentitiesState
from livemap.core.cases import CaseTable
from livemap.core.limits import NO_TIME

_MOST_INSTANT: Final = 100_000
_LONGEST_ID: Final = 64
_BUCKETS: Final = 2**16
_TAG: Final = 4
_BUCKET: Final = 4 * _TAG


class Identities:
    """An id is used again when a case goes on after it has left.

    Its start then tells the two apart, but for two that start at one time, or at none. The later
    gets a serial number.
    """

    def __init__(self, cases: CaseTable) -> None:
        self.serials: Final = cases.add_column(0)
        self._cases: Final = cases
        self._started: Final = cases.keep_starts()
        self._last_serial: i64 = 0
        self._instant: Final[set[bytes]] = set()  # began and left at the clock's present time
        # Hashes of dropped ids, the last four in each bucket: nearly all of the last 50,000.
        self._dropped = bytearray()

    def begin(self, case: int, time: i64) -> bool:
        """Whether this is the rest of a case that was dropped."""
        if time == NO_TIME or (len(self._instant) > 0 and self._short_id(case) in self._instant):
            self._last_serial += 1
            self.serials.values[case] = self._last_serial
        if len(self._dropped) == 0 or (at := self._find(self._cases.id_of(case))) < 0:
            return False
        self._dropped[at : at + _TAG] = bytes(_TAG)  # A case after this one is whole again.
        return True

    def leave_violated(self, case: int) -> None:
        at_once = NO_TIME < self._started.values[case] == self._cases.time.values[case]
        if at_once and len(self._instant) < _MOST_INSTANT:
            self._instant.add(self._short_id(case))

    def _short_id(self, case: int) -> bytes:
        return _shortened(self._cases.id_of(case))

    def drop(self, case: int) -> None:
        if not self._dropped:
            self._dropped = bytearray(_BUCKETS * _BUCKET)
        at, tag = _hashed(self._cases.id_of(case))
        self._dropped[at : at + _BUCKET] = tag + bytes(self._dropped[at : at + _BUCKET - _TAG])

    def tick(self) -> None:
        if len(self._instant) > 0:
            self._instant.clear()

    def _find(self, case_id: bytes) -> int:
        at, tag = _hashed(case_id)
        return self._dropped.find(tag, at, at + _BUCKET)

    def dump(self) -> IdentitiesState:
        serials = self._cases.dump_column(self.serials)
        return IdentitiesState(
            serials, self._last_serial, sorted(self._instant), bytes(self._dropped)
        )

    def load(self, state: IdentitiesState) -> None:
        self._cases.load_column(self.serials, state.serials)
        self._last_serial = state.last_serial
        self._instant.update(map(_shortened, state.instant))
        self._dropped = bytearray(state.dropped)


def _shortened(case_id: bytes) -> bytes:
    return case_id if len(case_id) <= _LONGEST_ID else blake2b(case_id, digest_size=16).digest()


def _hashed(case_id: bytes) -> tuple[int, bytes]:
    """Where its bucket begins, and its tag."""
    digest = blake2b(case_id, digest_size=2 + _TAG).digest()
    return _BUCKET * int.from_bytes(digest[:2], "big"), digest[2:]
