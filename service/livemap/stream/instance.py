"""One instance's parts, made and connected to each other."""

from contextlib import ExitStack
from functools import partial

from livemap.kafka.cluster import Cluster
from livemap.kafka.dead_letters import DeadLetters
from livemap.kafka.group import session_seconds
from livemap.kafka.reader import Reader
from livemap.kafka.topics import Topic
from livemap.kafka.writer import Writer
from livemap.messages.decoder import Decoder
from livemap.settings import MessageSettings, MiningSettings, ServiceSettings
from livemap.settings.changes import flags_of
from livemap.stream.gathers import is_gathered
from livemap.stream.input.batches import BatchProcessor
from livemap.stream.input.watcher import TopicWatcher
from livemap.stream.map_topics import ensure_topics
from livemap.stream.output.follower import Follower
from livemap.stream.output.lease import Lease
from livemap.stream.output.ledger import Ledger
from livemap.stream.output.live_map import LiveMap, Summer
from livemap.stream.output.pacing import PacedReports, Runner, in_a_thread
from livemap.stream.output.publisher import Publisher, last_readable, snapshot_encoder
from livemap.stream.output.shard_writer import ShardWriter
from livemap.stream.output.shards import ShardBoard
from livemap.stream.output.violations import ViolationSender, violation_writer
from livemap.stream.readiness import Readiness
from livemap.stream.state.checkpointer import Checkpointer
from livemap.stream.state.checkpoints import CheckpointStore
from livemap.stream.state.claim import claim_name
from livemap.stream.state.partitions import OwnedPartitions
from livemap.stream.views import Views
from livemap.stream.watermark import Ends, Watermark
from livemap.stream.worker import PartitionWorker
from livemap.times.zones import parse_zone
from livemap.wire.markers import Identity


class Instance:
    """Making it starts no thread and joins no group. Closing `stack` closes its clients.

    Raises:
        Unavailable: Kafka did not answer.
        LivemapError: the name is another map's, or the cluster refuses what the service needs.
    """

    def __init__(
        self,
        cluster: Cluster,
        mining: MiningSettings,
        messages: MessageSettings,
        settings: ServiceSettings,
        live: LiveMap,
        stack: ExitStack,
        run_report: Runner = in_a_thread,
        address: str = "",
    ) -> None:
        self.cluster = cluster
        self.settings = settings
        mining = mining.model_copy(update={"timezone": mining.timezone or messages.timezone})
        self.flags = flags_of(mining, messages, cluster.settings)
        """The settings that decide the map, as shards carry them."""
        clock, encode = cluster.clock, snapshot_encoder(cluster, settings.snapshot_format)
        self.topics = topics = ensure_topics(
            cluster, violations=bool(rules := mining.checked_rules())
        )
        self.watcher = TopicWatcher(
            cluster,
            topics,
            stack.enter_context(Reader(cluster, topics.events)),
            lambda: is_gathered(self.board.contents.shards),
        )
        stack.callback(self.watcher.close)

        def limit(topic: Topic) -> int | None:
            return self.watcher.latest.configs[topic.name].max_message_bytes

        def ends() -> Ends:
            return self.watcher.latest.ends

        def writer(topic: Topic) -> Writer:
            return stack.enter_context(Writer(cluster, topic.name, limit(topic)))

        self.last_snapshot = last_readable(cluster, topics.snapshots)
        self.board = ShardBoard(self.last_snapshot.generation)
        shard_reader = stack.enter_context(Reader(cluster, topics.shards))
        self.board.take(shard_reader.read_all())
        claim_name(cluster, shard_reader, self.board, Identity(topics.events.name, mining.nodes))
        self.generation = self.board.contents.generation

        letters, checkpoints = DeadLetters(cluster), writer(topics.checkpoints)
        stack.enter_context(letters.writer)
        self.violations, ledger = None, None
        notices = [letters.writer]
        if topics.violations:
            ledger = Ledger(topics.checkpoints, writer(topics.checkpoints))
            sender = stack.enter_context(violation_writer(cluster, topics.violations.name))
            self.violations = ViolationSender(sender, ledger, rules)
            notices += [sender, ledger.writer]
        store = CheckpointStore(cluster, topics.checkpoints, checkpoints, ledger)
        flush = self.violations.flush if self.violations else None
        self.checkpointer = Checkpointer(store, notices, clock, flush)
        on_violation = self.violations.outbox.append if self.violations else None
        self.partitions = OwnedPartitions(
            cluster,
            partial(mining.new_miner, on_violation),
            self.flags,
            self.board,
            self.checkpointer,
        )
        decoder = Decoder(messages.new_fields(), cluster.framed_reader())
        processor = BatchProcessor(decoder, letters.send, mining.skip_repeats)
        self.worker = PartitionWorker(cluster, self.partitions, processor, self.watcher)

        self.shard_writer = ShardWriter(
            writer(topics.shards), topics.shards, self.board, self.flags, address
        )
        self.lease = Lease(clock, session_seconds(cluster))
        publisher = Publisher(
            cluster, topics.snapshots, encode, self.lease, limit(topics.snapshots), ends
        )
        stack.enter_context(publisher.writer)
        eager = bool(rules or mining.case_timeout)
        self.watermark = watermark = Watermark(
            clock, ends, lambda: self.watcher.latest.gathers, self.watcher.hurry, eager
        )
        zone = parse_zone(mining.calendar().timezone)
        self.views = Views(
            self.partitions.by_number, self.board, watermark, self.violations, clock, zone
        )
        self.follower = Follower(
            shard_reader,
            self.board,
            watermark,
            Summer(live, mining, PacedReports(clock, run_report)),
            publisher,
            self.lease,
            clock,
            settings.snapshot_interval,
            lambda: self.watcher.latest.topic.id,
        )
        self.readiness = Readiness(
            cluster.settings, [*notices, checkpoints], self.shard_writer, self.follower, clock
        )
