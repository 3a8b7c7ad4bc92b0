"""The page in Chromium: its map, address, text, states and keyboard."""

import json
import re
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from livemap import CaseAnalysis, Miner
from livemap.core.results import Notice
from livemap.mining.snapshot import Snapshot
from livemap.render.text.words import visible
from livemap.stream.health import Status
from tests.render.maps import AWKWARD, awkward, incident, mined, orders, public, ruled
from tests.support.needs import WHEEL_ONLY
from tests.web.harness import (
    LAPTOP,
    PHONE,
    StandIn,
    address,
    box,
    downloaded,
    place,
    section,
    serving,
)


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
    expect(page.locator(".slider").last).to_contain_text("of all time")
    page.reload()
    expect(page.locator("#measure")).to_have_text("max time")

    page.get_by_label("Download").click()
    for row, activities in (("#this-view", b"4\n"), ("#whole-map", b"5\n")):
        with page.expect_download() as download:
            page.locator(row).get_by_text("dfg").click()
        assert download.value.suggested_filename == "livemap.dfg"
        assert download.value.path().read_bytes().startswith(activities)


def test_live_updates_keep_the_viewers_place(show, stand_in):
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

    stand_in.map = orders(times=2)
    expect(box(page, "Check")).to_contain_text("222")
    expect(page.locator("#details")).to_contain_text("222 (26.9%)")
    assert {name: place(page, name) for name in moved} == moved

    stand_in.map = mined(["Quote", "Order", "Check", "Audit", "Pack", "Ship"])
    expect(box(page, "Quote")).to_be_attached()
    assert any(place(page, name) == pytest.approx(moved[name], abs=0.1) for name in moved)

    page.get_by_role("button", name="Fit").click()
    expect(page.locator(".terminal.start")).to_be_in_viewport(ratio=1)
    expect(page.locator(".terminal.end")).to_be_in_viewport(ratio=1)


def test_a_slider_frames_the_map_anew_and_a_long_variant_shows_whole(show):
    miner = Miner(analyses=[CaseAnalysis()])
    for case, path in enumerate(["ayz", "ayz", "abcdefghijklmnopqrstuvwxz"]):
        miner.observe_many((str(case), name, 0, name == "z") for name in path)
    page = show(miner.snapshot(), "#activities=4&tab=variants")
    page.locator("#map").focus()
    page.keyboard.type("-" * 15)
    page.get_by_role("slider", name="Activities").fill("3")
    expect(page.locator(".node")).to_have_count(3)
    assert place(page, "a")["height"] > 20
    page.get_by_role("link", name="Variant 2").click()
    for name in "axz":
        expect(box(page, name)).to_be_in_viewport(ratio=0.9)


def test_a_click_gives_details_and_a_drag_does_not_close_them(show):
    page = show(orders())
    page.locator(".label").get_by_text("25", exact=True).click()
    expect(page.locator("#details h3")).to_have_text("Check → Check")
    expect(page.locator("#details")).to_contain_text("Median2 min")
    drag(page)
    expect(page.locator(".edge.selected")).to_have_count(1)
    box(page, "Pack").press("Enter")
    page.locator("#details").get_by_role("link", name="Audit").click()
    expect(page.locator("#details h3")).to_have_text("Audit")
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_hidden()


def test_back_undoes_each_choice_and_the_address_has_the_selection(show):
    page = show(orders())
    page.get_by_role("button", name="Performance").click()
    box(page, "Check").click()
    page.reload()
    expect(page.locator(".node.selected .name")).to_have_text("Check")
    page.go_back()
    expect(page.locator("#details")).to_be_hidden()
    page.go_back()
    expect(page.locator("#measure")).to_have_text("frequency")
    page.go_forward()
    assert address(page) == {"measure": "performance"}


def test_search_brings_a_hidden_activity_into_view_with_its_arcs_and_the_downloads_follow(show):
    page = show(orders(), "#activities=4")
    expect(box(page, "Audit")).to_have_count(0)
    page.keyboard.type("/ áud \n")
    expect(page.locator(".node.selected .name")).to_have_text("Audit")
    expect(box(page, "Audit")).to_be_in_viewport(ratio=1)
    expect(page.locator(".node:not(.aside) .name")).to_have_text(["Check", "Pack", "Audit"])
    expect(page.locator(".edge:not(.aside)")).to_have_count(2)
    page.get_by_label("Download").click()
    for format in ("svg", "csv", "json"):
        assert "Audit" in downloaded(page, page.locator("#this-view").get_by_text(format))
    page.keyboard.press("Escape")
    page.keyboard.press("Escape")
    expect(box(page, "Audit")).to_have_count(0)


def test_a_list_says_its_total_and_opens_further_by_the_keyboard(show):
    page = show(mined(*(["in", f"step {n}"] for n in range(12))))
    page.keyboard.type("/step")
    matches = section(page, "matches")
    expect(matches).to_contain_text("8 of 12 shown")
    for key in ("ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(matches.locator("a")).to_have_count(12)
    expect(matches.locator("button")).to_have_count(0)
    for key in ("ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#details h3")).to_have_text("step 6")


def test_a_backlog_shows_at_once_and_the_keyboard_goes_to_it_and_back(show):
    page = show(incident().snapshot())
    expect(page.locator("#major dt")).to_have_text(["Open cases", "Overdue", "Cycle time"])
    expect(page.locator("#major .alarm b")).to_have_text("12")
    expect(page.locator(".badge:visible")).to_have_text(["12", "1"])
    badge, around = page.locator(".backlog .badge").bounding_box(), place(page, "Approve")
    for start, size in (("x", "width"), ("y", "height")):
        assert 0 < badge[start] - around[start] < around[size] - badge[size]
    finding = section(page, "findings").locator("a")
    expect(finding).to_contain_text("piling upafter Approve")
    finding.press("Enter")
    expect(page.locator("#details h3")).to_be_focused()
    expect(page.locator("#details")).to_contain_text("Cases waiting here12")
    page.keyboard.press("Escape")
    expect(finding).to_be_focused()


