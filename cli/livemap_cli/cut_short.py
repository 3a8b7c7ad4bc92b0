"""Violations that may rest only on where a file stops."""

import argparse
import logging
from array import array
from collections.abc import Iterable
from functools import cache

from livemap.analyses.rules.checking.tracker import CASE_ENDED, ENDED_WHILE_PAUSED
from livemap.analyses.rules.checking.violation import Violation
from livemap.analyses.rules.checking.window import Window
from livemap.analyses.rules.rule import NO_LIMIT, Rule
from livemap.core.limits import NEVER
from livemap.mining.moments import parse_moment
from livemap.render.exports.violations import Message
from livemap.render.text.words import counted
from livemap.settings import MiningSettings
from livemap.times.calendar import calendar_of
from livemap_cli.flags import read_settings
from livemap_producer.logs.options import LogOptions

log = logging.getLogger(__name__)


class CutShort:
    """A file's cases end at their last events, though some may still be running."""

    def __init__(self, args: argparse.Namespace, mining: MiningSettings) -> None:
        calendar = calendar_of(mining.calendar())
        self._window = cache(lambda rule: Window(rule, calendar))
        self._marks_ends = read_settings(LogOptions, args).end_marks
        self._latest_deadlines = array("q")

    def note(self, violation: Violation) -> None:
        self._note(violation.rule, violation.time, violation.reason)

    def note_published(self, messages: Iterable[Message], rules: list[Rule]) -> None:
        by_text = {rule.text: rule for rule in rules}
        for message in messages:
            if message["at"] and (rule := by_text.get(message["rule"])):
                self._note(rule, parse_moment(message["at"]).microseconds, message["reason"])

    def _note(self, rule: Rule, time: int, reason: str) -> None:
        if self._marks_ends and rule.max_gap != NO_LIMIT and reason.endswith(CASE_ENDED):
            stood = reason.endswith(ENDED_WHILE_PAUSED)
            self._latest_deadlines.append(NEVER if stood else self._window(rule).closes(time))

    def warn(self, last_event: int) -> None:
        if count := sum(deadline > last_event for deadline in self._latest_deadlines):
            log.warning(
                "%s may be too early: the log stops before the time was up, and ends each case "
                "at its last event. If cases are still running, give --no-end-marks.",
                counted(count, "violation"),
            )
