"""Any setting that changes between runs gives a fresh run's answer, or a warning on the map."""

import json
import zlib
from datetime import datetime, timedelta

import pytest
from msgspec.structs import replace

from livemap.errors import LivemapError
from livemap.settings import KafkaSettings, MessageSettings, MiningSettings, ServiceSettings
from livemap.settings.changes import differences, flags_of
from livemap.stream.state.partition import Partition
from livemap.wire.chunks import decode_chunk, join
from livemap.wire.stored import Checkpoint
from tests.support.maps import codes
from tests.support.simulation import CHECKPOINTS, EVENTS, Simulation

TRACES = ["abcz", "abbzx", "acbdz", "adzrb", "abcbcdz", "ac"]
RULES = "a file of rules"
WORKING = "a -> b within 10 working minutes"


def messages():
    """Two hours of 60 cases, with a second choice of every field. A few come twice, or late."""
    made = []
    for case in range(60):
        trace = TRACES[case % len(TRACES)]
        for n, step in enumerate(trace):
            time = datetime(2024, 1, 2) + timedelta(minutes=2 * case + 7 * n)
            seconds = round((time - datetime(1970, 1, 1)).total_seconds())
            plain = {"case_id": str(case), "activity": step, "timestamp": time.isoformat()}
            made.append(
                plain
                | {"resource": f"u{n}", "end": n == len(trace) - 1 and case % 12 != 5}
                | {"team": f"t{case % 2}", "id": f"{case}/{n}", "quoted": f'"{case}"'}
                | {"seconds": seconds, "day": f"{time:%d/%m/%Y %H:%M}", "last": step == "c"}
                | {"began": (time - timedelta(minutes=1)).isoformat(), "twice": [plain, plain]}
                | {"lifecycle": "start" if step == "d" else "complete", "phase": "complete"}
            )
    made.sort(key=lambda it: it["seconds"] + 500 * (it["id"].endswith("2/1")))
    return [*made[:40], *made[20:25], *made[40:]]


MESSAGES = messages()
SAME, MIXED, LIMITED = None, "settings_changed", "earlier_limits"

