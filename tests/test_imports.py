"""No module imports itself by way of others, not even inside a function or for type checking alone."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imported(source, package, modules):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" if f"{base}.{alias.name}" in modules else base for alias in node.names)


def check_for_cycles(*packages):
    files = {}
    for package in packages:
        for file in package.rglob("*.py"):
            parts = file.relative_to(package.parent).with_suffix("").parts
            files[".".join(parts).removesuffix(".__init__")] = file, ".".join(parts[:-1])
    graph = {name: set(imported(file.read_text("utf-8"), parent, files)) for name, (file, parent) in files.items()}
    graphlib.TopologicalSorter(graph).prepare()
    return graph


def test_there_is_no_import_cycle():
    graph = check_for_cycles(ROOT / "msnkit", ROOT / "plugins/msnkit_plugins", ROOT / "plugins/example/msnkit_example")
    assert "msnkit.scenario" in graph["msnkit"]


@pytest.mark.parametrize(
    "back", ["import p.a", "if TYPE_CHECKING:\n from p.a import A", "def f():\n from p import a", "from . import a"]
)
def test_every_kind_of_import_closes_a_cycle(write, back):
    write("p/a.py", "from p.b import B")
    write("p/b.py", back)
    with pytest.raises(graphlib.CycleError):
        check_for_cycles(Path("p"))
