"""How soon a dragged sensor's value and surface show in a browser, for 1,000 targets and 20 sensors."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import Targets, heading, row

from msnkit.workbench.server import serving

sys.path.insert(0, str(Path(__file__).parents[1]))
import browsers
from benches import Page

MOVES = 30
#: From the next move of the pointer to the frames that show a new value and a new surface, in milliseconds.
WATCH = """() => {
  const shown = (element) => new Promise((done) => new MutationObserver((_, observer) => {
    observer.disconnect();
    requestAnimationFrame(() => done(performance.now()));
  }).observe(element, { childList: true }));
  const moved = new Promise((done) => addEventListener("pointermove", (move) => done(move.timeStamp), { once: true }));
  const parts = ["#lines", ".leaflet-coverage-pane"].map((name) => shown(document.querySelector(name)));
  window.delays = Promise.all([moved, ...parts]).then(([start, ...ends]) => ends.map((end) => end - start));
}"""

targets, random = Targets(), np.random.default_rng(0)
with tempfile.TemporaryDirectory() as folder, browsers.launched() as browser:
    settings = {"rho0": "1.5km"}
    for name, roles in (("targets", ["target"] * 1000), ("start", ["source", "receiver"] * 10)):
        rows = [f"{random.uniform(3, 3.5)},{random.uniform(56, 56.25)},{role}" for role in roles]
        settings[name] = str(Path(folder, f"{name}.csv"))
        Path(settings[name]).write_text("\n".join(["lon,lat,role", *rows]))
    with serving(settings) as address:
        user = Page(browser, address, watched=False)
        page, (x, y), delays = user.page, user.middle(19), []
        page.wait_for_timeout(2000)
        page.mouse.move(x, y)
        page.mouse.down()
        for move in range(1, MOVES + 1):
            page.evaluate(WATCH)
            page.mouse.move(x + 4 * move, y + 2 * move)
            delays.append(page.evaluate("window.delays"))
        assert not user.faults

heading("A drag", "what", "median, ms", "slowest tenth, ms")
for what, times, limit in zip(("value", "surface"), np.transpose(delays), (100, 300), strict=True):
    row(what, np.median(times), np.quantile(times, 0.9))
    targets.at_most(f"Milliseconds until the {what} shows, nine times in ten", np.quantile(times, 0.9), limit)
targets.finish()
