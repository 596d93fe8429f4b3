"""The size of a large report, and how quickly it answers in a browser."""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas
from common import Targets, heading, row, timed

import msnkit

sys.path.insert(0, str(Path(__file__).parents[1]))
import browsers

#: Click, and wait until the page has been painted. In milliseconds.
AFTER_A_CLICK = """async (selector) => {
  const start = performance.now();
  document.querySelector(selector).click();
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - start;
}"""
ACTIONS = {"zoom": ".leaflet-control-zoom-in", "target": "#targets td button", "sensor": "#sensors td button"}
ACTIONS["sort"] = "#targets th"


def evaluated(count):
    """Scattered positions with names and weights, which pack worse than a grid."""
    random = np.random.default_rng(0)

    def scattered(number):
        return pandas.DataFrame({"lon": random.uniform(2, 3, number), "lat": random.uniform(56, 56.5, number)})

    watched = scattered(count).assign(name=[f"cell-{n:06d}" for n in range(count)], weight=random.uniform(0, 2, count))
    scenario = msnkit.load_scenario(targets=watched, receivers=scattered(100), sources=scattered(5), rho0="6km")
    return msnkit.evaluate(scenario)


def opened(page, file):
    page.goto(file.as_uri())
    page.wait_for_selector("#panel h3")


targets, slowest = Targets(), {}
heading("The report", "targets", "MB", "seconds to write", "seconds to open", *(f"{name}, ms" for name in ACTIONS))
with tempfile.TemporaryDirectory() as folder, browsers.launched() as browser:
    for count in (1000, 100_000):
        result, file = evaluated(count), Path(folder, f"{count}.html")
        writing = timed(lambda result=result, file=file: msnkit.save(result, file))[1]
        page = browser.new_context(viewport={"width": 1280, "height": 800}, offline=True).new_page()
        opening = timed(lambda page=page, file=file: opened(page, file))[1]
        times = []
        for selector in ACTIONS.values():
            each = []
            for _ in range(5):
                page.evaluate(AFTER_A_CLICK, "#views button")
                each.append(page.evaluate(AFTER_A_CLICK, selector))
            times.append(statistics.median(each))
        slowest[count] = max(times)
        row(f"{count:,}", file.stat().st_size / 1e6, writing, opening, *times)
    targets.at_most("MB for 100,000 targets", file.stat().st_size / 1e6, 10)
targets.at_most("the slowest action, over that with 1,000 targets", slowest[100_000] / slowest[1000], 10)
targets.finish()
