"""The page in Chromium."""

import re
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from livemap import HistoryAnalysis, Miner
from livemap.core.results import Notice
from livemap.mining.snapshot import Snapshot
from livemap.render.text.words import visible
from livemap.stream.health import Status
from tests.render.maps import AWKWARD, awkward, incident, mined, orders, public, ruled
from tests.support import drifts
from tests.support.needs import WHEEL_ONLY, tool
from tests.web.harness import StandIn, chromium, serving

pytestmark = pytest.mark.usefixtures("drawing")

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with chromium(tool("chromium")) as running:
        yield running


@pytest.fixture
def service():
    return StandIn(orders())


@pytest.fixture
def tab(browser):
    """A tab that fails its test on a script error or a request to another host."""
    page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: urlsplit(r.url).hostname == "127.0.0.1" or faults.append(r.url))
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def show(tab, service):
    def open_page(snapshot, fragment=""):
        service.map = snapshot
        tab.goto(f"{server.url}/{fragment}")
        expect(tab.locator("#minor")).to_contain_text("Events")
        return tab

    with serving(service) as server:
        yield open_page


def box(page, name):
    return page.locator(".node").filter(
        has=page.locator(".name").and_(page.get_by_text(name, exact=True))
    )


def place(page, name):
    return box(page, name).locator("> rect").bounding_box()


def drag(page):
    page.mouse.move(100, 300)
    page.mouse.down()
    page.mouse.move(180, 340, steps=2)
    page.mouse.up()


def test_the_sliders_and_measures_change_the_view_and_the_downloads(show):
    page = show(orders())
    expect(page.locator("#major b, #minor b")).to_have_text(["0", "412", "100%", "12"])
    expect(page.locator(".terminal")).to_have_count(2)
    expect(page.locator(".edge")).to_have_count(9)

    page.get_by_role("slider", name="Paths").fill("3")
    expect(page.locator(".edge.connector")).to_have_count(2)
    expect(page.locator(".slider").last).to_contain_text("87.5% of steps")
    page.get_by_role("slider", name="Activities").fill("4")
    expect(page.locator(".node .count")).to_have_text(["111", "100", "100", "100"])

    page.get_by_role("button", name="Performance").click()
    page.get_by_label("Time shown").select_option("max")
    expect(page.locator(".label")).to_have_text(["3 min", "1 min", "4 min", "", ""])
    page.reload()
    expect(page.locator("#measure")).to_have_text("max time")

    page.get_by_label("Download").click()
    for row, activities in (("#this-view", b"4\n"), ("#whole-map", b"5\n")):
        with page.expect_download() as download:
            page.locator(row).get_by_text("dfg").click()
        assert download.value.suggested_filename == "livemap.dfg"
        assert download.value.path().read_bytes().startswith(activities)


def test_live_updates_keep_the_viewers_place(show, service):
    page = show(orders())
    opened = place(page, "Check")
    drag(page)
    assert place(page, "Check")["x"] == pytest.approx(opened["x"] + 80)
    page.mouse.move(opened["x"] + 100, opened["y"] + 60)
    page.mouse.wheel(0, -120)
    page.get_by_label("Zoom in").click()
    box(page, "Check").click()
    moved = {name: place(page, name) for name in ("Order", "Check", "Audit", "Pack", "Ship")}
    assert moved["Check"]["width"] > 1.4 * opened["width"]

    service.map = orders(times=2)
    expect(box(page, "Check")).to_contain_text("222")
    expect(page.locator("#details")).to_contain_text("222 (26.9%)")
    assert {name: place(page, name) for name in moved} == moved

    service.map = mined(["Quote", "Order", "Check", "Audit", "Pack", "Ship"])
    expect(box(page, "Quote")).to_be_attached()
    assert any(place(page, name) == pytest.approx(moved[name], abs=0.1) for name in moved)

    page.get_by_role("button", name="Fit").click()
    expect(page.locator(".terminal.start")).to_be_in_viewport(ratio=1)
    expect(page.locator(".terminal.end")).to_be_in_viewport(ratio=1)


def test_a_click_gives_details_and_a_drag_does_not_close_them(show):
    page = show(orders())
    page.locator(".label").get_by_text("25", exact=True).click()
    expect(page.locator("#details h3")).to_have_text("Check → Check")
    expect(page.locator("#details")).to_contain_text("Median2 min")
    drag(page)
    expect(page.locator(".edge.selected")).to_have_count(1)
    box(page, "Pack").press("Enter")
    page.locator("#details").get_by_role("button", name="Audit").click()
    expect(page.locator("#details h3")).to_have_text("Audit")
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_hidden()


def test_search_brings_a_hidden_activity_into_view(show):
    page = show(orders(), "#activities=4")
    expect(box(page, "Audit")).to_have_count(0)
    page.keyboard.type("/aud\n")
    expect(page.locator(".node.selected .name")).to_have_text("Audit")
    expect(box(page, "Audit")).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Also showing Audit").click()
    expect(box(page, "Audit")).to_have_count(0)


