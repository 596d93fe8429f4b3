"""The built-in plugins use only what msnkit exports. The import contract sees modules, and this sees the names."""

import ast
from pathlib import Path

import msnkit_plugins

import msnkit


def names_used(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module == "msnkit":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == "msnkit":
            yield node.attr


def test_every_name_is_exported():
    sources = Path(msnkit_plugins.__file__).parent.rglob("*.py")
    used = {name for path in sources for name in names_used(path.read_text("utf-8"))}
    assert "CurveTable" in used
    assert used <= set(msnkit.__all__)


def test_the_scan_sees_both_ways_in():
    assert set(names_used("from msnkit import errors\nimport msnkit\nmsnkit.files.limits")) == {"errors", "files"}
