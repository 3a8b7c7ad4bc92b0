"""The service's loop: mine a batch, and then do whatever the clock says is due."""

import logging
import math
from contextlib import ExitStack, suppress

from livemap.clock import Timer
from livemap.errors import LivemapError, Unavailable
from livemap.kafka.status import INPUT_PATIENCE_SECONDS, PATIENCE_SECONDS
from livemap.stream.health import Report, ServiceState
from livemap.stream.input.group import Group
from livemap.stream.instance import Instance
from livemap.stream.output.warnings import disagreement
from livemap.stream.state.partition import Partition
from livemap.throttle import ThrottledLog
from livemap.wire.stored import Progress

log = logging.getLogger(__name__)

_HANDOVER_SECONDS = 5.0
_STOP_SECONDS = 3.0
_RETRY_SECONDS = 0.25
_REPORT_SECONDS = 0.1
_RESTORING_SECONDS = 0.1
"""A restore goes on for this long, and then gives the other partitions a turn."""
_ANSWERING_SECONDS = 0.03
_MOST_TIME_ANSWERING = 0.3
"""Of a turn's, on top of it, if that is longer."""
_MOST_TIME_SHARING = 0.2
_MOST_TIME_SHARING_BEHIND = 0.02
"""Summing and publishing the shards takes several times as long again."""
_MOST_INTERVALS_SKIPPED = 2
_FAR_BEHIND = 100_000  # records
_RENEWAL_LIMITS = (0.25, 3600.0)


class StartOver(Exception):
    """Drop all that this instance holds, and start again from what Kafka has. It says why."""