def test_a_backlog_shows_at_once_and_its_cases_are_listed_as_text(show, service):
    service.waiting_cases = incident().waiting_cases
    page = show(incident().snapshot())
    expect(page.locator("#major dt")).to_have_text(["Open cases", "Overdue", "Cycle time"])
    expect(page.locator("#major .alarm b")).to_have_text("12")
    expect(page.locator("#findings")).to_contain_text("piling upafter Approve")
    expect(page.locator(".badge:visible")).to_have_text(["12", "1"])
    badge, around = page.locator(".backlog .badge").bounding_box(), place(page, "Approve")
    for start, size in (("x", "width"), ("y", "height")):
        assert 0 < badge[start] - around[start] < around[size] - badge[size]
    page.get_by_role("tab", name="Waiting").click()
    expect(page.locator(".case b")).to_have_text(["<b>50</b>", "<b>51</b>", "<b>52</b>"])
    page.get_by_role("button", name="Show 10 more").click()
    expect(page.locator(".case")).to_have_count(13)
    page.locator("#queues").get_by_role("button", name="Order").click()
    expect(page.locator("#details .case b")).to_have_text(["new"])
    expect(page.locator("#details")).to_contain_text("Cases waiting here1")


def test_a_phone_keeps_the_details_their_subject_and_the_note_in_sight(show, service, tab):
    tab.set_viewport_size(PHONE)
    service.state = Status(note="Made up")
    page = show(incident().snapshot())
    page.locator("#findings button").click()
    for part in ("#details", "#note", ".node.selected"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    assert place(page, "Approve")["y"] < page.locator("#details").bounding_box()["y"]
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_search_is_the_first_tab_stop_and_the_map_is_one(show):
    page = show(orders())
    page.keyboard.press("Tab")
    expect(page.get_by_label("Search")).to_be_focused()
    page.locator("#map").focus()
    for key in ("Enter", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#details h3")).to_have_text("Check")
    page.keyboard.press("Tab")
    expect(page.get_by_label("Zoom out")).to_be_focused()


def test_dark_follows_the_system_until_it_is_switched(show):
    page = show(orders())

    def is_dark():
        ink = page.locator(".name").first.evaluate("name => getComputedStyle(name).fill")
        return int(re.findall(r"\d+", ink)[0]) > 128

    assert not is_dark()
    page.emulate_media(color_scheme="dark")
    assert is_dark()
    page.get_by_label("light and dark").click()
    page.reload()
    assert not is_dark()


def test_choosing_a_variant_draws_its_path_and_performance_opens_on_total_time(show):
    page = show(incident().snapshot(), "#activities=3")
    expect(box(page, "Review")).to_have_count(0)
    page.get_by_role("tab", name="Variants").click()
    page.locator(".card").filter(has_text="Review").click()
    on_path = page.locator(".node:not(.off-path) .name")
    expect(on_path).to_have_text(["Order", "Ship", "Review"])
    page.reload()
    expect(page.locator(".edge:not(.off-path)")).to_have_count(4)
    page.get_by_role("button", name="Variant 2").click()
    expect(page.locator(".off-path")).to_have_count(0)
    page.get_by_role("button", name="Performance").click()
    expect(page.locator("#measure")).to_have_text("total time")
    expect(page.locator("#highest")).to_have_text("57 min")


def test_pause_holds_the_map(show, service):
    page = show(orders())
    page.clock.install()
    page.get_by_role("button", name="Pause").click()
    service.map = orders(times=2)
    page.clock.run_for(5_000)
    expect(page.locator("#state")).to_have_text("Paused")
    expect(box(page, "Check")).to_contain_text("111")
    page.get_by_role("button", name="Pause", pressed=True).click()
    expect(box(page, "Check")).to_contain_text("222")


def test_names_and_warnings_stay_text(show):
    warning = Notice("unkeyed", "<img src=x> is not keyed")
    page = show(replace(awkward(), name="<b>x", nodes="resource", warnings=[warning]))
    assert sorted(page.locator(".name").all_text_contents()) == sorted(map(visible, AWKWARD))
    expect(page.locator("#notices")).to_have_text(warning.message)
    expect(page.locator("h1")).to_have_text("Handover of work <b>x")
    expect(page.locator(".slider label")).to_have_text(["resources", "handovers"])
    for name in ("<script>x=1</script>", "&lt; & &#65;", "start"):
        box(page, name).click()
        expect(page.locator("#details h3")).to_have_text(name)
    expect(page.locator("body script, #notices img")).to_have_count(0)


def test_empty_quiet_and_disconnected_are_told_apart(tab, service):
    service.map = Snapshot()
    with serving(service) as server:
        tab.goto(server.url)
        expect(tab.locator("#state")).to_have_text("Waiting for events")
        expect(tab.locator("#empty")).to_be_visible()
        service.map, service.state = orders(), Status(unchanged_seconds=600)
        expect(tab.locator("#status")).to_have_text("Quietnothing new for 10 min")
        expect(tab.locator("#notices p")).to_have_count(0)
        expect(tab.locator("#empty")).to_be_hidden()
    expect(tab.locator("#state")).to_have_text("Disconnected")
    expect(tab.locator("#notices")).to_contain_text("This is the map as of")
    expect(tab.locator(".node")).to_have_count(5)

    with serving(StandIn(mined("ab")), urlsplit(server.url).port):
        expect(tab.locator("#state")).to_have_text("Live")
        expect(tab.locator(".name")).to_have_text(["a", "b"])


@pytest.mark.parametrize(
    ("log", "screen", "least"),
    [("bpic2011", LAPTOP, 12), ("bpic2012", LAPTOP, 12), ("bpic2012", PHONE, 6)],
)
@WHEEL_ONLY
def test_a_real_log_opens_whole_and_readable(show, tab, log, screen, least):
    tab.set_viewport_size(screen)
    page = show(public(log))
    seen = page.locator(".node, .terminal, .label").evaluate_all("""parts => parts.map(part => {
        const [own, map] = [part, part.ownerSVGElement].map(each => each.getBoundingClientRect());
        const text = part.querySelector(".name") ?? part;
        return [
            own.left >= map.left && own.right <= map.right
                && own.top >= map.top && own.bottom <= map.bottom,
            parseFloat(getComputedStyle(text).fontSize) * text.getCTM().a,
        ];
    })""")
    assert page.locator(".node").count() >= least
    assert all(inside and pixels >= 10 for inside, pixels in seen)


def test_the_timeline_chooses_periods_and_opens_a_change(show, service):
    miner = Miner(analyses=[HistoryAnalysis()])
    miner.observe_many(drifts.orders(hours=10))
    page = show(service.show(miner).map)
    page.get_by_role("button", name="Last day").click()
    expect(box(page, "Bill").locator(".count")).to_have_text(_bills_in(miner, "24h"))
    assert page.url.endswith("#since=24h")

    page.get_by_role("button", name="All time", exact=True).click()
    expect(page.locator("#chips")).to_be_empty()
    strip = page.locator("#strip").bounding_box()
    page.mouse.move(strip["x"] + 1, strip["y"] + 20)
    page.mouse.down()
    page.mouse.move(strip["x"] + strip["width"] / 5, strip["y"] + 20, steps=2)
    page.mouse.up()
    expect(page.locator("#chips")).to_have_text("2024-03-01 to 2024-03-06 UTC")
    page.reload()
    expect(box(page, "Bill").locator(".count")).to_have_text(_bills_in(miner, None, "2024-03-06"))

    page.locator("#markers button").click()
    expect(page.locator("#chips")).to_contain_text("against")
    page.locator("#differences .card", has_text="slower").click()
    expect(page.locator(".edge.selected")).to_have_attribute("data-tone", "slower")
    expect(page.locator("#facts .bars")).to_have_count(2)
    assert "compare=" in page.locator("#this-view a").first.get_attribute("href")


def _bills_in(miner, *period):
    return next(str(a.count) for a in miner.snapshot(*period).activities if a.name == "Bill")


def test_rules_list_their_violations_and_those_found_narrow_to_an_activity(show, service):
    page = show(service.show(ruled()).map)
    page.get_by_role("button", name="A deadline was missed").click()
    expect(page.locator("#check-list")).to_be_visible()
    expect(page.locator("#check-list")).to_contain_text("1 violated, 20 fulfilled")
    expect(page.locator("#violations b")).to_have_text(["<b>late</b>"])
    expect(page.locator("#found-list")).to_contain_text("A case starts with “Order”")
    box(page, "Check").click()
    expect(page.locator("#found-here h2")).to_have_text("Rules found 3 with Check")
    expect(page.locator("#found-here")).not_to_contain_text("A case starts with")


def test_a_refused_view_says_why_until_the_next_choice(show):
    page = show(orders(), "#since=2024-13-01")
    expect(page.locator("#notices")).to_contain_text("cannot be shown: since: ")
    page.get_by_role("button", name="Performance").click()
    expect(page.locator("#notices p")).to_have_count(0)


def test_a_late_refusal_leaves_a_newer_view_alone(show):
    page, held = show(orders()), []
    page.route(re.compile("paths=nonsense"), lambda route: held.append(route))
    with page.expect_request(re.compile("paths=nonsense")):
        page.evaluate("location.hash = 'paths=nonsense'")
    page.get_by_role("slider", name="Paths").fill("3")
    held[0].continue_()
    expect(page.locator(".edge.connector")).to_have_count(2)
    assert "paths=3" in page.url


def test_one_activitys_cases_never_show_under_another(show, service):
    service.waiting_cases = incident().waiting_cases
    page = show(incident().snapshot())
    box(page, "Approve").click()
    expect(page.locator("#longest-here .case")).to_have_count(3)
    page.route(re.compile("page/cases"), lambda route: route.abort())
    box(page, "Order").click()
    expect(page.locator("#longest-here .case")).to_have_count(0)


def test_a_tooltip_and_a_chip_escape_what_would_act_in_a_name(show):
    page = show(mined(["a\u202eb"]), "#include=a%E2%80%AEb")
    expect(page.locator("#chips")).to_have_text(r"Also showing a\u202eb")
    expect(page.locator(".node title")).to_have_text(r"a\u202eb")
