"""Files in a zip archive or compressed with gzip: unpacked whole, or as a stream."""

import contextlib
import io
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import PurePosixPath
from typing import Any

import attrs

from msnkit.errors import InputError, cause, unknown
from msnkit.files import limits
from msnkit.files.source import Source

#: Tables, which count only if there is nothing else: beside a Shapefile or a grid, they describe it.
_TEXT = (".csv", ".tsv", ".txt")
#: What macOS adds, and GEBCO's grid of codes for the source of each cell.
_CLUTTER = re.compile(r"(?i)(^|/)(__MACOSX/|\.|readme|licen[cs]e)|_tid[_.]")
#: Bytes that are unpacked between checks of the limit.
_CHUNK = 1 << 20


class _Gunzipped(io.RawIOBase):
    """Python's own gzip module takes 8 kB at a time, which doubles the time to stream a file beside another thread."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self._member, self._waiting = file, zlib.decompressobj(zlib.MAX_WBITS + 16), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            data = self._waiting or self._file.read(_CHUNK)
            if self._member.eof:  # Padding may follow, or another member.
                if not data:
                    return 0
                self._waiting = data.lstrip(b"\0")
                if self._waiting:
                    self._member = zlib.decompressobj(zlib.MAX_WBITS + 16)
                continue
            plain = self._member.decompress(data, len(buffer))
            self._waiting = self._member.unused_data or self._member.unconsumed_tail
            if plain:
                buffer[: len(plain)] = plain
                return len(plain)
            if not (data or self._member.eof):
                raise EOFError("it is cut short")


@contextlib.contextmanager
def opened(source: Source, suffixes: Collection[str]) -> Iterator[tuple[Source, Any, Callable[[], float]]]:
    """Yield the file, or the one that is meant in a zip; its bytes; and a function for the share read so far."""
    size = limits.check_exists(source.local)
    with _faults_named(source), source.local.open("rb") as file:
        inner, first, stream = source, 0, file
        if source.is_gzip:
            stream = io.BufferedReader(_Gunzipped(file))
        if source.suffix == ".zip":
            archive: Any = zipfile.ZipFile(file)
            inner, members = _meant(source, archive, suffixes)
            member = members[inner.path.suffix.lower()]
            first, size, stream = member.header_offset, member.compress_size, archive.open(member)
        with stream:
            # Only the raw file can be asked while another thread reads.
            yield inner, stream, lambda: min((file.raw.tell() - first) / size, 1)


def unpacked(source: Source, suffixes: Collection[str]) -> Source:
    """Return the one file that is meant, in a temporary folder with its companions. A plain file is left as it is."""
    if source.is_gzip and source.file.data is None:
        plain = source.staged()
        with opened(source, ()) as (_, stream, _), plain.local.open("wb") as out:
            while chunk := stream.read(_CHUNK):
                limits.check_size(source.path, out.tell() + len(chunk))
                out.write(chunk)
            if not out.tell():
                raise InputError(f"{source.path} is empty.")
        return plain
    if source.suffix != ".zip":
        return source
    limits.check_file(source.path)
    with _faults_named(source), zipfile.ZipFile(source.path) as archive:
        inner, members = _meant(source, archive, suffixes)
        plain = inner.staged()
        for ending, member in members.items():
            # Only the ending of a member's name is used, and a link is written as a plain file.
            with archive.open(member) as packed, plain.local.with_suffix(ending).open("wb") as out:
                shutil.copyfileobj(packed, out)
    return plain


@contextlib.contextmanager
def _faults_named(source: Source) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        if not (source.is_gzip or source.suffix == ".zip"):
            raise InputError(f"Cannot read {source.path}: {cause(error)}.") from error
        raise InputError(f"Cannot unpack {source.path} ({cause(error)}). Download it again, or unpack it.") from error


def _meant(source: Source, archive: zipfile.ZipFile, suffixes: Collection[str]) -> tuple[Source, dict[str, Any]]:
    """Return the file that is meant; and its member and those of its companions, by the endings of their names."""
    members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist() if not m.is_dir()}
    chosen, layer = _chosen(source, list(members), suffixes)
    stems = [stem.lower() for stem in (chosen.stem, chosen.name, f"{chosen.name}.aux")]  # As in b.tif.aux.xml.
    beside = [name for name in members if name.parent == chosen.parent and name.stem.lower() in stems]
    by_ending = {name.name.lower().removeprefix(stems[0]): members[name] for name in (*beside, chosen)}
    return attrs.evolve(source, file=attrs.evolve(source.file, path=source.path / chosen.name, layer=layer)), by_ending


def _chosen(source: Source, names: list[PurePosixPath], suffixes: Collection[str]) -> tuple[PurePosixPath, str | None]:
    """Return the member to read, and the layer in it. The archive's own `layer` names a member, if it has several."""
    path, layer = source.path, source.file.layer
    readable = [name for name in names if name.suffix.lower() in (*suffixes, *_TEXT)]
    tidy = [name for name in readable if not _CLUTTER.search(str(name))]
    likely = [name for name in tidy if name.suffix.lower() not in _TEXT] or tidy
    if layer is not None:
        named = [
            name for name in readable if layer.lower() in (str(name).lower(), name.name.lower(), name.stem.lower())
        ]
        if not named and len(likely) != 1:
            raise unknown(f"file in {path}:", layer, map(str, tidy))
        if named:
            likely, layer = [name for name in named if name in likely] or named, None
    if not likely:
        raise InputError(f"{path} holds no file that msnkit reads. If it is a workbook, end its name with .xlsx.")
    if len(likely) > 1:
        listed = ", ".join(map(str, likely))
        raise InputError(f"{path} holds several files that could be meant: {listed}. {source.layer_advice}")
    others = [str(name) for name in tidy if name != likely[0] and source.file.layer is None]
    unused = f", and not {', '.join(others)}. {source.other_layer}" if others else "."
    source.note(f"read {likely[0]}{unused}")
    return likely[0], layer
