"""A partition's record of the settings that changed under it. It lasts until the map is reset."""

import zlib

from livemap.core.event import utf8
from livemap.core.miner import PartitionMiner
from livemap.settings.changes import Flags, Restored, differences
from livemap.wire.stored import Checkpoint, SettingChange, Shard

_LONGEST_VALUE = 120


def changes_since(
    checkpoint: Checkpoint, shard: Shard | None, miner: PartitionMiner, flags: Flags
) -> tuple[SettingChange, ...]:
    """The record for a `miner` that has just loaded the checkpoint, and runs with these flags.

    An earlier release's checkpoint does not have its settings, but the partition's `shard` does.
    """
    progress, summary = checkpoint.progress, checkpoint.miner.summary
    stored, changes = checkpoint.settings, progress.changes
    if stored is None and shard is not None:
        stored, changes = shard.settings, shard.progress.changes
    taken = summary.events + summary.repeats + progress.rejected + progress.skipped
    at = (progress.epoch, progress.offset, taken)
    if stored is None or not (taken or summary.waiting):
        return changes
    restored = Restored(checkpoint.miner, miner, progress.rejected)
    record = list(changes)
    for difference in differences(stored, flags):
        flag, old, new = difference.flag, _short(difference.old), _short(difference.new)
        own = [change for change in record if change.flag == flag]
        if own and own[-1].at == at and not difference.is_limit:
            record.remove(last := own.pop())  # Its value was never applied to a record.
            old = last.old
            if old == new:
                continue
        if difference.matters(restored):
            if len(own) > 1:  # The first and the latest are enough.
                record.remove(own[-1])
            record.append(SettingChange(flag, old, new, difference.is_limit, at))
    return tuple(record)


def _short(value: str) -> str:
    """Two values that differ still do."""
    if len(value) <= _LONGEST_VALUE:
        return value
    return f"{value[:_LONGEST_VALUE]}... (checksum {zlib.crc32(utf8(value)):08x})"
