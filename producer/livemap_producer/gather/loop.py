"""One instance of gather: it works while the group says so, and otherwise stands by."""

import logging
import threading
from collections import Counter
from contextlib import ExitStack, suppress

from confluent_kafka import TopicPartition

from livemap.clock import Stopwatch, Timer
from livemap.errors import LivemapError, Unavailable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.fetcher import Place
from livemap.kafka.group import GroupMember
from livemap.kafka.outages import run_through_outages
from livemap.kafka.status import PATIENCE_SECONDS
from livemap.kafka.topics import Topic
from livemap.throttle import ThrottledLog
from livemap_producer.gather import bookmarks
from livemap_producer.gather.bookmarks import Bookmark
from livemap_producer.gather.decoders import Decoders
from livemap_producer.gather.gathering import Gathering
from livemap_producer.gather.health import GatherReport, GatherState
from livemap_producer.gather.settings import GatherSettings, group_name
from livemap_producer.gather.sources import Source
from livemap_producer.gather.topic_checks import existing_topic

log = logging.getLogger(__name__)

_COMMIT_SECONDS = 1.0
_LEAST_COMMIT_SECONDS = 0.25
_REPORT_SECONDS = 0.1
_IDLE_SECONDS = 0.02
_RETRY_SECONDS = 0.25
_STOP_SECONDS = 3.0


def gather(
    cluster: Cluster,
    sources: list[Source],
    settings: GatherSettings,
    state: GatherState,
    stop: threading.Event,
) -> None:
    """Gather until `stop` is set. Once a broker has answered, it waits out every outage.

    Raises `LivemapError` for what waiting cannot mend.
    """

    def run() -> None:
        with ExitStack() as stack:
            loop = GatherLoop(cluster, sources, settings, state, stack)
            while not stop.is_set():
                loop.turn()
            loop.shut_down()

    def report(problem: str) -> None:
        state.report = GatherReport(problem=problem)

    run_through_outages(cluster, stop, run, report)