def test_a_phone_keeps_the_details_their_subject_and_the_note_in_sight(show, stand_in, tab):
    tab.set_viewport_size(PHONE)
    stand_in.state = Status(note="Made up")
    page = show(incident().snapshot())
    expect(page.get_by_role("button", name="Cases are piling up")).to_be_in_viewport(ratio=1)
    drawn = page.locator("#map").bounding_box()
    assert drawn["y"] + drawn["height"] <= page.locator("#zoom").bounding_box()["y"]
    section(page, "findings").locator("a").click()
    for part in ("#details", "#note", ".node.selected"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    selected = place(page, "Approve")
    assert selected["y"] + selected["height"] < page.locator("#details").bounding_box()["y"]
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    page.set_viewport_size({"width": PHONE["height"], "height": PHONE["width"]})
    assert page.locator("#map").bounding_box()["height"] > 0.75 * PHONE["width"]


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
    page.locator("#chips").get_by_text("Variant 2").click()
    expect(page.locator(".off-path")).to_have_count(0)
    page.get_by_role("button", name="Performance").click()
    expect(page.locator("#measure")).to_have_text("total time")
    expect(page.locator("#highest")).to_have_text("57 min")


def test_pause_holds_the_map_its_details_and_its_downloads(show, stand_in):
    page = show(orders())
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#state")).to_have_text("Paused")
    stand_in.map = orders(times=2)
    box(page, "Check").click()
    expect(page.locator("#details")).to_contain_text("Events111")
    expect(box(page, "Check")).to_contain_text("111")
    page.get_by_label("Download").click()
    saved = downloaded(page, page.locator("#this-view").get_by_text("json"))
    assert json.loads(saved)["events"] == orders().events
    page.get_by_role("button", name="Pause", pressed=True).click()
    expect(box(page, "Check")).to_contain_text("222")


def test_a_path_of_right_to_left_names_reads_from_left_to_right(show):
    page = show(mined(["קבלה", "משלוח"]), "#source=קבלה&target=משלוח")
    source, target = (page.locator("#details h3 bdi").nth(n).bounding_box() for n in (0, 1))
    assert source["x"] < target["x"]


def test_a_service_that_hangs_does_not_look_well(show, tab):
    tab.clock.install()
    page, held = show(orders()), []
    with page.expect_request(re.compile("page/frame")):
        page.route(re.compile("page/frame"), lambda route: held.append(route))
        page.clock.run_for(1_000)
    while not held:
        page.clock.run_for(1_000)
    page.clock.run_for(5_000)
    expect(page.locator("#notices")).to_contain_text("slow to answer")
    held[0].abort()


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


def test_empty_quiet_and_disconnected_are_told_apart(tab, stand_in):
    stand_in.map = Snapshot()
    with serving(stand_in) as server:
        tab.goto(server.url)
        expect(tab.locator("#state")).to_have_text("Waiting for events")
        expect(tab.locator("#empty")).to_be_visible()
        stand_in.map, stand_in.state = orders(), Status(unchanged_seconds=600)
        expect(tab.locator("#status")).to_have_text("Quietnothing new for 10 min")
        expect(tab.locator("#notices p")).to_have_count(0)
        expect(tab.locator("#empty")).to_be_hidden()
        box(tab, "Check").click()
        tab.get_by_role("button", name="Pause").click()
        expect(tab.locator("#state")).to_have_text("Paused")
    box(tab, "Pack").click()
    expect(tab.locator("#state")).to_have_text("Disconnected")
    expect(tab.locator("#details")).to_be_hidden()
    expect(tab.locator("#notices")).to_contain_text("This is the map as of")
    expect(tab.locator(".node")).to_have_count(5)

    with serving(StandIn(mined("ab")), urlsplit(server.url).port):
        expect(tab.locator(".name")).to_have_text(["a", "b"])
        expect(tab.locator("#details")).to_contain_text("Not in the map")
        tab.get_by_role("button", name="Pause").click()
        expect(tab.locator("#state")).to_have_text("Live")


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


def test_a_rule_marks_its_activities_and_those_found_narrow_to_an_activity(show, stand_in):
    page = show(stand_in.show(ruled()).map)
    page.get_by_role("link", name="A deadline was missed").click()
    expect(page.locator(".node.selected .name")).to_have_text(["Order", "Ship"])
    page.get_by_role("tab", name="Rules").click()
    expect(section(page, "checks")).to_contain_text("1 violated, 20 fulfilled")
    expect(section(page, "found")).to_contain_text("A case starts with “Order”")
    box(page, "Check").click()
    page.locator("#jumps").get_by_role("button", name="Rules found 3").click()
    expect(section(page, "foundhere")).to_be_in_viewport()
    expect(section(page, "foundhere")).not_to_contain_text("A case starts with")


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


def test_a_tooltip_and_a_chip_escape_what_would_act_in_a_name(show):
    page = show(mined(["a\u202eb"]), "#include=a%E2%80%AEb")
    expect(page.locator("#chips")).to_have_text(r"Also showing a\u202eb")
    expect(page.locator(".node title")).to_have_text(r"a\u202eb")
