"""How an instance of gather is doing, for probes and metrics."""

from collections.abc import Collection, Iterator, Mapping

import msgspec
from prometheus_client.core import CounterMetricFamily, Metric
from prometheus_client.registry import Collector

from livemap.clock import Clock
from livemap.gauges import by, gauge, labelled
from livemap.kafka.status import LoopStatus, loop_status

_TOTALS = {
    "events": ("events", "Events that this process has sent."),
    "rejected": ("rejected_messages", "Messages and elements that could not be read."),
    "skipped": ("skipped_messages", "Tombstones, deletes, and what a condition left out."),
}


class GatherReport(msgspec.Struct, frozen=True, kw_only=True):
    """What the loop last said of itself."""

    problem: str = "connecting to Kafka"
    at: float | None = None
    working: bool = False
    totals: Mapping[tuple[str, str], int] = {}
    """By what is counted, and by topic."""
    lags: Mapping[tuple[str, int], int] = {}
    gaps: Collection[str] = ()


class GatherState(Collector):
    """All that other threads may know of the instance. Only the loop's thread sets `report`."""

    def __init__(self, topics: Collection[str], stuck_after: float, clock: Clock) -> None:
        self.report = GatherReport()
        self._topics = sorted(set(topics))
        self._stuck_after = stuck_after
        self._clock = clock

    def status(self) -> LoopStatus:
        report = self.report
        still = 0.0 if report.at is None else self._clock.now() - report.at
        return loop_status(report.problem, still, self._stuck_after)

    def collect(self) -> Iterator[Metric]:
        report = self.report
        for total, (name, text) in _TOTALS.items():
            family = CounterMetricFamily(f"livemap_gather_{name}", text, labels=["topic"])
            for topic in self._topics:
                family.add_metric([topic], report.totals.get((total, topic), 0))
            yield family
        yield gauge("gather_ready", "1 while it works, or could take over.", self.status().ready)
        yield gauge("gather_working", "1 if this instance gathers.", report.working)
        yield labelled(
            "gather_lag_records",
            "Records whose events have not been sent.",
            ["topic", "partition"],
            (([topic, str(number)], lag) for (topic, number), lag in report.lags.items()),
        )
        gaps = {topic: topic in report.gaps for topic in self._topics if report.working}
        yield by("gather_gap", "1 if the topic lost records that were not sent.", "topic", gaps)
