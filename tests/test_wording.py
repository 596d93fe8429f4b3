"""Python names arguments, and only the command line names flags."""

import ast
import functools
import inspect
import re
from pathlib import Path

import pytest

import msnkit
from msnkit.cli.wording import as_flags
from msnkit.files.features import POINT_FILES, ZONE_FILES, Reading
from msnkit.files.reading import read
from msnkit.files.settings.table import SETTINGS

ROOT = Path(__file__).parents[1]
SOURCES = [
    path.relative_to(ROOT)
    for package in ("msnkit", "plugins/msnkit_plugins")
    for path in sorted((ROOT / package).rglob("*.py"))
]
FLAG = re.compile(r"(?<![\w-])--[a-z{][\w-]*")
ARGUMENT = re.compile(r"`([a-z][\w-]*)(?:=[^`]*)?`")
#: The settings, and the arguments that only one function takes.
KNOWN = {*SETTINGS, "vary", "workers", "executor", "count", "ax", "tolerance"}
KNOWN |= {*inspect.signature(msnkit.read_points).parameters, *inspect.signature(msnkit.score).parameters}
KNOWN |= {*inspect.signature(msnkit.propagate).parameters}


def texts(source):
    """Each string but the docstrings, with {} for what an f-string fills in. Messages are often built in parts."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    parts = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    passed_over = docstrings | parts
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in passed_over:
            yield node.value


@functools.cache
def texts_in(path):
    return list(texts((ROOT / path).read_text("utf-8")))


def found(pattern, paths):
    return [(str(path), hit) for path in paths for text in texts_in(path) for hit in pattern.findall(text)]


def test_only_the_command_line_names_flags():
    assert found(FLAG, [path for path in SOURCES if not path.is_relative_to("msnkit/cli")]) == []


def test_every_argument_that_a_message_names_exists():
    assert [(path, name) for path, name in found(ARGUMENT, SOURCES) if name not in KNOWN] == []


def test_the_scan_sees_into_f_strings():
    [text] = texts("""def f():\n "--doc"\n raise E(f"Use --gap or --{x}, " f"or `gapp={y}`.")""")
    assert (FLAG.findall(text), ARGUMENT.findall(text)) == (["--gap", "--{"], ["gapp"])


@pytest.mark.parametrize("name", SETTINGS)
def test_every_setting_has_a_flag(name):
    assert as_flags(f"`{name}`") == "--" + name.replace("_", "-")


@pytest.mark.parametrize("role", [*POINT_FILES, *ZONE_FILES, "within"])
@pytest.mark.parametrize(
    "text",
    [
        "a,b,c,d\n1,2,3,4\n",
        "1,2,3\n4,5,7\n",
        "wkt\nPOLYGON(\n",
        "a,b\nPOINT (1 2),POINT (3 4)\n",
        "x,y,z,depth\n1,2,3,4\n",
    ],
)
def test_advice_on_one_file_names_options_that_it_has(write, role, text):
    """Such names are put together as the message is made, so the scan of the source cannot see them."""
    try:
        said = " ".join(read(msnkit.InputFile(write("f.csv", text)), Reading(role=role)).notes)
    except msnkit.InputError as error:
        said = str(error)
    assert set(ARGUMENT.findall(said)) <= KNOWN
