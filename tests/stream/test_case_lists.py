"""One case and whole lists, over HTTP, from whichever of several instances is asked."""

import csv
import io
import json
import logging
import random

import pytest

from livemap.analyses.analysis import iso_time
from livemap.times.days import HOUR, MINUTE
from livemap.web.guard import basic, panel_token, signed
from livemap.web.lists import owners
from livemap_cli.main import main
from tests.support.periods import micros
from tests.support.processes import fetch
from tests.support.simulation import Simulation

BEGIN = micros("2020-03-02T08:00Z")
RULE = "Order -> Ship within 4h"
SETTINGS = {"http": True, "by": ("region",), "deadline": (RULE,), "end_activity": ("Ship",)}


class Service:
    """Two instances. Cases 0 to 59 have ended, and from 60 on one came each minute and waits."""

    def __init__(self, **settings):
        self.simulation, self.settings = Simulation(4), SETTINGS | settings
        self.one, self.other = (self.simulation.start(**self.settings) for _ in range(2))
        events = [(str(n), "Order", BEGIN + n * MINUTE, False, region(n)) for n in range(360)]
        events += [(str(n), "Ship", BEGIN + (n + 30) * MINUTE, False) for n in range(60)]
        self.send(sorted(events, key=lambda event: event[2]), 20)

    def send(self, events, seconds=3):
        self.simulation.send(events)
        self.simulation.run(seconds)

    def fetch(self, path, instance=None, **headers):
        return self.simulation.meanwhile(fetch, (instance or self.one).web.url + path, **headers)

    def get(self, path, instance=None, **headers):
        answer = self.fetch(path, instance, **headers)
        assert answer.status == 200, answer.body
        return json.loads(answer.body)

    def rows(self, path):
        return list(csv.DictReader(io.StringIO(self.fetch(path).body.decode(), newline="")))

    def pages(self, path, between=lambda: None):
        while path:
            page = self.get(path, random.choice(self.simulation.running))
            yield page
            path = page["next"]
            between()


def region(number):
    return {"region": "south" if number % 3 else "north"}


def ids(*pages):
    return [case["case_id"] for page in pages for case in page["cases"]]


def numbers(*bounds):
    return [str(n) for n in range(*bounds)]


def started(**settings):
    service = Service(**settings)
    yield service
    for instance in list(service.simulation.running):
        instance.kill()


@pytest.fixture(scope="module")
def unchanged():
    yield from started()


@pytest.fixture
def service(request):
    yield from started(**getattr(request, "param", {}))


def test_any_instance_gives_any_case_with_its_steps_wait_and_deadlines(unchanged):
    assert len(unchanged.one.parts.partitions.by_number) == 2
    for number in range(200, 206):
        [case] = unchanged.get(f"/api/cases?case={number}", unchanged.other)["cases"]
        came = BEGIN + number * MINUTE
        assert case["steps"] == [{"activity": "Order", "at": iso_time(came)}]
        assert case["deadlines"] == [
            {"rule": RULE, "state": "pending", "due": iso_time(came + 4 * HOUR)}
        ]
        assert (case["attributes"], case["ended"]) == (region(number), False)
        assert (case["waited"], case["usual"], case["overdue"]) == ((359 - number) * 60, 1800, True)
    [ended], [late] = (unchanged.get(f"/api/cases?case={n}")["cases"] for n in (7, 70))
    assert (ended["ended"], ended["path"], ended["deadlines"][0]["state"]) == (
        True,
        ["Order", "Ship"],
        "met",
    )
    assert (late["deadlines"][0]["state"], late["violated"]) == ("violated", [RULE])


def test_a_case_that_is_not_held_gets_the_reasons(unchanged):
    answer = unchanged.get("/api/cases?case=4711")
    assert (answer["cases"], answer["missing_partitions"]) == ([], [])
    assert "It may have ended" in answer["reason"]


