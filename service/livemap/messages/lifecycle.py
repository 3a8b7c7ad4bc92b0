"""`--lifecycle`: how systems spell the start and the completion of a step."""

from typing import Final

OTHER: Final = 0
START: Final = 1
COMPLETE: Final = 2
ABORT: Final = 3
"""The step has stopped without completing."""

_SPELLINGS: Final = {
    START: "start started begin began begun",
    COMPLETE: "complete completed end ended finish finished done",
    ABORT: "abort aborted ate_abort pi_abort withdraw withdrawn cancel canceled cancelled failed",
}
_STAGES: Final = {word: stage for stage, words in _SPELLINGS.items() for word in words.split()}


def stage_of(value: str) -> int:
    """What a lifecycle value means, in any letter case. An event with none is a whole step."""
    return _STAGES.get(value.lower(), OTHER) if value else COMPLETE
