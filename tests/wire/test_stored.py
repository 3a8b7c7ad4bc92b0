"""Snapshots and chunks, and every version of each stored format."""

import io
import struct
import zlib
from pathlib import Path

import fastavro
import msgspec
import pytest
from msgspec.structs import replace

from livemap import CaseAnalysis, DeclareAnalysis, HistoryAnalysis, Miner, RuleChecks, Snapshot
from livemap.analyses.cases.report import longest_waiting
from livemap.analyses.rules.checking.analysis import latest_violations
from livemap.errors import NewerFormat, Unreadable
from livemap.messages.decoder import Decoder
from livemap.mining.merge import merge, timeline_of
from livemap.mining.periods import of_period
from livemap.stream.output.live_map import sum_shards
from livemap.wire.chunks import decode_chunk, encode_chunk, join, split
from livemap.wire.gather_progress import GatherProgress
from livemap.wire.snapshots import as_container, as_json, decode_snapshot, encode_within
from livemap.wire.stored import Checkpoint, Shard, Unproved
from tests.support.maps import arcs, at
from tests.support.records import FakeRecord

# Each version's samples were written once. Never regenerate them: add a folder for a new one.
V1 = Path(__file__).parents[1] / "formats" / "v1"
V2 = V1.with_name("v2")
V3 = V1.with_name("v3")


def stored(name, kind, version=V1):
    chunks = [decode_chunk(path.read_bytes(), name) for path in sorted(version.glob(f"{name}.*"))]
    return join(chunks, kind)


def answers(summary):
    """All that a shard can be asked, since its bytes are spelt otherwise today."""
    whole, sections = merge([summary]), summary.sections
    period = of_period(whole, timeline_of([summary]), "1970")
    listed = longest_waiting([sections["cases"]]), latest_violations([sections["checks"]])
    return replace(summary, sections={}, pages={}), whole, period, listed


def assert_is_the_v1_map(snapshot):
    assert arcs(snapshot) == {("Prüfen", "Pay"): 2, ("Pay", "Pay"): 1}
    assert (snapshot.events, snapshot.waiting, snapshot.late, snapshot.cases.open) == (6, 1, 0, 2)
    seconds = snapshot.arcs[0].seconds
    assert (seconds.min, seconds.mean, seconds.median, seconds.max) == (10, 20, 20, 30)


@pytest.mark.parametrize("name", ["event.avro", "event.json"])
def test_version_1_events(name):
    event = Decoder().decode(FakeRecord((V1 / name).read_bytes()))
    fields = (event.case_id, event.activity, event.time, event.resource, event.end)
    assert fields == (b"007", "Prüfen", at("2017-04-19 14:00"), "Sales", True)


@pytest.mark.parametrize("name", ["snapshot.avro", "snapshot.json"])
def test_version_1_snapshots(name):
    assert_is_the_v1_map(decode_snapshot((V1 / name).read_bytes()))


def test_version_1_shard():
    snapshot = sum_shards("livemap", {2: stored("shard", Shard)})
    assert_is_the_v1_map(snapshot)
    assert snapshot.rejected == 3


def test_version_1_checkpoint_goes_on_mining():
    checkpoint = stored("checkpoint", Checkpoint)
    assert (checkpoint.progress.partition, checkpoint.progress.offset) == (2, 10)
    miner = Miner("lfu-da", 5, grace=60_000_000)
    miner.load(checkpoint.miner)
    assert_is_the_v1_map(miner.snapshot())
    miner.observe("3", "Pay", 2_000_000_000)
    miner.flush()
    assert arcs(miner.snapshot()) == {("Prüfen", "Pay"): 3, ("Pay", "Pay"): 2}


def test_version_1_cases_are_mined_on_and_left_out_of_the_analysis():
    miner = Miner("lfu-da", 5, grace=60_000_000, analyses=[CaseAnalysis()])
    miner.load(stored("checkpoint", Checkpoint).miner)
    assert [(case.started, case.path) for case in miner.waiting_cases()] == [(None, None)] * 2
    miner.observe("3", "Pay", 2_000_000_000, True)
    miner.flush()
    got = miner.snapshot()
    assert (got.cases.untracked, got.cases.seconds, got.variants.top) == (got.cases.ended, None, [])


