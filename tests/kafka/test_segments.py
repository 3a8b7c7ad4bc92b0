"""Segments and single cases, from a replayed log and several instances on a real broker."""

import json
from urllib.parse import quote

import pytest

from tests.core.test_real_logs import frame_of
from tests.support.answers import true_attributes, true_events
from tests.support.needs import WHEEL_ONLY, public_log
from tests.support.processes import wait_for
from tests.support.rig import Rig

pytestmark = WHEEL_ONLY


@pytest.mark.parametrize("format", ["avro", "json"])
def test_after_a_kill_a_segments_map_is_pm4pys_of_the_filtered_log(kafka, tmp_path, format):
    import pm4py

    events, by = true_events("bpic2013_incidents"), ["--by", "country=organization country"]
    log = public_log("real/bpic2013_incidents.xes.gz")
    given = zip(events, true_attributes("bpic2013_incidents"), strict=True)
    dutch = {event[0] for event, new in given if new and new.get("organization country") == "nl"}
    frame = frame_of([event for event in events if event[0] in dutch])
    with Rig(kafka.address, tmp_path) as rig:
        rig.create_topic()
        flags = ["--by", "country", "--checkpoint-interval", "200ms"]
        first, *others = (rig.serve(*flags).wait_until_ready() for _ in range(3))
        replay = rig.start("replay", log, *by, "--rate", 20_000, "--format", format)
        wait_for(lambda: first.map()["events"] > 10_000, "some events")
        first.kill()
        assert replay.popen.wait(60) == 0, replay.log
        rig.wait_for_snapshot(events=len(events))
        for instance in others:
            wait_for(lambda it=instance: it.map()["events"] == len(events), "its own sum")
            own = json.loads(instance.get("/api/map?segment=country%3Dnl")[1])
            found = {(arc["source"], arc["target"]): arc["count"] for arc in own["arcs"]}
            starts = {it["name"]: it["starts"] for it in own["activities"] if it["starts"]}
            ends = {it["name"]: it["ends"] for it in own["activities"] if it["ends"]}
            assert (found, starts, ends) == pm4py.discover_dfg(frame)
            assert (own["cases"]["ended"], own["accuracy"]) == (len(dutch), 1)
        rig.send([(f"open {n}", "Accepted", events[-1][2], False) for n in range(20)])
        wait_for(lambda: json.loads(others[0].get("/api/cases?limit=1")[1])["total"] == 20, "20")
        for n in range(20):
            assert f'"open {n}"' in others[n % 2].get(f"/api/cases?case={quote(f'open {n}')}")[1]
