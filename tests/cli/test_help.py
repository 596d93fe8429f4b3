"""The help of the commands that have many flags."""

import re

import pytest
from samples import slow

from msnkit.cli import commands
from msnkit.cli.help import HEADINGS

GROUPED = [name for name in commands.commands if name != "plugins"]


@pytest.mark.parametrize("name", GROUPED)
def test_every_flag_is_listed_once(cli, name):
    listed = re.findall(r"(?m)^  (--[a-z][\w-]*)", cli(f"{name} --help").out)
    flags = [option.opts[0] for option in commands.commands[name].params if not getattr(option, "hidden", True)]
    assert sorted(listed) == sorted(flags)


def test_examples_come_first_and_researchers_last(cli):
    text = cli("solve --help").out
    assert re.findall(r"(?m)^(\w.*):$", text) == [heading for heading in HEADINGS if heading != "The sweep"]
    assert text.rindex("  msnkit solve") < text.index("What to watch:")
    assert text.rindex("--targets-columns") < text.index("For researchers:") < text.index("  --method")
    assert max(map(len, text.splitlines())) <= 80


#: The demo has no grid or cast, and a server never ends, so those examples run among their own tests.
ON_THE_DEMO = [name for name in GROUPED if name not in ("propagate", "serve")]


@pytest.mark.parametrize("name", [name if name in ("evaluate", "clusters") else slow(name)[0] for name in ON_THE_DEMO])
def test_the_examples_run(cli, name):
    text = cli(f"{name} --help").out
    examples = re.findall(r"(?m)^    msnkit (.*)", text)
    assert [example.split()[0] for example in examples] == [name, name]
    for line in [*re.findall(r'Examples, .*"msnkit (.*)"', text), *examples]:
        cli(line)
