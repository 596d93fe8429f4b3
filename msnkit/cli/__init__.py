"""The `msnkit` command: parse, call the library, print."""

import os
import sys
import warnings
from collections.abc import Sequence

import click

from msnkit.basics import streams
from msnkit.basics.notes import warning
from msnkit.cli import placing, plugins, propagating, reporting, serving, sweeping, terminal, verifying
from msnkit.cli.wording import as_flags
from msnkit.errors import MsnkitError, cause
from msnkit.files import progress


@click.group(
    commands=[
        placing.solve,
        placing.evaluate,
        serving.serve,
        reporting.report,
        verifying.verify,
        placing.clusters,
        placing.demo,
        sweeping.sweep,
        propagating.propagate,
        plugins.plugins,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="msnkit")
def commands() -> None:
    """Place multistatic sonar sensors, with a proof of how close to the best the layout is.

    Try `msnkit demo`, then `msnkit solve --help`.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. An expected failure is one message, with no traceback."""
    watching = progress.watcher.set(terminal.reading_bar)
    status = _run(arguments)
    progress.watcher.reset(watching)
    if failure := streams.lost_output():
        terminal.echo(f"Error: Cannot write to standard output: {cause(failure)}.", err=True)
        return status or 1
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.echo(warning(as_flags(str(message))), err=True)
            return int(commands.main(arguments, prog_name="msnkit", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        terminal.echo(error.format_message())
        return 0
    except click.ClickException as error:
        terminal.echo(f"Error: {error.format_message()}", err=True)
        return 2
    except (click.Abort, KeyboardInterrupt):
        terminal.echo("Interrupted.", err=True)
        return terminal.INTERRUPTED
    except MsnkitError as error:
        if os.environ.get("MSNKIT_TRACEBACK"):
            raise
        return terminal.failed(error)
    except MemoryError:
        terminal.echo("Error: out of memory. Use fewer targets (--spacing, --within) or fewer sensors.", err=True)
        return 1


def main() -> None:
    streams.forgive_failures()
    sys.exit(run())
