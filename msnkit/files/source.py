"""What every reader is handed."""

import importlib
import io
import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TextIO, TypeAlias

import attrs

from msnkit.basics.notes import warning
from msnkit.errors import InputError, missing_extra
from msnkit.files import limits
from msnkit.files.features import InputFile, Reading, options_of
from msnkit.files.paths import TEMPORARY, note_opened
from msnkit.files.text import read_text, stream_text

#: In bytes. A longer file is not held in memory just to see how it starts, or to go through its lines.
_LARGE = 1 << 22

#: Whether a row is the header that is being looked for.
IsHeader: TypeAlias = Callable[[Sequence[str]], bool]


@attrs.frozen(eq=False, slots=False)
class Source:
    """A file, what is wanted of it, and the notes on what was assumed so far."""

    file: InputFile
    reading: Reading
    is_header: IsHeader
    notes: list[str] = attrs.Factory(list)
    #: Where its bytes are. Messages name `path`, which differs for a copy or a member of an archive.
    local: Path = attrs.field(default=attrs.Factory(lambda self: self.file.path, takes_self=True))
    #: What a copy was made from. Holding it keeps its temporary folder, if it has one.
    original: "Source | None" = None

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def suffix(self) -> str:
        """That of its format, which for fixes.csv.gz is .csv."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @property
    def is_gzip(self) -> bool:
        return self.path.suffix.lower() == ".gz" and self.original is None

    @cached_property
    def text(self) -> str:
        """Read once, and only if a reader asks."""
        return read_text(self.local, self.notes, self.path)

    @property
    def is_large(self) -> bool:
        return os.path.isfile(self.local) and os.path.getsize(self.local) > _LARGE

    def stream(self) -> TextIO:
        """Open it as text, which may be larger than memory."""
        if self.is_large:
            return stream_text(self.local)
        return io.StringIO(self.text)

    def note(self, text: str) -> None:
        """Tell the user something about this file."""
        self.notes.append(f"{self.path.name}: {text}")

    def warn(self, text: str) -> None:
        """Warn the user of something about this file."""
        self.notes.append(warning(f"{self.path.name}: {text}"))

    def check_no_layer(self, what: str) -> None:
        """Refuse a choice of layer, for a format that has none. `what` says what the file is instead."""
        if self.file.layer is not None:
            raise InputError(f"{self.path} is {what}, so it has no sheet or layer {self.file.layer!r}.")

    def library(self, name: str, extra: str) -> Any:
        """Import the library that reads this format, or say which extra of msnkit brings it."""
        try:
            with warnings.catch_warnings(action="ignore"):  # Some warn of the version of NumPy that built them.
                return importlib.import_module(name)
        except ImportError as error:
            raise missing_extra(f"Reading {self.path}", extra) from error

    def starts_with(self, *marks: bytes) -> bool:
        """Return whether it is a regular file whose first bytes are one of `marks`."""
        if not (os.path.isfile(self.local) and os.access(self.local, os.R_OK)):
            return False
        with self.local.open("rb") as file:
            return file.read(max(map(len, marks))).startswith(marks)

    def sidecar(self, ending: str) -> Path | None:
        """Return the file beside it whose name, in any letter case, has `ending` in place of its suffix."""
        local = self.local
        if self.original is not None and self.original.is_gzip:
            local = self.original.local.with_suffix("")
        wanted = local.stem + ending
        try:
            names = sorted(name for name in os.listdir(local.parent) if name.lower() == wanted.lower())
        except OSError:  # A folder may let its files be read, but not listed.
            names = [local.stem + ending.upper(), wanted]
        found = [path for name in names if os.path.isfile(path := local.parent / name)]
        if not found:
            return None
        best = max(reversed(found), key=lambda path: path.name.startswith(local.stem))
        note_opened(best)
        return best

    def staged(self, suffix: str | None = None) -> "Source":
        """Return the same source at a place yet to be written: a random name, in a folder that lasts as long."""
        folder = Path(tempfile.mkdtemp(prefix=TEMPORARY))
        copy = attrs.evolve(self, local=folder / f"{folder.name}{suffix or self.suffix}", original=self)
        weakref.finalize(copy, shutil.rmtree, folder, ignore_errors=True)
        return copy

    def linked(self, suffix: str) -> "Source":
        """Return the same file under a plain name with nothing beside it. It is copied only if it cannot be linked."""
        limits.check_exists(self.local)
        link = self.staged(suffix)
        try:
            link.local.symlink_to(self.local.absolute())
        except OSError:
            shutil.copyfile(self.local, link.local)
        return link

    @property
    def layer_advice(self) -> str:
        """What to do about a file with several sheets or layers."""
        if "layer" in options_of(self.reading.role):
            return f"Choose one with {self.reading.argument('layer', 'NAME')}."
        return "Save the one you mean as a file of its own."

    @property
    def other_layer(self) -> str:
        """How to use a sheet or layer that was passed over."""
        if "layer" in options_of(self.reading.role):
            return f"For another, give {self.reading.argument('layer', 'NAME')}."
        return "To use another, save it as a file of its own."
