"""Listing a million open cases from a service that goes on mining."""

import re
import threading
import time
from itertools import count, pairwise
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from benchmarks.kafka_speed import filled
from livemap.wire.json_event import encode_json_event
from tests.support.rig import Rig

CASES = 1_000_000
LIVE_RATE = 500


def a_million(report, _, broker, folder):
    with Rig(broker.address, folder) as rig:
        began = time.time_ns() // 1000 - 3600 * 10**6
        filled(rig, (_event(n, "Order", began + n) for n in range(CASES)))
        service, done = rig.start("serve", "--port", 0), threading.Event()
        rig.wait_for_snapshot(events=CASES)
        mover = threading.Thread(target=_move_cases, args=(rig, done))
        mover.start()
        time.sleep(10)
        before, started = _resident(service), time.time()
        with _opened(service, "/api/cases?limit=1000") as response:
            response.read()
        paged, peak, ids = time.time() - started, before, []
        with _opened(service, "/api/cases?format=csv") as response:
            for place, line in enumerate(response):
                ids.append(line.partition(b",")[0])
                peak = max(peak, _resident(service)) if place % 10_000 == 0 else peak
        ended = time.time()
        done.set()
        mover.join()
        times = [each.timestamp()[1] / 1000 for each in rig.read(rig.settings.snapshot_topic)]
    assert len(ids) - 1 == len(set(ids) - {b"case_id"}) == CASES
    gap = max(b - a for a, b in pairwise(times) if started < b and a < ended)
    report.row("A page of 1,000 among a million open cases", f"{paged:.2f} s")
    report.row("All of them as CSV, each once", f"{ended - started - paged:.0f} s")
    report.row("The memory that this adds", f"{peak - before:.0f} MB, to {before:.0f} MB")
    report.row("The longest gap between snapshots meanwhile", f"{gap:.1f} s", "≤ 3", gap <= 3)


def _event(number, activity, at):
    return f"order-{number}".encode(), encode_json_event(
        f"order-{number}", activity, at, None, False
    )


def _move_cases(rig, done):
    producer = rig.cluster.producer({}, {})
    for n in count():
        key, value = _event(n * 7919 % CASES, "Pack", time.time_ns() // 1000)
        producer.produce(rig.settings.topic, value, key)
        if n % 50 == 0 and done.wait(50 / LIVE_RATE):
            break
    producer.flush(10)


def _opened(service, path):
    return build_opener(ProxyHandler({})).open(service.url + path)


def _resident(service):
    status = Path(f"/proc/{service.popen.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1000
