"""A server on a map that the test sets, and Chromium to look at it."""

from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

from prometheus_client import CollectorRegistry

from livemap.analyses.rules.checking.analysis import latest_violations
from livemap.mining.merge import timeline_of
from livemap.mining.snapshot import Snapshot
from livemap.stream.health import Status
from livemap.web.server import WebServer

# Without these Chromium calls home as it starts.
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
PASSWORD = "open sesame"


class StandIn:
    """Takes the consumer loop's place: set `map` and `state`."""

    def __init__(self, snapshot=None):
        self.map = snapshot or Snapshot()
        self.timeline = None
        self.violations = list
        self.state = Status()
        self.waiting_cases = lambda activity: []

    def snapshot(self):
        return self.map

    def history(self):
        return self.map, self.timeline

    def show(self, miner):
        """Everything of a miner that has analyses."""
        self.timeline, self.map = timeline_of([miner.summary()]), miner.snapshot()
        self.waiting_cases = miner.waiting_cases
        if checked := miner.summary().sections.get("checks"):
            self.violations = lambda: latest_violations([checked])
        return self

    def status(self):
        return self.state


def serving(service, port=0, registry=None):
    return WebServer("127.0.0.1", port, service, registry or CollectorRegistry())


@contextmanager
def chromium(path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@contextmanager
def new_tab(browser):
    """A tab that knows PASSWORD, and fails on a script error or a request to another host."""
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    page = browser.new_page(
        viewport={"width": 1440, "height": 900},
        reduced_motion="reduce",
        http_credentials={"username": "any", "password": PASSWORD},
    )
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: urlsplit(r.url).hostname == "127.0.0.1" or faults.append(r.url))
    yield page
    page.close()
    assert faults == []


def opened(page, url):
    page.goto(url)
    page.locator("#minor dt").first.wait_for()
    return page


def address(page):
    """As the page has it now. `page.url` follows a moment later."""
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).fragment))


def box(page, name):
    return page.locator(".node").filter(
        has=page.locator(".name").and_(page.get_by_text(name, exact=True))
    )


def place(page, name):
    return box(page, name).locator("> rect").bounding_box()


def section(page, name):
    return page.locator(f"section[data-name={name}]:visible")


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return download.value.path().read_text()
