"""Running an instance and its threads, and starting over when it has to."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack

from livemap.kafka.cluster import Cluster
from livemap.kafka.outages import run_through_outages
from livemap.settings import MessageSettings, MiningSettings, ServiceSettings
from livemap.stream.address import own_address
from livemap.stream.allocator import release_free_memory
from livemap.stream.health import Report, ServiceState
from livemap.stream.instance import Instance
from livemap.stream.loop import Loop, StartOver
from livemap.stream.output.violation_index import ViolationIndex

log = logging.getLogger(__name__)

_JOIN_SECONDS = 1.0
_LEASE_SECONDS = 0.1


def serve(
    cluster: Cluster,
    mining: MiningSettings,
    messages: MessageSettings,
    settings: ServiceSettings,
    state: ServiceState,
    stop: threading.Event,
) -> None:
    """Mine until `stop` is set; then checkpoint, publish and leave the group.

    Once a broker has answered, it waits out every outage. It raises `LivemapError` for what waiting
    cannot mend.
    """

    def run() -> None:
        try:
            with ExitStack() as stack:
                address = settings.advertised_address or own_address(cluster, state.listening)
                instance = Instance(
                    cluster, mining, messages, settings, state.live, stack, address=address
                )
                if instance.topics.violations:
                    index = ViolationIndex(cluster, instance.topics.violations.name)
                    state.violation_index = stack.enter_context(index)
                _run(instance, state, stop, stack)
        except StartOver as reason:
            state.report = Report(problem="starting over")
            log.warning("%s: starting over from what Kafka holds", reason)

    def report(problem: str) -> None:
        state.report = Report(problem=problem)

    state.begin_connecting()
    run_through_outages(cluster, stop, run, report)


def _run(instance: Instance, state: ServiceState, stop: threading.Event, stack: ExitStack) -> None:
    threads = [
        _start("watcher", instance.watcher.run, stack),
        _start("follower", instance.follower.run, stack),
        _start("allocator", release_free_memory, stack),
    ]
    loop = Loop(instance, state, stack)

    def keep_lease(done: threading.Event) -> None:
        while not done.wait(_LEASE_SECONDS):
            loop.keep_lease()

    threads.append(_start("lease", keep_lease, stack))
    while not stop.is_set():
        for thread in threads:
            if thread.done():
                thread.result()
        loop.turn()
    loop.shut_down()


def _start(name: str, work: Callable[[threading.Event], None], stack: ExitStack) -> Future[None]:
    """Run `work` until `stack` is closed. The future gets its error."""
    outcome: Future[None] = Future()
    stop = threading.Event()

    def run() -> None:
        try:
            work(stop)
        except BaseException as error:  # noqa: BLE001 (the loop raises it)
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    stack.callback(thread.join, _JOIN_SECONDS)  # It may be waiting for a broker that is down.
    stack.callback(stop.set)
    return outcome