class GatherLoop:
    """The owner of the output's partition 0 works. Closing `stack` leaves the group.

    The group only saves effort: two that work at once send the same events, which count once.
    """

    def __init__(
        self,
        cluster: Cluster,
        sources: list[Source],
        settings: GatherSettings,
        state: GatherState,
        stack: ExitStack,
    ) -> None:
        self._cluster, self._clock = cluster, cluster.clock
        self._settings, self._state = settings, state
        self._decoders = Decoders(sources, cluster.framed_reader())
        self._work: Gathering | None = None
        self._clients = ExitStack()
        self._from_start = settings.from_start
        self._bookmarks: dict[Place, Bookmark] | None = None  # None while the group's are newer
        self._truncated: dict[Place, int] = {}
        self._earlier_totals: Counter[tuple[str, str]] = Counter()
        self._committing, self._reporting, self._checking = (Timer(self._clock) for _ in range(3))
        self._reserving = Timer(self._clock)
        self._unconfirmed = Stopwatch(self._clock)
        self._began_at = self._confirmed_at = float("-inf")
        self._standing_by = self._other_sources = False
        self._complaints = ThrottledLog(log)
        topics.ensure(cluster, cluster.settings.topic, cluster.settings.partitions)
        self._group = GroupMember(
            cluster, group_name(cluster.settings), self._revoked, self._confirmed
        )
        stack.callback(self._group.leave)
        stack.callback(self._stand_down)

    def turn(self) -> None:
        problem = ""
        try:
            self._group.poll()
            if self._work is None and self._checking.due:
                self._check_topics()
            if 0 not in self._group.assigned:
                self._clock.sleep(_IDLE_SECONDS)
            elif self._work is None:
                self._begin()
            else:
                self._go_on(self._work)
        except Unavailable as error:
            problem = str(error)
            self._checking.again_in(0)
            if self._work and self._work.has_failed:
                self._end_work()
        if problem or self._reporting.due:
            self._report(problem)
        if problem:
            self._clock.sleep(_RETRY_SECONDS)

    def _check_topics(self) -> None:
        """An instance that stands by must be able to take over, and be meant for the same work."""
        kafka = self._cluster.settings
        topics.ensure(self._cluster, kafka.topic, kafka.partitions)
        if self._group.joined and 0 not in self._group.assigned:
            if not self._standing_by:
                log.info("standing by")
            self._standing_by = True
            theirs = {it.sources for it in self._stored(self._sources()).values()}
            differs = not theirs or not theirs <= {"", self._decoders.digest}
            if differs and self._other_sources:  # twice, since the other may have only just begun
                self._complaints.warning(
                    "standing by for a gather with other sources, so this file is not being read. "
                    "If both are meant to run, give each its own --name"
                )
            self._other_sources = differs
        self._checking.again_in(PATIENCE_SECONDS / 2)

    def _sources(self) -> list[Topic]:
        return [existing_topic(self._cluster, name) for name in self._decoders.by_topic]

    def _stored(self, sources: list[Topic]) -> dict[Place, Bookmark]:
        wanted = [TopicPartition(it.name, n) for it in sources for n in range(it.partitions)]
        return {
            (it.topic, it.partition): bookmark
            for it in self._group.stored(wanted)
            if (bookmark := bookmarks.from_commit(it))
        }

    def _begin(self) -> None:
        sources = self._sources()
        if self._bookmarks is None:
            self._bookmarks = self._stored(sources)
        with ExitStack() as stack:
            self._work = Gathering(
                self._cluster,
                self._decoders,
                sources,
                self._bookmarks,
                self._truncated,
                self._from_start,
                self._settings.merge_wait,
                stack,
            )
            self._clients = stack.pop_all()
        self._began_at, self._truncated = self._clock.now(), {}
        self._standing_by = self._other_sources = False
        self._committing.again_in(0)
        log.info("gathering %s", ", ".join(topic.name for topic in sources))

    def _go_on(self, work: Gathering) -> None:
        if self._committing.due or work.outdated:
            if not self._commit(work):
                work.topics.check_output()
                return
            if work.outdated:
                self._truncated = work.reader.truncated
                self._end_work()
                return
        elif self._reserving.due and work.needs_commit:
            self._store(work)
        # A successor must find the epochs that events are sent under.
        if self._confirmed_at >= self._began_at:
            work.step()
        else:
            self._clock.sleep(_IDLE_SECONDS)

    def _commit(self, work: Gathering) -> bool:
        """False while something that was sent has yet to arrive."""
        if not work.await_delivery():
            self._clock.sleep(0.002)
            return False
        self._store(work)
        self._committing.again_in(_COMMIT_SECONDS)
        return True

    def _store(self, work: Gathering) -> None:
        self._bookmarks = work.commit(self._group.store)
        self._reserving.again_in(_LEAST_COMMIT_SECONDS)

    def _confirmed(self, sent_at: float) -> None:
        self._confirmed_at, self._from_start = sent_at, False
        if self._work:
            self._work.committed()

    def _revoked(self, numbers: set[int], in_good_time: bool) -> None:
        if 0 not in numbers:
            return
        if self._work:
            log.info("handing over" if in_good_time else "lost its place in the group")
        if self._work and in_good_time:
            with suppress(LivemapError):  # The next instance then sends some events again.
                self._commit_soon(self._work)
        self._stand_down()

    def _commit_soon(self, work: Gathering) -> None:
        work.stop_sending()
        deadline = self._clock.now() + _STOP_SECONDS
        while not self._commit(work):
            if self._clock.now() > deadline:
                raise Unavailable(f"Kafka at {self._cluster.address} did not answer in time")

    def shut_down(self) -> None:
        """Note how far it has come. Failing at that loses nothing."""
        self._report("stopping")
        asked_at = self._clock.now()
        try:
            while self._work and self._confirmed_at < asked_at:
                if self._clock.now() - asked_at > _STOP_SECONDS:
                    raise Unavailable("the group accepts no commit")
                self._commit_soon(self._work)
                self._clock.sleep(_IDLE_SECONDS)
                self._group.poll()
        except Unavailable as error:
            log.warning("the next start will send some events again: %s", error)

    def _stand_down(self) -> None:
        self._end_work()
        self._bookmarks, self._truncated = None, {}

    def _end_work(self) -> None:
        if self._work:
            self._earlier_totals.update(self._work.totals())
        self._work = None
        self._clients.close()

    def _report(self, problem: str) -> None:
        self._reporting.again_in(_REPORT_SECONDS)
        work, now, totals = self._work, self._clock.now(), self._earlier_totals.copy()
        if work:
            totals.update(work.totals())
            problem = problem or work.problem()
            since = max(self._confirmed_at, self._began_at)
            if self._unconfirmed.read(now - since) > PATIENCE_SECONDS:
                problem = problem or "the group accepts no commit"
        if problem and problem != "stopping":
            self._complaints.warning("not ready: %s; still trying", problem)
        elif not self._group.joined:
            problem = problem or f"joining the group at {self._cluster.address}"
        partitions = work.partitions if work else {}
        self._state.report = GatherReport(
            problem=problem,
            at=now,
            working=work is not None,
            totals=totals,
            lags={place: max(0, it.end - it.position()) for place, it in partitions.items()},
            gaps={it.topic for it in partitions.values() if it.gap},
        )
