"""What stays bounded: memory, checkpoints, restore time and the internal topics. Linux only.

The exit status is 1 if a bound is missed.
"""

import argparse
import json
import re
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.harness import FIRST_RELEASE, RIVALS, Report, local_kafka
from livemap.stream.output.shards import ShardBoard
from livemap.wire.chunks import split
from livemap_producer.batch import Batch
from livemap_producer.replay import PaceSettings, replay
from tests.support.rig import Rig

MILLION = 1_000_000
NOW = 1_700_000_000 * MILLION
HISTORY_KB = 10_000  # a partition's, by default
KAFKA_DEFAULT_MESSAGE_BYTES = 1_048_588


def resident(pid):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024


def case_id(number, length=12):
    """Ids that look random, and so do not flatter a checkpoint's compression."""
    return f"{number * 0x9E3779B97F4A7C15F39CC0605CEDC8341081 % 16**length:0{length}x}"


def send(rig, numbers, row, rate=None):
    batches = (
        Batch(*map(list, zip(*map(row, numbers[start : start + 5000]), strict=True)))
        for start in range(0, len(numbers), 5000)
    )
    replay(rig.cluster, batches, PaceSettings(rate=rate), threading.Event())


def cost_of_cases(python, *arguments):
    command = [python, RIVALS / "cases.py", *map(str, arguments)]
    return json.loads(subprocess.check_output(command))


def open_case(report):
    """While cases are being dropped."""
    for length, most in [(12, 100), (36, 220)]:
        size, before = (
            cost_of_cases(python, 4 * MILLION, length)["bytes"]
            for python in (sys.executable, FIRST_RELEASE)
        )
        measured = f"{size:.0f} bytes (the first release: {before:.0f})"
        report.row(f"An open case, with an id of {length}", measured, f"≤ {most}", size <= most)
    for activities in (20, 300):
        cost = cost_of_cases(sys.executable, 2 * MILLION, 12, activities)
        what = f"With the cases analysis and five events among {activities} activities"
        report.row(what, f"{cost['bytes']:.0f} bytes", "≤ 140", cost["bytes"] <= 140)
        share = cost["shard"] / cost["walk"]
        measured = f"{share:.3f} ({cost['shard'] * 1000:.0f} / {cost['walk'] * 1000:.0f} ms)"
        report.row(
            "A shard of those million cases / a checkpoint", measured, "≤ 0.05", share <= 0.05
        )


def ten_years(report, broker, folder):
    """A steady process of 30 activities, with a million events in each year."""
    step, sizes = 365 * 86_400, []

    def row(n):
        case, place = divmod(n, 8)
        late = case * 7919 % 997 * step // 1000 * (place % 2)
        return (
            case_id(case),
            f"step {place * 4 + case * case % 7 % 3}",
            n * step + late,
            None,
            place == 7,
        )

    with Rig(broker.address, folder) as rig:
        service = rig.start("serve", "--port", 0, "--checkpoint-interval", "2s")
        for done in range(MILLION, 11 * MILLION, MILLION):
            send(rig, range(done - MILLION, done), row, rate=150_000)
            assert rig.wait_for_snapshot(events=done).history.accuracy == 1
            board = ShardBoard()
            board.take(rig.read(rig.settings.shard_topic))
            shards = [split(shard, 10**9)[0].data for shard in board.contents.shards.values()]
            sizes.append((resident(service.popen.pid) / 2**20, sum(map(len, shards)) / 1000))
    memory, stored = zip(*sizes, strict=True)
    most = HISTORY_KB * rig.settings.partitions
    report.row(
        "The service's memory after each year of event time",
        ", ".join(f"{value:.0f}" for value in memory) + " MiB",
        "the last five within 25% of the first five",
        max(memory[5:]) <= 1.25 * max(memory[:5]),
    )
    report.row(
        "Its shards, which keep days until history's budget is full",
        ", ".join(f"{value:.0f}" for value in stored) + " kB",
        f"≤ {most:,}",
        max(stored) <= most,
    )


