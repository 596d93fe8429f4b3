"""Run the examples of each page in order, in one empty folder.

A block with a title is a file. In a console block, a line after `$` is a command, and the lines below it
must appear in its output, where `...` stands for anything. Each result that is stored must be confirmed, unless
the page shows its verdict itself.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if re.search("```(console|python)", page.read_text("utf-8"))]
QUICK = ("files.md", "tracks.md", "maps.md", "reference.md")
BLOCK = re.compile(r'(?ms)^```(\w*)(?: title="(.*?)")?\n(.*?)^```$')


def run_console(text, site, cli):
    installed = Path("pyproject.toml").exists()
    for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", text):
        program, *arguments = shlex.split(command)
        if program == "pip":  # A test must not change its environment, so only the entry points are registered.
            project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
            site.register(project["name"], project["entry-points"]["msnkit"])
            continue
        status = 3 if "verdict: partly" in expected else 0
        output = site.run("-m", program, *arguments).stdout if installed else cli("", *arguments, status=status).out
        for line in expected.splitlines():
            assert re.search(".*".join(map(re.escape, line.split("..."))), output), f"{line}\n{output}"


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=() if page.name in QUICK else pytest.mark.slow) for page in WITH_EXAMPLES],
    ids=lambda page: page.name,
)
def test_examples(page, site, cli, write):
    if page.name == "python.md":
        pytest.importorskip("geopandas", reason="the test extra is not installed")
    program = ""
    for language, title, text in BLOCK.findall(page.read_text("utf-8")):
        if title:
            write(title, text)
        elif language == "console":
            run_console(text, site, cli)
        elif language == "python":
            program += text
    if program:
        site.run(write("example.py", program))
    for file in Path().rglob("*.json"):
        if '"witness"' in file.read_text("utf-8") and f"msnkit verify {file}" not in page.read_text("utf-8"):
            assert "verdict: confirmed" in site.msnkit(f"verify {file}").stdout


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_maps(tmp_path):
    nbclient = pytest.importorskip("nbclient", reason="the test extra is not installed")
    notebook = pytest.importorskip("nbformat").read(ROOT / "docs/example.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path))
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    assert sum("image/png" in data for data in shown) == 1  # The scenario.
    assert sum(bool(re.search("(?s)<img .*Proved", data.get("text/html", ""))) for data in shown) == 1
    assert (tmp_path / "plan.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        if target.startswith("https://"):
            continue
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
