"""Zip archives, as Shapefiles and bathymetry are downloaded."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Collection
from pathlib import PurePosixPath

import attrs

from msnkit.errors import InputError, cause, unknown
from msnkit.files import limits
from msnkit.files.source import Source

#: Tables, which count only if there is nothing else: beside a Shapefile or a grid, they describe it.
_TEXT = (".csv", ".tsv", ".txt")
#: What macOS adds, and GEBCO's grid of codes for the source of each cell.
_CLUTTER = re.compile(r"(?i)(^|/)(__MACOSX/|\.|readme|licen[cs]e)|_tid[_.]")


def unpacked(source: Source, suffixes: Collection[str]) -> Source:
    """Return the one file in the archive that is meant, in a temporary folder with its companions."""
    limits.check_file(source.path)
    try:
        with zipfile.ZipFile(source.path) as archive:
            members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist() if not m.is_dir()}
            chosen, layer = chosen_member(source, list(members), suffixes)
            file = attrs.evolve(source.file, path=source.path / chosen.name, layer=layer)
            inner = attrs.evolve(source, file=file).staged()
            stems = [stem.lower() for stem in (chosen.stem, chosen.name, f"{chosen.name}.aux")]  # As in b.tif.aux.xml.
            for name, member in members.items():
                # Only the ending of a member's name is used, and a link is written as a plain file.
                if name.parent == chosen.parent and name.stem.lower() in stems:
                    ending = name.name.lower().removeprefix(stems[0])
                    with archive.open(member) as packed, inner.local.with_suffix(ending).open("wb") as out:
                        shutil.copyfileobj(packed, out)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise InputError(f"Cannot unpack {source.path} ({cause(error)}). Unpack it, and name a file in it.") from error
    return inner


def chosen_member(
    source: Source, names: list[PurePosixPath], suffixes: Collection[str]
) -> tuple[PurePosixPath, str | None]:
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
