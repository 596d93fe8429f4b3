"""The command report."""

from pathlib import Path
from typing import Any

import attrs
import click

from msnkit.cli import options, terminal
from msnkit.cli.help import GroupedCommand
from msnkit.cli.outputs import Outputs
from msnkit.cli.wording import as_flags
from msnkit.files.paths import expanded
from msnkit.files.settings.table import SETTINGS, Takes
from msnkit.questions.reopen import reopen
from msnkit.views import saving

_FILES = [name for name, setting in SETTINGS.items() if setting.group == "scenario" and setting.takes is Takes.FILE]


@click.command(cls=GroupedCommand)
@click.argument("result", metavar="RESULT.json")
@click.option("--out", "page", metavar="PAGE.html", help="The page to write; by default, beside the result.")
@options.flags(*_FILES, "crs", "model")
def report(result: str, page: str | None, **given: Any) -> int:
    """Make the HTML report of a stored result, without solving.

    The other flags name inputs that have moved. They are refused unless they score what the result says.

    \b
    Examples, after "msnkit demo --save . --out result.json":
      msnkit report result.json
      msnkit report result.json --targets platforms.csv --out plan.html
    """
    moved, config = options.gather(given)
    with terminal.quiet_stdout():
        stored = reopen(expanded(result), moved)
    path = expanded(result).with_suffix(".html") if page is None else Path(page)
    saving.check_output(path, (".html",), [*config, *stored.inputs])
    for file in stored.opened:
        terminal.echo(f"Opened {file}")
    for warning in stored.warnings:
        terminal.echo(as_flags(warning), err=True)
    from msnkit.views.report.page import as_report

    outputs = Outputs()
    with outputs.writing(path):
        saving.save_text(as_report(attrs.evolve(stored.result, reword=as_flags), stored), path)
    return outputs.report()