def restore_seconds(rig, events):
    """Of a new instance, from being given its partitions to mining them."""
    service = rig.start("serve", "--port", 0, "--checkpoint-interval", "5s")
    seconds = float(service.wait_for_log(r"restored in ([\d.]+) s")[1])
    assert "at offset 0" not in service.log
    assert service.wait_until_ready().map()["events"] == events
    return service, seconds


def million_cases(report, broker, folder):
    with Rig(broker.address, folder, partitions=1) as rig:
        send(
            rig,
            range(MILLION),
            lambda n: (case_id(n, 36), f"step {n % 20}", NOW + n * 997, None, False),
        )
        service = rig.serve("--checkpoint-interval", "1s")
        rig.wait_for_snapshot(events=MILLION)
        service.stop()
        kept = service.log.count("restored in") == 1 and "lost partitions" not in service.log
        chunks = [
            len(record.value())
            for record in rig.read(rig.settings.checkpoint_topic)
            if record.value() and record.key().startswith(b"0/0/1000000/")
        ]
        report.row(
            "A checkpoint of a million open cases with UUID-long ids",
            f"{sum(chunks) / 1e6:.0f} MB in {len(chunks)} messages of up to {max(chunks):,} bytes",
            "Kafka's default size",
            max(chunks) <= KAFKA_DEFAULT_MESSAGE_BYTES,
        )
        report.row(
            "Group membership meanwhile, with a 3 s session",
            "kept" if kept else "lost",
            "kept",
            kept,
        )
        service, seconds = restore_seconds(rig, MILLION)
        assert service.map()["cases"]["open"] == MILLION
        report.row("Restoring it", f"{seconds:.1f} s", "< 10 s", seconds < 10)


def uptime(report, broker, folder, minutes=6, rate=5000):
    """Sizes swing with each compaction, so the peak of each period is what must not grow."""

    def row(n):
        return case_id(n % 50_000), f"step {n * n % 41}", NOW + n, None, False

    def on_disk(rig):
        size = 0
        for kind in ("-snapshots", ".shards", ".checkpoints"):
            for path in folder.glob(f"data/{rig.settings.name}{kind}-*/*.log"):
                with suppress(FileNotFoundError):
                    size += path.stat().st_size
        return size / 1e6

    peaks, restores, period = [], [], 120 * rate
    with Rig(broker.address, folder) as rig:
        service = rig.start("serve", "--port", 0, "--checkpoint-interval", "5s")
        for done in range(period, minutes * 60 * rate + 1, period):
            sender = threading.Thread(
                target=send, args=[rig, range(done - period, done), row, rate]
            )
            sender.start()
            peaks.append(0)
            while sender.is_alive():
                peaks[-1] = max(peaks[-1], on_disk(rig))
                time.sleep(1)
            rig.wait_for_snapshot(events=done)
            service.stop()
            service, seconds = restore_seconds(rig, events=done)
            restores.append(seconds)
    for what, values, unit, slack in [
        ("The compacted topics' peak size, in each two minutes", peaks, "MB", 0),
        ("Restore time, after each two minutes", restores, "s", 0.2),
    ]:
        met = max(values[2:]) <= 1.25 * max(values[:2]) + slack
        report.row(
            what, ", ".join(f"{value:.1f}" for value in values) + f" {unit}", "no growth", met
        )


def main():
    on_kafka = {
        "years": ten_years,
        "million": million_cases,
        "uptime": uptime,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=["case", *on_kafka])
    report = Report()
    for name in parser.parse_args().only or ["case", *on_kafka]:
        if name == "case":
            open_case(report)
        else:
            with local_kafka() as (broker, folder):
                on_kafka[name](report, broker, folder)
    return bool(report.missed)


if __name__ == "__main__":
    sys.exit(main())