def test_version_2_shard_and_checkpoint():
    checks = RuleChecks(["Prüfen -> Ship within 1m"])
    miner = Miner(analyses=[CaseAnalysis(), HistoryAnalysis(), DeclareAnalysis(), checks])
    miner.load(stored("checkpoint", Checkpoint, V2).miner)
    shard = stored("shard", Shard, V2)
    assert shard.progress.position == (7, 0, 5)
    assert answers(miner.summary()) == answers(shard.summary)
    (waiting,) = miner.waiting_cases()
    assert (waiting.case_id, waiting.path) == ("Müller", ["Prüfen", "Pay"])
    miner.observe("Müller", "Ship", 90_000_000, True)
    (variant,) = miner.snapshot().variants.top
    assert (variant.path, variant.count, variant.seconds.total) == (
        ["Prüfen", "Pay", "Ship"],
        2,
        90,
    )


def test_version_3_shard_and_checkpoint():
    found = []
    checks = RuleChecks(["Prüfen -> Pay within 1m"], found.append)
    miner = Miner(analyses=[CaseAnalysis(), HistoryAnalysis(), DeclareAnalysis(), checks])
    miner.load(stored("checkpoint", Checkpoint, V3).miner)
    shard = stored("shard", Shard, V3)
    assert answers(miner.summary()) == answers(shard.summary)
    assert (shard.summary.strays, shard.summary.waiting) == (1, 1)
    assert (shard.timing.delay.amount, shard.progress.gathered_until) == (
        30_000_000,
        at("2026-03-01"),
    )
    assert [event.case_id for event in miner.judge.held] == ["Müller".encode()]
    miner.flush()
    assert (miner.snapshot().events, [violation.case for violation in found]) == (12, [b"8"])


def test_version_3_ended_cases_ids_statuses_and_running_steps():
    ends = {"end_activities": "Ship", "reopen_activities": "Return", "after_end": "continue"}
    miner = Miner(**ends, skip_repeats=True, analyses=[CaseAnalysis()])
    miner.load(stored("steps", Checkpoint, V3).miner)
    miner.observe("1", "Ship", 20_000_000, event_id="b", source="parcels")
    miner.observe("1", "Prüfen", 26_000_000, source="orders")
    miner.observe("1", "Survey", 27_000_000)
    miner.observe("2", "Return", 28_000_000)
    miner.observe("3", "Prüfen", 30_000_000)
    got = miner.snapshot()
    assert (got.duplicates, got.skipped, got.cases.continued, got.cases.reopened) == (1, 1, 1, 1)
    assert (got.cases.seconds.total, got.activities[0].seconds.total) == (16, 6 + 6 + 5)


def test_version_3_ledger_entry_and_gather_progress():
    entry = msgspec.msgpack.decode((V3 / "ledger-entry").read_bytes(), type=Unproved)
    assert (entry.violation.id, entry.position) == ("4521f119c438bee1cd08980b", (7, 0, 12))
    said = msgspec.json.decode((V3 / "gathered.json").read_bytes(), type=GatherProgress)
    assert (said.read_at, said.merge_wait) == (at("2026-03-01"), 1_000_000)


def test_damage_to_any_byte_of_a_chunk_is_noticed():
    value = (V1 / "shard.0").read_bytes()
    for place in range(len(value)):
        flipped = value[:place] + bytes([value[place] ^ 0x10]) + value[place + 1 :]
        for damaged in (value[:place], flipped):
            with pytest.raises(Unreadable):
                decode_chunk(damaged, "shard")


def test_chunks_fit_their_size_and_all_are_needed():
    checkpoint = stored("checkpoint", Checkpoint)
    chunks = [decode_chunk(encode_chunk(chunk), "") for chunk in split(checkpoint, 50)]
    assert max(len(chunk.data) for chunk in chunks) == 50
    assert join(chunks, Checkpoint) == checkpoint
    for missing in range(len(chunks)):
        with pytest.raises(Unreadable, match="missing"):
            join(chunks[:missing] + chunks[missing + 1 :], Checkpoint)


