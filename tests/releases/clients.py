"""What programs see of a running release: its routes, its metrics and its topics."""

import io
import json

import fastavro
from prometheus_client.parser import text_string_to_metric_families

from tests.releases.pinned import assert_kept, uncorrected

PROBES = ["/healthz", "/readyz", "/metrics", "/no-such-route"]
WATCH = ["watch", "--latest", "--format", "json"]


def offered(process, routes):
    """Each route's status and media type, and each metric's type and labels."""
    process.wait_until_ready()
    answers = {route: process.request(route) for route in [*PROBES, *routes]}
    return {
        "routes": {route: [it.status, it.media_type] for route, it in answers.items()},
        "metrics": {s.name: [family.type, *sorted(s.labels)] for family, s in _samples(process)},
    }


def map_metrics(service):
    """The value of each series that is about the map, and so is the same in any run."""
    return {
        f"{s.name}{sorted(s.labels.items())}": s.value
        for _, s in _samples(service)
        if s.name.startswith("livemap_map_") and s.name != "livemap_map_info"
    }


def _samples(process):
    families = text_string_to_metric_families(process.get("/metrics")[1])
    return [(family, sample) for family in families for sample in family.samples]


def last_snapshot(rig):
    return rig.read(rig.settings.snapshot_topic)[-1]


def assert_subscribers_read(expected, release, rig, halfway):
    """The release's subscribers read today's snapshot, and a registry finds the schemas compatible.

    `halfway` is a record that the release published.
    """
    expected = uncorrected(expected)
    assert uncorrected(json.loads(rig.run(*WATCH, env=release.env).stdout)) == expected
    final = last_snapshot(rig)
    stored_then, stored_now = halfway.value(), final.value()
    then, now = (fastavro.reader(io.BytesIO(v)).writer_schema for v in (stored_then, stored_now))
    assert uncorrected(next(fastavro.reader(io.BytesIO(stored_now), then))) == expected
    assert_kept(*(next(fastavro.reader(io.BytesIO(stored_then), it)) for it in (then, now)))
    assert final.key() == halfway.key()
    assert dict(final.headers()).keys() >= dict(halfway.headers()).keys()
