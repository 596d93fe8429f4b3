"""A command's files: each is tried before the result is printed, and reported after it."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from msnkit.cli import terminal
from msnkit.errors import InputError, MsnkitError, cause


def check_distinct(paths: Iterable[Path]) -> None:
    """Refuse two formats for one file, as a link can ask for. One format twice is the same content."""
    seen: dict[str, Path] = {}
    for path in paths:
        first = seen.setdefault(os.path.realpath(path), path)
        if first.suffix.lower() != path.suffix.lower():
            raise InputError(f"{first} and {path} are the same file, so one would replace the other. Rename one.")


class Outputs:
    """What a command has written, and what it failed to. One failure does not cost the other outputs."""

    def __init__(self) -> None:
        self._written: list[Path] = []
        self.failures: list[MsnkitError] = []

    @contextlib.contextmanager
    def trying(self, action: str) -> Iterator[None]:
        """Keep whatever goes wrong in the block for `report`."""
        try:
            yield
        except MsnkitError as error:
            self.failures.append(error)
        except Exception as error:
            self.failures.append(MsnkitError(f"Cannot {action}: {type(error).__name__}: {cause(error)}."))
            self.failures[-1].__cause__ = error

    @contextlib.contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        with self.trying(f"write {path}"), terminal.quiet_stdout():
            yield
            self._written.append(path)

    def report(self) -> int:
        """Say what was written and what was not, and return the exit status for that."""
        for path in self._written:
            terminal.echo(f"Wrote {path}", err=True)
        statuses = [terminal.failed(failure) for failure in self.failures]
        if self.failures and os.environ.get("MSNKIT_TRACEBACK"):
            raise ExceptionGroup("Some outputs failed", self.failures)
        return min(statuses, default=0)