CHANGES = [
    # The setting, its old and new value, the warning that is due, and any other settings.
    ("case", "case_id", "team", MIXED),
    ("activity", "activity", "team", MIXED),
    ("timestamp", "timestamp", "began", MIXED),
    ("resource", "resource", "team", MIXED, {"nodes": "resource"}),
    ("end_mark", None, "last", MIXED),
    ("where", [], ["team=t0"], MIXED),
    ("each", None, "twice", MIXED),
    ("time_unit", "ms", "s", MIXED, {"timestamp": "seconds"}),
    ("epoch_unit", "ms", "s", MIXED, {"timestamp": "seconds"}),
    ("case_encoding", None, "json", MIXED, {"case": "quoted"}),
    ("start_timestamp", None, "began", MIXED),
    ("lifecycle", None, "pair", MIXED),
    ("lifecycle_column", "lifecycle", "phase", MIXED, {"lifecycle": "pair"}),
    ("event_id", None, "id", MIXED),
    ("event_id_window", 1000, 2000, SAME, {"event_id": "id"}),
    ("event_id_window", 1, 2000, LIMITED, {"event_id": "id"}),
    ("after_end", "new", "continue", MIXED, {"end_activity": ["z"]}),
    ("reopen_activity", [], ["r"], MIXED, {"end_activity": ["z"]}),
    ("max_ended_cases", 1000, 2000, SAME, {"end_activity": ["z"]}),
    ("max_ended_cases", 1, 2000, LIMITED, {"end_activity": ["b"]}),
    ("timezone", None, "+00:10", MIXED),
    ("date_order", "day-first", "month-first", MIXED, {"timestamp": "day"}),
    ("case_timeout", None, 300, MIXED),
    ("end_activity", [], ["c"], MIXED),
    ("end_activity", ["c", "z"], ["z", "c"], SAME),
    ("grace", None, 600, MIXED),
    ("skip_repeats", False, True, MIXED),
    ("policy", "lfu", "lru", SAME),
    ("policy", "lfu", "lru", LIMITED, {"budget": 10}),
    ("budget", 1000, 100, SAME),
    ("budget", 10, 1000, LIMITED),
    ("accuracy", 0.5, None, LIMITED),
    ("max_cases", 100, 1000, SAME),
    ("max_cases", 2, 1000, LIMITED),
    ("name_bytes", None, "20MB", SAME),
    ("case_bytes", None, "20MB", SAME),
    ("case_analysis", True, False, SAME),
    ("case_analysis", False, True, LIMITED),
    ("variant_budget", 100, 0, SAME),
    ("variant_budget", 0, 100, LIMITED),
    ("variant_budget", 1, 100, LIMITED),
    ("top_variants", 1, 3, SAME),
    ("max_path", 50, 60, SAME),
    ("max_path", 4, 60, LIMITED),
    ("hide_case_ids", True, False, SAME, {"deadline": ["a -> b within 1m"]}),
    ("history_budget", 10_000, 20_000, SAME),
    ("history_budget", 10, 20_000, LIMITED),
    ("by", ["team", "phase"], ["team"], SAME),
    ("by", ["team"], ["team", "phase"], LIMITED),
    ("by", ["team"], ["team=phase"], MIXED),
    ("by_number", [], ["seconds"], LIMITED),
    ("segment_budget", 10_000, 20_000, SAME, {"by": ["team"]}),
    ("segment_budget", 5, 20_000, LIMITED, {"by": ["team"]}),
    ("deadline", ["a -> b within 1h", "a -> c within 1h"], ["a -> b within 60m"], SAME),
    ("deadline", ["a -> b within 1h"], ["a -> b within 1m"], LIMITED),
    ("working_hours", None, "8-18", SAME, {"deadline": ["a -> b within 1m"]}),
    ("working_hours", None, "8-18", MIXED, {"deadline": [WORKING]}),
    ("holidays", [], ["2024-12-24"], SAME, {"deadline": [WORKING]}),
    ("holidays", [], ["2024-01-02"], MIXED, {"deadline": [WORKING]}),
    ("pause_activity", [], ["b"], SAME),
    ("pause_activity", [], ["b"], MIXED, {"deadline": ["a -> c within 10m"]}),
    ("skip_unknown_rules", False, True, SAME),
    ("rules", RULES, None, SAME),
    ("rules", None, RULES, LIMITED),
    ("declare", True, False, SAME),
    ("declare", False, True, LIMITED),
    ("declare_budget", 2, 1000, LIMITED, {"declare": True}),
    ("min_confidence", 0.9, 0.3, SAME, {"declare": True}),
    ("min_support", 0.9, 0.3, SAME, {"declare": True}),
    ("snapshot_interval", 1, 0.5, SAME),
    ("checkpoint_interval", 30, 0.1, SAME),
    ("snapshot_format", "json", "avro", SAME),
    ("partitions", 2, 5, SAME),
]
REFUSED = {"nodes": "resource", "topic": "another"}
# They say where to connect and how to log in, which map this is, or what HTTP shows.
NO_BEARING = {
    *("brokers", "connect_timeout", "event_hubs", "kafka_config", "kafka_option"),
    *("tls", "tls_ca", "tls_certificate", "tls_key"),
    *("sasl_mechanism", "sasl_username", "sasl_password", "name", "snapshot_topic"),
    *("host", "port", "note", "stuck_after", "metrics_activities", "metrics_arcs"),
    *("metrics_segments", "advertised_address"),
}


def test_every_setting_has_a_decision():
    """A new one needs a row above. If it is no `MIXED` one, it needs one in settings/changes.py."""
    every = [KafkaSettings, MessageSettings, MiningSettings, ServiceSettings]
    decided = {name for name, *_ in CHANGES} | REFUSED.keys() | NO_BEARING | {"schema_registry"}
    assert {name for model in every for name in model.model_fields} == decided


def send(sim, some):
    for it in some:
        key = it["case_id"].encode()
        sim.kafka.append(EVENTS, key, json.dumps(it).encode(), zlib.crc32(key) % 2)


