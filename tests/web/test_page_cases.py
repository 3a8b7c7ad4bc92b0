"""The page in Chromium, on two instances with a password: segments, lists and single cases."""

import csv
import io
import json
import re
import threading

import pytest
from playwright.sync_api import expect

from livemap.times.days import HOUR, MINUTE
from tests.support.periods import micros
from tests.support.simulation import Simulation
from tests.web.harness import PASSWORD, address, box, downloaded, opened, section, serving

BEGIN = micros("2020-03-02T08:00Z")
RULE = "Order -> Ship within 4h"
SETTINGS = {"by": ("region",), "deadline": (RULE,), "end_activity": ("Ship",), "max_path": 5}
SETTINGS |= {"by_number": ("amount",), "top_variants": 1}
STUCK = [f"<b>{n}</b>" for n in range(420, 600, 3)]


def orders():
    """One every ten minutes. From the 420th on, those of the north stop after Approve."""
    for n in range(600):
        case, region = f"<b>{n}</b>", "south" if n % 3 else "north"
        attributes = {"region": region, "amount": "137.5"}
        path = ["Order", *["Audit"] * {7: 1, 8: 6}.get(n, 0), "Approve", "Ship"]
        for step, activity in enumerate(path[:-1] if case in STUCK else path):
            yield case, activity, BEGIN + (10 * n + 5 * step) * MINUTE, False, attributes
    yield "last", "Order", BEGIN + 101 * HOUR, False, {"region": "south"}


@pytest.fixture(scope="module")
def instances():
    simulation, stop = Simulation(4), threading.Event()
    both = [simulation.start(http=True, password=PASSWORD, **SETTINGS) for _ in range(2)]
    simulation.send(sorted(orders(), key=lambda event: event[2]))
    simulation.run(20)

    def answer():
        while not stop.wait(0.02):
            simulation.run(0.02)

    thread = threading.Thread(target=answer)
    thread.start()
    yield both
    stop.set()
    thread.join()
    for instance in both:
        instance.kill()


@pytest.fixture
def visit(tab, instances):
    return lambda fragment="": opened(tab, f"{instances[0].web.url}/{fragment}")


def test_a_finding_leads_to_its_segment_its_cases_and_one_of_them(visit):
    page = visit("#segment=")
    pile = section(page, "findings").locator("li", has_text="Cases are piling up")
    expect(pile).to_contain_text(re.compile(r"\d+ of \d+ cases with region=north .* 0 of \d+ oth"))
    pile.get_by_role("link", name="Goes with region=north").click()
    assert address(page) == {"segment": "region=north", "activity": "Approve"}
    expect(page.get_by_label("Segment")).to_have_value("region=north")
    expect(box(page, "Order").locator(".count")).to_have_text("200")

    cases = section(page, "cases")
    expect(cases).to_contain_text("5 of 60 shown")
    expect(cases.get_by_text("region=north, amount=137.5", exact=True)).to_have_count(5)
    for label in ("Show 50 more", "Show 5 more"):
        cases.get_by_role("button", name=label).click()
    expect(cases.locator("b")).to_have_text(STUCK)
    expect(cases.locator("button")).to_have_count(0)
    saved = downloaded(page, cases.get_by_role("link", name="CSV"))
    assert [row["case_id"] for row in csv.DictReader(io.StringIO(saved))] == STUCK

    cases.get_by_role("link", name=STUCK[30]).click()
    expect(page.locator("#details h3")).to_have_text(f"Case {STUCK[30]}")
    expect(section(page, "case")).to_contain_text(re.compile("overdueUsually.*5 min.*regionnorth"))
    expect(section(page, "deadlines")).to_contain_text("Violated")
    page.go_back()
    expect(cases.locator("b")).to_have_count(60)


