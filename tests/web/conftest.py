import pytest

from tests.render.maps import orders
from tests.support.needs import tool
from tests.web.harness import StandIn, chromium, new_tab, opened, serving


@pytest.fixture(scope="module")
def browser():
    with chromium(tool("chromium")) as running:
        yield running


@pytest.fixture
def tab(browser, drawing):
    with new_tab(browser) as page:
        yield page


@pytest.fixture
def stand_in():
    return StandIn(orders())


@pytest.fixture
def show(tab, stand_in):
    """Opens the page on a snapshot, at an address."""

    def open_page(snapshot, fragment=""):
        stand_in.map = snapshot
        return opened(tab, f"{server.url}/{fragment}")

    with serving(stand_in) as server:
        yield open_page
