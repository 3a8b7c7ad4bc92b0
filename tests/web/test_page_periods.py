"""The page in Chromium: periods, comparisons and changes."""

import pytest
from playwright.sync_api import expect

from livemap import HistoryAnalysis, Miner
from tests.support import drifts
from tests.web.harness import address, box, downloaded, section


@pytest.fixture(scope="module")
def miner():
    miner = Miner(analyses=[HistoryAnalysis()])
    miner.observe_many(drifts.orders(hours=10))
    return miner


@pytest.fixture
def page(show, stand_in, miner):
    return show(stand_in.show(miner).map)


def bills(miner, *period):
    return next(str(a.count) for a in miner.snapshot(*period).activities if a.name == "Bill")


def press_and_move(page, since, until, **options):
    strip = page.locator("#strip").bounding_box()
    page.mouse.move(strip["x"] + 1 + since * strip["width"], strip["y"] + 20)
    page.mouse.down(**options)
    page.mouse.move(strip["x"] + until * strip["width"], strip["y"] + 20, steps=2)


def test_a_drag_chooses_a_period_and_says_its_dates(page, miner):
    press_and_move(page, 0.3, 0.5)
    page.keyboard.press("Escape")
    page.mouse.up()
    press_and_move(page, 0.3, 0.5, button="right")
    page.mouse.up(button="right")
    assert address(page) == {}

    press_and_move(page, 0, 0.2)
    expect(page.locator("#hint")).to_have_text("2024-03-01 to 2024-03-06")
    page.mouse.up()
    expect(page.locator("#period")).to_have_text("2024-03-01 to 2024-03-06 UTC")
    expect(box(page, "Bill").locator(".count")).to_have_text(bills(miner, None, "2024-03-06"))

    page.keyboard.down("Shift")
    press_and_move(page, 0.8, 0.99)
    page.mouse.up()
    expect(section(page, "differences")).to_contain_text("faster than later")
    page.go_back()
    page.go_back()
    expect(page.locator("#period")).to_have_text("All time")


def test_periods_can_be_typed_and_a_comparison_names_both(page, miner):
    page.locator("#period").click()
    page.get_by_role("button", name="Last day").click()
    expect(box(page, "Bill").locator(".count")).to_have_text(bills(miner, "24h"))
    page.get_by_label("Compare").select_option("another")
    page.keyboard.type("2024-13-01\n")
    expect(page.locator("#wrong")).to_contain_text("expected a time such as")
    page.get_by_label("Against, from").fill("2024-03-02")
    page.get_by_label("Against, until").fill("2024-03-09")
    page.keyboard.press("Enter")
    expect(section(page, "differences")).to_contain_text("against 2024-03-02 to 2024-03-09 UTC")
    assert address(page) == {"since": "24h", "compare": "2024-03-02..2024-03-09"}
    expect(section(page, "findings")).to_have_count(0)
    page.locator("#period").click()
    page.get_by_role("button", name="Last week").click()
    assert address(page) == {"since": "7d", "compare": "2024-03-02..2024-03-09"}


def test_a_chart_spells_out_the_bar_that_is_clicked_and_the_arrows_move_on(page):
    page.locator("#markers a").click()
    section(page, "differences").get_by_role("link", name="slower").click()
    chart = page.locator("#facts figure").first
    texts = chart.locator("title")
    texts.first.wait_for(state="attached")
    first, second, *_ = texts.all_text_contents()
    chart.locator("svg").click(position={"x": 1, "y": 5})
    expect(chart.locator("figcaption")).to_have_text(first)
    page.keyboard.press("ArrowRight")
    expect(chart.locator("figcaption")).to_have_text(second)


def test_a_change_opens_its_comparison_which_a_new_period_ends(page):
    page.get_by_label("Download").click()
    assert "slower" in downloaded(page, page.locator("#this-view").get_by_text("svg"))
    page.locator("#markers a").dblclick()
    section(page, "differences").get_by_role("link", name="slower").click()
    expect(page.locator(".edge.selected")).to_have_attribute("data-tone", "slower")
    expect(page.locator("#facts figure .change")).to_have_count(2)
    expect(page.locator("#facts figure .shade")).to_have_count(4)
    assert "undefined" not in page.locator("#facts").text_content()
    press_and_move(page, 0.1, 0.3)
    page.mouse.up()
    assert "compare" not in address(page)
