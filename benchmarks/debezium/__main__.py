"""The docs' recipes for Debezium, on the real one, against what SQL says.

The exit status is 1 if a map differs. The logs of a run that breaks off are kept.
"""

import json
import re
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks.debezium.servers import Connect, postgres
from benchmarks.debezium.shop import END, ROUNDS, Shop
from benchmarks.harness import Report, local_kafka
from tests.support.recipes import GATHER_SOURCES, connector_settings, recipe
from tests.support.rig import Rig

FLATTEN = {
    "transforms": "it",
    "transforms.it.type": "io.debezium.transforms.ExtractNewRecordState",
}
ROUTE = {
    "table.include.list": "public.outbox",
    "transforms": "it",
    "transforms.it.type": "io.debezium.transforms.outbox.EventRouter",
}
RENAME = {
    "transforms": "it",
    "transforms.it.type": "org.apache.kafka.connect.transforms.RegexRouter",
    "transforms.it.regex": "plain.public.(.*)",
    "transforms.it.replacement": "$1",
}
CONNECTORS = {
    "plain": RENAME,
    "schemas": {
        "value.converter": "org.apache.kafka.connect.json.JsonConverter",
        "value.converter.schemas.enable": "true",
    },
    "flat": FLATTEN | connector_settings("Flattened", "transforms.it."),
    "outbox": ROUTE | connector_settings("The outbox router", "transforms.it."),
}


class Trial(NamedTuple):
    topic: str
    sources: tuple = ("orders",)
    ends: tuple = (END,)
    slack: int = 0
    """Milliseconds a step, where its time is not that of its commit."""


TRIALS = {
    "Debezium": Trial("orders"),
    "With schemas": Trial("schemas.public.orders"),
    "Flattened": Trial("flat.public.orders"),
    "With deletes": Trial("orders", ("orders", "deletes"), (END, "deleted")),
    "The outbox router": Trial("outbox.event.order", slack=10),
}
GATHERED = Trial("", ("orders", "payments", "shipments"))


def run_shop(shop, connect):
    connect.start()
    shop.work(1)
    time.sleep(3)
    connect.stop()
    connect.start()
    shop.work(ROUNDS // 2)
    time.sleep(3)
    connect.stop(signal.SIGKILL)
    shop.work(2)
    connect.start()
    shop.work(ROUNDS)


def differences(snapshot, arcs, cases, slack):
    def close(seconds, true):
        return abs(1000 * seconds.total - true["ms"]) <= 0.5 + slack * true.get("count", 60)

    held = {(arc.source, arc.target): arc for arc in snapshot.arcs}
    for true in arcs:
        arc = held.pop((true["source"], true["target"]), None)
        if arc is None or arc.count != true["count"] or not close(arc.seconds, true):
            yield f"{true} is {arc}"
    yield from (f"{arc} never happened" for arc in held.values())
    for name in ("open", "ended", "continued"):
        if (got := getattr(snapshot.cases, name)) != cases[name]:
            yield f"{got} {name}, of {cases[name]}"
    if not close(snapshot.cases.seconds, cases):
        yield f"cycle times of {snapshot.cases.seconds.total} s in all, for {cases['ms']} ms"
    yield from (f"{it.violated} broke {it.rule}" for it in snapshot.checks if it.violated)
    yield from (warning.message for warning in snapshot.warnings)
    if snapshot.rejected:
        yield f"{snapshot.rejected} rejected"
    if not snapshot.duplicates:
        yield "nothing was delivered twice"


def compare(report, name, rig, shop, trial):
    arcs, cases = shop.truth(trial.sources, trial.ends)
    events = sum(arc["count"] for arc in arcs) + cases["open"] + cases["ended"]
    rig.wait_for_snapshot(lambda snapshot: snapshot.events >= events)
    time.sleep(3)
    got = rig.wait_for_snapshot()
    wrong = list(differences(got, arcs, cases, trial.slack))
    counts = f"{got.events} steps, {got.duplicates} duplicates, {got.cases.continued} continued"
    report.row(name, "; ".join([counts, *wrong]), "what SQL says", not wrong)


def gather(rig, shop):
    payments, shipments = shop.steps("payments"), shop.steps("shipments")
    rig.write(
        [(None, json.dumps({"orderId": it["id"]}), {"timestamp": it["ms"]}) for it in payments],
        "payments",
    )
    parcels = [{"order": it["id"], "time": it["ms"]} for it in shipments]
    rig.write([(None, json.dumps({"records": [each]})) for each in parcels], "shipments")
    (sources := rig.folder / "sources.toml").write_text(GATHER_SOURCES)
    rig.start("gather", sources, "--port", 0)


def main():
    report = Report()
    with ExitStack() as stack:
        broker, folder = stack.enter_context(local_kafka(Path("soak-failures/debezium")))
        database = stack.enter_context(postgres())
        (rules := folder / "rules.decl").write_text(f"Precedence[shipped, {END}]\n")

        def serve(topic, flags):
            rig = stack.enter_context(Rig(broker.address, folder, topic))
            rig.serve(*flags, "--end-activity", END, "--rules", rules).wait_until_ready()
            return rig

        rigs = {name: serve(trial.topic, recipe(name)) for name, trial in TRIALS.items()}
        careless = serve(
            "orders", re.sub(r"--event-id \S+", "", " ".join(recipe("Debezium"))).split()
        )
        shop = Shop(database)
        run_shop(shop, stack.enter_context(Connect(folder, broker.address, database, CONNECTORS)))
        for name, trial in TRIALS.items():
            compare(report, name, rigs[name], shop, trial)
        gather(gathered := serve(None, ["--skip-repeats"]), shop)
        compare(report, "The example of gather", gathered, shop, GATHERED)
        codes = [warning.code for warning in careless.wait_for_snapshot().warnings]
        report.row("Without --event-id", codes, "events_replayed", "events_replayed" in codes)
    return bool(report.missed)


if __name__ == "__main__":
    sys.exit(main())