def mined(*runs, end="stop"):
    """Each of these settings mines an equal part of the messages."""
    sim, size = Simulation(), -(-len(MESSAGES) // len(runs))
    for n, settings in enumerate(runs):
        send(sim, MESSAGES[n * size : (n + 1) * size])
        service = sim.start(**settings)
        sim.run(0.3 if n + 1 < len(runs) else 5)
        if n + 1 < len(runs):
            getattr(service, end)()
    return sim


def warned(sim):
    found = sim.published().warnings
    return {it.code: it.message for it in found if it.code in (MIXED, LIMITED)}


def answer(sim):
    return replace(sim.published(), warnings=[])


def own_codes(snapshot):
    """Some of the messages do come twice."""
    return [code for code in codes(snapshot) if code != "events_replayed"]


@pytest.mark.parametrize("change", CHANGES, ids=lambda it: "{} {} {}".format(*it))
def test_a_changed_setting_gives_the_right_answer_or_a_warning(change, tmp_path):
    name, old, new, warning, others = (*change, {})[:5]
    rules = tmp_path / "rules.decl"
    rules.write_text("Response[a, b] | | |\n")
    old, new = (others | {name: rules if it == RULES else it} for it in (old, new))
    changed, fresh = mined(old, new), mined(new)
    assert (list(warned(changed)), warned(fresh)) == ([warning] if warning else [], {})
    if warning:
        assert answer(changed) != answer(fresh)
        assert f"--{name.replace('_', '-')} went from" in warned(changed)[warning]
    else:
        assert answer(changed) == answer(fresh)


@pytest.mark.parametrize("name", REFUSED)
def test_another_map_is_refused(name):
    with pytest.raises(LivemapError, match=f"was mined with --{name}"):
        mined({}, {name: REFUSED[name]})


def test_a_tighter_budget_says_what_it_costs():
    sim = mined({}, {"budget": 10, "variant_budget": 1, "history_budget": 10, "max_cases": 2})
    got = sim.published()
    assert max(got.accuracy, got.variants.accuracy, got.history.accuracy) < 1
    assert (got.cases.dropped > 0, warned(sim)) == (True, {})


def test_the_warning_outlasts_restarts_a_return_and_a_handover():
    sim = mined({}, {"where": ["team=t0"]}, {"checkpoint_interval": 0.1}, {})
    sim.running[0].kill()
    instances = [sim.start(), sim.start()]
    sim.run(4)
    message = warned(sim)[MIXED]
    assert "--where went from unset to ['team=t0']; --where went from ['team=t0'] to" in message
    assert "livemap reset" in message
    assert [own_codes(it.map()) for it in instances] == [[MIXED], [MIXED]]


def test_a_value_that_no_record_was_read_by_leaves_no_warning():
    sim = Simulation()
    for settings, sent, warnings in [
        ({"activity": "team"}, [], []),
        ({}, MESSAGES, []),
        ({"activity": "typo"}, [], [MIXED]),
        ({}, [], []),
    ]:
        send(sim, sent)
        service = sim.start(**settings)
        sim.run(1.5)
        assert own_codes(service.map()) == warnings
        service.stop()


def test_what_a_kill_left_unsaved_is_mined_again_by_the_new_settings():
    sim = mined({"checkpoint_interval": 1000}, {"activity": "team"}, end="kill")
    assert sim.published() == mined({"activity": "team"}).published()


def test_the_record_is_bounded():
    sim = mined(*({"where": [f"team!={str(n) * 5000}"]} for n in range(6)))
    assert warned(sim)[MIXED].count("went from") == 2
    assert len(warned(sim)[MIXED]) < 1000


@pytest.mark.parametrize("settings", [{}, {"skip_repeats": True}])
def test_an_earlier_release_is_judged_by_its_shards(settings, monkeypatch):
    checkpoint = Partition.checkpoint
    monkeypatch.setattr(Partition, "checkpoint", lambda it: replace(checkpoint(it), settings=None))
    assert list(warned(mined({}, settings))) == [MIXED] * len(settings)


def test_what_an_earlier_release_did_not_tell_of_has_its_default():
    kafka = KafkaSettings(schema_registry="http://127.0.0.1:1")
    assert differences({}, flags_of(MiningSettings(), MessageSettings(), kafka)) == []


@pytest.mark.parametrize("unreadable", [False, True])
def test_a_registry_that_comes_late_is_named_and_its_address_is_not_kept(unreadable):
    sim = Simulation()
    send(sim, MESSAGES)
    if unreadable:
        sim.kafka.append(EVENTS, b"1", b"\0\0\0\0\1")
    for settings in ({}, {"schema_registry": "http://user:hunter2@127.0.0.1:1"}):
        service = sim.start(**settings)
        sim.run(1.5)
        service.stop()
    assert list(warned(sim)) == [LIMITED] * unreadable
    values = [it.value() for it in sim.kafka.read(CHECKPOINTS) if it.value()]
    last = decode_chunk(values[-1], "checkpoint")
    assert join([last], Checkpoint).settings["--schema-registry"] == "given"
    assert "hunter2" not in repr(sim.published())
