"""Questions about cases, which other threads leave for the loop to answer between its batches."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Future
from typing import NamedTuple, Protocol

from livemap.analyses.cases.waiting import UsualTimes
from livemap.clock import Clock
from livemap.core.miner import PartitionMiner
from livemap.mining.cases.records import CaseRecords, NotListed
from livemap.mining.cases.requests import Answer, Request

log = logging.getLogger(__name__)

NOT_OWNED = "it is being handed over to another instance"
BEHIND = "the owner has just taken over, and is catching up"


class Holder(Protocol):
    def miner(self) -> PartitionMiner | None:
        """With every event that the partition's shard has. None while it lacks some."""


class _Job(NamedTuple):
    steps: Generator[None, None, Answer | str]
    answer: Future[Answer | str]


class Desk:
    """Any thread may `ask`. Only the loop's calls `work`."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._jobs: deque[_Job] = deque()
        self._holders: Mapping[int, Holder] = {}

    def owns(self, partition: int) -> bool:
        return partition in self._holders

    def ask(self, partition: int, request: Request, usual: UsualTimes) -> Future[Answer | str]:
        """Its result is the answer, or why there is none. Cancel it if it is no longer wanted."""
        job = _Job(self._answer(partition, request, usual), Future())
        self._jobs.append(job)
        return job.answer

    def _answer(
        self, partition: int, request: Request, usual: UsualTimes
    ) -> Generator[None, None, Answer | str]:
        if partition not in self._holders:
            return NOT_OWNED
        if (miner := self._holders[partition].miner()) is None:
            return BEHIND
        records = CaseRecords(miner, usual, request.now)
        return (
            yield from records.answer(request.query, request.limit, request.bookmarks[partition])
        )

    def work(self, holders: Mapping[int, Holder], seconds: float) -> None:
        """Go on with each question in turn, so that a long list holds up no look-up."""
        self._holders, until = holders, self._clock.now() + seconds
        while self._jobs and self._clock.now() <= until:
            job = self._jobs.popleft()
            if job.answer.cancelled():
                continue
            if (answer := _advance(job.steps.__next__)) is None:
                self._jobs.append(job)
            elif job.answer.set_running_or_notify_cancel():
                job.answer.set_result(answer)


def _advance(step: Callable[[], None]) -> Answer | str | None:
    try:
        step()
    except StopIteration as done:
        answer: Answer | str = done.value
        return answer
    except NotListed as error:
        return str(error)
    except Exception:
        log.exception("a question about cases failed")
        return "the owner failed, and its log says why"
    return None