def test_a_segment_is_picked_compared_and_downloaded(visit):
    page = visit()
    page.get_by_label("Segment").select_option("region=north")
    expect(section(page, "own")).to_contain_text("The backlog at Approve")
    page.get_by_label("Download").click()
    for row in ("#this-view", "#whole-map"):
        saved = downloaded(page, page.locator(row).get_by_text("json"))
        assert json.loads(saved)["segment"] == "region=north"
    for other, words in (("rest", "the rest"), ("region=south", "region=south")):
        page.get_by_label("Compare").select_option(other)
        expect(section(page, "differences")).to_contain_text(f"in region=north, against {words}")
    page.get_by_label("Segment").select_option("")
    assert address(page) == {}
    page.evaluate("location.hash = 'segment=region%3Dnorht'")
    expect(page.locator("#notices")).to_contain_text("Did you mean 'north'?")


def test_search_finds_a_case_draws_its_path_and_says_what_it_lacks(visit):
    page = visit("#activities=3")
    page.keyboard.type("/<b>7</b>\n")
    expect(section(page, "steps").locator("b")).to_have_text(["Order", "Audit", "Approve", "Ship"])
    expect(page.locator(".edge[data-tone=traced]")).to_have_count(5)
    expect(box(page, "Audit")).to_be_in_viewport(ratio=1)
    page.keyboard.type("/<b>8</b>\n")
    expect(section(page, "steps")).to_contain_text("3 steps left out")
    page.keyboard.type("/4711\n")
    expect(page.locator("#details")).to_contain_text("No case with exactly this id is held")


def test_each_count_of_cases_opens_a_list_of_as_many(visit):
    page = visit("#tab=segments")
    total = section(page, "cases").locator(".total")
    counts = [page.locator("#major a").nth(n) for n in range(3)]
    for count in [section(page, "segments0").get_by_role("link", name="1", exact=True), *counts]:
        expected = count.first.text_content()
        count.first.click()
        expect(total).to_have_text(expected)
        page.go_back()
        expect(page.locator("#details")).to_be_hidden()
    page.get_by_role("tab", name="Overview").click()
    page.get_by_role("link", name="A deadline was missed").click()
    expect(section(page, "cases").locator("b").first).to_have_text("<b>579</b>")
    page.get_by_role("link", name="due soon").click()
    expect(section(page, "cases").locator("b")).to_have_text([*STUCK[-6:], "last"])


def test_a_list_names_the_partitions_that_it_lacks(visit, instances, monkeypatch):
    monkeypatch.setattr(instances[1].state, "hides_case_ids", True)
    page = visit("#list=open")
    expect(section(page, "cases")).to_contain_text(
        re.compile(r"or more.*partitions \d, \d are miss")
    )


def test_one_activitys_cases_never_show_under_another(visit):
    page = visit("#activity=Approve")
    expect(section(page, "cases").locator("b")).to_have_count(5)
    page.route(re.compile("page/list"), lambda route: route.abort())
    box(page, "Order").click()
    expect(section(page, "cases")).to_contain_text("did not give this list")
    expect(section(page, "cases").locator("b")).to_have_count(0)


def test_with_hidden_ids_nothing_leads_to_a_case(tab, instances, monkeypatch):
    monkeypatch.setattr(instances[0].state, "hides_case_ids", True)
    with serving(instances[0].state) as server:
        for fragment in ("activity=Approve", "case=last", "list=violations"):
            tab.goto("about:blank")
            page = opened(tab, f"{server.url}/#{fragment}")
            expect(page.locator("#details")).to_contain_text("--hide-case-ids")
        expect(page.locator("#major a")).to_have_count(0)
        page.keyboard.type("/last")
        expect(section(page, "matches")).to_have_text("Matches none")
        assert "--hide-case-ids" in page.request.get(f"{server.url}/page/list?list=open").text()


def test_variants_go_on_past_those_of_the_snapshot_and_a_link_opens_one(visit, instances):
    assert len(instances[0].state.snapshot().variants.top) == 1
    page = visit("#tab=variants")
    section(page, "variants").get_by_role("link", name="Variant 2").click()
    expect(box(page, "Audit")).to_be_visible()
    chosen = address(page)["path"]
    page.goto("about:blank")
    expect(visit(f"#path={chosen}").locator("#chips")).to_contain_text("Variant 2")
