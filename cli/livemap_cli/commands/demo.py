"""Run a broker, the service and a replay together."""

import argparse
import logging
import secrets
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

from livemap.errors import LivemapError
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.mining.questions import Question, answer
from livemap.mining.snapshot import Snapshot
from livemap.settings import KafkaSettings, MessageSettings, MiningSettings, ServiceSettings
from livemap.settings.http import HttpSettings
from livemap.stream.health import ReplayProgress, ServiceState
from livemap.stream.output.subscribe import latest_snapshot, read_violations
from livemap.stream.service import serve
from livemap.stream.watermark import is_final
from livemap_cli.brokers.embedded import embedded_broker
from livemap_cli.commands.replay import play
from livemap_cli.commands.serve import open_service
from livemap_cli.cut_short import CutShort
from livemap_cli.flags import UsageError, add_flags, read_settings
from livemap_cli.output import Output, add_output_flags, add_period_flags, read_period
from livemap_cli.page_progress import shown_on_page
from livemap_cli.signals import stop_on_signal
from livemap_cli.sources import add_log_flags, log_name, open_source
from livemap_cli.story import open_story, refuse_real_events
from livemap_producer.backlog import has_events, wait_until_read
from livemap_producer.replay import PaceSettings
from livemap_producer.resuming import TopicContents, find_story
from livemap_producer.story import BY, BY_NUMBER, DEADLINE, NOTE

log = logging.getLogger(__name__)

EXAMPLES = {
    "a made-up story on the live page, at http://127.0.0.1:8000": "livemap demo",
    "your own log, a day of it every second": "livemap demo orders.csv --speed 86400",
    "check a deadline": 'livemap demo orders.csv --case Id --deadline "A -> B within 2d"',
    "no page: draw its map and exit": "livemap demo orders.csv --once -o map.svg",
}
MAIN_FLAGS = ("--case", "--deadline", "--speed", "--once", "--port")

_SYNTHETIC_RATE = 200
_SYNTHETIC_EVENTS = 50_000
_SYNTHETIC_NOTE = "This data is made up."
_OTHER_PARTITIONS = (
    "--partitions is not followed: %s has %d. It applies only to a topic that livemap creates, and "
    "the embedded broker creates its own"
)
_PATIENCE_SECONDS = 60
_BY = {"by", "by_number"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--once",
        action="store_true",
        help="replay at full speed, print the last snapshot from the topic, and exit",
    )
    for model in (MiningSettings, PaceSettings, ServiceSettings, HttpSettings):
        add_flags(parser, model)
    add_period_flags(parser)
    add_output_flags(parser)
    add_log_flags(parser, required=False)
    add_flags(parser, KafkaSettings, "Kafka (an embedded broker, unless one is named)")


def run(args: argparse.Namespace) -> None:
    output, pace = Output(args), read_settings(PaceSettings, args)
    mining, settings = read_settings(MiningSettings, args), read_settings(ServiceSettings, args)
    output.check_against(mining)
    kafka, period = read_settings(KafkaSettings, args), read_period(args, mining)
    if any(period.given) and not args.once:
        raise UsageError("a period needs --once. On the page, pick one under the map")
    if period.other_cases:
        raise UsageError("to compare segments, use livemap map, or pick them on the page")
    tells_story = not (args.log or args.once or pace.model_fields_set)
    if tells_story:
        mining = _with_attributes(_with_deadline(mining))
    elif not args.log:
        pace = _synthetic_pace(pace, args.once)
    # Events carry a log's attributes by name. A path such as resource is looked up in made-up ones.
    paths = {"by": mining.attributes()} if args.log else mining.model_dump(include=_BY)
    messages = MessageSettings(**paths)
    if not args.log and settings.note is None:
        settings = settings.model_copy(update={"note": NOTE if tells_story else _SYNTHETIC_NOTE})
    stop, password = threading.Event(), read_settings(HttpSettings, args).password()
    with ExitStack() as stack:
        if not (kafka.brokers or kafka.event_hubs or kafka.kafka_config):
            kafka = kafka.model_copy(update={"brokers": stack.enter_context(embedded_broker())})
        cluster, found = _connect(kafka, not args.log, tells_story)
        kafka = cluster.settings
        state = stack.enter_context(
            open_service(cluster, mining, settings, not args.once, password)
        )
        if args.log:
            state.set_problem("reading the log")
            state.replay = ReplayProgress("reading", log_name(args))
        source = open_story(cluster, found, stop) if tells_story else open_source(args, pace)
        stop_on_signal(stop)  # Until here, Ctrl-C has interrupted the reading.
        topic = cluster.patiently(partial(topics.ensure, cluster, kafka.topic, kafka.partitions))
        if "partitions" in kafka.model_fields_set and topic.partitions != kafka.partitions:
            log.warning(_OTHER_PARTITIONS, kafka.topic, topic.partitions)
        with ThreadPoolExecutor(1, "service") as thread:
            service = thread.submit(serve, Cluster(kafka), mining, messages, settings, state, stop)
            service.add_done_callback(lambda _: stop.set())
            try:
                name = log_name(args) if args.log else "made-up orders"
                sent = play(cluster, shown_on_page(source, name, state), pace, stop)
                wait_until_read(cluster, topic, stop, _PATIENCE_SECONDS)
                _wait_until_published(cluster, source.total or sent, stop)
                _wait_until_final(state, stop)
                if not (args.once or stop.is_set()):
                    _warn_if_cut_short(args, mining, cluster, state)
                    state.replay = ReplayProgress("finished", name, 1.0)
                    log.info("the replay has ended; the map stays up until Ctrl-C")
                    stop.wait()
            finally:
                stop.set()
            service.result()
        if args.once:
            _warn_if_cut_short(args, mining, cluster, state)
            # Read again: with earlier events in the map, the wait may end on an older snapshot.
            whole = _whole(latest_snapshot(cluster), source.total or sent)
            output.show(answer(whole, state.panes()[1], Question(*period.given))[0])


