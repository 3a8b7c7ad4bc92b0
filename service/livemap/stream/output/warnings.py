"""The warnings that a sum of shards may be wrong."""

from collections.abc import Iterator

from livemap.core.results import Notice
from livemap.stream.output.shards import identity_of, retired_among
from livemap.wire.stored import Progress, SettingChange, Shard

_MOST_CHANGES_NAMED = 8


def may_have_lost_records(progress: Progress) -> bool:
    """Whether its holes may be compaction's doing, and not just the markers of transactions."""
    return progress.holes > 0 and progress.compacted is not False


def shard_warnings(shards: list[Shard], stalled: bool) -> Iterator[Notice]:
    """`stalled` is for an instance whose own shards are not getting through."""
    progress = [shard.progress for shard in shards]
    yield from _about_the_input(progress)
    yield from _about_gathering(progress)
    yield from _about_the_settings(progress)
    yield from _about_the_instances(shards, stalled)


def _about_the_input(progress: list[Progress]) -> Iterator[Notice]:
    if any(p.state_lost for p in progress):
        yield Notice(
            "state_lost",
            "The map's checkpoints were lost, and the input no longer has all the events that "
            "they had counted. Give the state topics cleanup.policy=compact.",
        )
    if missed := sum(p.missed for p in progress):
        yield Notice(
            "gap",
            f"Retention deleted {missed:,} records that the map does not hold, so the accuracy "
            "cannot be vouched for.",
        )
    if reason := _compaction(progress):
        yield Notice("input_compacted", reason)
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
            "be counted as two. An analysis or a rule that is added later leaves out any "
            "partitions that are gone.",
        )
    if (unkeyed := sum(p.unkeyed for p in progress)) and max(p.partitions for p in progress) > 1:
        yield Notice(
            "not_keyed_by_case",
            f"{unkeyed:,} events were not keyed by their case id. Unless their key keeps each "
            "case in one partition, the map is wrong: `livemap gather` keys them anew.",
        )


def _about_gathering(progress: list[Progress]) -> Iterator[Notice]:
    if any(p.source_gap for p in progress):
        yield Notice(
            "source_gap",
            "A topic that gather reads was re-created or compacted, or lost records before they "
            "were read, so the accuracy cannot be vouched for. Gather's log names the topic.",
        )
    if any(p.gathered_twice for p in progress):
        yield Notice(
            "gathered_twice",
            "Gathers with different names have read the same topic. An event that both sent is "
            "counted twice.",
        )
    if any(p.sources_forgotten for p in progress):
        yield Notice(
            "sources_forgotten",
            "Events have been gathered from more partitions than the map keeps track of. One "
            "that gather sent again may be counted twice.",
        )


def _about_the_settings(progress: list[Progress]) -> Iterator[Notice]:
    changes = sorted((change for p in progress for change in p.changes), key=lambda it: it.flag)
    remedy = (
        "To apply the settings to all that the topic still has, stop every instance, run "
        "`livemap reset`, and start again."
    )
    if meanings := [change for change in changes if not change.is_limit]:
        yield Notice(
            "settings_changed",
            f"Settings changed after part of the input had been mined: {_in_words(meanings)}. "
            f"The map adds up what the old and the new values made of their events. {remedy}",
        )
    if limits := [change for change in changes if change.is_limit]:
        yield Notice(
            "earlier_limits",
            f"Earlier settings kept less than today's would have: {_in_words(limits)}. What they "
            f"left out of the events before that is still missing. {remedy}",
        )


def _in_words(changes: list[SettingChange]) -> str:
    named = list(dict.fromkeys(f"{it.flag} went from {it.old} to {it.new}" for it in changes))
    more = len(named) - _MOST_CHANGES_NAMED
    return "; ".join(named[:_MOST_CHANGES_NAMED]) + (f"; and {more} more" if more > 0 else "")


def _compaction(progress: list[Progress]) -> str:
    holes = sum(p.holes for p in progress if may_have_lost_records(p))
    lost = f"{holes:,} offsets held no record, so the accuracy cannot be vouched for."
    if any(p.compacted for p in progress):
        return (
            "The input topic is compacted, which deletes all but the last event of each key. "
            + (lost if holes else "None has been missed so far: set its cleanup.policy to delete.")
        )
    if holes:
        return (
            f"The input topic may be compacted: {lost} If transactions are the only cause, "
            "allowing livemap DescribeConfigs on the topic settles it."
        )
    return ""


def _about_the_instances(shards: list[Shard], stalled: bool) -> Iterator[Notice]:
    if len(maps := sorted(set(map(identity_of, shards)))) > 1:
        which = " and ".join(f"--topic {topic} --nodes {nodes}" for topic, nodes in maps)
        yield Notice(
            "maps_mixed",
            f"Different maps share this name, so it is wrong: {which}. Give each its own --name.",
        )
    if stalled or any(shard.unsaved for shard in shards):
        yield Notice(
            "state_unwritable",
            "An instance cannot write its state to Kafka, so the map may be behind the input, and "
            "a restart would have to read again. Its /readyz names the topic.",
        )
    retired = retired_among(shards)
    live = [shard for index, shard in enumerate(shards) if index not in retired]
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
