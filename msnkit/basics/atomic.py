"""Write a file whole or not at all."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from msnkit.errors import InputError, cause

_ANYONE_WRITES = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a file that cannot or must not be written."""
    try:
        existing = _status(path)
        folder = Path(os.path.realpath(path)).parent
        has_folder = folder.is_dir()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {path}: {cause(error)}. Choose another name or folder.") from error
    if not has_folder:
        raise InputError(f"Cannot write {path}: there is no folder {folder}.")
    if existing is not None:
        if not stat.S_ISREG(existing.st_mode):
            raise InputError(f"Cannot write {path}: it is not a plain file. Choose another name.")
        if any(_is_same(existing, other) for other in inputs):
            raise InputError(f"{path} is an input of this run, and msnkit never writes over one. Choose another name.")
        # Replacing a file needs only permission for its folder, and to root every file is writable.
        if not existing.st_mode & _ANYONE_WRITES or not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another name, or make it writable.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only. Choose another folder.")


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _is_same(file: os.stat_result, other: Path) -> bool:
    try:
        return os.path.samestat(file, other.stat())
    except (OSError, ValueError):
        return False  # Its reader says what is wrong with it.


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path beside `path`, with the same suffix, that takes its place once the block succeeds."""
    check_writable(path)
    real = Path(os.path.realpath(path))
    draft = real.with_name(f".msnkit-{os.urandom(6).hex()}{path.suffix.lower()}")
    try:
        draft.touch()
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        check_writable(path)  # Again, since a plot takes seconds to draw.
        if real.exists():
            shutil.copymode(real, draft)
        os.replace(draft, real)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {cause(error)}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
