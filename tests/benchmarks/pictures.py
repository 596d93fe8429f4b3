"""Redraw the pictures of the README and the guides, by running the commands that stand beside them."""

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
from test_docs import BLOCK  # noqa: E402

#: In pixels: about the width of a page of the docs.
WIDTH = 900
#: The pictures that are of a report, and what is chosen in each.
REPORTS = {"plan.png": "#views button", "report.png": "#sensors td button"}


def photograph(report, picture, choice):
    with browsers.launched() as browser:
        page = browser.new_context(viewport={"width": 1200, "height": 760}, offline=True).new_page()
        page.goto(report.resolve().as_uri())
        page.click(choice)
        page.evaluate("scrollTo(0, 0); new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        page.screenshot(path=picture)


for page in ("README.md", "docs/guide.md", "docs/coast.md"):
    text = (ROOT / page).read_text("utf-8")
    wanted = re.findall(r"images/([\w-]+\.png)", text)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for _, title, block in BLOCK.findall(text):
            if title:
                Path(title).write_text(block, "utf-8")
            for command in re.findall(r"(?m)^\$ msnkit (.*(?:--plot|--save|html).*)", block):
                assert cli.run(shlex.split(command)) == 0
        for name in wanted:
            if name in REPORTS:
                photograph(Path("plan.html"), name, REPORTS[name])
            image = Image.open(name).convert("RGB")
            image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
            image.save(ROOT / "docs/images" / name, optimize=True)
