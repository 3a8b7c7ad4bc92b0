"""The service's loop."""

import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

from livemap.errors import LivemapError, Unavailable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.settings import MessageSettings, MiningSettings, ServiceSettings
from livemap.stream.combine import disagreement
from livemap.stream.follower import Follower
from livemap.stream.group import Group, session_seconds
from livemap.stream.owner import Owner
from livemap.stream.publisher import Publisher, snapshot_encoder
from livemap.stream.vitals import Vitals
from livemap.throttle import ThrottledLog

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 45.0
_SAVE_SECONDS = 5.0
_PARTING_SECONDS = 3.0
_RETRY_SECONDS = 0.5
_REPORT_SECONDS = 0.1
_MOST_TIME_SHARING = 0.2
_INSPECT_SECONDS = 1.0
_INSPECT_AFTER_SILENCE_SECONDS = 0.25


def serve(
    cluster: Cluster,
    mining: MiningSettings,
    messages: MessageSettings,
    settings: ServiceSettings,
    vitals: Vitals,
    stop: threading.Event,
) -> None:
    """Mine until `stop` is set; then checkpoint, publish and leave the group.

    Once a broker has answered, it waits out every outage. It raises `LivemapError` for what waiting
    cannot mend.
    """
    while cluster.connect(_CONNECT_SECONDS, stop):
        with ExitStack() as stack:
            try:
                loop = _Loop(cluster, mining, messages, settings, vitals, stack)
            except Unavailable as error:
                log.warning("%s; still trying", error)
                stop.wait(_RETRY_SECONDS)
            else:
                loop.run(stop)


