"""Printing, progress on a terminal, and keeping standard output for the result alone."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from msnkit.basics import prose
from msnkit.cli.wording import as_flags
from msnkit.errors import InputError, MsnkitError, printable
from msnkit.files import writers
from msnkit.results.records import FORMAT
from msnkit.strategies.interfaces import Progress

INTERRUPTED = 130
#: A run shorter than this many seconds shows no progress.
_PATIENCE = 0.7
#: In characters: it leaves room for a name in a narrow window.
_BAR = 30


def echo(text: str, *, err: bool = False, nl: bool = True) -> None:
    """Print text, which may quote a file, with nothing in it that a terminal would obey."""
    click.echo(printable(text), err=err, nl=nl)


def echo_json(document: dict[str, Any]) -> None:
    echo(writers.as_json({"format": FORMAT, **document}), nl=False)


def failed(error: MsnkitError) -> int:
    """Print an error, and return the exit status for it."""
    echo(f"Error: {as_flags(str(error))}", err=True)
    return 2 if isinstance(error, InputError) else 1


@contextlib.contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that keeps one line up to date on standard error, if that is a terminal."""
    start, is_terminal = time.monotonic(), sys.stderr.isatty()
    status: Any = None
    with contextlib.ExitStack() as stack:

        def show(text: str) -> None:
            nonlocal status
            if not is_terminal or time.monotonic() - start < _PATIENCE:
                return
            if status is None:
                from rich.console import Console

                status = stack.enter_context(Console(stderr=True).status(""))
            status.update(printable(text).replace("[", "("))  # A bracket would start markup.

        yield show


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[[Progress], None] | None]:
    """Yield a callback that shows a run's progress, or None if there is no terminal to show it on."""

    def tell(progress: Progress) -> None:
        bound = f"bound {prose.rounded_up(progress.upper_bound, 5)}, gap {prose.percent(progress.gap)}"
        show(
            f"{progress.stage or 'layouts'}: value {progress.value:.5g}, {bound}; {progress.effort:.0%} of the effort, "
            f"{progress.seconds:.0f} s (Ctrl-C keeps the best so far)"
        )

    with status_line() as show:
        yield tell if sys.stderr.isatty() else None


@contextlib.contextmanager
def reading_bar(path: Path) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows on a terminal what share of a file has been read."""
    with status_line() as show:
        yield lambda share: show(f"Reading {path.name} {'#' * round(share * _BAR):-<{_BAR}} {share:.0%}")


@contextlib.contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send what plugins and native solvers print to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix" and {"scipy.optimize", "pyscipopt"} & sys.modules.keys():
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
