"""Where to go on reading, when the input topic may have changed since a partition was saved."""

import logging

from msgspec.structs import replace

from livemap.errors import LivemapError
from livemap.kafka.topics import Topic
from livemap.wire.stored import Checkpoint, Progress

log = logging.getLogger(__name__)


def check_same_map(checkpoint: Checkpoint, name: str, topic: str, nodes: str) -> None:
    """Refuse to mix two different maps. Every other setting may change."""
    for flag, saved, given in [
        ("--topic", checkpoint.progress.topic, topic),
        ("--nodes", checkpoint.miner.summary.rules.nodes, nodes),
    ]:
        if saved != given:
            raise LivemapError(
                f"the map named {name} was mined with {flag} {saved}, not {given}. Give this one "
                "another --name, or start afresh with `livemap reset`"
            )


def first_progress(topic: Topic, partition: int, low: int, published: Progress | None) -> Progress:
    """The start of a partition that has no checkpoint. `published` is from its shard, if any."""
    start = Progress(
        topic=topic.name, topic_id=topic.id, partition=partition, partitions=topic.partitions
    )
    if published is None:
        return replace(start, offset=low)
    # Its checkpoints are lost, so whatever the topic no longer holds is missing from the map.
    log.warning("partition %d has no usable checkpoint: reading it from the start", partition)
    return replace(
        start,
        topic_id=published.topic_id,
        epoch=published.epoch,
        gaps=published.epoch,
        repartitioned=published.repartitioned,
    )


def was_recreated(progress: Progress, topic: Topic) -> bool:
    return bool(progress.topic_id and topic.id and progress.topic_id != topic.id)


def reconcile(progress: Progress, topic: Topic, low: int, high: int) -> Progress:
    """Fit `progress` to the topic as it is now, recording and logging whatever was lost."""
    where = f"partition {progress.partition} of {topic.name}"
    if was_recreated(progress, topic):
        log.warning("%s was re-created: keeping the map, and reading from its start", where)
        progress = replace(progress, epoch=progress.epoch + 1, offset=0, gaps=progress.gaps + 1)
    elif progress.offset > high:
        # With a topic id, it is the same topic and has lost its tail. Without, it must be new.
        offset = high if topic.id else 0
        log.warning(
            "%s ends at offset %d, before %d, which had been reached: it was re-created or "
            "truncated. Keeping the map, and reading from offset %d",
            where,
            high,
            progress.offset,
            offset,
        )
        epoch, gaps = progress.epoch + 1, progress.gaps + 1
        progress = replace(progress, epoch=epoch, offset=offset, gaps=gaps)
    if progress.offset < low:
        missed = low - progress.offset
        log.warning("retention deleted %d records of %s before they were read", missed, where)
        progress = replace(
            progress, offset=low, gaps=progress.gaps + 1, missed=progress.missed + missed
        )
    if progress.partitions != topic.partitions:
        log.warning(
            "%s went from %d partitions to %d: cases that were open may now be split",
            topic.name,
            progress.partitions,
            topic.partitions,
        )
        progress = replace(progress, partitions=topic.partitions, repartitioned=True)
    return replace(progress, topic_id=topic.id)


def able_to_pass(
    progress: Progress, published: Progress | None, topic: Topic, high: int
) -> Progress:
    """Raise the epoch if reading on could never reach the partition's furthest shard.

    That shard may come from records that are gone, or from an epoch that was never saved.
    """
    if published is None:
        return progress
    epoch = published.epoch + (was_recreated(published, topic) or published.offset > high)
    if epoch <= progress.epoch:
        return progress
    log.warning(
        "partition %d of %s has lost records that had been read", progress.partition, topic.name
    )
    return replace(progress, epoch=epoch, gaps=progress.gaps + epoch - progress.epoch)
