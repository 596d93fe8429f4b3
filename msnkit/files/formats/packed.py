"""Files that are compressed with gzip; and the bytes of any file as a stream, unpacked as they are read."""

import contextlib
import gzip
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import PurePosixPath
from typing import Any

import attrs

from msnkit.errors import InputError, cause
from msnkit.files import limits
from msnkit.files.formats import archive
from msnkit.files.source import Source

#: Bytes that are unpacked between checks of the limit.
_CHUNK = 1 << 20


@contextlib.contextmanager
def opened(source: Source, suffixes: Collection[str] = ()) -> Iterator[tuple[Source, Any, Callable[[], float]]]:
    """Yield the file, or the one that is meant in a zip; its bytes; and a function for the share read so far."""
    size = limits.check_exists(source.local)
    try:
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(source.local.open("rb"))
            if source.suffix == ".zip":
                folder = stack.enter_context(zipfile.ZipFile(file))
                members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in folder.infolist() if not m.is_dir()}
                name, layer = archive.chosen_member(source, list(members), suffixes)
                inner = attrs.evolve(source, file=attrs.evolve(source.file, path=source.path / name.name, layer=layer))
                first, size = members[name].header_offset, members[name].compress_size
                stream: Any = stack.enter_context(folder.open(members[name]))
            else:
                inner, first, stream = source, 0, gzip.GzipFile(fileobj=file) if source.is_gzip else file
            # Only the raw file can be asked while another thread reads.
            yield inner, stream, lambda: min((file.raw.tell() - first) / size, 1)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        if source.is_gzip or source.suffix == ".zip":
            raise InputError(
                f"Cannot unpack {source.path} ({cause(error)}). Download it again, or unpack it."
            ) from error
        raise InputError(f"Cannot read {source.path}: {cause(error)}.") from error


def gunzipped(source: Source) -> Source:
    """Return the file unpacked, in a temporary folder."""
    plain = source.staged()
    with opened(source) as (_, stream, _), plain.local.open("wb") as out:
        while chunk := stream.read(_CHUNK):
            limits.check_size(source.path, out.tell() + len(chunk))
            out.write(chunk)
        if not out.tell():
            raise InputError(f"{source.path} is empty.")
    return plain
