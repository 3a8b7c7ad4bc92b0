"""From shards to the snapshot, with every reason to doubt it."""

from collections.abc import Iterator

from msgspec.structs import replace

from livemap.core.merge import merge
from livemap.core.snapshot import Notice, Snapshot
from livemap.wire.stored import Shard


def combine(name: str, shards: dict[int, Shard]) -> Snapshot:
    """The sum of one or more shards."""
    ordered = [shards[partition] for partition in sorted(shards)]
    progress = [shard.progress for shard in ordered]
    snapshot = merge([shard.summary for shard in ordered])
    gaps = sum(p.gaps for p in progress)
    return replace(
        snapshot,
        name=name,
        rejected=sum(p.rejected for p in progress),
        skipped=sum(p.skipped for p in progress),
        unkeyed=sum(p.unkeyed for p in progress),
        gaps=gaps,
        missed=sum(p.missed for p in progress),
        accuracy_floor=0.0 if gaps else snapshot.accuracy_floor,
        warnings=[*doubts(ordered), *snapshot.warnings],
    )


def doubts(shards: list[Shard]) -> Iterator[Notice]:
    progress = [shard.progress for shard in shards]
    if missed := sum(p.missed for p in progress):
        yield Notice(
            "gap",
            f"Retention deleted {missed:,} records before they were read, so the accuracy "
            "cannot be vouched for.",
        )
    if any(p.epoch for p in progress):
        yield Notice(
            "topic_recreated",
            "The input topic was re-created or truncated, which may have left a gap. The map "
            "holds events from before and after; `livemap reset` starts afresh.",
        )
    if any(p.repartitioned for p in progress):
        yield Notice(
            "partitions_changed",
            "The input topic's number of partitions changed, so cases that were open then may "
            "be counted as two.",
        )
    if (unkeyed := sum(p.unkeyed for p in progress)) and max(p.partitions for p in progress) > 1:
        yield Notice(
            "not_keyed_by_case",
            f"{unkeyed:,} events were not keyed by their case id. Unless their key keeps each "
            "case in one partition, the map is wrong.",
        )
    # Partitions that a re-created topic no longer has are part of the sum, but nobody's work.
    newest = max(progress, key=lambda p: (p.epoch, p.partitions))
    live = [shard for shard in shards if shard.progress.partition < newest.partitions]
    recent = [case for shard in live for case in shard.recent_cases]
    if len(set(recent)) < len(recent):
        yield Notice(
            "cases_split",
            "Some cases are open in more than one partition, so the map is wrong. Key every "
            "event by its case id, with the same partitioner in every producer.",
        )
    if difference := disagreement([shard.settings for shard in live]):
        yield Notice("settings_differ", f"The instances disagree on settings: {difference}.")


def disagreement(settings: list[dict[str, str]]) -> str:
    """The flags that have more than one value, in words; empty if there are none."""
    flags = sorted({flag for one in settings for flag in one})
    values = {flag: sorted({one.get(flag, "unset") for one in settings}) for flag in flags}
    return "; ".join(f"{f} is {' or '.join(seen)}" for f, seen in values.items() if len(seen) > 1)
