"""A command's files: each is tried before the result is printed, and reported after it."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from msnkit.cli import terminal
from msnkit.cli.wording import as_flags
from msnkit.errors import InputError, MsnkitError, cause


def check_distinct(paths: Iterable[Path]) -> None:
    """Refuse two formats for one file, as a link can ask for. One format twice is the same content."""
    seen: dict[str, Path] = {}
    for path in paths:
        first = seen.setdefault(os.path.realpath(path), path)
        if first.suffix.lower() != path.suffix.lower():
            raise InputError(f"{first} and {path} are the same file, so one would replace the other. Rename one.")


class Outputs:
    def __init__(self) -> None:
        self._written: list[Path] = []
        self._failures: list[MsnkitError] = []

    def write(self, path: Path, writer: Callable[[Path], object]) -> None:
        """Whatever goes wrong is kept for `report`."""
        try:
            with terminal.quiet_stdout():
                writer(path)
        except Exception as error:
            self.fail(f"write {path}", error)
        else:
            self._written.append(path)

    def show(self, text: Callable[[], str]) -> None:
        try:
            terminal.echo(text(), nl=False)
        except Exception as error:
            self.fail("print the result", error)

    def fail(self, action: str, error: Exception) -> None:
        if isinstance(error, MsnkitError):
            self._failures.append(error)
            return
        failure = MsnkitError(f"Cannot {action}: {type(error).__name__}: {cause(error)}.")
        failure.__cause__ = error
        self._failures.append(failure)

    def report(self) -> int:
        """Say what was written and what was not, and return the exit status for that."""
        for path in self._written:
            terminal.echo(f"Wrote {path}", err=True)
        for failure in self._failures:
            terminal.echo(f"Error: {as_flags(str(failure))}", err=True)
        if self._failures and os.environ.get("MSNKIT_TRACEBACK"):
            raise ExceptionGroup("Some outputs failed", self._failures)
        return min(map(terminal.status_of, self._failures), default=0)
