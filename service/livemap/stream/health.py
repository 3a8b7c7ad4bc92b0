"""How an instance is doing, for probes, the page and metrics."""

from collections.abc import Mapping
from typing import Literal

import msgspec

from livemap.analyses.cases.analysis import CaseAnalysis
from livemap.analyses.cases.report import longest_waiting
from livemap.analyses.cases.results import WaitingCase
from livemap.analyses.history.timeline import Timeline
from livemap.analyses.rules.checking.analysis import RuleChecks, latest_violations
from livemap.analyses.rules.checking.violation import Violation
from livemap.clock import Clock
from livemap.kafka.status import LoopStatus, loop_status
from livemap.mining.questions import Panes
from livemap.mining.snapshot import Snapshot
from livemap.settings import MiningSettings
from livemap.stream.desk import Desk
from livemap.stream.output.live_map import LiveMap, Sum
from livemap.stream.output.shards import retired_among
from livemap.stream.output.violation_index import ViolationIndex

_CONNECTING_SECONDS = 30.0
"""Longer than a broker that was started at the same time takes to answer."""


class Report(msgspec.Struct, frozen=True, kw_only=True):
    """What the loop last said of itself."""

    problem: str = "connecting to Kafka"
    """Why the instance is not ready, or empty."""
    starting: bool = False
    """Whether it has yet to be ready for the first time, and nothing has gone wrong."""
    at: float | None = None
    """When the loop said so. None while there is no loop."""
    totals: Mapping[str, int] = {}
    """What this process has done, whichever partitions it owned."""
    owned: int = 0
    lags: Mapping[int, int] = {}
    publishing: bool = False
    saved_at: float | None = None
    """When the checkpoints last held everything that had been read."""
    published_at: float | None = None
    """When the published snapshot last held everything that this instance knew of."""


class ReplayProgress(msgspec.Struct, frozen=True):
    """How far a replay in this same process has come."""

    stage: Literal["reading", "replaying", "finished"]
    name: str
    """The log's name."""
    share: float | None = None
    """How much of this stage is done, if that is known."""


class Status(LoopStatus, frozen=True, kw_only=True):
    lag: int = 0
    """Records on this instance's partitions that it has yet to read."""
    unchanged_seconds: float = 0.0
    """Since the map last changed."""
    starting: bool = False
    """Not ready only because it has not yet joined the group and restored its partitions."""
    replay: ReplayProgress | None = None
    note: str = ""
    """What the page says of its events, such as that they are made up."""


class ServiceState:
    """All that other threads may know of the service. Only the loop's thread sets `report`.

    A replay in the same process sets `replay`.
    """

    def __init__(
        self, name: str, mining: MiningSettings, stuck_after: float, clock: Clock, note: str = ""
    ) -> None:
        self.live = LiveMap(name, mining, clock)
        self.clock = clock
        self.report = Report(starting=True)
        self.replay: ReplayProgress | None = None
        self.desk = Desk(clock)
        self.listening: tuple[str, int] | None = None
        """The address of its HTTP socket. Set it before the service runs."""
        self.violation_index: ViolationIndex | None = None
        self._note = note
        self._connecting_since: float | None = None
        self._stuck_after = stuck_after
        self.hides_case_ids = mining.hide_case_ids

    def begin_connecting(self) -> None:
        self._connecting_since = self.clock.now()
        self.report = Report(starting=True)

    def set_problem(self, problem: str) -> None:
        """Report a problem at once, ahead of a step that may take a while."""
        self.report = msgspec.structs.replace(self.report, problem=problem)

    def seconds_since(self, time: float | None) -> float:
        return 0.0 if time is None else self.clock.now() - time

    def snapshot(self) -> Snapshot:
        return self.live.current().snapshot

    def history(self) -> tuple[Snapshot, Timeline | None]:
        summed = self.live.current()
        return summed.snapshot, self.live.timeline(summed)

    def panes(self, summed: Sum | None = None) -> tuple[Snapshot, Panes]:
        summed = summed or self.live.current()
        return summed.snapshot, Panes(self.live.timeline(summed), self.live.segments(summed))

    def waiting_cases(self, activity: str | None) -> list[WaitingCase] | None:
        """The cases that have waited longest, in all partitions.

        None if one of them does not list those cases.
        """
        shards = self.live.shards()
        ordered = [shards[number] for number in sorted(shards)]
        sections = [shard.summary.sections.get(CaseAnalysis.name) for shard in ordered]
        if {n for n, each in enumerate(sections) if each is None} - retired_among(ordered):
            return None
        found = longest_waiting([each for each in sections if each is not None], activity)
        if found and self.hides_case_ids:  # Another instance may not have been told to.
            return [msgspec.structs.replace(case, case_id=None) for case in found]
        return found

    def violations(self) -> list[Violation]:
        """The latest violations of all partitions."""
        sections = [shard.summary.sections for _, shard in sorted(self.live.shards().items())]
        found = latest_violations([s[RuleChecks.name] for s in sections if RuleChecks.name in s])
        return (
            [msgspec.structs.replace(v, case=None) for v in found] if self.hides_case_ids else found
        )

    def status(self) -> Status:
        report = self.report
        status = loop_status(report.problem, self.seconds_since(report.at), self._stuck_after)
        unanswered = (
            report.at is None and self.seconds_since(self._connecting_since) > _CONNECTING_SECONDS
        )
        return Status(
            **msgspec.structs.asdict(status),
            starting=report.starting and status.healthy and not unanswered,
            replay=self.replay,
            note=self._note,
            lag=sum(report.lags.values()),
            unchanged_seconds=self.live.unchanged_seconds(),
        )
