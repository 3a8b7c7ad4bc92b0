"""`--lifecycle`: which of a file's events are kept, and under what name."""

from typing import NamedTuple

from livemap.messages.lifecycle import COMPLETE, OTHER, START, stage_of
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import LogError, listing


class Meaning(NamedTuple):
    """What becomes of an event that has some lifecycle value."""

    kept: bool
    suffix: str
    """What follows its activity's name."""
    stage: int
    running: bool


class Lifecycles(dict[str, Meaning]):
    """The meaning of each value, as the file spells it. Looking a value up adds it."""

    def __init__(self, mode: str) -> None:
        self._mode = mode
        self.left_out = 0

    def __missing__(self, spelled: str) -> Meaning:
        mode, value, stage = self._mode, spelled.lower(), stage_of(spelled)
        if mode == "pair":
            kept = stage != OTHER
        else:
            # An event with no lifecycle value is a whole activity, so it counts as complete.
            kept = mode in ("all", "join") or (value or "complete") in mode.split(",")
        suffix = f"+{value}" if value and mode == "join" else ""
        self[spelled] = Meaning(kept, suffix, stage, mode == "pair" and stage == START)
        return self[spelled]

    def found(self, stage: int | None = None) -> list[str]:
        """The values that the log has, in lower case: all, or those that mean one stage."""
        values = {value.lower() for value, it in self.items() if stage in (None, it.stage)}
        return sorted(values - {""})

    def leaves_nothing(self) -> LogError:
        return LogError(
            f"--lifecycle {self._mode} leaves no events. "
            f"The log's values are: {listing(self.found())}"
        )

    def report(self) -> None:
        """Say what was left out. Raises LogError if there are starts, and none can complete."""
        mode, found = self._mode, self.found()
        if mode == "all":
            return
        if not found:
            logger.warning(
                "--lifecycle changed nothing, as no lifecycle values were found. "
                "If the log has them, name them with --lifecycle-column"
            )
        elif mode == "pair":
            self._report_pairs()
        elif mode != "join":
            logger.info("Events left out by --lifecycle %s: %s", mode, f"{self.left_out:,}")
            if absent := [value for value in mode.split(",") if value not in found]:
                logger.warning("No event is %s: the log has %s", listing(absent), listing(found))

    def _report_pairs(self) -> None:
        found = listing(self.found())
        if not any(meaning.stage == COMPLETE for meaning in self.values()):
            raise LogError(f"--lifecycle pair finds no completion among the values {found}")
        if not self.found(START):
            logger.warning("--lifecycle pair finds no start among the values %s", found)
        if self.left_out:
            logger.info(
                "Events left out by --lifecycle pair, as they are %s: %s",
                listing(self.found(OTHER)),
                f"{self.left_out:,}",
            )
