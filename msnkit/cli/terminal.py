"""Progress on a terminal, and keeping standard output for the result alone."""

import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from msnkit.basics import prose
from msnkit.errors import InputError, MsnkitError, printable
from msnkit.strategies.interfaces import Progress

INTERRUPTED = 130
#: A run shorter than this many seconds shows no progress.
_PATIENCE = 0.7
#: Seconds between updates of the line: as fast as it can be read.
_REFRESH = 0.1
#: In characters: it leaves room for a name in a narrow window.
_BAR = 30


def echo(text: str, *, err: bool = False, nl: bool = True) -> None:
    """Print text, which may quote a file, with nothing in it that a terminal would obey."""
    click.echo(printable(text), err=err, nl=nl)


def status_of(error: MsnkitError) -> int:
    return 2 if isinstance(error, InputError) else 1


def described(progress: Progress) -> str:
    bound = f"bound {prose.rounded_up(progress.upper_bound, 5)}, gap {prose.percent(progress.gap)}"
    return (
        f"{progress.stage or 'layouts'}: value {progress.value:.5g}, {bound}; {progress.effort:.0%} of the effort, "
        f"{progress.seconds:.0f} s (Ctrl-C keeps the best so far)"
    )


@contextlib.contextmanager
def status_line() -> Iterator[Callable[[float, Callable[[], str]], None]]:
    """Yield a function of the seconds so far and a maker of text, which keeps one line up to date on a terminal."""
    with contextlib.ExitStack() as stack:
        status: Any = None
        due = _PATIENCE if sys.stderr.isatty() else math.inf

        def show(seconds: float, text: Callable[[], str]) -> None:
            nonlocal status, due
            if seconds < due:
                return
            due = seconds + _REFRESH
            if status is None:
                from rich.console import Console

                status = stack.enter_context(Console(stderr=True).status(""))
            status.update(printable(text()).replace("[", "("))  # A bracket would start markup.

        yield show


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[[Progress], None] | None]:
    """Yield a callback that shows a run's progress on standard error, if that is a terminal."""
    with status_line() as show:
        yield (lambda progress: show(progress.seconds, lambda: described(progress))) if sys.stderr.isatty() else None


@contextlib.contextmanager
def reading_bar(path: Path) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows on a terminal what share of a file has been read."""
    start = time.monotonic()
    with status_line() as show:

        def bar(share: float) -> str:
            return f"Reading {path.name} {'#' * round(share * _BAR):-<{_BAR}} {share:.0%}"

        yield lambda share: show(time.monotonic() - start, lambda: bar(share))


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
