"""Mining a log file, for the commands that answer from one."""

import logging
from collections.abc import Iterator

from msgspec.structs import replace

from livemap.analyses.history.period import span_of
from livemap.analyses.segments.attributes import REST, parse_segment, segment_text
from livemap.core.limits import MAX_TIME, MIN_TIME
from livemap.mining.merge import segments_of
from livemap.mining.miner import Miner
from livemap.mining.questions import Panes, chosen, compared
from livemap.mining.snapshot import Snapshot
from livemap.settings import MiningSettings
from livemap.settings.hints import mining_hints
from livemap_cli.progress import spinner
from livemap_producer.batch import events_of
from livemap_producer.logs.log import BLOCK_EVENTS, EventLog

log = logging.getLogger(__name__)


def mine(events: EventLog, miner: Miner, side: str = "") -> Iterator[None]:
    """It pauses after each batch. With a `side`, that is every case's one attribute."""
    attributes = {"side": side}
    for batch in events.batches():
        for event in events_of(batch):
            if side:
                event.attributes = attributes
            miner.process_sorted(event)
        yield
    miner.flush()
    yield


def mined(events: EventLog, miner: Miner, side: str = "") -> Miner:
    with spinner("mining") as progress:
        for done, _ in enumerate(mine(events, miner, side), 1):
            progress("mining", done * BLOCK_EVENTS / max(len(events), 1))
    return miner


def recount(events: EventLog, mining: MiningSettings, borders: tuple[int, ...]) -> Panes:
    """The log's panes, parted at just these times."""
    return Panes.of([mined(events, mining.new_miner(borders=borders)).summary()])


def against_others(
    snapshot: Snapshot, events: EventLog, mining: MiningSettings, called: str
) -> Snapshot:
    """The snapshot of the log's segment, with what differs from its `others`."""
    assert events.others is not None
    borders = tuple(span_of(snapshot.period)) if snapshot.period else (MIN_TIME, MAX_TIME + 1)
    by_side = mining.model_copy(update={"by": ("side",), "by_number": (), "declare": False})
    sides = {"this": events, "other": events.others}
    summaries = [
        mined(cases, by_side.new_miner(borders=borders), side).summary()
        for side, cases in sides.items()
    ]
    segments = segments_of(summaries)
    this, other = (chosen(segments, [f"side={side}"]) for side in sides)
    text = "the rest" if called == REST else parse_segment(called).text
    return compared(snapshot, this, other._replace(text=text))


def checked(mining: MiningSettings, snapshot: Snapshot, segment: tuple[str, ...] = ()) -> Snapshot:
    """The snapshot of a whole log, once its hints are logged."""
    for hint in mining_hints(mining, snapshot, finished=True):
        log.warning("%s", hint)
    return replace(snapshot, segment=segment_text(map(parse_segment, segment)) or None)