@pytest.mark.parametrize(
    ("query", "right"),
    [
        ("activity=Order", numbers(60, 360)),
        ("segment=region=north", numbers(60, 360, 3)),
        ("overdue=true", numbers(60, 329)),
        ("due=1h", numbers(119, 180)),
        ("due=1h&segment=region=north&activity=Order", numbers(120, 180, 3)),
        ("activity=Ship", []),
    ],
)
def test_a_list_has_just_its_cases_in_order_by_pages_and_as_csv(unchanged, query, right):
    pages = list(unchanged.pages(f"/api/cases?{query}&limit=70"))
    assert ids(*pages) == right
    assert {page["total"] for page in pages} == {len(right)}
    assert [row["case_id"] for row in unchanged.rows(f"/api/cases?{query}&format=csv")] == right


def test_the_lists_agree_with_the_snapshots_counts(unchanged):
    snapshot = unchanged.one.map()
    assert unchanged.get("/api/cases?overdue=true")["total"] == snapshot.cases.overdue
    assert unchanged.get("/api/violations?limit=1")["total"] == snapshot.checks[0].violated == 59


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("cases?activity=Odrer&format=csv", "Did you mean 'Order'?"),
        ("cases?limit=1001", "limit: Input should be less than or equal to 1000"),
        ("cases?segment=region=nort", "Did you mean 'north'? It has 'south', 'north'"),
        ("cases?case=1&overdue=true", "leave out overdue"),
        ("cases?after=abc", "has been cut short"),
        ("cases?due=soon", "due: "),
        ("violations?rule=Order", f"There are '{RULE}'"),
        ("violations?since=2021&until=2020", "since must be before until"),
    ],
)
def test_a_mistaken_question_is_refused_with_its_cause(unchanged, query, words):
    answer = unchanged.fetch(f"/api/{query}")
    assert (answer.status, words in answer.body.decode()) == (400, True), answer.body


def test_violations_are_listed_by_rule_period_and_segment(unchanged):
    query = "/api/violations?since=2020-03-02T13:10Z&until=2020-03-02T13:40Z&segment=region=north"
    listed = [it for page in unchanged.pages(f"{query}&limit=4") for it in page["violations"]]
    assert [each["case_id"] for each in listed] == numbers(99, 69, -3)
    rows = unchanged.rows(f"{query}&format=csv")
    assert [(row["id"], row["region"]) for row in rows] == [(it["id"], "north") for it in listed]


def test_paging_misses_and_repeats_no_case_while_they_move_and_partitions_do(service):
    chance, simulation, times = random.Random(1), service.simulation, iter(range(360, 10**4))
    moves = [lambda: simulation.start(**service.settings), service.other.stop, lambda: None]

    def go_on():
        now, moving = BEGIN + next(times) * MINUTE, chance.sample(numbers(60, 360), 60)
        events = [(case, "Pack", now, False) for case in moving] + [
            (f"new {now}", "Order", now, False)
        ]
        late = (fresh.pop(), "Pack", BEGIN + 300 * MINUTE, False)
        moves.pop(0)() if moves else None
        service.send([late, *(each for each in events if each[0] not in kept_apart)], 12)

    kept_apart = numbers(60, 360, 40)
    fresh = kept_apart * 1
    assert ids(*service.pages("/api/cases?limit=50", go_on)) == numbers(60, 360)


def test_an_owner_that_is_gone_or_slow_is_named_and_its_cases_come_when_it_is_back(
    service, monkeypatch
):
    monkeypatch.setattr(owners, "PATIENCE_SECONDS", 0.2)
    theirs, ask = sorted(service.other.parts.partitions.by_number), service.other.state.desk.ask
    monkeypatch.setattr(service.other.state.desk, "ask", lambda *_: owners.Future())
    slow = service.get("/api/cases?limit=20")
    assert (slow["missing_partitions"], len(slow["cases"])) == (theirs, 20)
    assert "did not answer in time" in slow["reason"]
    assert "did not answer in time" in service.rows("/api/cases?format=csv")[-1]["note"]
    monkeypatch.setattr(service.other.state.desk, "ask", ask)
    monkeypatch.setattr(owners, "PATIENCE_SECONDS", 10)
    service.other.kill()
    gone = json.loads(fetch_without_a_turn(service, "/api/cases?case=4711"))
    assert (gone["missing_partitions"], "cannot be reached" in gone["reason"]) == (theirs, True)
    service.simulation.run(20)
    assert sorted(ids(slow, *service.pages(slow["next"])), key=int) == numbers(60, 360)


