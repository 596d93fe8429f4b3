"""File names as users type them, and a record of the files that were opened."""

import contextlib
import contextvars
import os
from collections.abc import Iterator
from pathlib import Path

#: How the names of temporary copies, and of their folders, start.
TEMPORARY = "msnkit-"
_opened: contextvars.ContextVar[list[Path]] = contextvars.ContextVar("opened")


def expanded(name: str | os.PathLike[str]) -> Path:
    """Return a path with the home folder for ~. One that cannot be expanded stays, for its reader to refuse."""
    try:
        return Path(name).expanduser()
    except (RuntimeError, ValueError):
        return Path(name)


@contextlib.contextmanager
def files_opened() -> Iterator[list[Path]]:
    """Yield a list that gains each input file, once, as a reader opens it."""
    token = _opened.set([])
    try:
        yield _opened.get()
    finally:
        _opened.reset(token)


def note_opened(path: Path) -> None:
    """Add a file to the list of `files_opened`, unless it is one of msnkit's own temporary copies."""
    opened = _opened.get([])
    is_copy = path.name.startswith(path.parent.name) and path.parent.name.startswith(TEMPORARY)
    if path not in opened and not is_copy:
        opened.append(path)
