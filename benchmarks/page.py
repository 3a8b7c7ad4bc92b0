"""Opening the live page on BPIC 2011 in Chromium: the time until the map is on screen.

    LIVEMAP_TEST_LOGS=FOLDER python -m benchmarks.page

Every opening has a new tab with an empty cache, and a server that has laid nothing out.
The exit status is 1 if the default view misses its target.
"""

import argparse
import os
import shutil
import statistics
import sys

from livemap import Miner
from livemap.render.graph import graphviz
from livemap.web.page.drawings import MOST_ACTIVITIES, MOST_PATHS
from tests.support.maps import real_events
from tests.web.harness import StandIn, chromium, serving

TARGET_SECONDS = 2.0
SCREEN = {"width": 1366, "height": 768}
VIEWS = {
    "As it opens": "",
    "Both sliders at their ends": f"activities={MOST_ACTIVITIES}&paths={MOST_PATHS}",
}

# Resolves with the seconds since navigation began, once a frame with the map has been painted.
DRAWN = """() => new Promise((resolve) => {
    const look = () => document.querySelector(".node")
        ? requestAnimationFrame(() => resolve(performance.now() / 1000))
        : requestAnimationFrame(look);
    look();
})"""


def open_page(browser, snapshot, view):
    """The seconds that it took, and the numbers of boxes and arrows drawn."""
    graphviz.run.cache_clear()
    with serving(StandIn(snapshot)) as server, browser.new_page(viewport=SCREEN) as page:
        page.goto(f"{server.url}/#{view}", wait_until="commit")
        seconds = page.wait_for_function(DRAWN).json_value()
        return seconds, page.locator(".node").count(), page.locator(".edge").count()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    folder, browser_path = os.environ.get("LIVEMAP_TEST_LOGS"), shutil.which("chromium")
    if not folder or not browser_path:
        parser.error("this needs chromium, and LIVEMAP_TEST_LOGS to name the folder of public logs")
    miner = Miner()
    miner.observe_many(real_events("bpic2011"))
    snapshot = miner.snapshot()
    print(f"BPIC 2011: {len(snapshot.activities):,} activities, {len(snapshot.arcs):,} arcs\n")
    print("| View | Activities | Arrows | Median s | Slowest s |\n|---|--:|--:|--:|--:|")
    slowest = {}
    with chromium(browser_path) as browser:
        for name, view in VIEWS.items():
            openings = [open_page(browser, snapshot, view) for _ in range(runs)]
            times = [seconds for seconds, _, _ in openings]
            _, boxes, arrows = openings[0]
            slowest[view] = max(times)
            print(
                f"| {name} | {boxes} | {arrows} "
                f"| {statistics.median(times):.2f} | {max(times):.2f} |"
            )
    met = slowest[""] <= TARGET_SECONDS
    print(f"\n{'Met' if met else 'MISSED'}: every opening within {TARGET_SECONDS:g} s.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
