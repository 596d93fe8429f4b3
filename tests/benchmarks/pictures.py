"""Redraw the pictures of the README and the guides, by running the commands that stand beside them.

Given the names of some pictures, it redraws only those.
"""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

from PIL import Image

from msnkit import cli

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))
import browsers  # noqa: E402
from benches import Page  # noqa: E402
from test_docs import BLOCK  # noqa: E402

#: In pixels: about the width of a page of the docs.
WIDTH = 900
#: The pictures that are of a report: its file, and what is chosen in it.
REPORTS = {
    "plan.png": ("plan.html", "#views button"),
    "report.png": ("plan.html", "#sensors td button"),
    "box-report.png": ("box.html", "#sensors td button"),
}


def photograph(picture, report, choice):
    with browsers.launched() as browser:
        page = browser.new_context(viewport={"width": 1200, "height": 760}, offline=True).new_page()
        page.goto(Path(report).resolve().as_uri())
        page.click(choice)
        page.evaluate("scrollTo(0, 0); new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        page.screenshot(path=picture)


def photograph_the_workbench(picture):
    """The demo with two sources, one of them dragged away from its place in the kept plan."""
    from msnkit.workbench.server import serving

    with serving({}) as address, browsers.launched() as browser:
        user = Page(browser, address, height=760)
        user.press("Try the demo")
        user.set("Range of the day", "2500m")
        user.set("New sources", "2")
        user.solve()
        user.press("Keep this plan")
        user.drag(0, 10, 78)
        user.page.mouse.move(0, 0)
        user.page.wait_for_timeout(2000)  # For the fine surface.
        user.page.screenshot(path=picture)


for page in ("README.md", "docs/guide.md", "docs/coast.md", "docs/sea.md", "docs/workbench.md"):
    text = (ROOT / page).read_text("utf-8")
    wanted = [name for name in re.findall(r"images/([\w-]+\.png)", text) if name in sys.argv or not sys.argv[1:]]
    if not wanted:
        continue
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for _, title, block in BLOCK.findall(text):
            if title:
                Path(title).write_text(block, "utf-8")
            for command in re.findall(r"(?m)^\$ msnkit (.*(?:--plot|--save|html).*)", block):
                assert cli.run(shlex.split(command)) == 0
        for name in wanted:
            if name in REPORTS:
                photograph(name, *REPORTS[name])
            elif name == "workbench.png":
                photograph_the_workbench(name)
            image = Image.open(name).convert("RGB")
            image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
            image.save(ROOT / "docs/images" / name, optimize=True)
