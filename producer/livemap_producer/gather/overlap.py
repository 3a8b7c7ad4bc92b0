"""Finding a topic whose cases never occur on another, as when it spells their ids differently."""

import re
from typing import Final

from mypy_extensions import i64

from livemap.core.event import Event
from livemap.core.judge import DAY
from livemap.core.limits import MAX_TIME, NO_TIME

_SAMPLE: Final = 4096
_FEW: Final = 5
"""So many cases show how a topic spells its ids."""
_MANY: Final = 100
_LONG: Final = 30 * DAY
"""Ids that look alike may just be of other cases, until `_MANY` have come over this long."""
_MOST_SPELLINGS: Final = 8
_EXAMPLE_LENGTH: Final = 60
_NUMBERS: Final = re.compile(r"\d+")
_KINDS: Final = [re.compile(it) for it in (r"^0\d+$", r"[^\W\d_]")]
_MARKS: Final = re.compile(r"[^\w+/]")
"""Base64 uses + and / as digits, which only some of its numbers have."""


class TopicIds:
    """What is known of one topic's case ids."""

    def __init__(self, shared: bool, lone_id: str) -> None:
        self.shared = shared
        """Whether one of its cases has occurred on another topic."""
        self.lone_id = lone_id
        """One of its ids, once there is good reason to think that none ever will."""
        self.was_lone = bool(lone_id)
        """Whether an earlier run found that. Only a shared case then disproves it."""
        self.example = ""
        self.first_ids: set[i64] = set()
        self.sampled: i64 = 0
        self.earliest: i64 = MAX_TIME
        self.latest: i64 = NO_TIME
        self._alphabets: set[str] = set()
        self._stems: set[str] = set()

    def note_spelling(self, case_id: bytes) -> None:
        text = case_id.decode(errors="replace")
        self.example = self.example or text[:_EXAMPLE_LENGTH]
        if len(self._alphabets) < _MOST_SPELLINGS:
            kinds = "".join(["1" if kind.search(text) else "0" for kind in _KINDS])
            self._alphabets.add(kinds + "".join(sorted(set(_MARKS.findall(text)))))
        if len(self._stems) < 2:
            self._stems.add(_NUMBERS.sub("0", text))

    def spells_unlike(self, other: "TopicIds") -> bool:
        """Whether their ids are of other characters, or are numbers within other fixed texts."""
        if len(self._stems) == 1 and len(other._stems) == 1 and self._stems != other._stems:
            return True
        is_known = max(len(self._alphabets), len(other._alphabets)) < _MOST_SPELLINGS
        return is_known and self._alphabets.isdisjoint(other._alphabets)

    def has_had_time(self) -> bool:
        return self.sampled >= _MANY and self.latest - self.earliest >= _LONG


class Overlap:
    """Samples cases by the hash of their ids, so that each is sampled on all topics or on none."""

    def __init__(self, topics: dict[str, TopicIds]) -> None:
        self.topics = topics
        self._unshared: i64 = len([it for it in topics.values() if not it.shared])
        self.is_settled = len(topics) < 2 or self._unshared == 0
        """Whether further events can tell it nothing."""
        self._sample: dict[i64, TopicIds] = {}
        self._mask: i64 = 0

    def note(self, topic: str, event: Event) -> None:
        ids = self.topics[topic]
        code: i64 = hash(event.case_id)
        if len(ids.first_ids) < _FEW and code not in ids.first_ids:
            ids.first_ids.add(code)
            ids.note_spelling(event.case_id)
        if code & self._mask != 0:
            return
        if event.time != NO_TIME:
            ids.earliest, ids.latest = min(ids.earliest, event.time), max(ids.latest, event.time)
        first = self._sample.get(code)
        if first is None:
            self._sample[code] = ids
            ids.sampled += 1
            ids.note_spelling(event.case_id)
            if len(self._sample) > _SAMPLE:
                self._mask = self._mask * 2 + 1
                self._sample = {k: v for k, v in self._sample.items() if k & self._mask == 0}
        elif first is not ids:
            self._share(first)
            self._share(ids)

    def _share(self, ids: TopicIds) -> None:
        if not ids.shared:
            ids.shared, ids.lone_id = True, ""
            self._unshared -= 1
            self.is_settled = self._unshared == 0

    def usual_id(self) -> str:
        """One from a topic that does not stand apart, if there is any."""
        usual = [it.example for it in self.topics.values() if it.example and not it.lone_id]
        return usual[0] if usual else ""

    def judge(self) -> list[str]:
        """Give a `lone_id` to each topic that stands apart, and return those that had none."""
        known = {name: it for name, it in self.topics.items() if len(it.first_ids) == _FEW}
        found = []
        for name, ids in known.items():
            if ids.shared or ids.was_lone or len(known) < 2:
                continue
            is_lone = all(
                ids.spells_unlike(other) or (ids.has_had_time() and other.has_had_time())
                for other in known.values()
                if other is not ids
            )
            if is_lone and not ids.lone_id:
                found.append(name)
            ids.lone_id = ids.example if is_lone else ""
        return found
