"""A case that has broken a rule."""

from functools import lru_cache
from hashlib import blake2b
from typing import Any

import msgspec

from livemap.analyses.analysis import iso_time
from livemap.analyses.rules.rule import Rule
from livemap.core.verdicts import Attributes


class Violation(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """It is stored, so any new field needs a new `wire.chunks.CHUNK_VERSION`.

    Times are microseconds, or NO_TIME.
    """

    rule: Rule
    case: bytes | None
    """Its id in UTF-8. None if that is hidden."""
    started: int
    serial: int
    """Tells apart cases with one id that started at one time, or at none."""
    time: int
    reason: str
    presumed: bool
    """Whether the case only timed out, and was never seen to end."""
    attributes: Attributes = ()

    @property
    def id(self) -> str:
        """The same however often, and however, this case is found to break this rule."""
        which = msgspec.msgpack.encode([self.case, self.started, self.serial])
        return blake2b(_described(self.rule)[0] + which, digest_size=12).hexdigest()

    def to_dict(self) -> dict[str, Any]:
        """As it is published."""
        return {
            "id": None if self.case is None else self.id,
            "case_id": None if self.case is None else self.case.decode("utf-8", "replace"),
            "rule": self.rule.text,
            "at": iso_time(self.time),
            "words": _described(self.rule)[1],
            "reason": self.reason,
            "presumed": self.presumed,
            "started": iso_time(self.started),
        } | ({"attributes": dict(self.attributes)} if self.attributes else {})


@lru_cache(maxsize=1024)
def _described(rule: Rule) -> tuple[bytes, str]:
    """A digest of its identity, and its words."""
    return blake2b(rule.identity(), digest_size=16).digest(), rule.words()
