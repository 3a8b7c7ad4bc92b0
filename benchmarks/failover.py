"""How soon the service follows a cluster that has lost one of its three brokers. Linux only.

The exit status is 1 if a target is missed.
"""

import argparse
import logging
import sys
import time
from pathlib import Path

from benchmarks.harness import Report, three_brokers
from tests.support.maps import counts, synthetic_events, true_counts
from tests.support.processes import wait_for
from tests.support.rig import Rig

EVENTS = synthetic_events(3000)


def connections():
    """That anything on this machine has tried to open."""
    lines = Path("/proc/net/snmp").read_text().splitlines()
    names, values = (line.split() for line in lines if line.startswith("Tcp:"))
    return int(values[names.index("ActiveOpens")])


def frozen(cluster, folder, node):
    """Seconds from the cluster taking writes again until the map, and a snapshot, hold them."""
    with Rig(cluster.address, folder) as rig:
        rig.send(EVENTS[:1000])
        service = rig.start("serve", "--port", 0, "--checkpoint-interval", "1s")
        rig.wait_for_snapshot(events=1000)
        coordinates = cluster.coordinator(rig.settings.name) == node
        healthy = rig.through(cluster.address_without(node))
        rig.send(EVENTS[1000:2000])
        cluster.freeze(node)
        cluster.wait_for_failover(node)
        writable = time.monotonic()
        healthy.send(EVENTS[2000:])
        wait_for(lambda: service.map()["events"] == len(EVENTS), "mining to resume")
        mined = time.monotonic() - writable
        snapshot = healthy.wait_for_snapshot(events=len(EVENTS))
        published = time.monotonic() - writable
        assert counts(snapshot) == true_counts(EVENTS)
        cluster.thaw(node)
        cluster.wait_until_in_sync()
    role = ", the group's coordinator" if coordinates else ""
    print(f"  broker {node}{role}: {mined:.1f} s and {published:.1f} s", file=sys.stderr)
    return mined, published


def killed(cluster, folder, node):
    """Connections that are tried in the 15 s after a kill, the other brokers' included."""
    with Rig(cluster.address, folder) as rig:
        rig.start("serve", "--port", 0).wait_until_ready()
        cluster.brokers[node].stop(kill=True)
        before = connections()
        time.sleep(15)
        tried = connections() - before
    cluster.brokers[node].start()
    cluster.wait_until_in_sync()
    return tried


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2, help="each freezes every broker once")
    rounds, report = parser.parse_args().rounds, Report()
    logging.disable(logging.ERROR)
    with three_brokers() as (cluster, folder):
        delays = [frozen(cluster, folder, node) for node in [*cluster.brokers] * rounds]
        tried = [killed(cluster, folder, node) for node in cluster.brokers]
    for what, seconds in zip(["Mining", "Publishing"], zip(*delays, strict=True), strict=True):
        measured = f"{min(seconds):.1f} to {max(seconds):.1f} s"
        what += " resumes, after a cluster with a frozen broker takes writes again"
        report.row(what, measured, "≤ 10 s", max(seconds) <= 10)
    what = "Connections tried in the 15 s after a broker is killed"
    report.row(what, f"{min(tried):,} to {max(tried):,}", "≤ 2,000", max(tried) <= 2000)
    return bool(report.missed)


if __name__ == "__main__":
    sys.exit(main())