def _with_deadline(mining: MiningSettings) -> MiningSettings:
    if mining.checked_rules() or mining.nodes != "activity":
        return mining
    return mining.model_copy(update={"deadline": (DEADLINE,)})


def _with_attributes(mining: MiningSettings) -> MiningSettings:
    if mining.attributes():
        return mining
    return mining.model_copy(update={"by": BY, "by_number": BY_NUMBER})


def _synthetic_pace(pace: PaceSettings, once: bool) -> PaceSettings:
    """The pace for the endless synthetic process: with a limit to end, or a rate to be watched."""
    if once:
        return pace.model_copy(update={"limit": pace.limit or _SYNTHETIC_EVENTS})
    return pace if pace.speed else pace.model_copy(update={"rate": pace.rate or _SYNTHETIC_RATE})


def _connect(
    kafka: KafkaSettings, makes_up: bool, tells_story: bool
) -> tuple[Cluster, TopicContents]:
    """Keeps out of events that are already there, unless the topic or the map was named.

    The story goes on from its own. Made-up events never join real ones.
    """
    cluster = Cluster(kafka)
    cluster.connect()
    if not has_events(cluster):
        return cluster, TopicContents()
    found = find_story(cluster) if makes_up else TopicContents()
    if tells_story and found.place:
        return cluster, found
    if {"topic", "name"} & kafka.model_fields_set:
        refuse_real_events(cluster, found)
        log.warning("%s or its map already holds events, which will be included", kafka.topic)
        return cluster, TopicContents()
    mark = f"demo-{secrets.token_hex(3)}"
    name, topic = f"{kafka.name}-{mark}", f"{kafka.topic}-{mark}"
    log.warning("%s already holds events: using --topic %s --name %s", kafka.topic, topic, name)
    elsewhere = kafka.model_copy(update={"topic": topic, "name": name})
    return _connect(elsewhere, makes_up, tells_story)


def _wait_until_published(cluster: Cluster, events: int, stop: threading.Event) -> None:
    """Wait for a snapshot with all these events.

    A stopping service gives its last snapshot only a few seconds.
    """
    deadline = cluster.clock.now() + _PATIENCE_SECONDS
    while cluster.clock.now() < deadline and not stop.wait(0.1):
        with suppress(LivemapError):
            _whole(latest_snapshot(cluster), events)
            return


def _wait_until_final(state: ServiceState, stop: threading.Event) -> None:
    """Idle partitions' deadlines and time-outs wait a few seconds for the watermark.

    A slow report may take longer.
    """
    deadline = state.clock.now() + _PATIENCE_SECONDS
    while state.clock.now() < deadline:
        summed = state.live.current()
        if (is_final(summed.shards) and not summed.snapshot.stale_reports) or stop.wait(0.1):
            return


def _warn_if_cut_short(
    args: argparse.Namespace, mining: MiningSettings, cluster: Cluster, state: ServiceState
) -> None:
    if args.log and (rules := mining.checked_rules()) and (shards := state.live.shards()):
        cut_short = CutShort(args, mining)
        cut_short.note_published(read_violations(cluster, follow=False), rules)
        cut_short.warn(max(shard.summary.clock for shard in shards.values()))


def _whole(snapshot: Snapshot, events: int) -> Snapshot:
    uncounted = snapshot.waiting + snapshot.skipped + snapshot.duplicates + snapshot.start_events
    arrived = snapshot.events + uncounted
    if arrived < events:
        raise LivemapError(f"only {arrived:,} of {events:,} events reached the last snapshot")
    return snapshot
