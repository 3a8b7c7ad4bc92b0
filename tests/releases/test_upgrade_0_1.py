"""Today's code takes over a half-finished run of 0.1.0."""

import json
import re

import pytest

from tests.releases.clients import WATCH, assert_subscribers_read, last_snapshot, offered
from tests.releases.pinned import assert_kept
from tests.support.maps import some_log
from tests.support.needs import WHEEL_ONLY
from tests.support.processes import wait_for
from tests.support.rig import Rig

pytestmark = [WHEEL_ONLY, pytest.mark.xdist_group("releases")]

ROUTES = ["/", "/api/map", "/api/map?format=dfg"]
ROUTES += ["/api/map?activities=3&paths=2&include=&measure=performance&statistic=p95"]
ROUTES += ["/api/map?activities=3&paths=2&measure=performance&statistic=p95&format=csv"]


def offered_by_publisher(service):
    wait_for(lambda: service.metric("livemap_publisher"), "the instance to publish")
    return offered(service, ROUTES)


def test_todays_code_finishes_from_the_releases_state_alone(releases, rig):
    release, events = releases("0.1.0"), some_log("sepsis")
    half, span = len(events) // 2, (events[-1][2] - events[0][2]) // 1_000_000
    mining = ["--policy", "lfu-da", "--budget", 30, "--max-cases", 8]
    mining += ["--case-timeout", f"{span // 60}s", "--grace", f"{span // 200}s"]

    with Rig(rig.settings.brokers, rig.folder) as calm:
        rig.send(events[:half])
        old = rig.serve(*mining, env=release.env)
        calm.send(events)
        calm.serve(*mining, env=release.env)
        halfway = rig.wait_for_snapshot(lambda s: s.events + s.waiting == half)
        assert min(halfway.evictions.arcs, halfway.waiting, halfway.cases.open) > 0
        offered_then = offered_by_publisher(old)
        old.stop()
        rig.delete_events()
        published_then = last_snapshot(rig)

        rig.send(events[half:])
        new = rig.serve(*mining)
        calm.wait_for_snapshot(lambda s: s.events + s.waiting == len(events))
        undisturbed = json.loads(calm.run(*WATCH, env=release.env).stdout)

    finished = rig.wait_for_snapshot(lambda s: s.events + s.waiting == len(events))
    assert_kept(offered_then, offered_by_publisher(new))
    assert not re.search(r"warning: .*(lost|gap|checkpoint)", new.log)
    undisturbed["name"] = finished.name
    assert_kept(undisturbed, finished.to_dict())
    assert_subscribers_read(undisturbed, release, rig, published_then)
