"""How the service is doing, as the page says it. Only a fault has a `note`, which is a banner."""

from typing import Final

import msgspec
from msgspec.structs import replace

from livemap.mining.snapshot import Snapshot
from livemap.render.text.words import counted, duration, percent, stale_lines, visible
from livemap.stream.health import Status

QUIET_SECONDS: Final = 30
BEHIND_RECORDS: Final = 10_000
_FRESH: Final = 0.99
"""A report that covers this share of the events is not called old."""


class State(msgspec.Struct, frozen=True):
    kind: str
    """live, resting, working, stale or down."""
    label: str
    detail: str = ""
    note: str = ""
    progress: float | None = None


def state_of(snapshot: Snapshot, status: Status) -> State:
    replay, unread = status.replay, f"{counted(status.lag, 'event')} not yet read"
    still = duration(round(status.unchanged_seconds))
    is_still = status.unchanged_seconds >= QUIET_SECONDS
    has_events = snapshot.events or snapshot.period  # A period may be empty, but not its stream.
    if not status.healthy:
        return State("down", "Stuck", note=f"The service is stuck: {status.reason}")
    if not status.ready and not status.starting:
        return State("down", "Not ready", note=f"The service is not ready: {status.reason}")
    if replay and replay.stage == "reading":
        return _working("Reading the log", replay.name, replay.share)
    if not status.ready:
        return State("working", "Starting", status.reason)
    if has_events and is_still and status.lag:
        return State("stale", "Stale", note=f"The map has not changed for {still}, with {unread}.")
    if replay and replay.stage == "replaying":
        return _working("Replaying", replay.name, replay.share)
    if status.lag >= (1 if replay else BEHIND_RECORDS):
        return State("working", "Catching up", unread)
    behind = [it for it in snapshot.stale_reports if (it.events or 0) < _FRESH * snapshot.events]
    if stale := stale_lines(replace(snapshot, stale_reports=behind)):
        return State("live", "Live", "; ".join(stale))
    if replay:
        return State("resting", "Replay finished", visible(replay.name))
    if not has_events:
        return State("resting", "Waiting for events")
    if is_still:
        return State("resting", "Quiet", f"nothing new for {still}")
    return State("live", "Live")


def _working(label: str, log: str, share: float | None) -> State:
    done = "" if share is None else f"{percent(round(share, 2))} of "
    return State("working", label, done + visible(log), progress=share)


def why_empty(snapshot: Snapshot, status: Status) -> tuple[str, str]:
    """A heading and a sentence, for where the map would be."""
    state, replay = state_of(snapshot, status), status.replay
    if state.kind == "down":
        return "No map to show", "If there is one, it will appear when the service is ready."
    if replay and replay.stage == "reading":
        return f"Reading {visible(replay.name)}", "The map appears once its events are in order."
    if not status.ready:
        return "Starting up", f"The map appears in a moment: {status.reason}."
    if snapshot.period and snapshot.events:
        return "This period's map has been evicted", "A larger --history-budget keeps more."
    if snapshot.period:
        return "Nothing in this period", "Choose another on the timeline."
    if snapshot.segment:
        return "Nothing in this segment", "Choose another above the map."
    if snapshot.waiting:
        waiting = counted(snapshot.waiting, "event")
        return "No map yet", f"Waiting out the grace period: {waiting}."
    if snapshot.rejected:
        return (
            "No message could be read",
            f"{snapshot.rejected:,} rejected so far. "
            "The service's log and the dead-letter topic say why.",
        )
    if state.kind == "working" or status.lag:
        return "No map yet", "The first events are on their way."
    return "No map yet", "No event has arrived. To send some, run “livemap replay”."
