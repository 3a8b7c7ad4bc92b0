"""Memory in the paper's words: LCB against LFU, the accuracy target, and lfu-lanes.

    LIVEMAP_TEST_LOGS=FOLDER python -m benchmarks.policies

No figure depends on the machine. The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from livemap_evaluation.clicks import synthetic_clicks
from livemap_evaluation.experiment import limit
from livemap_evaluation.method import Livemap, Stream
from livemap_evaluation.search import Search, Trial, try_out
from livemap_producer.logs.reader import read_log

LEVELS = (0.8, 0.9, 0.95, 0.99)
PAPER_POLICIES = ("lru", "lfu", "lfu-da")
LARGE_MAPS = ("bpic2011", "bpic2015_1")
MAX_TARGET_RATIO = 1.4
MAX_LANES_RATIO = 0.85
"""At an accuracy of 0.8."""


def real_logs(folder: str) -> Iterator[Stream]:
    for path in sorted(Path(folder, "real").glob("*.xes.gz")):
        events = (
            event
            for batch in read_log(path).batches()
            for event in zip(batch.case_ids, batch.activities, batch.ends, strict=True)
        )
        yield Stream(path.name.partition(".")[0], events)


def unmarked(stream: Stream) -> Stream:
    pairs = zip(stream.case_ids, stream.activities, strict=True)
    return Stream(stream.name, ((case_id, activity, False) for case_id, activity in pairs))


@cache
def search(method: str, stream: Stream) -> Search:
    return Search(method, stream)


@cache
def best(policy: str, stream: Stream, level: float) -> Trial:
    """The best budget in hindsight: where the accuracy is crossed, or any whole percent below.

    Accuracy is jagged in the budget, so this goes on down to 90% of the crossing.
    """
    trials = search(policy, stream)
    crossing = trials.cheapest(level, tolerance=0.005).size
    for percent in range(90, 100):
        trials.at(max(3, crossing * percent // 100))
    return trials.cheapest(level, tolerance=0.005)


def table(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---|" + "--:|" * (len(columns) - 1))


def row(*cells: object) -> None:
    shapes = {int: ",", float: ".2f"}
    print("|", " | ".join(format(c, shapes.get(type(c), "")) for c in cells), "|", flush=True)


def lossless(streams: Iterable[Stream]) -> None:
    columns = ("LCB", "LFU, end marks", "LCB / LFU", "LFU, no end marks", "LCB / LFU")
    table("Peak words for a lossless map, with cases", "Log", *columns)
    for stream in streams:
        lcb, lfu = (Search(method, stream).cheapest(1).peaks.words for method in ("lcb", "lfu"))
        blind = Search("lfu", unmarked(stream)).cheapest(1).peaks.words
        row(stream.name, lcb, lfu, lcb / lfu, blind, lcb / blind)


def lossy(streams: Iterable[Stream]) -> None:
    table("LCB's peak words over LFU's, with cases and end marks", "Log", *map(str, LEVELS))
    for stream in streams:
        words = (
            [search(method, stream).cheapest(level).peaks.words for method in ("lcb", "lfu")]
            for level in LEVELS
        )
        row(stream.name, *(lcb / lfu for lcb, lfu in words))


def target(streams: Iterable[Stream]) -> bool:
    title = "Map words under --accuracy, over those of the best LFU budget: lfu (lfu-lanes)"
    table(title, "Log", *map(str, LEVELS))
    met = True
    for stream in streams:
        cells = []
        for level in LEVELS:
            least = best("lfu", stream, level).peaks.map_words
            lfu, lanes = (_grown(policy, stream, level) / least for policy in ("lfu", "lfu-lanes"))
            met &= stream.name not in LARGE_MAPS or lfu <= MAX_TARGET_RATIO
            cells.append(f"{lfu:.2f} ({lanes:.2f})")
        row(stream.name, *cells)
    return met


def _grown(policy: str, stream: Stream, level: float) -> int:
    budget = search(policy, stream).ample
    trial = try_out(Livemap(policy, budget, level), budget, stream)
    if trial.accuracy < level:
        sys.exit(f"{policy} fell to {trial.accuracy} on {stream.name}, below its target of {level}")
    return trial.peaks.map_words


def _paper_best(stream: Stream, level: float) -> int:
    return min(best(policy, stream, level).peaks.map_words for policy in PAPER_POLICIES)


def new_policy(streams: list[Stream]) -> bool:
    table("Map words at an accuracy of 0.8", "Log", *PAPER_POLICIES, "lfu-lanes", "hindsight")
    for stream in streams:
        trials = [best(policy, stream, 0.8) for policy in (*PAPER_POLICIES, "lfu-lanes")]
        row(stream.name, *(trial.peaks.map_words for trial in (*trials, limit(stream, 0.8))))

    table("Map words of lfu-lanes, over the best of the paper's policies", "Log", *map(str, LEVELS))
    met = True
    for stream in streams:
        ratios = [
            best("lfu-lanes", stream, level).peaks.map_words / _paper_best(stream, level)
            for level in LEVELS
        ]
        met &= stream.name not in LARGE_MAPS or ratios[0] <= MAX_LANES_RATIO
        row(stream.name, *(f"{ratio:.3f}" for ratio in ratios))
    return met


def luck(streams: Iterable[Stream]) -> None:
    """Names decide which arcs share a lane, and nothing else."""
    suffixes = "123456"
    table("The same at 0.8, with a digit added to each activity's name", "Log", *suffixes)
    for stream in streams:
        events = list(zip(stream.case_ids, stream.activities, stream.ends, strict=True))
        renamed = (Stream(x, ((case, a + x, end) for case, a, end in events)) for x in suffixes)
        words = (best("lfu-lanes", other, 0.8).peaks.map_words for other in renamed)
        row(stream.name, *(f"{each / _paper_best(stream, 0.8):.3f}" for each in words))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the 7.2 million events")
    quick = parser.parse_args().quick
    streams = list(real_logs(os.environ.get("LIVEMAP_TEST_LOGS", "")))
    if not set(LARGE_MAPS) <= {stream.name for stream in streams}:
        parser.error("LIVEMAP_TEST_LOGS must name the folder of public logs")
    lossless(streams if quick else [*streams, Stream("synthetic, 7.2M events", synthetic_clicks())])
    lossy(streams)
    streams += [
        Stream("synthetic, steady", synthetic_clicks(100_000, 9_000, seed=1)),
        Stream("synthetic, drifting", synthetic_clicks(100_000, 9_000, phases=5, seed=1)),
    ]
    verdicts = {
        f"--accuracy takes at most {MAX_TARGET_RATIO} times the best LFU budget": target(streams),
        f"lfu-lanes takes at most {MAX_LANES_RATIO} of the best policy at 0.8": new_policy(streams),
    }
    luck(stream for stream in streams if stream.name in LARGE_MAPS)
    print()
    for claim, met in verdicts.items():
        print(f"{'Met' if met else 'MISSED'} on {' and '.join(LARGE_MAPS)}: {claim}.")
    return 0 if all(verdicts.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
