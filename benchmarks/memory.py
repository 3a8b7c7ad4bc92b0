"""The service's peak memory on the worst streams, against the formula in docs/performance.md.

Linux only. The exit status is 1 if a bound is missed.
"""

import argparse
import hashlib
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.bounds import MILLION, NOW, case_id, send
from benchmarks.harness import Report, Run, local_kafka, medians
from livemap.core.limits import case_bytes_for, name_bytes_for
from livemap.settings import MiningSettings
from tests.support.rig import Rig

MB = 10**6
PARTITIONS = 4


def allowed(mining, partitions, owned):
    """The formula, in bytes."""
    cases = mining.max_cases * (150 + 50 * len(mining.checked_rules()))
    cases += mining.case_bytes or case_bytes_for(mining.max_cases)
    cases += 18 * mining.event_id_window
    cases += 200 * MB if mining.grace else 0
    counts = 6 * (mining.name_bytes or name_bytes_for(mining.budget))
    counts += 4000 * (mining.budget + mining.variant_budget) + 400 * mining.history_budget
    counts += 1000 * mining.declare_budget if mining.declare else 0
    return 300 * MB + (owned + 3) * cases + partitions * counts


def text(number, length):
    """Text that looks random, and so does not flatter compression."""
    return hashlib.shake_128(b"%d" % number).hexdigest(length // 2)


def new_names(name):
    return lambda n: (case_id(n // 4), name(n), NOW + n * 1000, None, n % 4 == 3)


def long_id(n):
    return text(n, 1024), f"step {n % 20}", NOW + n * 1000, None, False


def long_path(n):
    """Every other case never ends, and no two have the same path."""
    case, place = divmod(n, 2000)
    step = int(text(n, 4), 16) % 300
    return case_id(case), f"step {step}", NOW + n * 1000, None, place == 1999 and case % 2 == 0


def wide_times(n):
    """Every arc and variant of a full map takes from a microsecond to ten years."""
    case, second = divmod(n, 2)
    step = case // 99**second % 99
    before = 0 if second else int(1.08 ** (int(text(case, 4), 16) % 434))
    return case_id(case), f"step {step}", NOW + case * 1000 - before, None, bool(second)


def everything(n):
    name = f"step {int(text(n, 4), 16) % 500}" if n % 5 else text(n, 1020)
    return text(n // 20, 1024), name, NOW + n * 1000, None, n % 40 == 19


class Stream(NamedTuple):
    what: str
    row: Callable
    events: int
    settings: dict = {}  # noqa: RUF012 (never changed)
    live: bool = False
    """Whether it is sent while the service runs, which then has time for every snapshot."""


FEW_CASES = {"max_cases": 100_000, "case_bytes": 20 * MB}
"""So that these budgets are used up too, and the formula has no slack from them."""
RULES = {"declare": True, "grace": 3600, "deadline": ["step 1 -> step 2 within 1d"]}
STREAMS = {
    "live": Stream(
        "Ever new activities of 1,020 characters, mined as they come",
        new_names(lambda n: text(n, 1020)),
        4 * MILLION,
        live=True,
    ),
    "wide": Stream(
        "Ever new activities of 1,020 characters, one of which takes four bytes",
        new_names(lambda n: "🙂" + text(n, 1018)),
        200_000,
        FEW_CASES,
    ),
    "short": Stream(
        "Ever new short activities, and cases that never end",
        lambda n: (case_id(n // 3), f"step {n // 2}", NOW + n * 1000, None, False),
        3 * MILLION,
        FEW_CASES,
    ),
    "ids": Stream("Open cases with ids of 1,024 characters", long_id, 600_000),
    "paths": Stream(
        "Paths of 2,000 steps, each unlike any other", long_path, 3 * MILLION, FEW_CASES
    ),
    "times": Stream("Durations of every size on every arc", wide_times, 4 * MILLION, FEW_CASES),
    "all": Stream(
        "Long ids and names, with --declare, --grace and a deadline",
        everything,
        600_000,
        FEW_CASES | RULES,
    ),
}


def flags_of(settings):
    for name, value in settings.items():
        for each in value if isinstance(value, list) else [value]:
            yield "--" + name.replace("_", "-") + ("" if each is True else f"={each}")


def peak(service):
    status = Path(f"/proc/{service.popen.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024


def scraped(service, metric):
    found = re.search(rf"^{metric} (.+)", service.get("/metrics")[1], re.MULTILINE)
    return float(found[1]) if found else 0


def peak_on(broker, folder, stream):
    """Once the stream has been mined, checkpointed, scraped and served, and then restored."""
    with Rig(broker.address, folder, partitions=PARTITIONS) as rig:
        numbers = range(stream.events)
        send(rig, numbers[: 1000 if stream.live else None], stream.row)
        flags = ["--port", 0, "--checkpoint-interval", "10s", *flags_of(stream.settings)]
        service = rig.start("serve", *flags)
        service.wait_for_log("restored in")
        if stream.live:
            send(rig, numbers[1000:], stream.row)
        rig.wait_for_snapshot(lambda it: it.events + it.waiting == stream.events, seconds=900)
        time.sleep(12)
        assert scraped(service, "livemap_checkpoints_total") >= PARTITIONS
        assert service.map()["cases"]
        assert service.get("/api/cases")[0] == 200
        mining = peak(service)
        service.stop()
        again = rig.start("serve", *flags).wait_until_ready()
        assert again.map()["events"] > 0
        return max(mining, peak(again))


def within_formula(report, stream, size):
    most = allowed(MiningSettings(**stream.settings), PARTITIONS, PARTITIONS)
    report.row(stream.what, f"{size / MB:,.0f} MB", f"≤ {most / MB:,.0f}, by formula", size <= most)


def long_names(report, broker, folder):
    first, later = (
        peak_on(broker, folder, STREAMS["live"]._replace(events=events, live=False))
        for events in (400_000, 4 * MILLION)
    )
    report.row(
        "400,000 ever new activities of 1,020 characters, and ten times as many",
        f"{first / MB:,.0f} and {later / MB:,.0f} MB",
        "≤ 1,000, and the second within 25% of the first",
        later <= min(1000 * MB, 1.25 * first),
    )


def short_names(report, broker, folder, events=2 * MILLION):
    def rate(source):
        with Rig(broker.address, folder, source.settings.topic) as rig:
            service = rig.start("serve", "--port", 0)
            service.wait_for_log("restored in")
            started, busy = time.perf_counter(), service.processor_seconds()
            while scraped(service, "livemap_map_events") < events:
                time.sleep(1)
            seconds, busy = time.perf_counter() - started, service.processor_seconds() - busy
            rig.wait_for_snapshot(events=events)
            return Run(events, seconds, busy)

    sources = {"new": Rig(broker.address, folder), "usual": Rig(broker.address, folder)}
    send(sources["new"], range(events), new_names(lambda n: f"step {n}"))
    send(sources["usual"], range(events), new_names(lambda n: f"step {n % 4 * 5 + n * n % 7 % 5}"))
    rates = medians({name: lambda rig=rig: rate(rig) for name, rig in sources.items()}, 2)
    report.ratio("Speed on ever new short activities / on 20", rates["new"], rates["usual"], 0.2)


def main():
    others = {"long": long_names, "speed": short_names}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=[*others, *STREAMS])
    report = Report()
    for name in parser.parse_args().only or [*others, *STREAMS]:
        with local_kafka() as (broker, folder):
            if name in others:
                others[name](report, broker, folder)
            else:
                stream = STREAMS[name]
                within_formula(report, stream, peak_on(broker, folder, stream))
    return bool(report.missed)


if __name__ == "__main__":
    sys.exit(main())
