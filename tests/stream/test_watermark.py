"""A healthy process raises no alarm, whatever its pipeline does, and a missed deadline does."""

import heapq
import json
import random
import zlib
from itertools import count

import pytest

from livemap.core.event import event_of
from livemap.settings import MiningSettings
from livemap.stream.output.subscribe import read_violations
from tests.gather.simulated import GatherSimulation, message
from tests.support.maps import SECOND, at, synthetic_events
from tests.support.simulation import CHECKPOINTS, EVENTS, SHARDS, Simulation

VIOLATIONS = "livemap.violations"
RULES = {"deadline": ("a -> b within 10s",), "checkpoint_interval": 5}
HOUR = 3600 * SECOND


class Pipeline:
    """Cases that go from a to b in two to three seconds, and whose events arrive `delay` late."""

    def __init__(self, delay=0, gathered=False, stamps_events=False, seed=0):
        self.sim = GatherSimulation()
        self.sim.kafka.create(EVENTS, 3)
        self.chance = random.Random(seed)
        self.partitions = {0, 1, 2}
        """Those that get new cases."""
        self.strays = 0
        self.lag = self.slowing = 0
        """How much later still they arrive, and the seconds that this grows by in each."""
        self._delay, self._stamps_events = delay * SECOND, stamps_events
        self._ids, self._due, self._next_stray = map(str, count()), [], None
        self.gather = self.sim.gather() if gathered else None
        self.service = self.sim.start(**RULES)
        self.sim.run(1)

    def now(self):
        return round(self.sim.kafka.clock.wall() * SECOND) - self._delay

    def begin(self, ends=True):
        case = next(it for it in self._ids if zlib.crc32(it.encode()) % 3 in self.partitions)
        heapq.heappush(self._due, (self.now(), case, "a"))
        if ends:
            later = self.now() + self.chance.randint(2 * SECOND, 3 * SECOND)
            heapq.heappush(self._due, (later, case, "b"))
        return case

    def run(self, seconds, working=True, stalled=False):
        for _ in range(4 * seconds):
            if working:
                self.begin()
            self.lag += self.slowing * SECOND / 4
            while not stalled and self._due and self._due[0][0] <= self.now() - self.lag:
                self._deliver(*heapq.heappop(self._due))
            self.sim.run(0.25)

    def spoil_next(self, kind):
        self._next_stray = kind

    def _deliver(self, time, case, step):
        received = time if self._stamps_events else self.now() + self._delay
        if kind := self._next_stray:
            time = {"fast": time + HOUR, "2100": at("2100-01-01"), "1970": 0}[kind]
            received += HOUR * (kind == "fast")
            self._next_stray, self.strays = None, self.strays + 1
        if self.gather:
            self.sim.write(
                "orders", message(case, step, time, step == "b"), partition=int(case) % 3
            )
        else:
            self.sim.send([(case, step, time, step == "b")], millis=received // 1000)

    def restart_service(self, how, seconds=0):
        getattr(self.service, how)()
        self.run(seconds)
        self.service = self.sim.start(**RULES)

    def restart_gather(self, how, seconds=0):
        getattr(self.gather, how)()
        self.run(seconds)
        self.gather = self.sim.gather()

    def sent(self):
        return [json.loads(record.value()) for record in self.sim.kafka.read(VIOLATIONS)]

    def standing(self):
        return [it["case_id"] for it in read_violations(self.sim.connect(), follow=False)]

    def warnings(self):
        return {warning.code: warning.message for warning in self.sim.published().warnings}

    def assert_no_alarm(self):
        snapshots = self.sim.snapshots()
        assert snapshots[-1].cases.ended >= 20  # Fewer could make no backlog.
        assert self.sent() == []
        assert not any(check.violated for it in snapshots for check in it.checks)
        assert not any(activity.backlog for it in snapshots for activity in it.activities)
        assert [it.events for it in snapshots] == sorted(it.events for it in snapshots)


@pytest.mark.parametrize("seed", range(8))
def test_a_healthy_process_raises_no_alarm_and_a_missed_deadline_does(seed):
    chance = random.Random(seed)
    gathered, delay = seed % 2 == 1, [0, 30, 60, 3300][seed // 2 % 4]
    pipeline = Pipeline(delay, gathered, chance.random() < 0.5, seed)
    kinds, ways = ["fast", "2100", "1970"], ["kill", "stop"]
    mishaps = [
        lambda: pipeline.run(chance.randint(1, 5), stalled=True),
        lambda: pipeline.run(chance.randint(5, 15), working=False),
        lambda: pipeline.spoil_next(chance.choice(kinds)),
        lambda: pipeline.spoil_next(chance.choice(kinds)),
        lambda: setattr(pipeline, "partitions", set(chance.sample(range(3), chance.randint(1, 2)))),
        lambda: pipeline.restart_service(chance.choice(ways), chance.randint(0, 15)),
        *[lambda: pipeline.restart_gather(chance.choice(ways), chance.randint(0, 20))] * gathered,
    ]
    pipeline.spoil_next(chance.choice([None, None, *kinds]))
    pipeline.run(9)
    for mishap in chance.sample(mishaps, len(mishaps)):
        mishap()
        pipeline.run(chance.randint(1, 4))
    pipeline.run(4)
    forgotten = pipeline.begin(ends=False)
    pipeline.run(5, working=False)
    pipeline.assert_no_alarm()
    got = pipeline.sim.published()
    assert got.arcs[0].seconds.max <= 3
    assert f"times of {pipeline.strays} of" in pipeline.warnings()["stray_times"]

    if chance.random() < 0.5:
        pipeline.service.kill()
        pipeline.sim.start(**RULES)
    pipeline.run(22, working=False)
    assert (pipeline.standing(), pipeline.sim.published().checks[0].violated) == ([forgotten], 1)


@pytest.mark.parametrize("stamps_events", [False, True])
def test_neither_a_pause_nor_a_restart_makes_it_forget_the_delay(stamps_events):
    pipeline = Pipeline(3300, stamps_events=stamps_events)
    pipeline.run(10)
    pipeline.run(4, stalled=True)
    pipeline.run(2)
    pipeline.service.kill()
    pipeline.sim.start(**RULES)
    pipeline.run(5, stalled=True)
    pipeline.run(15, working=False)
    pipeline.assert_no_alarm()


@pytest.mark.parametrize("gathered", [False, True])
@pytest.mark.parametrize(
    ("fault", "place"),
    [("unreplicated", EVENTS), ("held_back", (EVENTS, 0)), ("unwritable", SHARDS)],
)
def test_producers_that_are_slower_to_get_over_an_outage_raise_no_alarm(gathered, fault, place):
    pipeline = Pipeline(gathered=gathered)
    pipeline.run(10)
    for second in range(42):
        getattr(pipeline.sim.kafka, fault).add(place)
        pipeline.run(1, stalled=second >= 2)
    getattr(pipeline.sim.kafka, fault).clear()
    pipeline.run(20, stalled=True)
    pipeline.run(5)
    pipeline.assert_no_alarm()


@pytest.mark.parametrize("gathered", [False, True])
def test_an_instance_that_starts_in_an_outage_waits_for_the_producers_too(gathered):
    pipeline = Pipeline(gathered=gathered)
    pipeline.run(10)
    pipeline.service.kill()
    pipeline.run(2)
    pipeline.sim.kafka.held_back.add((EVENTS, 0))
    pipeline.sim.start(**RULES)
    pipeline.run(45, stalled=True)
    pipeline.sim.kafka.held_back.clear()
    pipeline.run(20, stalled=True)
    pipeline.run(5)
    pipeline.assert_no_alarm()


@pytest.mark.parametrize(
    ("gathered", "part"), [(False, "service"), (True, "service"), (True, "gather")]
)
def test_a_lag_that_grew_while_nobody_was_reading_is_no_silence(gathered, part):
    pipeline = Pipeline(gathered=gathered)
    pipeline.run(10)
    pipeline.slowing = 0.5
    getattr(pipeline, f"restart_{part}")("stop", 60)
    pipeline.slowing = 0
    pipeline.lag += 6 * SECOND  # A pause, of a length that is harmless at other times.
    pipeline.run(20)
    pipeline.assert_no_alarm()


@pytest.mark.parametrize("restarts", [False, True])
def test_a_process_that_stops_in_an_outage_is_reported_and_the_next_takes_nothing_back(restarts):
    pipeline = Pipeline()
    pipeline.run(10)
    forgotten = pipeline.begin(ends=False)
    pipeline.run(4, working=False)
    for wait in (40, 10):
        pipeline.sim.kafka.unreplicated.add(EVENTS)
        if restarts:
            pipeline.restart_service("kill")
        pipeline.run(10, working=False)
        pipeline.sim.kafka.unreplicated.clear()
        pipeline.run(wait, working=False)
        first, *again = pipeline.sent()
        assert (first["case_id"], first.get("withdrawn")) == (forgotten, None)
        assert again in ([], [first] * restarts)  # A crash may send it once more.
        assert pipeline.service.parts.watermark.known.complete_until > pipeline.now() - 3 * SECOND
        assert pipeline.sim.published().checks[0].violated == 1


def test_a_delay_that_only_an_idle_partition_once_had_holds_no_deadline_up():
    sim = Simulation()
    now = round(sim.kafka.clock.wall() * SECOND)
    long_ago = now - HOUR // 2
    sim.send([("1", "a", long_ago, False)], millis=long_ago // 1000)
    sim.send([("4", "z", now, True)])
    sim.start(deadline=("a -> b within 20m",))
    sim.run(6)
    assert [len(log.records) for log in sim.kafka.topics[EVENTS].logs] == [1, 1]
    assert sim.published().checks[0].violated == 1


def test_an_owner_that_wakes_behind_its_successor_accuses_nobody():
    pipeline = Pipeline()
    pipeline.run(8)
    former = pipeline.service
    former.frozen = True
    pipeline.sim.kafka.expel(former.member)
    pipeline.sim.start(**RULES)
    pipeline.run(20)
    for _ in range(60):  # Its other threads go on first.
        former.other_threads()
        pipeline.sim.run(0.05)
    former.parts.views.follow()
    former.frozen = False
    pipeline.run(5, working=False)
    pipeline.assert_no_alarm()


def test_a_fast_hosts_event_is_doubted_even_if_it_is_the_last():
    pipeline = Pipeline()
    pipeline.run(10)
    pipeline.sim.send(
        [("z", "z", pipeline.now() + HOUR, True)], millis=pipeline.now() // 1000 + 3_600_000
    )
    pipeline.run(4, working=False, stalled=True)
    pipeline.assert_no_alarm()
    assert "times of 1 of" in pipeline.warnings()["stray_times"]


def test_a_fast_host_that_outvotes_the_others_is_named():
    pipeline = Pipeline()
    pipeline.run(2)
    ahead = pipeline.now() + HOUR
    pipeline.sim.send([(f"z{n}", "z", ahead, True) for n in range(60)], millis=ahead // 1000)
    pipeline.run(2)
    assert "ahead of this machine's" in pipeline.warnings()["clock_ahead"]


def test_a_gather_that_stops_holds_the_watermark_and_is_named():
    pipeline = Pipeline(gathered=True)
    pipeline.run(10)
    pipeline.gather.kill()
    pipeline.run(25, working=False)
    assert pipeline.warnings()["gather_stalled"].startswith("Gather livemap has not read")
    pipeline.sim.gather()
    pipeline.run(6, working=False)
    pipeline.assert_no_alarm()
    got = pipeline.sim.published()
    assert (got.warnings, got.skipped, got.rejected, got.cases.open) == ([], 0, 0, 0)
    assert len({record.value() for record in pipeline.sim.kafka.read(EVENTS)}) == got.events


@pytest.mark.parametrize("lack", ["the topic", "a word", "a deleted topic"])
def test_a_gather_that_does_not_say_how_far_it_has_read_holds_nothing_up(lack, caplog):
    pipeline, topic = Pipeline(), f"{EVENTS}.gathered"
    kafka = pipeline.sim.kafka
    if lack == "the topic":
        kafka.most_topics = len(kafka.topics)
    elif lack == "a word":
        kafka.create(topic)
        kafka.unwritable.add(topic)
    pipeline.gather = pipeline.sim.gather()
    forgotten = pipeline.begin(ends=False)
    pipeline.run(4, working=False)
    if lack == "a deleted topic":
        del kafka.topics[topic]
    pipeline.run(20, working=False)
    assert (pipeline.standing(), pipeline.warnings(), pipeline.gather.problem) == (
        [forgotten],
        {},
        "",
    )
    said = [it.split(" how far")[0] for it in caplog.messages if " how far " in it]
    assert sorted(said) == ["cannot say", "gather does not say"]


def live_through(sim, arrivals):
    """Each is (when it arrives, case, activity, time). The silences between are skipped."""
    clock = sim.kafka.clock
    clock.ends_at = float("inf")
    for arrival, case, step, time in sorted(arrivals):
        clock.sleep(max(arrival / SECOND - clock.wall() - 3, 0))
        sim.run(3)
        sim.send([(case, step, time, step == "b")])
        sim.run(1.5)


@pytest.mark.parametrize(("zone", "east"), [(None, 0), ("+02:00", 2 * HOUR)])
def test_a_deadline_between_dates_is_missed_only_once_its_day_is_over(sim, zone, east):
    sim.start(deadline=("a -> b within 1d",), timezone=zone)
    first = at("2027-01-16") - east
    second = first + DAY
    live_through(
        sim,
        [
            (first + HOUR // 4, "kept", "a", first),
            (first + HOUR // 2, "missed", "a", first),
            (second + 20 * HOUR, "kept", "b", second),
        ],
    )
    assert sim.kafka.read(VIOLATIONS) == []
    sim.kafka.clock.sleep(4 * 3600)
    sim.run(5)
    assert [record.key() for record in sim.kafka.read(VIOLATIONS)] == [b"missed"]


def test_a_nightly_batch_takes_no_counted_event_back():
    sim = Simulation(1)
    sim.start(deadline=("a -> b within 30m",), grace="20h")
    starts = [at("2027-01-16") + hour * HOUR + SECOND for hour in (9, 19, 33)]
    prompt = [(time, str(time), "a", time) for time in starts]
    night = [(starts[2] + HOUR, "batch", "z", starts[1] + SECOND)]
    live_through(sim, prompt + night)
    counted = [snapshot.events for snapshot in sim.snapshots()]
    assert (counted[-1], counted) == (1, sorted(counted))


@pytest.mark.parametrize("mishap", [None, "kill", "stop", "join"])
def test_a_violation_that_is_disproved_is_withdrawn_by_whoever_owns_it(mishap):
    pipeline = Pipeline()
    pipeline.run(1, working=False)
    forgotten = pipeline.begin(ends=False)
    pipeline.run(1)
    pipeline.run(16, working=False, stalled=True)
    raised = {it["id"]: it for it in pipeline.sent()}
    assert len(raised) == len(pipeline.standing()) == 5
    if mishap == "join":
        pipeline.sim.start(**RULES)
    elif mishap:
        pipeline.restart_service(mishap)
    pipeline.run(4, working=False)
    listed = pipeline.sim.running[-1].state.violations()
    assert [it.case.decode() for it in listed] == [forgotten]
    pipeline.run(2, working=False)
    withdrawn = [it for it in pipeline.sent() if it.get("withdrawn")]
    expected = [it | {"withdrawn": True} for it in raised.values() if it["case_id"] != forgotten]
    assert sorted(withdrawn, key=str) == sorted(expected, key=str)
    assert (pipeline.standing(), pipeline.sim.published().checks[0].violated) == ([forgotten], 1)


def test_a_violation_that_records_have_proved_is_sent_once_and_never_withdrawn():
    pipeline = Pipeline()
    forgotten = pipeline.begin(ends=False)
    pipeline.run(15, working=False)
    pipeline.run(10)
    pipeline.restart_service("stop")
    pipeline.run(8, working=False)
    assert [(it["case_id"], "withdrawn" in it) for it in pipeline.sent()] == [(forgotten, False)]
    ledger = {r.key(): r.value() for r in pipeline.sim.kafka.read(CHECKPOINTS)}
    assert [value for key, value in ledger.items() if key.startswith(b"provisional")] == [None]


def test_no_provisional_violation_is_sent_that_a_successor_would_not_know_of():
    pipeline = Pipeline()
    pipeline.begin(ends=False)
    pipeline.run(2, working=False)
    pipeline.sim.kafka.unwritable.add(CHECKPOINTS)
    pipeline.run(15, working=False)
    assert pipeline.sent() == []
    pipeline.sim.kafka.unwritable.clear()
    pipeline.run(1, working=False)
    assert len(pipeline.sent()) == 1


def test_a_follower_hears_of_a_withdrawal_and_of_the_same_violation_anew(sim):
    sim.kafka.create(VIOLATIONS)
    one = {"id": "1", "case_id": "1", "rule": "", "at": None, "reason": ""}
    two, gone = one | {"id": "2"}, {"withdrawn": True}

    def write(*messages):
        for it in messages:
            sim.kafka.append(VIOLATIONS, b"1", json.dumps(it).encode())

    write(two, two | gone, one)
    heard = read_violations(sim.connect(), follow=True)
    assert next(heard) == one
    write(one, one | gone, one | gone, one)
    assert [next(heard), next(heard)] == [one | gone, one]


DAY = 24 * HOUR
MAY = at("2024-05-01")
FILES = {
    "open cases": [
        *((str(n), "a", MAY + n * HOUR, False) for n in range(12)),
        ("last", "a", MAY + 28 * DAY, False),
        ("last", "b", MAY + 28 * DAY + HOUR, True),
    ],
    "the future": [
        (str(case), step, at(f"{year}-03-04") + (7 * case + days) * DAY, step == "b")
        for case, year in enumerate([2024, 2144, 2144])
        for step, days in [("a", 0), ("b", 1)]
    ],
    "a stray": [*synthetic_events(300), ("1", "z", at("2100-01-01"), True)],
}


@pytest.mark.parametrize("timeout", [None, "2d"])
@pytest.mark.parametrize("name", FILES)
def test_a_replayed_file_gives_the_answers_of_the_file(name, timeout):
    flags = {"deadline": ("a -> b within 2h",), "case_timeout": timeout, "declare": True}
    miner = MiningSettings(**flags).new_miner((found := []).append)
    for case, activity, time, end in FILES[name]:
        miner.process_sorted(event_of(case, activity, time, None, end))
    miner.flush()
    sim = Simulation(4)
    sim.send(FILES[name])
    sim.start(**flags)
    sim.run(7)
    got, right = sim.published(), miner.snapshot()
    for field in ("events", "cases", "activities", "checks", "warnings", "last_event", "variants"):
        assert getattr(got, field) == getattr(right, field), field
    assert (got.arcs, got.declare.rules) == (right.arcs, right.declare.rules)
    sent = [json.loads(record.value())["id"] for record in sim.kafka.read(VIOLATIONS)]
    assert sorted(sent) == sorted(violation.id for violation in found)