class Loop:
    """Joins the group, and leaves it when `stack` is closed."""

    def __init__(self, instance: Instance, state: ServiceState, stack: ExitStack) -> None:
        self._instance = instance
        self._state = state
        self._clock = clock = instance.cluster.clock
        self._owned = instance.partitions.by_number
        self._lost: set[int] = set()
        self._ownership, self._reporting, self._sharing, self._saving, self._renewing = (
            Timer(clock) for _ in range(5)
        )
        self._catching_up, self._mining_meanwhile = Timer(clock), Timer(clock)
        self._slot = -1
        self._sharing_pause = 0.0
        self._joined_at = clock.now()
        self._ownership_problem = self._problem = ""
        self._complaints = ThrottledLog(log)
        self._disagreements = ThrottledLog(log, interval=300)
        self._group = Group(
            instance.cluster, instance.generation, self._revoked, instance.lease.renew
        )
        if instance.violations:
            instance.violations.owns = self._group.is_sure_of
        stack.callback(self._leave)

    def keep_lease(self) -> None:
        """Renew the lease if a turn is taking long. It is for a thread of its own."""
        self._group.repeat_commit()

    def turn(self) -> None:
        """Raises `StartOver`, and `LivemapError` for what waiting cannot mend."""
        if self._instance.board.contents.generation > self._instance.generation:
            raise StartOver("the map has been reset")
        if topic := self._instance.watcher.latest.state_changed:
            # This instance may hold the only copy of its partitions' state.
            self._instance.checkpointer.forget(self._owned)
            self._hand_over(set(self._owned))
            raise StartOver(f"the topic {topic} was re-created or given more partitions")
        self._group.poll()
        if self._group.joined:
            self._joined_at = self._clock.now()
        if self._ownership.due:
            self._follow_ownership()
        problem, started = "", self._clock.now()
        for step in (self._mine_and_look, self._run_timers):
            try:
                step()
            except Unavailable as error:
                problem = str(error)
        self._problem = problem
        spare = max(_ANSWERING_SECONDS, _MOST_TIME_ANSWERING * (self._clock.now() - started))
        self._state.desk.work(self._instance.views.by_partition(), min(spare, _RESTORING_SECONDS))
        if self._reporting.due:
            self._report()
        if problem:
            self._clock.sleep(_RETRY_SECONDS)

    def _mine_and_look(self) -> None:
        self._mine()
        self._instance.views.follow()

    def _mine(self) -> None:
        """No further while violations wait to be sent, or they would pile up."""
        instance = self._instance
        if instance.violations:
            instance.violations.flush()
        instance.worker.mine()
        if instance.violations:
            instance.violations.flush()

    def _follow_ownership(self) -> None:
        """Fit the partitions to the group and the topic. If that fails, the rest are mined on."""
        worker, seen = self._instance.worker, self._instance.watcher.latest
        try:
            if self._lost and self._group.joined:
                self._hand_over(self._lost)
            if worker.topic_changed():
                if self._lost:  # Their new owners may have read what is now gone.
                    self._release(self._lost)
                worker.refit()
                self._saving.again_in(0)
            added = self._group.assigned - self._owned.keys()
            if added and (seen.deleted or max(added) >= seen.topic.partitions):
                self._instance.watcher.hurry()
            elif added:
                self._state.set_problem("restoring")
                self._mining_meanwhile.again_in(_RESTORING_SECONDS)
                worker.restore(added, self._published, self._while_restoring)
                self._group.commit(self._instance.partitions.offsets(), at_once=True)
                self._saving.again_in(0)
                self._slot = -1
        except Unavailable as error:
            self._ownership_problem = str(error)
            self._ownership.back_off()
        else:
            self._ownership_problem = ""
            self._ownership.again_in(0)

    def _while_restoring(self) -> None:
        """Keep the other partitions in the map, but touch no checkpoint and no ledger entry."""
        if not (self._owned and self._mining_meanwhile.due):
            return
        with suppress(Unavailable):  # The next whole turn reports it.
            self._mine()
            self._share_if_due()
        self._state.desk.work(self._instance.views.by_partition(), _ANSWERING_SECONDS)
        self._mining_meanwhile.again_in(_RESTORING_SECONDS)

    def _published(self, number: int) -> Progress | None:
        """The partition's furthest known progress: its shard's, the snapshot's or the group's."""
        instance, topic = self._instance, self._instance.watcher.latest.topic
        if shard := instance.board.contents.shards.get(number):
            return shard.progress
        last = instance.last_snapshot
        if last.generation == instance.generation and number in last.partitions:
            topic_id, epoch, offset = last.partitions[number]
        elif self._group.has_mined(number):
            topic_id, epoch, offset = topic.id, 0, 0
        else:
            return None
        return Progress(
            topic=topic.name,
            topic_id=topic_id,
            partition=number,
            partitions=topic.partitions,
            epoch=epoch,
            offset=offset,
        )

    def _run_timers(self) -> None:
        instance, settings = self._instance, self._instance.settings
        if self._renewing.due:
            self._renew()
        self._share_if_due()
        if self._saving.due or instance.checkpointer.busy:
            instance.checkpointer.poll(self._owned.values())
        if self._saving.due and not instance.checkpointer.busy:
            instance.checkpointer.begin(self._owned.values())
            self._saving.again_in(settings.checkpoint_interval)

    def _share_if_due(self) -> None:
        # Intervals begin by the wall clock, so that all instances send their shards together.
        slot = int(self._clock.wall() / self._instance.settings.snapshot_interval)
        far_behind = sum(self._state.report.lags.values()) > _FAR_BEHIND
        self._instance.follower.far_behind = far_behind
        if slot != self._slot and self._sharing.due and (self._catching_up.due or not far_behind):
            self._slot, started = slot, self._clock.now()
            self._share()
            self._pace_sharing(self._clock.now() - started)
            self._compare_settings()

    def _pace_sharing(self, spent: float) -> None:
        """A large map is shared less often, so that mining keeps most of the time."""
        self._sharing_pause = spent * (1 / _MOST_TIME_SHARING - 1)
        self._sharing.again_in(self._sharing_pause)
        longest = _MOST_INTERVALS_SKIPPED * self._instance.settings.snapshot_interval
        self._catching_up.again_in(min(spent / _MOST_TIME_SHARING_BEHIND, longest))

    def _share(self) -> bool:
        unsaved = bool(self._instance.readiness.unwritable())
        views = self._instance.views.current()
        self._instance.shard_writer.renew(self._instance.views.take_changed())
        return self._instance.shard_writer.share(views, unsaved)

    def _renew(self) -> None:
        """Where retention may delete the state, write it again before it can."""
        instance = self._instance
        configs = [instance.watcher.latest.configs[topic.name] for topic in instance.topics.state]
        periods = [
            instance.settings.checkpoint_interval
            if math.isinf(config.retention)
            else config.retention / 4
            for config in configs
            if config.expires is not False
        ]
        if periods:
            instance.checkpointer.forget(self._owned)
            instance.shard_writer.renew(self._owned)
            self._saving.again_in(0)
            self._slot = -1
        least, most = _RENEWAL_LIMITS
        self._renewing.again_in(max(least, min([*periods, most])) if periods else 1.0)

    def _compare_settings(self) -> None:
        """An instance with no partitions is in no shard, so only it can tell that it differs."""
        if self._group.joined and not self._group.assigned:
            theirs = [shard.settings for shard in self._instance.board.contents.shards.values()]
            if difference := disagreement([self._instance.flags, *theirs]):
                self._disagreements.warning("The instances disagree on settings: %s.", difference)

    def _report(self, stopping: bool = False) -> None:
        instance = self._instance
        self._reporting.again_in(_REPORT_SECONDS)
        self._group.commit(instance.partitions.offsets())
        if not instance.checkpointer.busy:
            instance.checkpointer.poll(self._owned.values())
        lags, published = instance.worker.lags(), instance.follower.published
        seen = instance.watcher.latest
        stalled = instance.worker.stalled(lags, INPUT_PATIENCE_SECONDS)
        verdict = instance.readiness.assess(
            seen,
            stalled,
            instance.partitions.progress(),
            instance.board.contents.shards,
            max(instance.settings.snapshot_interval, self._sharing_pause),
        )
        starting = False
        if problem := self._problem or self._ownership_problem or verdict.problem:
            self._complaints.warning("not ready: %s; still trying", problem)
        elif not self._group.joined:
            problem = f"joining the group at {instance.cluster.address}"
            starting = self._clock.now() - self._joined_at <= PATIENCE_SECONDS
            if not starting:
                self._complaints.warning("not ready: %s; still trying", problem)
        elif self._group.assigned - self._owned.keys():
            problem, starting = "restoring", True
        elif not instance.follower.has_summed:
            problem, starting = "summing the shards", True
        self._state.live.stalled = verdict.shards_stalled
        if seen.problem or stalled or verdict.shards_stalled:
            instance.watermark.note_outage()
        counts = {"checkpoints": instance.checkpointer.written, "snapshots": published.snapshots}
        self._state.report = Report(
            problem="stopping" if stopping else problem,
            starting=starting and self._state.report.starting and not stopping,
            at=self._clock.now(),
            totals=dict(instance.worker.totals) | counts,
            owned=len(self._owned.keys() - self._lost),
            lags=lags,
            publishing=instance.lease.term() is not None and instance.follower.has_summed,
            saved_at=instance.checkpointer.saved_at,
            published_at=verdict.published_at,
        )

    def _revoked(self, numbers: set[int], in_good_time: bool) -> None:
        if 0 in numbers:
            self._instance.lease.give_up(wait=in_good_time)
        if not (numbers := numbers & self._owned.keys()):
            return
        if in_good_time:
            log.info("handing over partitions %s", sorted(numbers))
            self._hand_over(numbers)
        else:
            # It may be only the group's coordinator that is sick. If another instance has them,
            # no harm is done: both write valid states, and the further one counts.
            log.info("lost partitions %s: mining them until the group is back", sorted(numbers))
            self._lost |= numbers

    def _hand_over(self, numbers: set[int]) -> None:
        try:
            self._save([self._owned[number] for number in numbers], _HANDOVER_SECONDS)
        except LivemapError as error:
            log.warning("their next owner resumes from an earlier checkpoint: %s", error)
        self._release(numbers)
        self._saving.again_in(0)

    def _release(self, numbers: set[int]) -> None:
        self._instance.worker.release(numbers)
        self._lost = self._lost - numbers
        if self._instance.violations:
            self._instance.violations.keep_only(self._owned)

    def _save(self, partitions: list[Partition], seconds: float) -> None:
        if not self._instance.checkpointer.save(partitions, seconds):
            raise Unavailable(
                f"Kafka at {self._instance.cluster.address} did not acknowledge it in time"
            )

    def shut_down(self) -> None:
        """Save, and see the last shards into a snapshot. Failing at either loses nothing."""
        instance = self._instance
        self._state.set_problem("stopping")
        instance.follower.hurry()
        try:
            self._save(list(self._owned.values()), _STOP_SECONDS)
        except Unavailable as error:
            log.warning("stopping without a last checkpoint: %s", error)
            return
        deadline = self._clock.now() + _STOP_SECONDS
        while self._clock.now() < deadline:
            self._group.poll()
            self._group.commit(instance.partitions.offsets(), at_once=True)
            shared, last = self._share(), instance.follower.published.last
            published = (
                last is not None
                and last.shards is instance.board.contents.shards
                and not last.snapshot.stale_reports
            )
            if shared and (published or 0 not in self._group.assigned):
                break
            self._clock.sleep(0.1)
        self._report(stopping=True)

    def _leave(self) -> None:
        # Released first, so that leaving after an error saves nothing that the error touched.
        self._instance.lease.give_up(wait=True)
        self._release(set(self._owned))
        self._state.desk.work({}, 0)
        self._group.leave()