def test_newer_versions_are_refused():
    sealed = struct.pack(">H", 4) + b"anything"
    with pytest.raises(NewerFormat, match="shard has format version 4"):
        decode_chunk(b"LMAP" + struct.pack(">I", zlib.crc32(sealed)) + sealed, "shard")
    for encode in (as_container, as_json):
        with pytest.raises(NewerFormat, match="snapshot has format version 2"):
            decode_snapshot(encode(Snapshot(version=2)))


@pytest.mark.parametrize("value", [b"", b"{}", b"{", b"Obj\x01", b'{"version": 1, "arcs": 5}'])
def test_what_is_no_snapshot(value):
    with pytest.raises(Unreadable, match="not a snapshot"):
        decode_snapshot(value)


def test_the_avro_snapshot_holds_every_field_and_needs_no_schema_file():
    snapshot = decode_snapshot((V1 / "snapshot.json").read_bytes())
    assert list(fastavro.reader(io.BytesIO(as_container(snapshot)))) == [snapshot.to_dict()]


@pytest.mark.parametrize("encode", [as_container, as_json])
def test_a_large_map_leaves_out_its_rarest_arcs(encode):
    miner = Miner()
    miner.observe_many(("1", f"step {n * n % 997 % 61}", n * n, False) for n in range(4000))
    whole = miner.snapshot()
    limit = len(encode(whole)) // 2
    value = encode_within(whole, encode, limit)
    kept = len(decode_snapshot(value).arcs)
    assert limit * 0.8 < len(value) <= limit
    omitted = len(whole.arcs) - kept
    assert decode_snapshot(value) == replace(whole, arcs=whole.arcs[:kept], omitted_arcs=omitted)

    tiny = decode_snapshot(
        encode_within(whole, encode, len(encode_within(Snapshot(), encode, 0)) + 150)
    )
    assert (tiny.arcs, tiny.omitted_arcs) == ([], len(whole.arcs))
    assert 0 < tiny.omitted_activities == len(whole.activities) - len(tiny.activities)


@pytest.mark.parametrize(("rules", "are_cut"), [(12, False), (200, True)])
def test_checks_that_crowd_a_message_cost_it_the_lists_and_then_the_least_violated(rules, are_cut):
    lines = [f"Response[step {n}, never] | | |" for n in range(rules)]
    miner = Miner(analyses=[CaseAnalysis(), DeclareAnalysis(), RuleChecks(lines)])
    for case in range(60):
        steps = [f"step {n}" for n in range(13, case % 14 - 1, -1)]
        miner.observe_many((str(case), step, case, step == steps[-1]) for step in steps)
    whole = miner.snapshot()
    value = encode_within(whole, as_json, 4000)
    got = decode_snapshot(value)
    assert (len(value) <= 4000, got.events, got.variants.top) == (True, whole.events, [])
    assert got.activities[0] == whole.activities[0]
    assert [warning.code for warning in got.warnings] == ["checks_omitted"] * are_cut
    worst_first = sorted(whole.checks, key=lambda check: -check.violated)
    assert got.checks == (worst_first[: len(got.checks)] if are_cut else whole.checks) != []


def test_a_message_with_no_room_for_the_whole_schema_holds_the_first_releases_fields():
    miner = Miner(analyses=[CaseAnalysis()])
    miner.observe_many([("1", "a", 0, False), ("1", "b", 1, False)])
    value = encode_within(miner.snapshot(), as_container, 2700)
    now, then = (
        fastavro.reader(io.BytesIO(v)) for v in (value, (V1 / "snapshot.avro").read_bytes())
    )
    assert (len(value) <= 2700, now.writer_schema) == (True, then.writer_schema)
    assert (arcs(decode_snapshot(value)), decode_snapshot(value).cases.overdue) == (
        {("a", "b"): 1},
        None,
    )