def fetch_without_a_turn(service, path):
    """The instance works its desk, and does not yet hear from the group."""
    run, views = service.simulation.run, service.one.parts.views
    service.simulation.run = lambda _: service.one.state.desk.work(views.by_partition(), 1)
    try:
        return service.fetch(path).body
    finally:
        service.simulation.run = run


def test_a_case_whose_time_is_still_in_doubt_is_found_and_text_stays_text(service):
    case_id, now = '=HYPERLINK("x"),\n', round(service.simulation.kafka.clock.wall()) * 10**6
    service.send([(case_id, "+Order", now, False, {"region": "@home"})])
    assert any(
        each.miner.judge.held
        for it in service.simulation.running
        for each in it.parts.partitions.by_number.values()
    )
    [row] = service.rows("/api/cases?activity=%2BOrder&format=csv")
    assert (row["case_id"], row["activity"], row["region"]) == (f"'{case_id}", "'+Order", "'@home")


@pytest.mark.parametrize("service", [{"password": "pässwörd: 1"}], indirect=True)
def test_a_password_guards_all_but_the_probes_and_is_never_logged(service, caplog):
    password = service.settings["password"]
    caplog.set_level(logging.DEBUG, "livemap")
    for path in (
        "/",
        "/metrics",
        "/api/map",
        "/api/cases",
        "/api/panel",
        "/peer/cases",
        "/nothing",
    ):
        for shown in ("", basic("wrong"), "Basic !", signed(password, "/api/map")):
            assert service.fetch(path, Authorization=shown).status == 401
    assert [service.fetch(path).status for path in ("/healthz", "/readyz")] == [200, 200]
    assert service.get("/api/cases", Authorization=basic(password))["total"] == 300
    token = f"?token={panel_token(password)}"
    assert [service.fetch(f"/api/{it}{token}").status for it in ("panel", "cases")] == [200, 401]
    assert "/peer/cases" in caplog.text
    assert not any(secret in caplog.text for secret in (password, panel_token(password)))
    stranger = service.simulation.start(**service.settings | {"password": "another"})
    service.simulation.run(20)
    answer = service.get("/api/cases", stranger, Authorization=basic("another"))
    assert "has another --http-password" in answer["reason"]


@pytest.mark.parametrize("service", [{"hide_case_ids": True}], indirect=True)
def test_hidden_ids_turn_the_look_up_and_the_lists_off(service):
    for path in ("cases?case=70", "cases?format=csv", "cases?overdue=true", "violations?limit=5"):
        assert service.fetch(f"/api/{path}")[::2] == (
            403,
            b"this is turned off by --hide-case-ids\n",
        )
    assert service.fetch("/peer/cases?name=livemap").status == 403
    assert set(ids(service.get("/api/cases?activity=Order"))) == {None}


def test_the_command_gives_the_same_from_a_service(unchanged, capfd, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run(*flags, status=0):
        assert (
            unchanged.simulation.meanwhile(main, ["cases", unchanged.one.web.url, *flags]) == status
        )
        return capfd.readouterr()

    assert ids(json.loads(run("--overdue", "--limit", "150", "--format", "json").out)) == numbers(
        60, 210
    )
    assert run("--due", "1h", "--format", "csv").out.count("\n") == 62
    assert "The first 100 of 300 cases" in run("--at", "Order").out
    assert f"Deadline  {RULE}: pending, due 2020-03-02 15:20 UTC" in run("--case", "200").out
    assert run("--violations", "--since", "2020-03-02T13:50Z").out.count(RULE) == 9
    assert "No case with exactly this id is held" in run("--id", "4711", status=1).err
    assert "Did you mean 'north'?" in run("--segment", "region=North", status=1).err