class _Loop:
    def __init__(
        self,
        cluster: Cluster,
        mining: MiningSettings,
        messages: MessageSettings,
        settings: ServiceSettings,
        vitals: Vitals,
        stack: ExitStack,
    ) -> None:
        self._cluster = cluster
        self._settings = settings
        self._vitals = vitals
        self._board = vitals.live.board
        self._complaints = ThrottledLog(log)
        self._disagreements = ThrottledLog(log, interval=300)

        kafka = cluster.settings
        encode = snapshot_encoder(cluster, settings.snapshot_format)
        self._topic = topics.ensure(cluster, kafka.topic, kafka.partitions)
        snapshot_topic = topics.ensure(cluster, kafka.snapshot_topic, 1, topics.COMPACTED)
        shard_topic = topics.ensure(cluster, kafka.shard_topic, 1, topics.COMPACTED)
        checkpoint_topic = topics.ensure(
            cluster, kafka.checkpoint_topic, self._topic.partitions, topics.COMPACTED
        )
        topics.ensure(cluster, kafka.dead_letter_topic, 1, topics.DEAD_LETTERS)

        self._owner = Owner(cluster, mining, messages, self._board, shard_topic, checkpoint_topic)
        self._publisher = Publisher(cluster, snapshot_topic, encode, session_seconds(cluster))
        reader = stack.enter_context(Reader(cluster, shard_topic))
        self._board.take(reader.read_all())
        self._follower = Follower(
            vitals.live, reader, self._publisher, settings.snapshot_interval, lambda: self._topic.id
        )
        unfollow = threading.Event()
        thread = stack.enter_context(ThreadPoolExecutor(1, "follower"))
        stack.callback(unfollow.set)
        self._following: Future[None] = thread.submit(self._follower.run, unfollow)
        self._group = Group(cluster, self._release, self._publisher.renew)
        stack.callback(self._leave)

        self._inspected_at = self._reported_at = 0.0
        self._save_at = self._share_at = 0.0
        self._slot = -1
        self._silent = True

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self._vitals.beat()
            if self._following.done():
                self._following.result()
            problem = ""
            for step in (self._mine, self._keep_up):
                try:
                    step()
                except Unavailable as error:
                    problem = str(error)
            if problem:
                self._complaints.warning("%s; still trying", problem)
            self._vitals.problem = problem or ("" if self._group.joined else "joining the group")
            if problem or not self._owner.partitions:
                stop.wait(_RETRY_SECONDS if problem else 0.05)
        self._vitals.problem = "stopping"
        self._part()

    def _mine(self) -> None:
        owner = self._owner
        self._group.poll()
        busy = bool(owner.partitions) and owner.fetch()
        # A topic can be re-created only in a silence, and its records must not be counted
        # at the old one's offsets.
        awoken, self._silent = busy and self._silent, not busy
        patience = _INSPECT_AFTER_SILENCE_SECONDS if awoken else _INSPECT_SECONDS
        if time.monotonic() - self._inspected_at > patience:
            self._inspect()
        if added := self._group.assigned - owner.partitions.keys():
            self._restore(added)
        elif busy:
            owner.count()

    def _inspect(self) -> None:
        self._inspected_at = 0.0  # Until this succeeds, every turn tries again.
        topic = topics.describe(self._cluster, self._topic.name)
        if topic is None:
            raise Unavailable(f"the topic {self._topic.name} has been deleted")
        self._topic = topic
        if self._owner.misfits(topic):
            self._owner.refit(topic)
            self._save_at = 0.0
        self._inspected_at = time.monotonic()

    def _restore(self, numbers: set[int]) -> None:
        self._vitals.problem = "restoring"
        self._inspect()
        log.info("restoring partitions %s", sorted(numbers))
        self._owner.restore(numbers, self._topic)
        self._group.commit(self._owner.offsets(), at_once=True)
        self._save_at, self._slot = 0.0, -1

    def _keep_up(self) -> None:
        """Do whatever the clock says is due."""
        owner, now = self._owner, time.monotonic()
        if now - self._reported_at > _REPORT_SECONDS:
            self._reported_at = now
            self._group.commit(owner.offsets())
            self._report()
        # Intervals begin by the wall clock, so that all instances send their shards together.
        slot = int(time.time() / self._settings.snapshot_interval)
        if slot != self._slot and now >= self._share_at:
            self._slot = slot
            owner.share()
            # A huge map is shared less often, so that mining keeps most of the time.
            self._share_at = now + (time.monotonic() - now) / _MOST_TIME_SHARING
            self._compare_settings()
        # Trying in an outage would only delay a stop.
        if now >= self._save_at and self._inspected_at and not owner.saving():
            owner.begin_saving(_SAVE_SECONDS)
            self._save_at = time.monotonic() + self._settings.checkpoint_interval

    def _report(self) -> None:
        owner, vitals = self._owner, self._vitals
        owner.saving()
        vitals.totals = {**owner.totals, "snapshots": self._publisher.count}
        vitals.offsets = owner.offsets()
        vitals.lags = owner.lags()
        vitals.saved_at = owner.saved_at
        vitals.published_at = self._follower.current_at
        vitals.publishing = self._publisher.leading

    def _compare_settings(self) -> None:
        """An instance with no partitions is in no shard, so only it can tell that it differs."""
        if self._group.joined and not self._group.assigned:
            theirs = [shard.settings for shard in self._board.shards.values()]
            if difference := disagreement([self._owner.settings, *theirs]):
                self._disagreements.warning("The instances disagree on settings: %s.", difference)

    def _release(self, numbers: set[int], in_good_time: bool) -> None:
        if 0 in numbers:
            self._publisher.resign()
        if numbers & self._owner.partitions.keys():
            log.info(
                "%s partitions %s", "handing over" if in_good_time else "lost", sorted(numbers)
            )
            try:
                if in_good_time:
                    self._owner.save(_SAVE_SECONDS, numbers)
            except LivemapError as error:
                log.warning("their next owner resumes from an earlier checkpoint: %s", error)
        self._owner.release(numbers)

    def _part(self) -> None:
        """Save, and see the last shards into a snapshot. Failing at either loses nothing."""
        self._follower.hurry = True
        try:
            self._owner.save(_PARTING_SECONDS)
        except Unavailable as error:
            log.warning("stopping without a last checkpoint: %s", error)
            return
        deadline = time.monotonic() + _PARTING_SECONDS
        while time.monotonic() < deadline:
            self._group.poll()
            self._group.commit(self._owner.offsets(), at_once=True)
            shared = self._owner.share()
            leads = 0 in self._owner.partitions
            if shared and (not leads or self._follower.published is self._board.shards):
                break
            time.sleep(0.1)
        self._report()

    def _leave(self) -> None:
        # Released first, so that leaving after an error saves nothing that the error touched.
        self._publisher.resign()
        self._owner.release(list(self._owner.partitions))
        leaving = threading.Thread(target=self._group.leave, daemon=True)
        leaving.start()
        leaving.join(_PARTING_SECONDS)  # With no broker, closing can take a session timeout.
